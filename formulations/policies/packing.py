"""From a menu's soft choice, which meets the limits only on average, to one setting for each component."""

from dataclasses import replace

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.lagrangian import excess_of
from formulations.prices.pricing import Response
from instances.arrays import Floats, Indices
from instances.policy import Policy

# The soft choice leaves about one component undecided for each limit, so few changes are ever needed.
_MOST_CHANGES = 60


def packed(problem: Problem, response: Response, fill: Floats) -> Policy | None:
    """Change the settings that cost least until the limits hold, then use up what is left of them."""
    menu, values, chosen = response.menu, response.values, response.best.copy()
    costs = menu.cost + (problem.used_by @ (problem.margin * fill))[menu.component] * menu.shortfall
    use = np.vstack([menu.use, problem.limited_uses.toarray()[:, menu.component] * menu.shortfall])
    allowed = np.concatenate([problem.allowance, problem.max_shortfall[problem.fill_limited]])
    for _ in range(_MOST_CHANGES):
        now = chosen[menu.component]
        excess = _excess(problem, response, chosen)[:, None] + (use - use[:, now])
        after = 1 / np.where(allowed > 0, allowed, 1) @ np.maximum(excess, 0)
        if (over := after[chosen[0]]) > 0:
            with np.errstate(divide="ignore", invalid="ignore"):
                merit = np.where(after < over, (values - values[now]) / (over - after), np.inf)
        else:
            merit = np.where((after == 0) & (costs < costs[now]), costs - costs[now], np.inf)
        if merit[best := merit.argmin()] == np.inf:
            break
        chosen[menu.component[best]] = best
    return response.policy_of(chosen) if (_excess(problem, response, chosen) <= 0).all() else None


def _excess(problem: Problem, response: Response, chosen: Indices) -> Floats:
    return excess_of(problem, response.menu.use[:, chosen].sum(axis=1), response.menu.shortfall[chosen])


def pinned(problem: Problem, policy: Policy) -> Problem:
    """The problem with this policy's options, packs and whole r given: only what is continuous is left."""
    parts, options = problem.parts, problem.options
    chosen, owner = options.marked(options.of_policy(policy)), options.component[options.stocking]
    in_packs, whole = (
        chosen[options.stocking] & (parts.step > 0),
        chosen[options.stocking] & parts.whole_point,
    )
    quantity, point = policy.order_quantity[owner], policy.reorder_point[owner]
    return problem.restricted(chosen).with_ranges(
        replace(
            parts,
            least_quantity=np.where(in_packs, quantity, parts.least_quantity),
            most_quantity=np.where(in_packs, quantity, parts.most_quantity),
            least_point=np.where(whole, point, parts.least_point),
            most_point=np.where(whole, point, parts.most_point),
        )
    )
