"""Rule 7, steps 4 and 5: go through the combinations of cases, choice by choice.

A partial combination's room is how far its bound may be below the ceiling U:

    room = min over the sets of (U - Z - Σ penalties) + Σ over the products of M f⁺/2 × (Σ Δ)²

These sums are in plain floats, for speed. `_rounding` is more than they can lose.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formulations.checker.intervals import EPSILON, Interval
from formulations.checker.rules.penalties import Penalties
from instances.arrays import Floats, Indices


class Stage(NamedTuple):
    """The partial combinations that are kept after a choice, one element each."""

    parent: Indices
    """The one of the stage before that it extends."""
    case: Indices
    room: Floats
    set_aside: float
    """The most room of any that has been set aside so far, or 0."""

    def bound(self, ceiling: float) -> float:
        """No policy in the region costs less: the lowest of the ceiling, those set aside and those kept."""
        room = self.room.max(initial=self.set_aside)
        return ceiling if room == 0 else float(np.fmax((ceiling - Interval(room)).low, -np.inf))


def go_through(penalties: Penalties, ceiling: float, width: int) -> Iterator[Stage]:
    """A stage for each choice, or until nothing is left."""
    in_play, table = penalties.alone < ceiling, penalties.table
    by_choice = [
        np.flatnonzero(in_play & (penalties.cases.choice == k)) for k in range(len(penalties.cases.listed))
    ]
    # The products that no choice serves have no Δ, and need no column.
    touched = np.flatnonzero(penalties.serves.sum(axis=0))
    serves, curvature = penalties.serves[:, touched], penalties.lines.curvature[touched]

    # At first there is one combination, the empty one. `linear` has a row for each set.
    at_start = (ceiling - Interval(penalties.bounds)).high
    linear = (at_start + _rounding(penalties, by_choice, at_start))[:, None]
    shifts, set_aside = np.zeros((1, len(touched))), 0.0
    for choice, cases in enumerate(by_choice):
        # Extend each combination (column) by each case (row). The squares are multiplied out.
        change, served = penalties.lines.change[cases, None], serves[[choice]].toarray()[0]
        least = np.reshape([(linear - table[:, k, None]).min(axis=0) for k in cases], (-1, len(shifts)))
        growth = change * (2 * shifts @ (curvature * served) + change * (curvature @ served))
        room = (least + shifts**2 @ curvature + growth).ravel()

        # Drop those without room. Of the others, set aside all but the `width` with the most.
        kept = np.flatnonzero(~(room <= 0))
        if len(kept) > width:
            kept = kept[np.argpartition(-room[kept], width)]
            kept, set_aside = kept[:width], room[kept[width:]].max(initial=set_aside)

        row, parent = np.divmod(kept, len(shifts))
        yield Stage(parent, cases[row], room[kept], set_aside)
        if not kept.size:
            return
        linear, shifts = linear[:, parent] - table[:, cases[row]], shifts[parent] + change[row] * served


def _rounding(penalties: Penalties, by_choice: list[Indices], at_start: Floats) -> Floats:
    """For each set. A room is a sum of so many terms, and `size` is at least the sum of their sizes."""
    table, change, curvature = np.abs(penalties.table), penalties.lines.change, penalties.lines.curvature
    shifts = np.array([np.abs(change[cases]).max(initial=0) for cases in by_choice]) @ penalties.serves
    size = np.abs(at_start) + sum(table[:, cases].max(axis=1, initial=0) for cases in by_choice)
    terms = len(by_choice) + len(curvature) + 8
    return np.asarray((size + curvature @ shifts**2) * (4 * terms * EPSILON))
