"""The Lagrangian where Q or r is chosen among separate values.

Every change of Q or r is then a kink, and there are far too many to round them all. So each component
chooses from a menu of the settings that were best at nearby prices, and the menu grows with the search.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.continuous import Stocking
from formulations.prices.lagrangian import DualPoint, excess_of, with_fill_rates
from formulations.prices.pricing import Multipliers, Response, prices_of
from instances.arrays import Floats, Indices
from instances.policy import Policy

# Up to this many entries, a dense matrix is much the quicker.
_MOST_DENSE = 50_000


@dataclass(frozen=True, eq=False)
class Menu:
    """A row for each option, of which the first is JIT, and a column for each component."""

    order_quantity: Floats
    reorder_point: Floats
    average_stock: Floats
    shortfall: Floats
    """t"""
    cost: Floats
    """Infinite for an option that is not allowed, or that stands in an earlier row."""

    @classmethod
    def of_jit(cls, problem: Problem) -> "Menu":
        cost = np.where(problem.parts.can_jit, problem.parts.jit_cost, np.inf)[None]
        nothing = np.zeros_like(cost)
        return cls(nothing, nothing, nothing, nothing, cost)

    def extended(self, problem: Problem, fill: Floats, multipliers: Sequence[Multipliers]) -> "Menu":
        """With the best stocking at each of these multipliers."""
        parts, count = problem.parts, len(problem.parts.demand)
        price, holding, _ = np.hstack([prices_of(problem, fill, each) for each in multipliers])
        found = best_stocking(parts.take(np.tile(np.arange(count), len(multipliers))), holding, price)
        quantity, point, stock, shortfall, value = found.columns().reshape(5, -1, count)
        added = (
            quantity,
            point,
            stock,
            shortfall,
            np.where(value < np.inf, parts.stocked_cost(quantity, stock), np.inf),
        )
        menu = Menu(*(np.vstack(rows) for rows in zip(vars(self).values(), added, strict=True)))
        for row in range(len(self.cost), len(menu.cost)):
            same = menu.order_quantity[:row] == menu.order_quantity[row]
            menu.cost[row, (same & (menu.reorder_point[:row] == menu.reorder_point[row])).any(axis=0)] = (
                np.inf
            )
        return menu

    def values(self, problem: Problem, fill: Floats, multipliers: Multipliers) -> Floats:
        price, holding, jit_value = prices_of(problem, fill, multipliers)
        values = self.cost + (holding - problem.parts.holding) * self.average_stock + price * self.shortfall
        values[0] = jit_value
        return values

    def policy(self, rows: Indices) -> Policy:
        columns = np.arange(len(rows))
        return Policy(rows > 0, self.order_quantity[rows, columns], self.reorder_point[rows, columns])


@dataclass(frozen=True, eq=False, kw_only=True)
class MenuPoint(DualPoint):
    menu: Menu
    weights: Floats
    """The soft choice among the menu's options."""


@dataclass(frozen=True, eq=False)
class MenuLagrangian:
    problem: Problem
    fill: Floats
    menu: Menu

    @cached_property
    def _limited_uses(self) -> csr_array | Floats:
        uses = self.problem.limited_uses
        return uses.toarray() if uses.shape[0] * uses.shape[1] <= _MOST_DENSE else uses

    def at(self, multipliers: Multipliers, softness: float) -> MenuPoint:
        problem, menu = self.problem, self.menu
        values = menu.values(problem, self.fill, multipliers)
        least = values.min(axis=0)
        weights = np.exp((least - values) / softness)
        total = weights.sum(axis=0)
        weights /= total
        stock, shortfall = (weights * menu.average_stock).sum(axis=0), (weights * menu.shortfall).sum(axis=0)
        excess = excess_of(problem, problem.jit_use @ weights[0] + problem.stock_use @ stock, shortfall)
        value = float(least.sum()) - multipliers.credit(problem)

        best = (1 + values[1:].argmin(axis=0), np.arange(len(least)))
        columns = (menu.order_quantity, menu.reorder_point, menu.average_stock, menu.shortfall, values)
        response = Response(
            *prices_of(problem, self.fill, multipliers), Stocking(*(each[best] for each in columns))
        )
        soft_value = value - softness * float(np.log(total).sum())
        return MenuPoint(
            multipliers, response, 1 - weights[0], value, soft_value, excess, menu=menu, weights=weights
        )

    def softened(self, point: DualPoint, softness: float) -> MenuPoint:
        return self.at(point.multipliers, softness)

    def curvature(self, point: DualPoint, softness: float) -> Floats:
        """The covariance of what the options use, under the soft choice."""
        assert isinstance(point, MenuPoint)
        problem, menu, weights = self.problem, self.menu, point.weights
        use = problem.stock_use[:, None] * menu.average_stock
        use[:, 0] = problem.jit_use
        use -= (weights * use).sum(axis=1, keepdims=True)
        shortfall = menu.shortfall - (weights * menu.shortfall).sum(axis=0)
        weighted = use * weights / softness
        return with_fill_rates(
            self._limited_uses,
            np.einsum("lmn,kmn->lk", weighted, use),
            (weighted * shortfall).sum(axis=1),
            (weights * shortfall**2).sum(axis=0) / softness,
        )
