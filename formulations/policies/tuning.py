"""Q and r for given options, by the optimality conditions."""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from formulations.policies.blending import blended
from formulations.policies.packing import packed, pinned
from formulations.prices.dual import best_multipliers
from formulations.prices.lagrangian import DualPoint, Scale
from formulations.prices.pricing import Multipliers
from instances.arrays import Bools, Floats
from instances.policy import Policy

# The shares by which to aim inside the limits, tried in turn: multipliers meet a limit only so closely.
_HEADROOMS = (1e-10, 1e-8, 1e-5)
MOST_TURNS = 200
# Turns stop when one gains less than this share. Among separate values, what rounding loses hides small
# gains.
_CONVERGED, _CONVERGED_AMONG_VALUES = 1e-13, 1e-7
# Multipliers that choose among options need be good only to this share of the money at stake. Q and r are
# then set exactly for the options chosen.
_AMONG_OPTIONS = 1e-8


@dataclass(frozen=True, eq=False)
class Tuned:
    """A feasible policy, and the prices to which it is, or is close to, the best response."""

    outcome: Outcome
    multipliers: Multipliers


def tune(
    problem: Problem,
    allowed: Bools,
    fill: Floats | None = None,
    start: Multipliers | None = None,
    turns: int = MOST_TURNS,
) -> Tuned | None:
    """The best policy found with the `allowed` options within every limit, or None.

    They must be of one mode for each component. Prices and fill rates are updated in turn from `fill` (by
    default 1). Each turn lowers the cost. With thin margins this may end at a local optimum, such as serving
    a product that is better given up.
    """
    fixed = problem.restricted(allowed)
    if not fixed.has_an_option_for_each or (fixed.least_use > problem.allowance * (1 + ROUNDING)).any():
        return None
    start = start or Multipliers.zero(problem)
    # With the modes given, the limits on JIT are met, and need no price.
    start = replace(start, limit_price=start.limit_price * problem.on_stock)
    loose = fixed.without_jit_limits()
    for headroom in _HEADROOMS:
        aim = aim_inside(loose, headroom)
        best, hopeless = _iterate(
            problem, aim, np.ones_like(problem.margin) if fill is None else fill, start, turns
        )
        if best or hopeless:
            return best
    return None


def aim_inside(problem: Problem, headroom: float = _HEADROOMS[0]) -> Problem:
    """With the limits on stock and on fill rates tighter by this share."""
    allowance = np.where(problem.on_stock, problem.allowance * (1 - headroom), problem.allowance)
    if not problem.has_plain_limits:
        # Options alone may fill a limit that also counts stock.
        allowance = np.maximum(allowance, np.minimum(problem.least_use, problem.allowance))
    # Late JIT alone may fill a limit exactly, and leave no room to aim at.
    unavoidable = np.minimum(problem.uses @ problem.least(problem.options.shortfall), problem.max_shortfall)
    return problem.with_limits(allowance, np.maximum(problem.max_shortfall * (1 - headroom), unavoidable))


def _iterate(
    problem: Problem, aim: Problem, fill: Floats, start: Multipliers, turns: int
) -> tuple[Tuned | None, bool]:
    """The best policy seen, and whether more headroom would be of no use."""
    best, last_cost, among_values = None, np.inf, bool(aim.has_limits and aim.is_discrete.any())
    precision = _AMONG_OPTIONS * Scale.of(aim).money if aim.has_choices else 0.0
    for turn in range(turns):
        point = best_multipliers(aim, fill, start, precision)
        outcome = within_limits(problem, aim, point, fill) or outcome_of(problem, point.response.policy)
        if outcome.feasible and (best is None or outcome.cost <= best.outcome.cost):
            best = Tuned(outcome, point.multipliers)
        if point.diverged:
            return best, True
        converged = (
            last_cost - outcome.cost
            <= (_CONVERGED_AMONG_VALUES if among_values else _CONVERGED) * outcome.cost
        )
        # Whether the limits can be met does not depend on the fill rates, so more turns would not help.
        if converged or (best is None and turn >= 2):
            return best, among_values
        fill, start, last_cost = outcome.fill_rate, point.multipliers, outcome.cost
    return best, False


def within_limits(
    problem: Problem, aim: Problem, point: DualPoint, fill: Floats, *, together: bool = False
) -> Outcome | None:
    """Where options, Q or r must be chosen: settings that fit, with what is continuous filling the limits."""
    if not aim.has_limits or point.diverged:
        return None
    if not (aim.has_choices or aim.is_discrete.any()):
        return None if aim.has_plain_limits else cheapest_feasible(problem, [_policy_at(aim, point)])
    fitting = packed(aim, point.response, fill, together=together)
    policies, mixture = [fitting] if fitting else [], _policy_at(aim, point)
    policies += refilled(aim, [*policies, mixture], fill, point.multipliers)
    return cheapest_feasible(problem, policies if aim.has_plain_limits else [*policies, mixture])


def refilled(aim: Problem, policies: list[Policy], fill: Floats, start: Multipliers) -> list[Policy]:
    """These policies with what is continuous set anew to fill the limits, if anything is."""
    parts = aim.parts
    if not (aim.is_open[aim.options.stocking] & ~((parts.step > 0) & parts.whole_point)).any():
        return []
    given = filter(lambda each: each.has_an_option_for_each, (pinned(aim, policy) for policy in policies))
    return [_policy_at(each, best_multipliers(each, fill, start, 0.0)) for each in given]


def _policy_at(problem: Problem, point: DualPoint) -> Policy:
    """Under plain limits the best responses meet them. Under others, only the mixture of a menu does."""
    return (
        point.response.policy if problem.has_plain_limits else blended(problem, point.response, point.weights)
    )


def cheapest_feasible(problem: Problem, policies: list[Policy]) -> Outcome | None:
    outcomes = [outcome for policy in policies if (outcome := outcome_of(problem, policy)).feasible]
    return min(outcomes, key=lambda outcome: outcome.cost, default=None)
