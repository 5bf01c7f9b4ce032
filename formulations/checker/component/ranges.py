"""The ranges of Q and r that are open to stocked components."""

from typing import NamedTuple

import numpy as np

from formulations.checker.component.stocked import StockedComponents
from instances.arrays import Bools, Floats, Indices

# Above this, the next float may not be the next whole number.
MOST_WHOLE = 2.0**52


class Ranges(NamedTuple):
    """Q is counted in packs where it comes in packs, and is above 0 in any case."""

    least_quantity: Floats
    most_quantity: Floats
    least_point: Floats
    most_point: Floats

    def take(self, index: Indices | Bools) -> "Ranges":
        return Ranges(*(column[index] for column in self))

    @property
    def is_empty(self) -> Bools:
        return (self.least_quantity > self.most_quantity) | (self.least_point > self.most_point)

    def divided(
        self, parts: StockedComponents, pack_cuts: Floats, point_cuts: Floats
    ) -> tuple[Indices, "Ranges"]:
        """Each row cut after these whole numbers of packs and of r. Returns each piece's row, and the pieces.

        The cuts have a row each, and NaN for no cut. A Q or r that is continuous is never cut.
        """
        pack_cuts = np.where(parts.step[:, None] > 0, pack_cuts, np.nan)
        point_cuts = np.where(parts.whole_point[:, None], point_cuts, np.nan)
        quantity = _pieces(self.least_quantity, self.most_quantity, pack_cuts)
        point = _pieces(self.least_point, self.most_point, point_cuts)
        ends = np.broadcast_arrays(
            *(end[:, :, None] for end in quantity), *(end[:, None, :] for end in point)
        )
        kept = np.nonzero(~Ranges(*ends).is_empty)
        return kept[0], Ranges(*(end[kept] for end in ends))


def _pieces(least: Floats, most: Floats, cuts: Floats) -> tuple[Floats, Floats]:
    cuts = np.sort(np.where(np.abs(cuts) < MOST_WHOLE, np.floor(cuts), np.inf), axis=1)
    edge = np.full((len(cuts), 1), np.inf)
    starts, ends = np.hstack([-edge, cuts + 1]), np.hstack([cuts, edge])
    return np.maximum(starts, least[:, None]), np.minimum(ends, most[:, None])
