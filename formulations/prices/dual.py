"""The multipliers that make the Lagrangian bound highest, at given fill rates."""

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.ascent import Ascent
from formulations.prices.lagrangian import DualPoint, OptionLagrangian, Scale, point_of
from formulations.prices.menu_search import best_over_menus
from formulations.prices.pricing import Multipliers, respond
from formulations.prices.program_search import best_by_program
from instances.arrays import Floats


def best_multipliers(
    problem: Problem, fill: Floats, start: Multipliers, precision: float, enough: float = np.inf
) -> DualPoint:
    """Maximise to about `precision`, in money, or until the value reaches `enough`.

    With no option, packs or whole r to choose, it goes on until the limits that bind are met to ten digits.
    """
    if not problem.has_limits:
        return point_of(problem, start, respond(problem, fill, start), 1.0)
    scale = Scale.of(problem)
    start = Multipliers.from_vector(problem, np.maximum(start.as_vector(problem), scale.least))
    if not problem.has_plain_limits:
        return best_by_program(problem, fill, start, precision, enough, scale)
    if problem.is_discrete.any():
        return best_over_menus(problem, fill, start, precision, enough, scale)
    lagrangian = OptionLagrangian(problem, fill, scale)
    ascent = Ascent(problem, lagrangian, scale, enough)
    if problem.has_choices:
        return ascent.follow(start, precision)
    return ascent.climb(lagrangian.at(start, 1.0), 1.0, 0.0)
