"""The limits on stock and on orders, and the rung of a ladder on which a string meets them."""

import numpy as np
from numpy.typing import NDArray

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from heuristics.bands import Band, Cell, entries, total
from heuristics.tables import Ladder
from instances.arrays import Bools, Floats, Indices

# Use is counted as this much more, so that a policy is within its limit however the sum is rounded.
_USE_MARGIN = 1 + 1e-11
# Or as this much less where it moves in steps, since a rule such as 12 orders a year is often met exactly.
_EXACT_FIT = 1 - ROUNDING / 2
# Stands for a use of zero in a divisor.
_TINY = 1e-100


class Budgets:
    """A band of zones. A zone is the components that some limits are over, and takes a rung of its own.

    Arrays are indexed by zone, and then by limit, rung, string and member as far as they have these.
    `stocked` is 1.0 where a member is stocked. Every use is a share of its limit.
    """

    def __init__(
        self,
        problem: Problem,
        ladder: Ladder,
        band: Band,
        limits: Indices,
        can_stock: Bools,
        *,
        stretches: bool,
    ) -> None:
        self.band, self.limits, self._zone = band, limits, np.arange(len(limits))[:, None]
        self.on_orders = bool(problem.on_orders[limits].any())
        self._most_stretch = ladder.most_stretch
        self._quantity, self._surplus = band.of(ladder.order_quantity), band.of(ladder.surplus)
        matrix = problem.reciprocal_use if self.on_orders else problem.stock_use
        use = entries(matrix, limits[:, :, None, None], band.of(ladder.offer)[:, None])
        use *= (can_stock[band.members] & band.is_real)[:, None, None]
        # Seeded runs under a plant-wide limit on stock depend on its margin.
        margin = _USE_MARGIN if stretches or (band.is_whole and not self.on_orders) else _EXACT_FIT
        use = use / problem.allowance[limits][:, :, None, None] * margin
        amount = 1 / self._quantity if self.on_orders else self._quantity / 2 + self._surplus
        self._rung_use = np.ascontiguousarray(use * amount[:, None])
        self.unshrunk_use = self._rung_use[:, :, 0]
        # Stretching needs this, which is then the same on every rung.
        self._use = use[:, :, 0].copy()

    def stretched(self, stocked: Floats) -> tuple[Indices, Floats, Floats]:
        """Each zone's rung, Q after using what that leaves, and the share of each limit that it left."""
        rung = self._first_that_fits(stocked)
        quantity = self._on(self._quantity, rung)
        by_quantity = np.einsum("zpn,zln->zpl", stocked * quantity, self._use) / 2
        left = 1 - by_quantity - np.einsum("zpn,zln->zpl", stocked * self._on(self._surplus, rung), self._use)
        stretch = 1 + (left / np.maximum(by_quantity, _TINY)).min(axis=2)
        quantity *= np.minimum(np.maximum(stretch, 1), self._most_stretch.take(rung))[:, :, None]
        return rung, quantity, left

    def mixed(self, stocked: Floats) -> tuple[Indices, Floats]:
        """A rung for each member, and the share of each limit that its zone's rung leaves.

        Packs and changes of offer are steps. So members go back one rung, in order, while the limits hold.
        """
        rung = self._first_that_fits(stocked)
        before = np.maximum(rung - 1, 0)
        left, goes_back = (
            np.empty((*rung.shape, self.limits.shape[1])),
            np.ones(stocked.shape, dtype=np.bool_),
        )
        for limit, table in enumerate(self._rung_use.swapaxes(0, 1)):
            use = self._on(table, rung)
            left[:, :, limit] = room = 1 - np.einsum("zpn,zpn->zp", stocked, use)
            goes_back &= np.cumsum(stocked * (self._on(table, before) - use), axis=2) <= room[:, :, None]
        goes_back[:, :, 0] &= (left >= 0).all(axis=2)
        return np.where(
            np.logical_and.accumulate(goes_back, axis=2), before[..., None], rung[..., None]
        ), left

    def left(self, stocked: Floats, rung: Indices) -> Floats:
        """Of each limit, with each member on this rung."""
        use = np.take_along_axis(self._rung_use, rung[:, None], axis=2)
        return np.asarray(1 - (use * stocked[:, None]).cumsum(axis=3)[..., -1].swapaxes(1, 2))

    def _first_that_fits(self, stocked: Floats) -> Indices:
        """The last rung, if none fits."""
        zones, limits, rungs, members = self._rung_use.shape
        # Only the choice of rung rests on this BLAS product.
        use = stocked @ self._rung_use.reshape(zones, -1, members).swapaxes(1, 2)
        fits = (use if limits == 1 else use.reshape(zones, -1, limits, rungs).max(axis=2)) <= 1
        fits[:, :, -1] = True
        rung: Indices = fits.argmax(axis=2)
        return rung

    def _on(self, table: NDArray[Cell], rung: Indices) -> NDArray[Cell]:
        return table[0].take(rung, axis=0) if len(table) == 1 else table[self._zone, rung]


def overflow_of(left: Floats) -> Floats:
    """Per string."""
    return total(np.log1p(np.maximum(-left, 0)).sum(axis=2))
