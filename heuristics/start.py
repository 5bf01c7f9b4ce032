"""How random strings are drawn.

On a large plant with a tight budget, fair coins stock so much that every string loses every sale, and a
search has no slope to climb. So the coins are weighted by what components use of the limits, never by what
either mode costs.
"""

import numpy as np

from formulations.model.problem import Problem
from instances.arrays import Floats

# However tight the limits, the fewer of these is left to chance: a share of the genes, or a number.
_SHARE_BY_CHANCE, _GENES_BY_CHANCE = 0.2, 400


def stocking_chances(problem: Problem, stock_use: Floats) -> Floats | None:
    """Each component's chance of being stocked, or None for fair coins.

    `stock_use` is the share of each limit on stock (row) that a component takes if its stock is not shrunk.
    """
    everything = float(stock_use.sum(axis=1).max(initial=0))
    if everything <= 1:
        return None
    binding = (problem.jit_use.sum(axis=1) > problem.allowance) & (problem.allowance > 0)
    jit_use = problem.jit_use[binding] / problem.allowance[binding, None]
    least = 1 - 1 / float(jit_use.sum(axis=1).max(initial=1))
    if least * everything <= 1:
        return None if everything <= 2 else np.full(stock_use.shape[1], 1 / everything)
    # The dock forces more into stock than fits. Lean to the parts that free most dock for least stock.
    order = np.argsort(stock_use.sum(axis=0) / np.maximum(jit_use.sum(axis=0), 1e-100), kind="stable")
    thrifty = np.zeros(len(order))
    thrifty[order] = np.cumsum(jit_use[:, order[::-1]], axis=1)[:, ::-1].max(axis=0) > 1
    saving = least * everything - float((stock_use * thrifty).sum(axis=1).max())
    by_chance = min(_SHARE_BY_CHANCE, _GENES_BY_CHANCE / len(order))
    lean = min((least * everything - 1) / saving, 1 - by_chance) if saving > 0 else 0.0
    return lean * thrifty + (1 - lean) * least
