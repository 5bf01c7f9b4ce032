"""The best multipliers under limits of any kind: solve a menu's linear program, then extend the menu."""

from dataclasses import replace

import numpy as np

from formulations.model.matrices import columns
from formulations.model.options import best_by, least_by
from formulations.model.problem import Problem
from formulations.prices.interior import solve_menu
from formulations.prices.lagrangian import DualPoint, Scale, suggests_infeasible
from formulations.prices.menu import MenuLagrangian
from formulations.prices.pricing import Multipliers, all_limits, choose_from
from instances.arrays import Floats

# The first menu holds the responses to these multiples of known multipliers, or else of typical ones.
_AROUND_KNOWN, _AROUND_TYPICAL = (1.0, 0.97, 1.03, 0.7, 1.5), (0.0, 0.1, 0.4, 1.5, 6.0, 50.0)
# Later ones are added at these shares of the way from the last multipliers to the new ones.
_ALONG_THE_WAY = (1.0, 0.85, 1.15, 0.3)
_MOST_MENUS = 16
# A setting with less weight than this is no part of the mixture.
_IN_MIXTURE = 1e-4
# The search stops at this share of the money at stake, whatever precision is asked for.
_FINEST = 1e-8
# The program is solved to this share, so that only real ties are left mixed.
_SHARPEST = 1e-11


def best_by_program(
    problem: Problem, fill: Floats, start: Multipliers, precision: float, enough: float, scale: Scale
) -> DualPoint:
    """The point's weights meet the limits. The search ends when no setting off the menu would add much."""
    last, typical = start.as_vector(problem), _typical(problem, scale)
    # Where orders are free, it may be only a limit on them that puts any money at stake.
    money = max(
        scale.money, float(typical[: len(problem.allowance)] @ (problem.allowance * problem.on_orders))
    )
    precision = max(precision, _FINEST * money)
    # Only the multipliers on stock, orders and fill rates move Q and r.
    moves = np.append(problem.on_stock, np.ones(len(problem.fill_limited), dtype=bool))
    is_known = (last > scale.least)[moves].any()
    centre, factors = (last, _AROUND_KNOWN) if is_known else (typical, _AROUND_TYPICAL)

    def at(vectors: list[Floats]) -> list[Multipliers]:
        return [Multipliers.from_vector(problem, np.maximum(x, scale.least)) for x in vectors]

    lagrangian = MenuLagrangian.of(
        problem, fill, at([x * centre for x in factors] if moves.any() else [last])
    )
    for _ in range(_MOST_MENUS):
        top = _top(lagrangian, replace(scale, money=money))
        if not moves.any() or (top.diverged and suggests_infeasible(problem, top.multipliers)):
            break
        found = top.multipliers.as_vector(problem)
        if top.diverged:
            direction = found / max(float((found / typical)[moves].max()), 1e-100)
            tried = [found, *(last + x * direction for x in _AROUND_TYPICAL[1:])]
        else:
            tried, last = [last + x * (found - last) for x in _ALONG_THE_WAY], found
        menu = lagrangian.extended(at(tried)).menu
        response, new = choose_from(menu, problem, fill, top.multipliers), len(menu.cost) - len(top.weights)
        value = float(response.value.sum()) - top.multipliers.credit(problem)
        lost, is_kept = top.value - value, np.pad(top.weights > _IN_MIXTURE, (0, new), constant_values=True)
        top = replace(top, response=response, weights=np.pad(top.weights, (0, new)), value=value)
        if not top.diverged and (lost <= precision or value >= enough):
            break
        # Where Q and r are continuous, the settings that the mixture has left behind only slow the program.
        is_kept |= problem.is_discrete[problem.options.offer[menu.option]] | top.diverged
        is_kept[best_by(menu.option, response.values, len(problem.is_open))] = True
        lagrangian = MenuLagrangian(problem, fill, menu.take(np.flatnonzero(is_kept)))
    return top


def _top(lagrangian: MenuLagrangian, scale: Scale) -> DualPoint:
    problem, fill, menu = lagrangian.problem, lagrangian.fill, lagrangian.menu
    costs = choose_from(menu, problem, fill, Multipliers.zero(problem)).values
    (use, allowance), at = all_limits(problem, menu), np.flatnonzero(costs < np.inf)
    solved = solve_menu(
        costs[at],
        menu.component[at],
        columns(use, at),
        allowance,
        scale.money / problem.size,
        _SHARPEST * scale.money,
    )
    multipliers = Multipliers.from_vector(problem, np.maximum(solved.multipliers, scale.least))
    response, weights = choose_from(menu, problem, fill, multipliers), np.zeros_like(costs)
    weights[at], value = solved.weights, float(response.value.sum()) - multipliers.credit(problem)
    return DualPoint(multipliers, response, weights, value, value, use @ weights - allowance, solved.diverged)


def _typical(problem: Problem, scale: Scale) -> Floats:
    """For each limit, the multiplier that would about double the cost of the stock or orders it counts."""
    parts, is_open = problem.parts, problem.is_open[problem.options.stocking]
    quantity = np.sqrt(parts.ordering / np.where(parts.holding > 0, parts.holding, np.inf))
    quantity = np.where(quantity > 0, quantity, parts.demand + 1e-100)
    cost = parts.holding * quantity + parts.ordering / quantity
    # A prohibitive offer says nothing of the sums at stake.
    owner = problem.options.component[problem.options.stocking]
    cost = np.minimum(cost, least_by(owner, cost, problem.size)[owner] + scale.money) * is_open
    counted = (problem.stock_use + problem.reciprocal_use > 0) @ cost / 2
    used = problem.stock_use @ (quantity * is_open) + problem.reciprocal_use @ (is_open / quantity)
    typical, known = scale.natural / 10, np.flatnonzero(counted * used)
    typical[known] = counted[known] / used[known]
    return typical
