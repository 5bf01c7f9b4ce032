"""Prices, and each component's best choice at them."""

from dataclasses import dataclass

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.continuous import Stocking
from instances.arrays import Bools, Floats
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Non-negative prices on the limits."""

    limit_price: Floats
    """Per unit of each of the problem's `limit_names`."""
    fill_price: Floats
    """ν, per unit of each product's w = -log(fill); zero without a minimum fill rate."""

    @classmethod
    def zero(cls, problem: Problem) -> "Multipliers":
        return cls(np.zeros_like(problem.allowance), np.zeros_like(problem.margin))

    @classmethod
    def from_vector(cls, problem: Problem, vector: Floats) -> "Multipliers":
        count, fill_price = len(problem.allowance), np.zeros_like(problem.margin)
        fill_price[problem.fill_limited] = vector[count:]
        return cls(vector[:count], fill_price)

    def as_vector(self, problem: Problem) -> Floats:
        """As a proof lists them: the limits, then the products that have a minimum fill rate."""
        return np.concatenate([self.limit_price, self.fill_price[problem.fill_limited]])

    def scaled(self, factor: float) -> "Multipliers":
        return Multipliers(factor * self.limit_price, factor * self.fill_price)

    def credit(self, problem: Problem) -> float:
        """Σ multiplier × limit: what the Lagrangian gives back."""
        limited = problem.fill_limited
        return float(
            self.limit_price @ problem.allowance + self.fill_price[limited] @ problem.max_shortfall[limited]
        )


@dataclass(frozen=True, eq=False)
class Response:
    """Each component's best choice at some prices. A mode that is ruled out has an infinite value."""

    price: Floats
    """π, per unit of t"""
    holding: Floats
    """η, per unit of average stock"""
    jit_value: Floats
    stocking: Stocking

    @property
    def stocked(self) -> Bools:
        return self.stocking.value < self.jit_value

    @property
    def value(self) -> Floats:
        """V, the value of the better mode."""
        return np.minimum(self.stocking.value, self.jit_value)

    @property
    def shortfall(self) -> Floats:
        """t in the better mode."""
        return np.where(self.stocked, self.stocking.shortfall, 0.0)

    @property
    def policy(self) -> Policy:
        stocked, stocking = self.stocked, self.stocking
        return Policy(stocked, stocked * stocking.order_quantity, stocked * stocking.reorder_point)


def prices_of(problem: Problem, fill: Floats, multipliers: Multipliers) -> tuple[Floats, Floats, Floats]:
    """Per component: π = Σ (M fill + ν) over its products, η, and the value of JIT."""
    parts, limit_price = problem.parts, multipliers.limit_price
    return (
        problem.used_by @ (problem.margin * fill + multipliers.fill_price),
        parts.holding + limit_price @ problem.stock_use,
        np.where(parts.can_jit, parts.jit_cost + limit_price @ problem.jit_use, np.inf),
    )


def respond(problem: Problem, fill: Floats, multipliers: Multipliers) -> Response:
    price, holding, jit_value = prices_of(problem, fill, multipliers)
    return Response(price, holding, jit_value, best_stocking(problem.parts, holding, price))
