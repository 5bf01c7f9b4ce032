"""JIT that may be late: which way to buy it, and what it takes of the minimum fill rates."""

import numpy as np

from formulations.model.options import best_by
from formulations.model.problem import Problem
from formulations.prices.continuous import MOST_SHORTFALL
from instances.arrays import Floats, Indices

# A price of t that is above every cost, and keeps sums finite.
_PROHIBITIVE = 1e100


def lateness(problem: Problem) -> Floats:
    """t of each way to buy under JIT, kept finite."""
    return np.minimum(problem.options.shortfall[~problem.options.stocked], MOST_SHORTFALL)


def least_lateness(problem: Problem) -> Floats:
    """t of each component's most punctual JIT, or 0 if it has none."""
    return lateness(problem)[_least(problem, lateness(problem))] * problem.can_jit


def most_lateness(problem: Problem) -> Floats:
    return lateness(problem)[_least(problem, -lateness(problem))] * problem.can_jit


def jit_values(problem: Problem, price: Floats) -> Floats:
    """What each way to buy costs under JIT, with its lateness at this M fill + ν of each product."""
    options, jit = problem.options, ~problem.options.stocked
    late_cost = (problem.used_by @ price)[options.component[jit]] * lateness(problem)
    return np.where(problem.is_open[jit], options.constant[jit] + late_cost, np.inf)


def punctual_jit_values(problem: Problem) -> Floats:
    """The same where any lateness that could be avoided outweighs every cost."""
    options, jit = problem.options, ~problem.options.stocked
    avoidable = lateness(problem) - least_lateness(problem)[options.component[jit]]
    return np.where(problem.is_open[jit], options.constant[jit] + _PROHIBITIVE * avoidable, np.inf)


def _least(problem: Problem, figure: Floats) -> Indices:
    """Each component's open JIT option that is least by this figure, or its own row if it has none."""
    jit = ~problem.options.stocked
    return best_by(
        problem.options.component[jit], np.where(problem.is_open[jit], figure, np.inf), problem.size
    )
