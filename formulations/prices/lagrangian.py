"""The Lagrangian at given fill rates: the components' values, less the multipliers' credit.

It is concave in the multipliers, with a kink wherever a component changes its choice. A soft minimum over
the choices rounds the kinks. Its `softness` is a sum of money: choices this close in value are mixed.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.pricing import Multipliers, Response, respond
from instances.arrays import Floats

# Slopes are finite differences over this share of a price, and are kept until a price has moved by the
# second.
_NUDGE, _STALE = 1e-6, 0.01
# Use must pass the allowances by this share before rounding is ruled out as the cause.
_CLEARLY = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class DualPoint:
    multipliers: Multipliers
    response: Response
    stocked_share: Floats
    """The soft choice of mode: between 0 and 1 where the multipliers leave a component undecided."""
    value: float
    """Σ V less the multipliers' credit."""
    soft_value: float
    excess: Floats
    """Use less allowance, for each limit and then each minimum fill rate: the gradient."""
    diverged: bool = False
    """Whether the multipliers grew without end, as they do if the limits cannot be met."""


class Lagrangian(Protocol):
    def at(self, multipliers: Multipliers, softness: float) -> DualPoint: ...

    def softened(self, point: DualPoint, softness: float) -> DualPoint:
        """The same multipliers at another softness."""

    def curvature(self, point: DualPoint, softness: float) -> Floats:
        """Minus the Hessian."""


@dataclass(frozen=True, eq=False)
class Scale:
    """The sizes of things, by which steps and tolerances are measured."""

    money: float
    """About the sums that a decision can change."""
    amount: Floats
    """Of each limit, and then of each minimum fill rate's w."""
    least: Floats
    """Of each multiplier."""

    @classmethod
    def of(cls, problem: Problem) -> "Scale":
        parts = problem.parts
        stocked_cost = np.sqrt(parts.ordering * parts.holding) + parts.holding * parts.lead_time.sd
        # A cost that is only there to forbid a mode says nothing of the sums at stake.
        cheaper = np.minimum(
            np.where(parts.can_jit, parts.jit_cost, np.inf), np.where(parts.can_stock, stocked_cost, np.inf)
        )
        both = np.minimum(parts.jit_cost + stocked_cost, 10 * cheaper.sum() or np.inf)
        money = float(both.sum() + problem.negligible_cost) + 1e-6 * float(problem.margin.sum())
        money = money if money > 1e-90 else 1.0
        most_use = problem.jit_use.sum(axis=1) + problem.stock_use @ parts.demand
        of_limits = np.where(problem.allowance > 0, problem.allowance, 1e-3 * most_use + 1e-30)
        amount = np.concatenate([of_limits, problem.max_shortfall[problem.fill_limited]])
        # Stock that is free to hold jumps at a price of zero, so a limit on it keeps a token price.
        least = np.zeros_like(amount)
        least[: len(of_limits)] = (
            1e-13 * (money / of_limits) * problem.stock_use[:, parts.holding == 0].any(axis=1)
        )
        return cls(money, amount, least)

    @property
    def natural(self) -> Floats:
        """The multipliers at which each limit would be worth all the money."""
        return self.money / self.amount


