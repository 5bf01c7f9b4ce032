"""Rule 7, step 1: divide the components that a step lists into cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from instances.arrays import Floats, Indices

WHOLE = -1


class Choice(NamedTuple):
    """A way to buy, whose component's cases are gone through.

    Its ranges are cut after these packs and values of r. Choices that name one component count as one.
    """

    offer: int
    packs: tuple[float, ...] = ()
    points: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Cases:
    """Case j is component j as a whole, and the choices' cases follow those.

    A case is made of members, each an option within ranges. A whole component has one for each open option.
    Every other case has a single one, and those come last, in the order of their cases.
    """

    listed: Indices
    """The component of each choice."""
    choice: Indices
    """Of each case: the position of its choice, or `WHOLE`."""
    component: Indices
    """Of each case."""
    case: Indices
    option: Indices
    ranges: Ranges
    """These three are of each member."""

    @classmethod
    def of(cls, plant: Plant, region: Region, choices: Sequence[Choice]) -> Self:
        options, size = plant.options, plant.options.component_count
        named = options.position(np.array([choice.offer for choice in choices], dtype=np.intp), stocked=True)
        listed = np.array(list(dict.fromkeys(options.component[named].tolist())), dtype=np.intp)
        choice_of = np.full(size, WHOLE)
        choice_of[listed] = np.arange(len(listed))

        kept = [choice for choice, is_open in zip(choices, region.is_open[named], strict=True) if is_open]
        cut = named[region.is_open[named]]
        packs, points = _padded([each.packs for each in kept]), _padded([each.points for each in kept])
        offers = options.offer[cut]
        rows, pieces = region.ranges.take(offers).divided(plant.parts.take(offers), packs, points)
        in_whole = np.flatnonzero(region.is_open)
        uncut = np.setdiff1d(in_whole[choice_of[options.component[in_whole]] != WHOLE], cut)

        single = options.component[np.append(cut[rows], uncut)]
        of_whole, of_uncut = (region.ranges.take(options.offer[each]) for each in (in_whole, uncut))
        return cls(
            listed=listed,
            choice=np.append(np.full(size, WHOLE), choice_of[single]),
            component=np.append(np.arange(size), single),
            case=np.append(options.component[in_whole], size + np.arange(len(single))),
            option=np.concatenate([in_whole, cut[rows], uncut]),
            ranges=Ranges(*np.hstack([of_whole, pieces, of_uncut])),
        )

    @property
    def singles(self) -> tuple[Indices, Indices]:
        """The choices' cases, and the option of each."""
        single = np.flatnonzero(self.choice != WHOLE)
        return single, self.option[len(self.option) - len(single) :]


def _padded(cuts: Sequence[Sequence[float]]) -> Floats:
    table = np.full((len(cuts), max(map(len, cuts), default=0)), np.nan)
    for row, listed in zip(table, cuts, strict=True):
        row[: len(listed)] = listed
    return table
