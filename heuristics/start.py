"""How random strings are drawn.

On a large plant with a tight budget, fair coins stock so much that every string loses every sale, and a
search has no slope to climb. So the coins are weighted by what components use of the limits, never by what
either mode costs. Every use here is a share of its limit, so 1 fills the limit.
"""

import numpy as np

from formulations.model.problem import Problem
from heuristics.late_jit import least_lateness
from instances.arrays import Bools, Floats

_FAIR_CHANCE = 0.5
# However tight the limits, a population must vary. So the fewer of these is always left to chance: a share
# of the genes, or a number of them.
_RANDOM_SHARE, _RANDOM_GENES = 0.2, 400
# Late JIT takes on average at most this share of what a minimum fill rate allows. Stock needs the rest.
_LATE_SHARE = 0.5
# Stands for a use of zero in a divisor.
_TINY = 1e-100


def stocking_chances(problem: Problem, stock_use: Floats) -> Floats | None:
    """Each component's chance of being stocked, or None for fair coins.

    `stock_use` is the share of each limit on stock (row) that a component takes if its stock is not shrunk.
    """
    chances, least = _chances_within_limits(problem, stock_use), _chances_within_fill_rates(problem)
    if chances is None and least.max() <= _FAIR_CHANCE:
        return None
    return np.maximum(_FAIR_CHANCE if chances is None else chances, least)


def _chances_within_fill_rates(problem: Problem) -> Floats:
    """The least chances at which late JIT leaves room in every minimum fill rate."""
    late = least_lateness(problem)
    jit_chance = problem.strictest(
        _LATE_SHARE * problem.max_shortfall / np.maximum(problem.uses @ late, _TINY)
    )
    return np.where(late > 0, np.maximum(1 - jit_chance, 0), 0.0)


def _chances_within_limits(problem: Problem, stock_use: Floats) -> Floats | None:
    use_if_all_stocked = _highest_total(stock_use)
    if use_if_all_stocked <= 1:
        return None
    jit_use = _binding_jit_use(problem)
    # The least chance, the same for all, at which the limits on JIT hold on average.
    least_chance = 1 - 1 / max(_highest_total(jit_use), 1)
    use_at_least_chance = least_chance * use_if_all_stocked
    if use_at_least_chance > 1:
        return _uneven_chances(stock_use, jit_use, least_chance, use_at_least_chance)
    if _FAIR_CHANCE * use_if_all_stocked <= 1:
        return None
    return np.full(stock_use.shape[1], 1 / use_if_all_stocked)


def _uneven_chances(stock_use: Floats, jit_use: Floats, even_chance: float, even_use: float) -> Floats:
    """Where no one chance meets both kinds of limit: a mix of `even_chance` and the least-stock string.

    That string gets just the weight that brings the use of stock down from `even_use` to the limit.
    """
    stocked = _least_stock_string(stock_use, jit_use)
    saving = even_use - _highest_total(stock_use * stocked)
    most_weight = 1 - min(_RANDOM_SHARE, _RANDOM_GENES / len(stocked))
    weight = min((even_use - 1) / saving, most_weight) if saving > 0 else 0.0
    return weight * stocked + (1 - weight) * even_chance


def _least_stock_string(stock_use: Floats, jit_use: Floats) -> Bools:
    """Fills the limits on JIT with the components that spare most stock for their use of those limits."""
    stock_per_jit = stock_use.sum(axis=0) / np.maximum(jit_use.sum(axis=0), _TINY)
    jit_first = np.argsort(stock_per_jit, kind="stable")[::-1]
    stocked = np.zeros(len(jit_first), dtype=np.bool_)
    stocked[jit_first] = np.cumsum(jit_use[:, jit_first], axis=1).max(axis=0) > 1
    return stocked


def _binding_jit_use(problem: Problem) -> Floats:
    """A row for each limit that would be broken with every component JIT."""
    jit_use = problem.jit_use
    binding = (jit_use.sum(axis=1) > problem.allowance) & (problem.allowance > 0)
    shares: Floats = jit_use[binding] / problem.allowance[binding, None]
    return shares


def _highest_total(use: Floats) -> float:
    """What all the components together use of the limit that they use most."""
    return float(use.sum(axis=1).max(initial=0))
