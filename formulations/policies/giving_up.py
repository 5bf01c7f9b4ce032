"""Offers, Q and r for given modes where margins are thin, so that it matters which products are given up."""

from itertools import cycle, islice

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.problem import Problem
from formulations.policies.tuning import tune
from instances.arrays import Bools, Floats

# Where a product loses more than about this share of its sales, prices depend on fill rates.
THIN_SHORTFALL = 0.03
# Giving a product up saves its safety stock, which costs about z² times the margin that it still loses.
_DOUBTFUL_SHORTFALL = 0.07
# Below this fill rate a product counts as given up.
_GIVEN_UP = 0.1
# Products are given up or taken back one at a time, until this many components have been tuned in all.
# A tuning costs as much as the second number of components would, on top of the real ones.
_MOST_WORK, _OVERHEAD = 20_000, 100


def best_for_modes(
    problem: Problem, stocked: Bools, known: Outcome | None = None, most_work: int = _MOST_WORK
) -> Outcome | None:
    """The best feasible policy found for these modes, which is never worse than the `known` one."""
    best = known if known and known.feasible else None

    def improves(fill: Floats | None) -> bool:
        nonlocal best
        tuned, last = tune(problem, problem.options.in_modes(stocked), fill), best.cost if best else np.inf
        if tuned and tuned.outcome.cost <= last:
            best = tuned.outcome
        return best is not None and best.cost < last * (1 - 1e-9)

    improves(None)
    if best is None or best.product_shortfall.max() <= THIN_SHORTFALL:
        return best
    # The optimality conditions now have several solutions, which differ in the products they give up.
    if known:
        improves(known.fill_rate)
    if best.product_shortfall.max() > _DOUBTFUL_SHORTFALL:
        improves(np.zeros_like(problem.margin))
    shortfall = best.product_shortfall
    doubtful = [k for k in np.argsort(-shortfall, kind="stable") if shortfall[k] > _DOUBTFUL_SHORTFALL]
    untried = len(doubtful)
    for product in islice(cycle(doubtful), most_work // (len(stocked) + _OVERHEAD)):
        fill = best.fill_rate
        fill[product] = fill[product] < _GIVEN_UP
        untried = len(doubtful) - 1 if improves(fill) else untried - 1
        if not untried:
            break
    return best
