"""Count each component's stock in whole steps, where it moves in them.

A plant that began empty holds only sums of deliveries less sums of orders, so its stock is a multiple of
their greatest common divisor. Counting in that step keeps a whole stock whole, and lets 0.3 serve three
orders of 0.1, which floating point would not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from atobench.simulation.demand import per_column
from instances.arrays import Bools, Floats

# Six decimals, thirds, ninths and sevenths are all whole numbers of ticks.
TICKS_PER_UNIT = 63_000_000
_MOST_TICKS = 2.0**62
# A few roundings of a float.
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Steps:
    """Per stocked component. Amounts are in its own steps."""

    size: Floats
    """In units. 1 where there is no common step."""
    whole: Bools
    """Whether there is one."""
    quantity: Floats
    """Q"""
    point: Floats
    """The highest stock on hand and on order at which Q is ordered."""
    takes: csr_array

    @property
    def least_position(self) -> Floats:
        """The least that can be on hand and on order, once the orders due are placed."""
        return self.point + self.whole


def steps_of(takes: csr_array, quantity: Floats, point: Floats) -> Steps:
    def like_takes(values: np.ndarray) -> csr_array:
        return csr_array((values, takes.indices, takes.indptr), takes.shape)

    line_ticks, quantity_ticks = like_takes(_ticks(takes.data)), _ticks(quantity)
    whole = (quantity_ticks > 0) & (per_column(np.minimum, line_ticks, empty=1) > 0)
    common = np.gcd(quantity_ticks, per_column(np.gcd, line_ticks, empty=0).astype(np.int64))
    size = np.where(whole, common / TICKS_PER_UNIT, 1.0)

    def counted(units: Floats, part: np.ndarray | slice) -> Floats:
        return np.where(whole[part], np.round(units / size[part]), units)

    # Less than a unit that serves no order is no stock. Otherwise, with r = 0, the fraction of a
    # fractional Q would be left for ever, and keep the next order from being placed.
    usable = np.minimum(per_column(np.minimum, takes, empty=0.0), 1.0)
    whole_point = np.maximum(
        np.floor(point / size * (1 + _ROUNDING)), np.ceil(usable / size * (1 - _ROUNDING)) - 1
    )
    return Steps(
        size=size,
        whole=whole,
        quantity=counted(quantity, slice(None)),
        point=np.where(whole, whole_point, np.maximum(point, usable)),
        takes=like_takes(counted(takes.data, takes.indices)),
    )


def _ticks(units: Floats) -> np.ndarray:
    """0 where it is no whole number of ticks."""
    ticks = units * TICKS_PER_UNIT
    nearest = np.round(ticks)
    exact = (np.abs(ticks - nearest) <= _ROUNDING * ticks) & (ticks < _MOST_TICKS)
    return np.where(exact, nearest, 0).astype(np.int64)
