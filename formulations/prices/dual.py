"""The multipliers that make the Lagrangian bound highest, at given fill rates."""

from dataclasses import replace

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.ascent import Ascent
from formulations.prices.lagrangian import DualPoint, ModeLagrangian, Scale, point_of, suggests_infeasible
from formulations.prices.menu import Menu, MenuLagrangian
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Floats

# The first menu holds the responses to these multiples of the starting multipliers.
_FIRST_MENU = (1.0, 0.97, 1.03, 0.8, 1.25, 0.25, 4.0)
# Later ones are added at these shares of the way from the best multipliers so far to the menu's best.
_ALONG_THE_WAY = (1.0, 0.5, 0.15, 1.3)
_MOST_MENUS = 12
# A search over menus stops at this share of the money at stake, whatever precision is asked for.
_FINEST = 1e-8


def best_multipliers(
    problem: Problem, fill: Floats, start: Multipliers, precision: float, enough: float = np.inf
) -> DualPoint:
    """Maximise to about `precision`, in money, or until the value reaches `enough`.

    With no mode, packs or whole r to choose, it goes on until the limits that bind are met to ten digits.
    """
    parts = problem.parts
    if not problem.has_limits:
        return point_of(problem, start, respond(problem, fill, start), 1.0)
    scale = Scale.of(problem)
    start = Multipliers.from_vector(problem, np.maximum(start.as_vector(problem), scale.least))
    if parts.is_discrete.any():
        return _over_menus(problem, fill, start, max(precision, _FINEST * scale.money), enough, scale)
    lagrangian = ModeLagrangian(problem, fill, scale)
    ascent = Ascent(problem, lagrangian, scale, enough)
    if (parts.can_stock & parts.can_jit).any():
        return ascent.follow(start, precision)
    return ascent.climb(lagrangian.at(start, 1.0), 1.0, 0.0)


def _over_menus(
    problem: Problem, fill: Floats, start: Multipliers, precision: float, enough: float, scale: Scale
) -> DualPoint:
    """A menu's Lagrangian is never below the real one. So the search ends when the two agree at its top."""
    menu = Menu.of_jit(problem).extended(problem, fill, [start.scaled(factor) for factor in _FIRST_MENU])
    best = MenuLagrangian(problem, fill, menu).at(start, precision)
    doubt = np.inf
    for _ in range(_MOST_MENUS):
        if best.value >= enough:
            break
        top = Ascent(problem, MenuLagrangian(problem, fill, menu), scale, np.inf, suspicious=np.inf).follow(
            best.multipliers, precision, doubt
        )
        if top.diverged and suggests_infeasible(problem, top.multipliers):
            return top
        here, there = best.multipliers.as_vector(problem), top.multipliers.as_vector(problem)
        # A menu that cannot meet the limits gives only a direction.
        shares = (
            (1.0, *(np.array([1, 0.1, 0.01]) / (there / scale.natural).max()))
            if top.diverged
            else _ALONG_THE_WAY
        )
        tried = [
            Multipliers.from_vector(problem, np.maximum(here + x * (there - here), scale.least))
            for x in shares
        ]
        menu = menu.extended(problem, fill, tried)
        lagrangian = MenuLagrangian(problem, fill, menu)
        points = [lagrangian.at(each, precision) for each in (*tried, best.multipliers)]
        if not top.diverged and top.value - points[0].value <= precision:
            # The top's own soft choice is the one that meets the limits.
            return replace(top, value=points[0].value)
        best = max(points, key=lambda point: point.value)
        doubt = top.value - best.value
    return best