class ModeLagrangian:
    """For continuous Q and r, where the only kinks are changes of mode."""

    def __init__(self, problem: Problem, fill: Floats, scale: Scale) -> None:
        self.problem, self.fill, self.scale = problem, fill, scale
        self._measured: tuple[Floats, Floats] | None = None

    def at(self, multipliers: Multipliers, softness: float) -> DualPoint:
        return point_of(self.problem, multipliers, respond(self.problem, self.fill, multipliers), softness)

    def softened(self, point: DualPoint, softness: float) -> DualPoint:
        return point_of(self.problem, point.multipliers, point.response, softness)

    def curvature(self, point: DualPoint, softness: float) -> Floats:
        """From changes of mode, and from changes of Q and r."""
        problem, share, now = self.problem, point.stocked_share, point.response.stocking
        stock_fall, shortfall_rise, shortfall_fall = share * self._slopes(point.response)
        switching = share * (1 - share) / softness
        extra_use = problem.stock_use * now.average_stock - problem.jit_use
        return with_fill_rates(
            problem.limited_uses,
            (extra_use * switching) @ extra_use.T + (problem.stock_use * stock_fall) @ problem.stock_use.T,
            extra_use * switching * now.shortfall - problem.stock_use * shortfall_rise,
            shortfall_fall + switching * now.shortfall**2,
        )

    def _slopes(self, response: Response) -> Floats:
        """-d stock/dη, dt/dη and -dt/dπ."""
        problem, now = self.problem, response.stocking
        prices = np.concatenate([response.holding, response.price])
        if self._measured and (np.abs(prices - self._measured[0]) <= _STALE * prices).all():
            return self._measured[1]
        slopes = np.zeros((3, len(now.value)))
        # A price of zero is nudged by a sliver of its natural size.
        if problem.stock_use.any():
            natural = self.scale.natural[: len(problem.stock_use)] @ problem.stock_use
            nudge = _NUDGE * response.holding + 1e-12 * natural + 1e-200
            dearer = best_stocking(problem.parts, response.holding + nudge, response.price)
            slopes[0] = np.maximum(now.average_stock - dearer.average_stock, 0) / nudge
            slopes[1] = (dearer.shortfall - now.shortfall) / nudge
        if problem.fill_limited.size:
            nudge = _NUDGE * response.price + 1e-9 * self.scale.money
            stricter = best_stocking(problem.parts, response.holding, response.price + nudge)
            slopes[2] = np.maximum(now.shortfall - stricter.shortfall, 0) / nudge
        self._measured = (prices, slopes)
        return slopes


def point_of(problem: Problem, multipliers: Multipliers, response: Response, softness: float) -> DualPoint:
    stocking = response.stocking
    advantage = (response.jit_value - stocking.value) / softness
    share = expit(advantage)
    value = float(response.value.sum()) - multipliers.credit(problem)
    soft_value = value - softness * float(np.log1p(np.exp(-np.abs(advantage))).sum())
    excess = excess_of(problem, problem.usage(share, stocking.average_stock), share * stocking.shortfall)
    return DualPoint(multipliers, response, share, value, soft_value, excess)


def excess_of(problem: Problem, usage: Floats, shortfall: Floats) -> Floats:
    """Use less allowance, in the order of `Multipliers.as_vector`, from each component's t."""
    excess, limited = usage - problem.allowance, problem.fill_limited
    if not limited.size:
        return excess
    return np.concatenate([excess, problem.limited_uses @ shortfall - problem.max_shortfall[limited]])


def with_fill_rates(
    uses: csr_array | Floats, among_limits: Floats, across: Floats, among_fills: Floats
) -> Floats:
    """A Hessian from its block for the limits, and from each component's part in the other two.

    `uses` are the rows of the products that have a minimum fill rate.
    """
    if not uses.shape[0]:
        return among_limits
    mixed, fills = uses @ across.T, (uses * among_fills) @ uses.T
    return np.block(
        [[among_limits, mixed.T], [mixed, fills if isinstance(fills, np.ndarray) else fills.toarray()]]
    )


def suggests_infeasible(problem: Problem, multipliers: Multipliers) -> bool:
    """Whether, weighted by the multipliers, even the least possible use is above the allowances."""
    nothing = np.zeros_like(problem.parts.demand)
    free = replace(
        problem.parts, ordering=nothing, supplier_holding=nothing, holding=nothing, jit_cost=nothing
    )
    least = respond(problem.with_parts(free), np.zeros_like(problem.margin), multipliers).value.sum()
    return bool(least > multipliers.credit(problem) * _CLEARLY)
