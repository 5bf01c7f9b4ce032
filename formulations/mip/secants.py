"""The line under a component's value over a range of its price, in which that value is concave."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.pricing import Multipliers, Response, prices_of, respond_at
from instances.arrays import Floats


@dataclass(frozen=True, eq=False)
class Secants:
    """V ≥ intercept + slope × sales, for each component. Its sales are the Σ M f of its products."""

    intercept: Floats
    slope: Floats
    error: Floats
    """The most that V stands above the line."""
    at_least: Response
    at_most: Response

    @classmethod
    def between(cls, problem: Problem, least: Floats, most: Floats, multipliers: Multipliers) -> Self:
        low, high = (respond_to_sales(problem, sales, multipliers) for sales in (least, most))
        # A secant's slope lies between the t at its ends, which mends that of a very short one.
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = np.fmin(np.fmax((high.value - low.value) / (most - least), high.shortfall), low.shortfall)
        intercept = np.minimum(low.value - slope * least, high.value - slope * most)
        error = (most - least) * np.maximum(low.shortfall - high.shortfall, 0) / 4
        return cls(intercept, slope, error, low, high)


def respond_to_sales(problem: Problem, sales: Floats, multipliers: Multipliers) -> Response:
    """At each component's own Σ M f."""
    for_fills, holding = prices_of(problem, np.zeros_like(problem.margin), multipliers)
    return respond_at(problem, sales + for_fills, holding, multipliers.limit_price)
