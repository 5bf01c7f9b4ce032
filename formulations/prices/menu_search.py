"""The best multipliers where Q or r has separate values: climb a menu's Lagrangian, then extend the menu."""

from dataclasses import replace

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.ascent import Ascent
from formulations.prices.lagrangian import DualPoint, Scale, suggests_infeasible
from formulations.prices.menu import MenuLagrangian
from formulations.prices.pricing import Multipliers
from instances.arrays import Floats

# The first menu holds the responses to these multiples of the starting multipliers.
_FIRST_MENU = (1.0, 0.97, 1.03, 0.8, 1.25, 0.25, 4.0)
# Later ones are added at these shares of the way from the best multipliers so far to the menu's best.
_ALONG_THE_WAY = (0.5, 0.15, 1.3)
# A menu that cannot meet the limits gives only a direction. It is tried at these shares of the natural size.
_NATURAL_SIZES = np.array([1, 0.1, 0.01])
_MOST_MENUS = 12
# The search stops at this share of the money at stake, whatever precision is asked for.
_FINEST = 1e-8


def best_over_menus(
    problem: Problem, fill: Floats, start: Multipliers, precision: float, enough: float, scale: Scale
) -> DualPoint:
    """A menu's Lagrangian is never below the real one. So the search ends when the two agree at its top."""
    precision, doubt = max(precision, _FINEST * scale.money), np.inf
    lagrangian = MenuLagrangian.of(problem, fill, [start.scaled(factor) for factor in _FIRST_MENU])
    best = lagrangian.at(start, precision)
    for _ in range(_MOST_MENUS):
        if best.value >= enough:
            break
        ascent = Ascent(problem, lagrangian, scale, enough=np.inf, suspicious=np.inf)
        top = ascent.follow(best.multipliers, precision, doubt)
        if top.diverged and suggests_infeasible(problem, top.multipliers):
            return top
        tried = [top.multipliers, *_on_the_way(problem, best, top, scale)]
        lagrangian = lagrangian.extended(tried)
        points = [lagrangian.at(each, precision) for each in (*tried, best.multipliers)]
        if not top.diverged and top.value - points[0].value <= precision:
            # The top's own soft choice is the one that meets the limits.
            return replace(top, value=points[0].value)
        best = max(points, key=lambda point: point.value)
        doubt = top.value - best.value
    return best


def _on_the_way(problem: Problem, best: DualPoint, top: DualPoint, scale: Scale) -> list[Multipliers]:
    here, there = best.multipliers.as_vector(problem), top.multipliers.as_vector(problem)
    shares = _NATURAL_SIZES / (there / scale.natural).max() if top.diverged else _ALONG_THE_WAY
    return [
        Multipliers.from_vector(problem, np.maximum(here + x * (there - here), scale.least)) for x in shares
    ]
