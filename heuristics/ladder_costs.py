"""The Q and r that one ladder gives to many strings at once, and what they cost."""

import numpy as np

from formulations.model.problem import Problem
from heuristics.tables import Ladder
from instances.arrays import Floats, Indices

# Keeps t finite where a component is given up.
_BELOW_ONE = 1 - 1e-16
# Stock is counted as this much more, so that a policy is within its limit however the sum is rounded.
_USE_MARGIN = 1 + 1e-11
# Stands for a use of zero in a divisor.
_TINY = 1e-100


class LadderCosts:
    """`stocked` has a row for each string, with 1.0 where a component is stocked."""

    def __init__(self, problem: Problem, ladder: Ladder) -> None:
        parts, quantity = problem.parts, ladder.order_quantity
        self._ladder, self._ordering = ladder, parts.ordering
        self._most_quantity = np.where(parts.can_stock, parts.most_quantity, 1.0)
        self._has_packs = bool(parts.step[parts.can_stock].any())
        self._quantity_rate = parts.supplier_holding + parts.holding / 2
        self._surplus_cost = parts.holding * ladder.surplus
        cost = parts.ordering / quantity + self._quantity_rate * quantity + self._surplus_cost
        self.most_cost = float(cost.max(axis=0).sum() + self._quantity_rate @ self._most_quantity)
        """No string's stocked components cost more."""
        self._first_cost = cost[0].copy()
        self._first_shortfall = -np.log1p(-np.minimum(ladder.shortage[0] / quantity[0], _BELOW_ONE))
        on_stock = (problem.stock_use * parts.can_stock).any(axis=1)
        self._use = problem.stock_use[on_stock] * parts.can_stock / problem.allowance[on_stock, None]
        self._use *= _USE_MARGIN
        self._rung_use = (self._use[:, None] * (quantity / 2 + ladder.surplus)).reshape(-1, len(parts.demand))
        self.unshrunk_use = self._rung_use[:: len(quantity)]
        """The share of each limit on stock (row) that each component takes on the first rung."""

    def __call__(self, stocked: Floats) -> tuple[Floats, Floats, Floats | float]:
        """Per string: the stocked components' cost, each one's t = -log(1 - u), and the overflow of stock."""
        if not len(self._use):
            return np.einsum("pn,n->p", stocked, self._first_cost), stocked * self._first_shortfall, 0.0
        rung, quantity, overflow = self._fit(stocked)
        cost = np.einsum("pn,pn,n->p", stocked, quantity, self._quantity_rate)
        cost += np.einsum("pn,pn->p", stocked, _on_rung(self._surplus_cost, rung))
        # One array holds Q, then 1/Q, then u, which spares two large allocations.
        inverse = np.divide(stocked, quantity, out=quantity)
        cost += np.einsum("pn,n->p", inverse, self._ordering)
        probability = np.multiply(inverse, _on_rung(self._ladder.shortage, rung), out=inverse)
        return cost, -np.log1p(-np.minimum(probability, _BELOW_ONE, out=probability)), overflow

    def settings(self, stocked: Floats) -> tuple[Floats, Floats]:
        """Q and r for one string."""
        if not len(self._use):
            return self._ladder.order_quantity[0], self._ladder.reorder_point[0]
        rung, quantity, _ = self._fit(stocked)
        return quantity[0], _on_rung(self._ladder.reorder_point, rung)[0]

    def _fit(self, stocked: Floats) -> tuple[Indices, Floats, Floats]:
        """Per string: the first rung that fits, Q after using what that leaves, and any overflow.

        With packs, a string has a rung for each component.
        """
        ladder, rungs = self._ladder, len(self._ladder.most_stretch)
        # Only the choice of rung rests on this BLAS product.
        fits = (stocked @ self._rung_use.T).reshape(len(stocked), -1, rungs).max(axis=1) <= 1
        fits[:, -1] = True
        rung = fits.argmax(axis=1)
        quantity = ladder.order_quantity[rung]
        by_quantity = np.einsum("pn,ln->pl", stocked * quantity, self._use) / 2
        left = 1 - by_quantity - np.einsum("pn,ln->pl", stocked * ladder.surplus[rung], self._use)
        overflow = np.log1p(np.maximum(-left, 0)).sum(axis=1)
        if self._has_packs:
            rung = self._mixed(stocked, rung, left)
            return rung, _on_rung(ladder.order_quantity, rung), overflow
        stretch = 1 + (left / np.maximum(by_quantity, _TINY)).min(axis=1)
        quantity *= np.clip(stretch, 1, ladder.most_stretch[rung])[:, None]
        return rung, np.minimum(quantity, self._most_quantity, out=quantity), overflow

    def _mixed(self, stocked: Floats, rung: Indices, left: Floats) -> Indices:
        """Packs cannot be stretched. So components go back one rung, in order, while the limits hold."""
        before = np.maximum(rung - 1, 0)
        goes_back = np.ones(stocked.shape, dtype=np.bool_)
        for use, room in zip(np.split(self._rung_use, len(self._use)), left.T, strict=True):
            goes_back &= np.cumsum(stocked * (use[before] - use[rung]), axis=1) <= room[:, None]
        goes_back[:, 0] &= (left >= 0).all(axis=1)
        return np.where(np.logical_and.accumulate(goes_back, axis=1), before[:, None], rung[:, None])


def _on_rung(table: Floats, rung: Indices) -> Floats:
    """A row for each string, whether that has one rung or one for each component."""
    if rung.ndim == 1:
        return table[rung]
    components = table.shape[1]
    values: Floats = table.take(rung * components + np.arange(components))
    return values
