"""The Lagrangian at given fill rates: the components' values, less the multipliers' credit.

It is concave in the multipliers, with a kink wherever a component changes its choice. A soft minimum over
the choices rounds the kinks. Its `softness` is a sum of money: choices this close in value are mixed.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from formulations.model.options import least_by
from formulations.model.problem import Problem
from formulations.prices.pricing import Multipliers, Response, respond, respond_at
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
    weights: Floats
    """The soft choice among the menu's settings: between 0 and 1 where a component is left undecided."""
    value: float
    """Σ V less the multipliers' credit."""
    soft_value: float
    excess: Floats
    """Use less allowance, for each limit and then each minimum fill rate: the gradient."""
    diverged: bool = False
    """Whether the multipliers grew without end, as they do if the limits cannot be met."""

    def mean(self, figure: Floats) -> Floats:
        """Of a figure of the settings, for each component under the soft choice."""
        return self.response.total(self.weights * figure)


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
        parts, options, own = problem.parts, problem.options, slice(problem.size)
        typical = options.constant.copy()
        typical[options.stocking] += (
            np.sqrt(parts.ordering * parts.holding) + parts.holding * parts.lead_time.sd
        )
        cheapest = problem.least(typical)
        both_modes = least_by(
            options.component[options.stocking], typical.reshape(2, -1).sum(0), problem.size
        )
        # A cost that is only there to forbid a mode says nothing of the sums at stake.
        at_stake = np.clip(both_modes, cheapest, 10 * cheapest.sum() or np.inf)
        money = float(at_stake.sum() + problem.negligible_cost) + 1e-6 * float(problem.margin.sum())
        money = money if money > 1e-90 else 1.0
        most_use = problem.option_use[:, own].sum(axis=1) + problem.stock_use[:, own] @ parts.demand[own]
        of_limits = np.where(problem.allowance > 0, problem.allowance, 1e-3 * most_use + 1e-30)
        if not problem.has_plain_limits:
            # Once terms have been moved, an allowance may be next to nothing.
            taken = problem.option_use.sum(axis=1)
            of_limits = np.maximum(of_limits, taken / np.maximum((problem.option_use > 0).sum(axis=1), 1))
        amount = np.concatenate([of_limits, problem.max_shortfall[problem.fill_limited]])
        # Stock that is free to hold jumps at a price of zero, so a limit on it keeps a token price.
        least = np.zeros_like(amount)
        counts_free_stock = problem.stock_use @ (parts.holding == 0) > 0
        least[: len(of_limits)] = 1e-13 * (money / of_limits) * counts_free_stock
        return cls(money, amount, least)

    @property
    def natural(self) -> Floats:
        """The multipliers at which each limit would be worth all the money."""
        return self.money / self.amount


