"""How random strings are drawn.

On a large plant with a tight budget, fair coins stock so much that every string loses every sale, and a
search has no slope to climb. So the coins are weighted by what components use of the limits, never by what
either mode costs. Every use here is a share of its limit, so 1 fills the limit.
"""

from collections.abc import Iterable

import numpy as np

from formulations.model.matrices import has_any
from formulations.model.problem import Problem
from heuristics.bands import entries
from heuristics.late_jit import least_lateness
from heuristics.scopes import Scopes
from instances.arrays import Bools, Floats, Indices

_FAIR_CHANCE = 0.5
# However tight the limits, a population must vary. So the fewer of these is always left to chance: a share
# of the genes, or a number of them.
_RANDOM_SHARE, _RANDOM_GENES = 0.2, 400
# Late JIT takes on average at most this share of what a minimum fill rate allows. Stock needs the rest.
_LATE_SHARE = 0.5
# Stands for a use of zero in a divisor.
_TINY = 1e-100


def stocking_chances(
    problem: Problem, scopes: Scopes, zones: Iterable[tuple[Indices, Floats]]
) -> Floats | None:
    """Each component's chance of being stocked, or None for fair coins.

    A zone is some components, with the share of each limit on stock or orders (row) that each takes on the
    first rung. A component in several zones gets the lowest of their chances.
    """
    lowest, least = np.full(problem.size, np.nan), _chances_within_fill_rates(problem)
    if overfilled := [(members, use) for members, use in zones if _highest_total(use) > 1]:
        caps = _Caps(problem, scopes)
        for members, use in overfilled:
            if (own := _chances_within_limits(use, caps.over(members))) is not None:
                lowest[members] = np.fmin(lowest[members], own)
    chances = None if np.isnan(lowest).all() else np.nan_to_num(lowest, nan=_FAIR_CHANCE)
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


def _chances_within_limits(stock_use: Floats, jit_use: Floats) -> Floats | None:
    use_if_all_stocked = _highest_total(stock_use)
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


class _Caps:
    """The caps on JIT that would be broken with every component JIT."""

    def __init__(self, problem: Problem, scopes: Scopes) -> None:
        self._use, self._allowance = problem.jit_use, problem.allowance
        self._total = self._use.sum(axis=1)
        is_cap = ~has_any(problem.option_use[:, problem.options.stocking], 1)
        self._of_component: list[set[int]] = [set() for _ in range(problem.size)]
        for cap in np.flatnonzero(
            is_cap & (self._total > problem.allowance) & (problem.allowance > 0)
        ).tolist():
            for component in scopes.components[cap].tolist():
                self._of_component[component].add(cap)

    def over(self, members: Indices) -> Floats:
        """A row for each that is over all these components: what each takes of their part of it."""
        caps = np.array(sorted(set.intersection(*(self._of_component[j] for j in members.tolist()))), np.intp)
        use = entries(self._use, caps[:, None], members)
        part = np.maximum(use.sum(axis=1) / self._total[caps], _TINY)
        return np.asarray(use / (self._allowance[caps] * part)[:, None])


def _highest_total(use: Floats) -> float:
    """What all the components together use of the limit that they use most."""
    return float(use.sum(axis=1).max(initial=0))
