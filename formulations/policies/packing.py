"""From a menu's soft choice, which meets the limits only on average, to one setting for each component."""

from dataclasses import replace

import numpy as np

from formulations.model.matrices import Matrix, column, columns, in_columns
from formulations.model.problem import Problem
from formulations.prices.lagrangian import excess_of
from formulations.prices.pricing import Response, all_limits
from instances.arrays import Bools, Floats, Indices
from instances.policy import Policy

# The soft choice leaves about one component undecided for each limit, so few rounds are ever needed.
_MOST_ROUNDS = 60
# A round of several changes tries this many. One is made if it still frees this share of what it would alone.
_TRIED_TOGETHER, _STILL_USEFUL = 500, 0.5


def packed(problem: Problem, response: Response, fill: Floats, *, together: bool) -> Policy | None:
    """Change the settings that cost least until the limits hold, then use up what is left of them.

    A round makes one change, or several `together`. A large plant needs that: its cheapest changes are tiny.
    """
    menu, values, chosen = response.menu, response.values, response.best.copy()
    costs = menu.cost + (problem.used_by @ (problem.margin * fill))[menu.component] * menu.shortfall
    use, allowed = all_limits(problem, menu)
    weights = 1 / np.where(allowed > 0, allowed, 1)
    for _ in range(_MOST_ROUNDS):
        now, excess = chosen[menu.component], _excess(problem, response, chosen)
        change = in_columns(use - columns(use, now))
        after = _still_over(weights, excess, change)
        with np.errstate(divide="ignore", invalid="ignore"):
            regret, saving = values - values[now], costs[now] - costs
            if (over := after[chosen[0]]) > 0:
                merit = np.where(after < over, regret / (over - after), np.inf)
            else:
                merit = np.where(
                    (after == 0) & (saving > 0), regret / saving if together else -saving, np.inf
                )
        best = response.least(merit)
        tried = best[np.lexsort((best, merit[best]))[: _TRIED_TOGETHER if together else 1]]
        if not (tried := tried[merit[tried] < np.inf]).size:
            break
        left = over
        for k in tried.tolist():
            changed = excess + column(change, k)
            then = weights @ np.maximum(changed, 0)
            if k == tried[0] or left - then >= _STILL_USEFUL * (over - after[k]):
                chosen[menu.component[k]], excess, left = k, changed, then
    return response.policy_of(chosen) if (_excess(problem, response, chosen) <= 0).all() else None


def _excess(problem: Problem, response: Response, chosen: Indices) -> Floats:
    return excess_of(problem, response.menu.use[:, chosen].sum(axis=1), response.menu.shortfall[chosen])


def _still_over(weights: Floats, excess: Floats, change: Matrix) -> Floats:
    """By how much the limits would be passed in all after each change (column)."""
    if isinstance(change, np.ndarray):
        return np.asarray(weights @ np.maximum(excess[:, None] + change, 0))
    entries, over = change.tocoo(), np.maximum(excess, 0)
    added = weights[entries.row] * (np.maximum(excess[entries.row] + entries.data, 0) - over[entries.row])
    return np.asarray(weights @ over + np.bincount(entries.col, added, change.shape[1]))


def pinned(problem: Problem, policy: Policy) -> Problem:
    """The problem with this policy's options, packs and whole r given: only what is continuous is left."""
    parts = problem.parts
    return held(
        problem,
        policy,
        np.ones_like(policy.stocked),
        parts.step[policy.offer] > 0,
        parts.whole_point[policy.offer],
    )


def held(problem: Problem, policy: Policy, option: Bools, quantity: Bools, point: Bools) -> Problem:
    """The problem in which the marked components keep this policy's option, its Q, and its r."""
    options, parts = problem.options, problem.parts
    taken, owner = options.marked(options.of_policy(policy)), options.component[options.stocking]
    same_quantity, same_point = (taken[options.stocking] & marks[owner] for marks in (quantity, point))
    ranges = replace(
        parts,
        least_quantity=np.where(same_quantity, policy.order_quantity[owner], parts.least_quantity),
        most_quantity=np.where(same_quantity, policy.order_quantity[owner], parts.most_quantity),
        least_point=np.where(same_point, policy.reorder_point[owner], parts.least_point),
        most_point=np.where(same_point, policy.reorder_point[owner], parts.most_point),
    )
    return problem.restricted(taken | ~option[options.component]).with_ranges(ranges)
