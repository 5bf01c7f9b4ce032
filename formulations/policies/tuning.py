"""Q and r for given modes, by the optimality conditions."""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import ROUNDING, Problem
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from instances.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class Tuned:
    """A feasible policy, and the prices to which it is the best response."""

    outcome: Outcome
    multipliers: Multipliers


def tune(
    problem: Problem, stocked: Bools, fill: Floats | None = None, start: Multipliers | None = None
) -> Tuned | None:
    """The best Q and r for these modes within every limit, or None if none was found.

    Prices and fill rates are updated in turn from `fill` (by default 1). Each turn lowers the cost. With
    thin margins this may end at a local optimum, such as serving a product that is better given up.
    """
    fixed = problem.restricted(stocked, ~stocked)
    if not (fixed.parts.can_stock | fixed.parts.can_jit).all():
        return None
    if (problem.jit_use @ ~stocked > problem.allowance * (1 + ROUNDING)).any():
        return None
    start = start or Multipliers.zero(problem)
    # With the modes given, the limits on JIT are met, and need no price.
    on_stock = problem.stock_use.any(axis=1)
    start = replace(start, limit=start.limit * on_stock)
    for headroom in (1e-10, 1e-8, 1e-5):
        aim = fixed.with_limits(
            allowance=np.where(on_stock, problem.allowance * (1 - headroom), 2 * problem.allowance + 1),
            max_shortfall=problem.max_shortfall * (1 - headroom),
        )
        best, hopeless = _iterate(problem, aim, np.ones_like(problem.margin) if fill is None else fill, start)
        if best or hopeless:
            return best
    return None


def _iterate(problem: Problem, aim: Problem, fill: Floats, start: Multipliers) -> tuple[Tuned | None, bool]:
    best, last_cost = None, np.inf
    for turn in range(200):
        point = best_multipliers(aim, fill, start, 0.0)
        outcome = outcome_of(problem, point.response.policy)
        if outcome.feasible and (best is None or outcome.cost <= best.outcome.cost):
            best = Tuned(outcome, point.multipliers)
        if point.ran_away:
            return best, True
        # Whether the limits can be met does not depend on the fill rates, so more turns would not help.
        if last_cost - outcome.cost <= 1e-13 * outcome.cost or (best is None and turn >= 2):
            break
        fill, start, last_cost = outcome.fill_rate, point.multipliers, outcome.cost
    return best, False
