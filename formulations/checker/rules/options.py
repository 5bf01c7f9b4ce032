"""Rule 7, step 1: divide the components that a step lists into options."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from instances.arrays import Bools, Floats, Indices

WHOLE = -1


class Choice(NamedTuple):
    """A component whose options are gone through. Its ranges are cut after these packs and values of r."""

    component: int
    packs: tuple[float, ...] = ()
    points: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Options:
    """One element for each. Element j is component j as a whole, and the choices' options follow those."""

    choice: Indices
    """The position of its choice, or `WHOLE`."""
    component: Indices
    can_stock: Bools
    can_jit: Bools
    ranges: Ranges

    @classmethod
    def of(cls, plant: Plant, region: Region, choices: Sequence[Choice]) -> Self:
        everything = np.arange(len(region.can_jit))
        listed = np.array([choice.component for choice in choices], dtype=np.intp)
        stockable, by_jit = np.flatnonzero(region.can_stock[listed]), np.flatnonzero(region.can_jit[listed])
        cut = [choices[k] for k in stockable.tolist()]
        packs, points = _padded([each.packs for each in cut]), _padded([each.points for each in cut])
        j = listed[stockable]
        rows, ranges = region.ranges.take(j).divided(plant.parts.take(j), packs, points)
        choice = np.concatenate([stockable[rows], by_jit])
        stocked = np.arange(len(choice)) < len(rows)
        return cls(
            choice=np.append(np.full_like(everything, WHOLE), choice),
            component=np.append(everything, listed[choice]),
            can_stock=np.append(region.can_stock, stocked),
            can_jit=np.append(region.can_jit, ~stocked),
            ranges=Ranges(*np.hstack([region.ranges, ranges, region.ranges.take(listed[by_jit])])),
        )


def _padded(cuts: Sequence[Sequence[float]]) -> Floats:
    table = np.full((len(cuts), max(map(len, cuts), default=0)), np.nan)
    for row, listed in zip(table, cuts, strict=True):
        row[: len(listed)] = listed
    return table
