"""Rule 7, steps 4 and 5: go through the combinations of cases, choice by choice.

A partial combination's room is how far its bound may be below the ceiling U:

    room = min over the sets of (U - Z - Σ penalties) + Σ over the products of M f⁺/2 × (Σ Δ)²

These sums are in plain floats, for speed. `rounding` is more than they can lose.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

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


class Tally(NamedTuple):
    """For rule 9: what the cases take of some limits by being chosen. Each last axis is over those limits."""

    extra: list[Floats]
    """For each choice and each of its cases: what that takes above its component's least."""
    room: Floats
    """No feasible policy's extras add up to more."""
    unused: Floats
    """After each choice, at least this less the extras so far is left unused."""
    prices: Floats
    """At most the multipliers of each set."""

    def charges(self, choice: int, used: Floats) -> Floats:
        """What each set (row) charges a partial combination for what it leaves unused: ∞ if it cannot fit."""
        charged = self.prices @ np.fmax(self.unused[choice] - used, 0).T
        return np.where((used > self.room).any(axis=1), np.inf, np.where(charged < np.inf, charged, 0.0))


@dataclass(frozen=True, eq=False)
class Walk:
    """Some choices, with all that going through them takes."""

    penalties: Penalties
    by_choice: list[Indices]
    """The cases that are not left out."""
    bounds: Floats
    """Z of each set."""
    serves: Floats
    curvature: Floats
    """The products that no choice serves have no Δ, and no column in these two."""
    tally: Tally | None

    @classmethod
    def of(
        cls,
        penalties: Penalties,
        choices: Indices,
        by_choice: list[Indices],
        bounds: Floats,
        curvature: Floats,
        tally: Tally | None = None,
    ) -> Self:
        serves = penalties.serves[choices]
        touched = np.unique(serves.indices)
        return cls(penalties, by_choice, bounds, serves[:, touched].toarray(), curvature[touched], tally)

    def stages(self, ceiling: float, width: int) -> Iterator[Stage]:
        """One for each choice, or until nothing is left."""
        table, curvature, tally = self.penalties.table, self.curvature, self.tally
        # At first there is one combination, the empty one. `linear` has a row for each set.
        at_start = (ceiling - Interval(self.bounds)).high
        linear = (at_start + self.rounding(at_start))[:, None]
        shifts, used, set_aside = np.zeros((1, len(curvature))), np.zeros((1, 1)), 0.0
        for choice, (cases, served) in enumerate(zip(self.by_choice, self.serves, strict=True)):
            # Extend each combination (column) by each case (row). The squares are multiplied out.
            least, change = np.empty((len(cases), len(shifts))), self.penalties.lines.change[cases, None]
            for at, case in enumerate(cases):
                left = linear - table[:, case, None]
                if tally:
                    left -= tally.charges(choice, used + tally.extra[choice][at])
                least[at] = left.min(axis=0)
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
            used = used[parent] + tally.extra[choice][row] if tally else used

    def rounding(self, at_start: Floats) -> Floats:
        """For each set. A room is a sum of so many terms, and `size` is at least the sum of their sizes."""
        table, change = self.penalties.table, self.penalties.lines.change
        shifts = np.array([np.abs(change[cases]).max(initial=0) for cases in self.by_choice]) @ self.serves
        size = np.abs(at_start) + sum(
            np.abs(table[:, cases]).max(axis=1, initial=0) for cases in self.by_choice
        )
        terms = len(self.by_choice) + len(self.penalties.lines.curvature) + 8
        return np.asarray((size + self.curvature @ shifts**2) * (4 * terms * EPSILON))


def go_through(penalties: Penalties, ceiling: float, width: int) -> Iterator[Stage]:
    """All the choices together."""
    in_play, choices = penalties.alone < ceiling, np.arange(len(penalties.cases.listed))
    by_choice = [np.flatnonzero(in_play & (penalties.cases.choice == k)) for k in choices]
    walk = Walk.of(penalties, choices, by_choice, penalties.bounds, penalties.lines.curvature)
    return walk.stages(ceiling, width)
