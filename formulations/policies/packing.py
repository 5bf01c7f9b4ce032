"""From a menu's soft choice, which meets the limits only on average, to one option for each component."""

from dataclasses import replace

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.lagrangian import excess_of
from formulations.prices.menu import Menu
from formulations.prices.pricing import Multipliers
from instances.arrays import Floats, Indices
from instances.policy import Policy

# The soft choice leaves about one component undecided for each limit, so few changes are ever needed.
_MOST_CHANGES = 60


def packed(problem: Problem, menu: Menu, fill: Floats, multipliers: Multipliers) -> Policy | None:
    """Change the options that cost least until the limits hold, then use up what is left of them."""
    values, costs = (menu.values(problem, fill, each) for each in (multipliers, Multipliers.zero(problem)))
    rows = values.argmin(axis=0)
    allowed = np.concatenate([problem.allowance, problem.max_shortfall[problem.fill_limited]])
    for _ in range(_MOST_CHANGES):
        excess, change = _excess_and_changes(problem, menu, rows)
        after = np.tensordot(
            1 / np.where(allowed > 0, allowed, 1), np.maximum(excess[:, None, None] + change, 0), 1
        )
        chosen = (rows, np.arange(len(rows)))
        if (over := after[chosen][0]) > 0:
            with np.errstate(divide="ignore", invalid="ignore"):
                merit = np.where(after < over, (values - values[chosen]) / (over - after), np.inf)
        else:
            merit = np.where((after == 0) & (costs < costs[chosen]), costs - costs[chosen], np.inf)
        row, component = np.unravel_index(merit.argmin(), merit.shape)
        if merit[row, component] == np.inf:
            break
        rows[component] = row
    return menu.policy(rows) if (_excess_and_changes(problem, menu, rows)[0] <= 0).all() else None


def _excess_and_changes(problem: Problem, menu: Menu, rows: Indices) -> tuple[Floats, Floats]:
    """Over each limit and minimum fill rate, and what each option would add to that."""
    chosen = (rows, np.arange(len(rows)))
    use = problem.stock_use[:, None] * menu.average_stock
    use[:, 0] = problem.jit_use
    excess = excess_of(problem, use[:, *chosen].sum(axis=1), menu.shortfall[chosen])
    use = np.concatenate([use, problem.limited_uses.toarray()[:, None] * menu.shortfall])
    return excess, use - use[:, *chosen][:, None]


def pinned(problem: Problem, policy: Policy) -> Problem:
    """The problem with this policy's packs and whole r given, so that only what is continuous is left."""
    parts = problem.parts
    in_packs, whole = policy.stocked & (parts.step > 0), policy.stocked & parts.whole_point
    return problem.with_ranges(
        replace(
            parts,
            least_quantity=np.where(in_packs, policy.order_quantity, parts.least_quantity),
            most_quantity=np.where(in_packs, policy.order_quantity, parts.most_quantity),
            least_point=np.where(whole, policy.reorder_point, parts.least_point),
            most_point=np.where(whole, policy.reorder_point, parts.most_point),
        )
    )