class OptionLagrangian:
    """For continuous Q and r, where the only kinks are changes of option."""

    def __init__(self, problem: Problem, fill: Floats, scale: Scale) -> None:
        self.problem, self.fill, self.scale = problem, fill, scale
        self._measured: tuple[Floats, Floats] | None = None
        self._per_stock = problem.stock_use.take(problem.options.offer, axis=1)

    def at(self, multipliers: Multipliers, softness: float) -> DualPoint:
        return point_of(self.problem, multipliers, respond(self.problem, self.fill, multipliers), softness)

    def softened(self, point: DualPoint, softness: float) -> DualPoint:
        return point_of(self.problem, point.multipliers, point.response, softness)

    def curvature(self, point: DualPoint, softness: float) -> Floats:
        """From changes of option, and from changes of Q and r."""
        problem, response = self.problem, point.response
        stock_fall, shortfall_rise, shortfall_fall = point.weights * self._slopes(response)
        per_stock = self._per_stock
        among_limits, across, among_fills = switching(point, softness)
        return with_fill_rates(
            problem.limited_uses,
            point,
            among_limits + (per_stock * stock_fall) @ per_stock.T,
            across - per_stock * shortfall_rise,
            among_fills + shortfall_fall,
        )

    def _slopes(self, response: Response) -> Floats:
        """-d stock/dη, dt/dη and -dt/dπ of each option."""
        problem, now, options = self.problem, response.menu, self.problem.options
        prices = np.concatenate([response.holding, response.price])
        if self._measured and (np.abs(prices - self._measured[0]) <= _STALE * prices).all():
            return self._measured[1]
        slopes, free = np.zeros((3, len(now.option))), np.zeros_like(problem.allowance)
        # A price of zero is nudged by a sliver of its natural size.
        if problem.stock_use.any():
            natural = self.scale.natural[: len(problem.stock_use)] @ problem.stock_use
            nudge = _NUDGE * response.holding + 1e-12 * natural + 1e-200
            dearer = respond_at(problem, response.price, response.holding + nudge, free).menu
            slopes[0] = np.maximum(now.average_stock - dearer.average_stock, 0) / nudge[options.offer]
            slopes[1] = (dearer.shortfall - now.shortfall) / nudge[options.offer]
        if problem.fill_limited.size:
            nudge = _NUDGE * response.price + 1e-9 * self.scale.money
            stricter = respond_at(problem, response.price + nudge, response.holding, free).menu
            slopes[2] = np.maximum(now.shortfall - stricter.shortfall, 0) / nudge[options.component]
        self._measured = (prices, slopes)
        return slopes


def point_of(problem: Problem, multipliers: Multipliers, response: Response, softness: float) -> DualPoint:
    menu = response.menu
    weights = np.exp((response.value[menu.component] - response.values) / softness)
    total = response.total(weights)
    weights /= total[menu.component]
    value = float(response.value.sum()) - multipliers.credit(problem)
    soft_value = value - softness * float(np.log(total).sum())
    excess = excess_of(problem, menu.use @ weights, response.total(weights * menu.shortfall))
    return DualPoint(multipliers, response, weights, value, soft_value, excess)


def excess_of(problem: Problem, usage: Floats, shortfall: Floats) -> Floats:
    """Use less allowance, in the order of `Multipliers.as_vector`, from each component's t."""
    excess, limited = usage - problem.allowance, problem.fill_limited
    if not limited.size:
        return excess
    return np.concatenate([excess, problem.limited_uses @ shortfall - problem.max_shortfall[limited]])


def switching(point: DualPoint, softness: float) -> tuple[Floats, Floats, Floats]:
    """The curvature from changes of setting: the covariance of use and t under the soft choice.

    It is given as `with_fill_rates` takes it.
    """
    menu = point.response.menu
    centred = np.array([each - point.mean(each)[menu.component] for each in (*menu.use, menu.shortfall)])
    weighted = centred * (point.weights / softness)
    return weighted[:-1] @ centred[:-1].T, weighted[:-1] * centred[-1], weighted[-1] * centred[-1]


def with_fill_rates(
    uses: csr_array | Floats, point: DualPoint, among_limits: Floats, across: Floats, among_fills: Floats
) -> Floats:
    """A Hessian from its block for the limits, and from each setting's part in the other two.

    `uses` are the rows of the products that have a minimum fill rate.
    """
    if not uses.shape[0]:
        return among_limits
    by_component = np.array([point.response.total(each) for each in (*across, among_fills)])
    mixed, fills = uses @ by_component[:-1].T, (uses * by_component[-1]) @ uses.T
    return np.block(
        [[among_limits, mixed.T], [mixed, fills if isinstance(fills, np.ndarray) else fills.toarray()]]
    )


def suggests_infeasible(problem: Problem, multipliers: Multipliers) -> bool:
    """Whether, weighted by the multipliers, even the least possible use is above the allowances."""
    nothing = np.zeros_like(problem.parts.demand)
    free = replace(
        problem,
        options=replace(problem.options, constant=np.zeros_like(problem.options.constant)),
        parts=replace(problem.parts, ordering=nothing, supplier_holding=nothing, holding=nothing),
    )
    least = respond(free, np.zeros_like(problem.margin), multipliers).value.sum()
    return bool(least > multipliers.credit(problem) * _CLEARLY)
