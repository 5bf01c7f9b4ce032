"""The problem taken apart by prices: given them, each component chooses for itself."""

from dataclasses import dataclass

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.best_response import Stocking, best_stocking
from instances.arrays import Bools, Floats
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Multipliers:
    """Non-negative prices on the limits."""

    limit: Floats
    """Per unit of each of the problem's `limit_names`."""
    fill: Floats
    """ν, per unit of each product's w = -log(fill); zero without a minimum fill rate."""

    @classmethod
    def zero(cls, problem: Problem) -> "Multipliers":
        return cls(np.zeros_like(problem.allowance), np.zeros_like(problem.margin))

    def credit(self, problem: Problem) -> float:
        """Σ multiplier × limit: what the Lagrangian gives back."""
        limited = problem.fill_limited
        return float(self.limit @ problem.allowance + self.fill[limited] @ problem.max_shortfall[limited])


@dataclass(frozen=True, eq=False)
class Response:
    """Each component's best choice at some prices. A mode that is ruled out has an infinite value."""

    price: Floats
    """π, per unit of t"""
    holding: Floats
    """η, per unit of average stock"""
    stocking: Stocking
    jit_value: Floats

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


def respond(problem: Problem, fill: Floats, multipliers: Multipliers) -> Response:
    """Best responses to the multipliers and to π = Σ (M fill + ν) over each component's products."""
    parts = problem.parts
    price = problem.used_by @ (problem.margin * fill + multipliers.fill)
    holding = parts.holding + multipliers.limit @ problem.stock_use
    jit_value = np.where(parts.can_jit, parts.jit_cost + multipliers.limit @ problem.jit_use, np.inf)
    return Response(price, holding, best_stocking(parts, holding, price), jit_value)
