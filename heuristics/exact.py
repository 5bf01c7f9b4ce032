"""The exact Q and r of the string that a search ends with."""

import numpy as np

from formulations.outcome import Outcome
from formulations.problem import Problem
from formulations.tuning import tune
from instances.arrays import Bools, Floats

# Where a product loses more than about this share of its sales, its margin is thin: prices depend on fill
# rates, and it may be better given up.
THIN_SHORTFALL = 0.03


def exact_outcome(problem: Problem, stocked: Bools, known: Outcome | None = None) -> Outcome | None:
    """The best feasible policy found for these modes, which is never worse than the `known` one."""
    best = known if known and known.feasible else None

    def improves(fill: Floats | None) -> bool:
        nonlocal best
        tuned, last = tune(problem, stocked, fill), best.cost if best else np.inf
        if tuned and tuned.outcome.cost <= last:
            best = tuned.outcome
        return best is not None and best.cost < last * (1 - 1e-9)

    improves(None)
    if best is None or best.shortfall.max() <= THIN_SHORTFALL:
        return best
    # The optimality conditions now have several solutions, which differ in the products they give up.
    improves(best.fill_rate)
    improves(np.zeros_like(problem.margin))
    for _ in range(3):
        improved = False
        for product in np.flatnonzero(best.shortfall > THIN_SHORTFALL):
            fill = best.fill_rate
            fill[product] = fill[product] < 0.1
            improved |= improves(fill)
        if not improved:
            break
    return best
