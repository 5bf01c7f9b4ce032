"""Real policies from a solution of the MIP."""

import numpy as np

from formulations.mip.grid import Standpoint
from formulations.mip.presolve import Core
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from formulations.policies.packing import pinned
from formulations.policies.rounding import fit_jit_limits
from formulations.policies.tuning import Tuned
from formulations.prices.continuous import LEAST_QUANTITY_SHARE
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from instances.policy import Policy


def harvest(
    incumbent: Incumbent,
    core: Core,
    standpoint: Standpoint,
    start: Multipliers,
    precision: float,
    seen: list[Multipliers],
) -> Tuned | None:
    """Offer the solution's options, with the best for the other components, and every Q and r set anew.

    The multipliers that chose those others are added to `seen`.
    """
    problem, options = incumbent.problem, incumbent.problem.options
    kept = core.problem.margin / np.where(problem.margin > 0, problem.margin, 1)
    fill = kept * np.exp(-standpoint.product_shortfall)
    allowed = core.settled.is_open & ~np.isin(options.component, core.components)
    allowed[options.of_policy(standpoint.policy)] = True
    if not (rest := problem.restricted(allowed)).has_an_option_for_each:
        return None
    if rest.has_choices:
        point = best_multipliers(rest, fill, start, precision)
        seen.append(point.multipliers)
        if not problem.has_plain_limits:
            incumbent.round_off(rest, point, fill, np.inf)
            return None
        allowed = options.marked(fit_jit_limits(rest, point, point.response.best)[0])
    if problem.is_discrete.any() and len(core.components) == problem.size:
        own = settings_near(problem, standpoint.policy)[0]
        incumbent.try_options(allowed, fill, start, pinned(problem, own))
    tuned = incumbent.try_options(allowed, fill, start)
    if not problem.has_limits:
        incumbent.descend(fill)
    return tuned


def settings_near(problem: Problem, found: Policy) -> list[Policy]:
    """A solution with allowed Q and r. Where it has L(r) above Q, one raises Q and another raises r."""
    parts, chosen = problem.parts.take(found.offer), problem.options.of_policy(found)
    packs = np.round(found.order_quantity / np.where(parts.step > 0, parts.step, 1.0))
    quantity = np.where(parts.step > 0, packs * parts.step, found.order_quantity)
    quantity, point = parts.rounded_up(
        np.maximum(quantity, LEAST_QUANTITY_SHARE * parts.most_quantity), found.reorder_point
    )
    shortage = parts.lead_time.at(point).loss
    settings = [(np.maximum(quantity, shortage), point)]
    if (found.stocked & (shortage > quantity)).any():
        settings.append((quantity, np.where(shortage > quantity, parts.lead_time.point_at(quantity), point)))
    return [problem.options.policy(chosen, *parts.rounded_up(*each)) for each in settings]
