"""Rule 7: go through the combinations of some components' options, under several sets of multipliers at once.

An option is JIT, or stocking within ranges of Q and r. Under each set, a combination costs at least that
set's bound and its options' penalties. So it is ruled out as soon as one set lifts it to the ceiling.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formulations.checker.component.components import Ranges
from formulations.checker.intervals import EPSILON, Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.narrowing import penalty_of
from formulations.checker.rules.values import stocked_at
from instances.arrays import Floats, Indices


class Choice(NamedTuple):
    """A component whose options are gone through.

    Its ranges are cut after these numbers of packs and values of r.
    """

    component: int
    packs: tuple[float, ...] = ()
    points: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Survivors:
    bound: float
    """No policy in the region costs less."""
    options: Indices
    """A few of the combinations that were not ruled out, weakest first, with a column for each choice."""
    complete: bool
    """Whether none was left unfinished for lack of width."""
    work: int
    """How many partial combinations were looked at."""


class Combinations:
    """The options that are still in play, with their penalties under the multipliers added so far."""

    def __init__(self, plant: Plant, region: Region, choices: Sequence[Choice]) -> None:
        self.plant, self.choices = plant, choices
        listed = np.array([choice.component for choice in choices], dtype=np.intp)
        stockable, by_jit = np.flatnonzero(region.can_stock[listed]), np.flatnonzero(region.can_jit[listed])
        cut = [choices[k] for k in stockable.tolist()]
        packs, points = _padded([each.packs for each in cut]), _padded([each.points for each in cut])
        rows, ranges = region.ranges.take(listed[stockable]).divided(packs, points)
        self.choice = np.concatenate([stockable[rows], by_jit])
        self.component = listed[self.choice]
        self.stocked = np.arange(len(self.choice)) < len(rows)
        self.ranges = Ranges(*np.hstack([ranges, region.ranges.take(listed[by_jit])]))
        self.in_play = np.ones(len(self.choice), dtype=bool)
        self.bounds: list[float] = []
        self.penalties: list[Floats] = []

    def add(self, bounding: Bounding, ceiling: float) -> None:
        """One more set of multipliers.

        `bounding` is of the same region, and no later ceiling may be higher.
        """
        values, room = bounding.values, bounding.room(ceiling)
        at = np.flatnonzero(self.in_play & self.stocked)
        j = self.component[at]
        found, place = stocked_at(
            self.plant,
            bounding.charges,
            j,
            self.ranges.take(at),
            values.price[j],
            values.best[j] + 1.01 * room,
        )
        option = np.repeat(values.jit[self.component], values.price.shape[1], axis=1)
        option[at] = found.bound[place]
        penalty = np.where(self.in_play, penalty_of(option, bounding, self.component), np.inf)
        self.in_play &= penalty < room
        self.bounds.append(bounding.bound)
        self.penalties.append(penalty)

    def go_through(self, ceiling: float, width: int, most_shown: int = 0) -> Survivors:
        """Choice by choice, keeping the `width` partial combinations that are furthest below the ceiling."""
        room = np.minimum((ceiling - Interval(np.array(self.bounds))).high, 1e300)
        # Scaled down so that a sum of them, rounded at every step, stays below the real sum.
        penalties = np.array(self.penalties).T * (1 - (len(self.choices) + 2) * EPSILON)
        in_play = self.in_play & (penalties < room).all(axis=1)
        paid = np.zeros((int((room > 0).all()), len(room)))
        shortfall_of_dropped, work, trail = 0.0, 0, []
        for position in range(len(self.choices)):
            options = np.flatnonzero(in_play & (self.choice == position))
            spare = np.array([(room - (paid + penalties[k])).min(axis=1) for k in options]).reshape(-1)
            kept, work = np.flatnonzero(spare > 0), work + len(spare)
            if len(kept) > width:
                kept = kept[np.argpartition(-spare[kept], width)]
                shortfall_of_dropped, kept = (
                    max(shortfall_of_dropped, spare[kept[width:]].max()),
                    kept[:width],
                )
            option, parent = np.divmod(kept, max(len(paid), 1))
            paid = paid[parent] + penalties[options[option]]
            if most_shown:
                trail.append((options[option], parent))
        spare = (room - paid).min(axis=1)
        below = max(shortfall_of_dropped, spare.max(initial=0))
        bound = float((ceiling - Interval(below) * (1 + 2 * EPSILON)).low) if below > 0 else ceiling
        state, shown = np.argsort(-spare, kind="stable")[:most_shown], []
        for chosen, parent in reversed(trail):
            shown.append(chosen[state])
            state = parent[state]
        picked = np.array(shown[::-1], dtype=np.intp).reshape(len(trail), len(state)).T
        return Survivors(bound if room.max() < 1e300 else -np.inf, picked, shortfall_of_dropped == 0, work)


def _padded(cuts: Sequence[Sequence[float]]) -> Floats:
    table = np.full((len(cuts), max(map(len, cuts), default=0)), np.nan)
    for row, listed in zip(table, cuts, strict=True):
        row[: len(listed)] = listed
    return table
