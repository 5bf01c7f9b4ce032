"""JIT that may be late: which way to buy it, and what it takes of the minimum fill rates."""

import numpy as np

from formulations.model.options import best_by
from formulations.model.problem import Problem
from formulations.prices.continuous import MOST_SHORTFALL
from instances.arrays import Floats, Indices


def lateness(problem: Problem) -> Floats:
    """t of each way to buy under JIT, kept finite."""
    return np.minimum(problem.options.shortfall[~problem.options.stocked], MOST_SHORTFALL)


def least_lateness(problem: Problem) -> Floats:
    """t of each component's most punctual JIT, or 0 if it has none."""
    return lateness(problem)[_least(problem, lateness(problem))] * problem.can_jit


def most_lateness(problem: Problem) -> Floats:
    return lateness(problem)[_least(problem, -lateness(problem))] * problem.can_jit


def best_jit(problem: Problem, price: Floats) -> Indices:
    """Each component's best way to buy under JIT, at this M fill + ν of each product."""
    options, jit = problem.options, ~problem.options.stocked
    late_cost = (problem.used_by @ price)[options.component[jit]] * lateness(problem)
    return _least(problem, options.constant[jit] + late_cost)


def most_punctual_jit(problem: Problem) -> Indices:
    """The cheapest, where several are as punctual."""
    options, jit = problem.options, ~problem.options.stocked
    punctual = lateness(problem) == least_lateness(problem)[options.component[jit]]
    return _least(problem, np.where(punctual, options.constant[jit], np.inf))


def _least(problem: Problem, figure: Floats) -> Indices:
    """Each component's open JIT option that is least by this figure, or its own row if it has none."""
    jit = ~problem.options.stocked
    return best_by(
        problem.options.component[jit], np.where(problem.is_open[jit], figure, np.inf), problem.size
    )
