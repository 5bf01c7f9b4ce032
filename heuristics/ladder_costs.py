"""The offers, Q and r that one ladder gives to many strings at once, and what they cost."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from formulations.model.problem import Problem
from heuristics.late_jit import lateness
from heuristics.tables import Ladder
from instances.arrays import Floats, Indices

# Keeps t finite where a component is given up.
_BELOW_ONE = 1 - 1e-16
# Stock is counted as this much more, so that a policy is within its limit however the sum is rounded.
_USE_MARGIN = 1 + 1e-11
# Stands for a use of zero in a divisor.
_TINY = 1e-100

_Cell = TypeVar("_Cell", bound=np.generic)


class LadderCosts:
    """`stocked` has a row for each string, with 1.0 where a component is stocked."""

    def __init__(self, problem: Problem, ladder: Ladder) -> None:
        parts, options, can_stock = problem.parts, problem.options, problem.can_stock
        offer, quantity, self._ladder = ladder.offer, ladder.order_quantity, ladder
        self._jit_cost, self._lateness = (
            options.constant[ladder.jit_offer],
            lateness(problem)[ladder.jit_offer],
        )
        self._is_late = bool(self._lateness.any())
        most_quantity = np.where(can_stock, parts.most_quantity[offer], 1.0)
        quantity_rate = (parts.supplier_holding + parts.holding / 2)[offer]
        self._fixed_cost = parts.holding[offer] * ladder.surplus + options.constant[options.stocking][offer]
        self._cost = parts.ordering[offer] / quantity + quantity_rate * quantity + self._fixed_cost
        self._shortfall = -np.log1p(-np.minimum(ladder.shortage / quantity, _BELOW_ONE))
        dearest = self._cost.max(axis=0) + (quantity_rate * most_quantity).max(axis=0)
        self.most_cost = float(dearest.sum() + self._jit_cost.sum())
        """No string's components cost more."""
        use = problem.stock_use[:, offer] * can_stock
        on_stock = use.any(axis=(1, 2))
        use = use[on_stock] / problem.allowance[on_stock, None, None] * _USE_MARGIN
        self._rung_use = np.ascontiguousarray(use * (quantity / 2 + ladder.surplus))
        self.unshrunk_use = self._rung_use[:, 0]
        """The share of each limit on stock (row) that each component takes on the first rung."""
        self._stretches = bool(
            len(use) and (offer == offer[0]).all() and not parts.step[offer[0, can_stock]].any()
        )
        # Stretching needs these, which are then the same on every rung.
        self._ordering, self._use = parts.ordering[offer[0]], use[:, 0].copy()
        self._quantity_rate, self._most_quantity = quantity_rate[0].copy(), most_quantity[0].copy()

    def __call__(self, stocked: Floats) -> tuple[Floats, Floats, Floats | float]:
        """Per string: the components' cost, each one's t = -log(1 - u), and the overflow of stock."""
        cost, shortfall, overflow = self._of_stocked(stocked)
        by_jit = 1 - stocked
        cost += np.einsum("pn,n->p", by_jit, self._jit_cost)
        if self._is_late:
            shortfall += by_jit * self._lateness
        return cost, shortfall, overflow

    def settings(self, stocked: Floats) -> tuple[Indices, Floats, Floats]:
        """The way to buy, Q and r for one string."""
        ladder, rung = self._ladder, np.zeros(1, dtype=np.intp)
        if self._stretches:
            rung, quantity, _ = self._stretched(stocked)
        else:
            rung = self._mixed(stocked)[0] if len(self._use) else rung
            quantity = _on_rung(ladder.order_quantity, rung)
        offer = np.where(stocked, _on_rung(ladder.offer, rung), ladder.jit_offer)
        return offer[0], quantity[0], _on_rung(ladder.reorder_point, rung)[0]

    def _of_stocked(self, stocked: Floats) -> tuple[Floats, Floats, Floats | float]:
        if not len(self._use):
            return np.einsum("pn,n->p", stocked, self._cost[0]), stocked * self._shortfall[0], 0.0
        if not self._stretches:
            rung, left = self._mixed(stocked)
            cost = np.einsum("pn,pn->p", stocked, _on_rung(self._cost, rung))
            return cost, stocked * _on_rung(self._shortfall, rung), _overflow(left)
        rung, quantity, left = self._stretched(stocked)
        cost = np.einsum("pn,pn,n->p", stocked, quantity, self._quantity_rate)
        cost += np.einsum("pn,pn->p", stocked, self._fixed_cost[rung])
        # One array holds Q, then 1/Q, then u, which spares two large allocations.
        inverse = np.divide(stocked, quantity, out=quantity)
        cost += np.einsum("pn,n->p", inverse, self._ordering)
        probability = np.multiply(inverse, self._ladder.shortage[rung], out=inverse)
        return cost, -np.log1p(-np.minimum(probability, _BELOW_ONE, out=probability)), _overflow(left)

    def _first_that_fits(self, stocked: Floats) -> Indices:
        """Each string's rung: the last, if none fits."""
        limits, rungs, components = self._rung_use.shape
        # Only the choice of rung rests on this BLAS product.
        use = stocked @ self._rung_use.reshape(-1, components).T
        fits = use.reshape(-1, limits, rungs).max(axis=1) <= 1
        fits[:, -1] = True
        rung: Indices = fits.argmax(axis=1)
        return rung

    def _stretched(self, stocked: Floats) -> tuple[Indices, Floats, Floats]:
        """Per string: its rung, Q after using what that leaves, and the share of each limit it left."""
        ladder, rung = self._ladder, self._first_that_fits(stocked)
        quantity = ladder.order_quantity[rung]
        by_quantity = np.einsum("pn,ln->pl", stocked * quantity, self._use) / 2
        left = 1 - by_quantity - np.einsum("pn,ln->pl", stocked * ladder.surplus[rung], self._use)
        stretch = 1 + (left / np.maximum(by_quantity, _TINY)).min(axis=1)
        quantity *= np.clip(stretch, 1, ladder.most_stretch[rung])[:, None]
        return rung, np.minimum(quantity, self._most_quantity, out=quantity), left

    def _mixed(self, stocked: Floats) -> tuple[Indices, Floats]:
        """Per string: a rung for each component, and the share of each limit that the string's rung leaves.

        Packs and changes of offer are steps. So components go back one rung, in order, while the limits hold.
        """
        rung = self._first_that_fits(stocked)
        before = np.maximum(rung - 1, 0)
        left = np.stack([1 - np.einsum("pn,pn->p", stocked, use[rung]) for use in self._rung_use], axis=1)
        goes_back = np.ones(stocked.shape, dtype=np.bool_)
        for use, room in zip(self._rung_use, left.T, strict=True):
            goes_back &= np.cumsum(stocked * (use[before] - use[rung]), axis=1) <= room[:, None]
        goes_back[:, 0] &= (left >= 0).all(axis=1)
        return np.where(np.logical_and.accumulate(goes_back, axis=1), before[:, None], rung[:, None]), left


def _overflow(left: Floats) -> Floats:
    overflow: Floats = np.log1p(np.maximum(-left, 0)).sum(axis=1)
    return overflow


def _on_rung(table: NDArray[_Cell], rung: Indices) -> NDArray[_Cell]:
    """A row for each string, whether that has one rung or one for each component."""
    if rung.ndim == 1:
        return table[rung]
    components = table.shape[1]
    values: NDArray[_Cell] = table.take(rung * components + np.arange(components))
    return values
