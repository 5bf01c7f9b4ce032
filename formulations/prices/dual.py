"""The multipliers that make the Lagrangian bound highest, at given fill rates.

Any multipliers give a valid bound, so nothing here needs to be trusted. The bound is concave in them,
with a kink wherever a component changes mode. A soft minimum over the two modes rounds the kinks, and
damped Newton steps follow the maximum while the softness shrinks.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.pricing import Multipliers, Response, respond
from instances.arrays import Floats

# Multipliers this far above their natural size suggest, and then all but show, that the limits cannot be met.
_SUSPICIOUS, _RUNAWAY = 30, 1e7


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
    ran_away: bool = False


def best_multipliers(
    problem: Problem, fill: Floats, start: Multipliers, precision: float, enough: float = np.inf
) -> DualPoint:
    """Maximise to about `precision`, in money, or until the value reaches `enough`.

    With no mode left to choose, it goes on until the limits that bind are met to ten digits.
    """
    parts = problem.parts
    if not problem.has_limits:
        return _point(problem, start, respond(problem, fill, start), 1.0)
    ascent = _Ascent(problem, fill, enough)
    start = replace(start, limit=np.maximum(start.limit, ascent.least[: len(start.limit)]))
    response = respond(problem, fill, start)
    if not (parts.can_stock & parts.can_jit).any():
        return ascent.climb(_point(problem, start, response, 1.0), 1.0, 0.0)
    precision = max(precision, 1e-13 * ascent.money)
    softness = max(ascent.money / len(parts.demand) * (0.003 if start.limit.any() else 0.1), precision)
    point = _point(problem, start, response, softness)
    while True:
        point = ascent.climb(point, softness, max(softness / 20, precision / 4))
        if softness <= precision or point.value >= enough or point.ran_away:
            return point
        softness = max(softness / 8, precision)
        point = _point(problem, point.multipliers, point.response, softness)


def proves_infeasible(problem: Problem, multipliers: Multipliers) -> bool:
    """Whether, weighted by the multipliers, even the least possible use is above the allowances."""
    nothing = np.zeros_like(problem.parts.demand)
    parts = replace(
        problem.parts, ordering=nothing, supplier_holding=nothing, holding=nothing, jit_cost=nothing
    )
    least = respond(replace(problem, parts=parts), np.zeros_like(problem.margin), multipliers).value.sum()
    return bool(least > multipliers.credit(problem) * (1 + 1e-9))


def _point(problem: Problem, multipliers: Multipliers, response: Response, softness: float) -> DualPoint:
    stocking, limited = response.stocking, problem.fill_limited
    advantage = (response.jit_value - stocking.value) / softness
    share = expit(advantage)
    value = float(response.value.sum()) - multipliers.credit(problem)
    use = problem.jit_use @ (1 - share) + problem.stock_use @ (share * stocking.average_stock)
    excess = use - problem.allowance
    if limited.size:
        shortfall = problem.uses @ (share * stocking.shortfall)
        excess = np.concatenate([excess, (shortfall - problem.max_shortfall)[limited]])
    soft_value = value - softness * float(np.log1p(np.exp(-np.abs(advantage))).sum())
    return DualPoint(multipliers, response, share, value, soft_value, excess)


class _Ascent:
    def __init__(self, problem: Problem, fill: Floats, enough: float) -> None:
        self.problem, self.fill, self.enough = problem, fill, enough
        parts = problem.parts
        stocked_cost = np.sqrt(parts.ordering * parts.holding) + parts.holding * parts.sd
        # A cost that is only there to forbid a mode says nothing of the sums at stake.
        cheaper = np.minimum(
            np.where(parts.can_jit, parts.jit_cost, np.inf), np.where(parts.can_stock, stocked_cost, np.inf)
        )
        both = np.minimum(parts.jit_cost + stocked_cost, 10 * cheaper.sum() or np.inf)
        self.money = float(both.sum() + problem.negligible_cost)
        self.money += 1e-6 * float(problem.margin.sum())
        self.money = self.money if self.money > 1e-90 else 1.0
        most_use = problem.jit_use.sum(axis=1) + problem.stock_use @ parts.demand
        amount = np.where(problem.allowance > 0, problem.allowance, 1e-3 * most_use + 1e-30)
        self.amount = np.concatenate([amount, problem.max_shortfall[problem.fill_limited]])
        self.natural = self.money / self.amount
        # Stock that is free to hold jumps at a price of zero, so a limit on it keeps a token price.
        self.least = np.zeros_like(self.natural)
        self.least[: len(amount)] = (
            1e-13 * self.natural[: len(amount)] * problem.stock_use[:, parts.holding == 0].any(axis=1)
        )
        self.limited_uses = problem.uses[problem.fill_limited] if problem.fill_limited.size else None
        self._measured: tuple[Floats, Floats] | None = None

    def climb(self, point: DualPoint, softness: float, precision: float) -> DualPoint:
        problem, count = self.problem, len(self.problem.limit_names)
        damping = 1e-3
        for _ in range(80):
            x = np.concatenate([point.multipliers.limit, point.multipliers.fill[problem.fill_limited]])
            moving = np.flatnonzero((x > self.least) | (point.excess > 0))
            height = float((x / self.natural).max())
            if height > _RUNAWAY or (height > _SUSPICIOUS and proves_infeasible(problem, point.multipliers)):
                return replace(point, ran_away=True)
            if point.value >= self.enough or self._residual(point, x) <= 1e-11:
                break
            reach = (x + 1e-2 * self.natural)[moving]
            gradient = point.excess[moving] * reach
            curvature = self._curvature(point, softness)[np.ix_(moving, moving)] * np.outer(reach, reach)
            size = float(np.abs(gradient).max())
            for _ in range(30):
                floor = damping * size + 1e-13 * np.diag(curvature)
                step = _step_within_bounds(
                    curvature + np.diag(floor), gradient, (self.least - x)[moving] / reach
                )
                gain = float(gradient @ step)
                # Near zero a multiplier can gain little by doubling, and yet much in the end.
                settled = (reach * step <= 0.1 * x[moving]).all() and np.abs(step).max() < 0.1
                if 0 <= gain < precision and settled and damping <= 1:
                    return point
                trial_x = x.copy()
                trial_x[moving] = x[moving] + reach * step * min(1, 8 / max(step.max(), 1))
                trial_x = np.where(trial_x < self.least + 1e-14 * x, self.least, trial_x)
                fill_prices = np.zeros_like(problem.margin)
                fill_prices[problem.fill_limited] = trial_x[count:]
                multipliers = Multipliers(trial_x[:count], fill_prices)
                trial = _point(problem, multipliers, respond(problem, self.fill, multipliers), softness)
                noise = 1e-14 * (self.money + abs(point.value) + float(x @ self.amount))
                rise = trial.soft_value - point.soft_value
                # Near the top the value no longer resolves a step, but the gradient does.
                closer = self._residual(trial, trial_x) < self._residual(point, x)
                if rise > noise or (rise > -noise and closer):
                    point, damping = trial, max(damping / 5, 1e-3)
                    break
                if abs(gain) < max(noise, 1e-3 * precision) and damping > 1e3:
                    return point
                damping = max(damping * 4, 0.5 / max(float(np.abs(step).max()), 1e-12))
            else:
                break
        return point

    def _residual(self, point: DualPoint, x: Floats) -> float:
        return float(
            np.abs(np.where(x > self.least, point.excess, np.maximum(point.excess, 0)) / self.amount).max()
        )

    def _curvature(self, point: DualPoint, softness: float) -> Floats:
        """Minus the Hessian: from changes of mode, and from changes of Q and r."""
        problem, share, now = self.problem, point.stocked_share, point.response.stocking
        stock_fall, shortfall_rise, shortfall_fall = share * self._sensitivities(point.response)
        switching = share * (1 - share) / softness
        swing = problem.stock_use * now.average_stock - problem.jit_use
        among_limits = (swing * switching) @ swing.T + (problem.stock_use * stock_fall) @ problem.stock_use.T
        if (uses := self.limited_uses) is None:
            return np.asarray(among_limits)
        among_fills = (uses.multiply(shortfall_fall + switching * now.shortfall**2) @ uses.T).toarray()
        across = uses @ (swing * switching * now.shortfall - problem.stock_use * shortfall_rise).T
        return np.block([[among_limits, across.T], [across, among_fills]])

    def _sensitivities(self, response: Response) -> Floats:
        """-d stock/dη, dt/dη and -dt/dπ by finite differences, kept while the prices move little."""
        problem, now = self.problem, response.stocking
        prices = np.concatenate([response.holding, response.price])
        if self._measured and (np.abs(prices - self._measured[0]) <= 0.01 * prices).all():
            return self._measured[1]
        slopes = np.zeros((3, len(now.value)))
        if problem.stock_use.any():
            nudge = (
                1e-6 * response.holding
                + 1e-12 * (self.natural[: len(problem.stock_use)] @ problem.stock_use)
                + 1e-200
            )
            dearer = best_stocking(problem.parts, response.holding + nudge, response.price)
            slopes[0] = np.maximum(now.average_stock - dearer.average_stock, 0) / nudge
            slopes[1] = (dearer.shortfall - now.shortfall) / nudge
        if self.limited_uses is not None:
            nudge = 1e-6 * response.price + 1e-9 * self.money
            stricter = best_stocking(problem.parts, response.holding, response.price + nudge)
            slopes[2] = np.maximum(now.shortfall - stricter.shortfall, 0) / nudge
        self._measured = (prices, slopes)
        return slopes


def _step_within_bounds(curvature: Floats, gradient: Floats, lowest: Floats) -> Floats:
    """The Newton step, holding at its bound each multiplier that would turn negative."""
    step, free = lowest.copy(), np.ones(len(gradient), dtype=bool)
    while free.any():
        pull = gradient[free] - curvature[np.ix_(free, ~free)] @ lowest[~free]
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], pull)
        below = step < lowest
        if not below.any():
            break
        step[below], free = lowest[below], free & ~below
    return step
