"""Rule 7, second half: go through the combinations of options, choice by choice.

Under each set of multipliers, a partial combination costs at least the set's bound and its options'
penalties, less what the products' terms fall below their tangents. One set at the ceiling rules it out.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formulations.checker.intervals import EPSILON, Interval
from formulations.checker.rules.options import Options
from instances.arrays import Floats, Indices


class Survivor(NamedTuple):
    """A combination that was not ruled out."""

    options: list[int]
    """One for each choice, or for the first few if it was dropped for lack of width."""
    bound: float


@dataclass(frozen=True, eq=False)
class Survivors:
    bound: float
    """No policy in the region costs less."""
    shown: list[Survivor]
    """For the solver: a few of the weakest complete ones, and of the first that were dropped."""
    work: int
    """How many partial combinations were looked at."""


def go_through(options: Options, ceiling: float, width: int, most_shown: int = 0) -> Survivors:
    """Of the partial combinations, the `width` that are furthest below the ceiling are kept."""
    penalties, change, groups = np.array(options.penalties).T, options.change, options.plant.groups
    by_choice = [np.flatnonzero(options.in_play & (options.choice == k)) for k in range(options.choice_count)]
    # The products that no choice touches lose nothing, and need no column.
    touched = np.flatnonzero(groups.products[options.group].sum(axis=0))
    serves, curvature = groups.products[:, touched], options.curvature[touched]
    # For each partial combination: how far it is below the ceiling in each set but for its loss, and its Δ.
    room, shifts = _room(options, by_choice, ceiling)[:, None], np.zeros((1, len(touched)))
    below, deepest_dropped, work = room.min(axis=0), 0.0, 0
    trail: list[tuple[Indices, Indices]] = []
    shown: list[Survivor] = []
    for open_options in by_choice:
        if not (open_options.size and below.size):
            return Survivors(_bound(ceiling, deepest_dropped), shown, work)
        served = serves[options.group[open_options[:1]]].toarray()[0]
        loss, cross, own = shifts**2 @ curvature, 2 * shifts @ (curvature * served), curvature @ served
        linear = [(room - penalties[k, :, None]).min(axis=0) for k in open_options]
        below = (
            linear + loss + change[open_options, None] * (cross + change[open_options, None] * own)
        ).ravel()
        kept, work = np.flatnonzero(~(below <= 0)), work + len(below)
        if overflows := len(kept) > width:
            kept = kept[np.argpartition(-below[kept], width)]
            deepest_dropped, kept = np.maximum(deepest_dropped, below[kept[width:]].max()), kept[:width]
        position, parent = np.divmod(kept, len(shifts))
        chosen, below = open_options[position], below[kept]
        room, shifts = (
            room[:, parent] - penalties[chosen].T,
            shifts[parent] + np.outer(change[chosen], served),
        )
        trail += [(chosen, parent)] * bool(most_shown)
        if overflows and not shown:
            shown = _weakest(trail, ceiling - below, most_shown)
    bound = _bound(ceiling, np.maximum(deepest_dropped, below.max(initial=0)))
    return Survivors(bound, _weakest(trail, ceiling - below, most_shown) + shown, work)


def _weakest(trail: list[tuple[Indices, Indices]], bounds: Floats, count: int) -> list[Survivor]:
    found = []
    for last in np.argsort(bounds, kind="stable")[:count].tolist():
        options, state = [], last
        for chosen, parent in reversed(trail):
            options.append(int(chosen[state]))
            state = parent[state]
        found.append(Survivor(options[::-1], float(bounds[last])))
    return found


def _room(options: Options, by_choice: list[Indices], ceiling: float) -> Floats:
    """The ceiling less each set's bound, and more than all that rounding can lose in `go_through`.

    Each figure there is a sum of few enough terms, none larger than the sizes below.
    """
    room = (ceiling - Interval(np.array(options.bounds))).high
    penalties, shift = np.abs(options.penalties), np.zeros(options.plant.groups.products.shape[0])
    size = np.abs(room)
    for open_options in by_choice:
        size += penalties[:, open_options].max(axis=1, initial=0)
        shift[options.group[open_options[:1]]] += np.abs(options.change[open_options]).max(initial=0)
    size += options.curvature @ (options.plant.groups.of_products @ shift) ** 2
    return np.asarray(room + size * (4 * (len(by_choice) + len(options.curvature) + 8) * EPSILON))


def _bound(ceiling: float, deepest: float) -> float:
    return ceiling if deepest == 0 else float(np.fmax((ceiling - Interval(deepest)).low, -np.inf))
