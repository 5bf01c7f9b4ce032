"""The profit of many mode strings at once."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from formulations.policies.giving_up import best_for_modes
from heuristics.ladder_costs import LadderCosts
from heuristics.repair import Repair, without_impossible_modes
from heuristics.start import stocking_chances
from heuristics.tables import build_ladders
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance
from instances.policy import Policy

# Strings are scored in blocks of about this many genes, which stay in the processor's cache. Fewer
# strings than this would not repay a block's overhead.
_BLOCK_GENES, _FEWEST_STRINGS = 40_000, 10
# Runs on one instance often end with the same string, so this many exact policies are kept.
_KEPT_POLICIES = 16


class Fitness:
    """Gives each string the best feasible policy that the tables hold for it, and that policy's true profit.

    Values are summed without BLAS, whose rounding depends on its threads and on a row's place in the batch.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.problem = Problem.of(instance)
        problem = without_impossible_modes(self.problem)
        self.repair = Repair(problem)
        # Components that serve the same products are summed first, so that work follows their number and
        # not the length of the bill of materials.
        group = _groups(problem)
        self._order = np.argsort(group, kind="stable")
        self._group_starts = np.flatnonzero(np.diff(group[self._order], prepend=-1))
        self._group_uses = problem.used_by[self._order[self._group_starts]].T.tocsr()
        self._sorted = problem = problem.only(self._order)
        self._ladders = [LadderCosts(problem, ladder) for ladder in build_ladders(problem)]
        most_cost = max(ladder.most_cost for ladder in self._ladders)
        self._worst_cost = float(problem.margin.sum()) + most_cost + 1
        self.floor = problem.base_profit - self._worst_cost
        """Every feasible string scores above this, and every other one below."""
        chances = stocking_chances(problem, self._ladders[0].unshrunk_use)
        self.chances = None if chances is None else chances[np.argsort(self._order)]
        """That each gene of a random string is stocked. None means a half."""
        self._exact = lru_cache(maxsize=_KEPT_POLICIES)(self._exact_uncached)

    def __call__(self, strings: Bools) -> Floats:
        """The profit of each row, or a penalty below `floor` that grows with the limits it breaks."""
        step = max(_BLOCK_GENES // strings.shape[1], _FEWEST_STRINGS)
        if len(strings) > step:
            return np.concatenate([self(strings[k : k + step]) for k in range(0, len(strings), step)])
        stocked = strings.take(self._order, axis=1).astype(np.float64)
        broken = self.repair.violation(strings)
        cost = self._cost(self._ladders[0], stocked, broken)
        for ladder in self._ladders[1:]:
            np.minimum(cost, self._cost(ladder, stocked, broken), out=cost)
        return self.problem.base_profit - cost

    def policy(self, string: Bools) -> Policy:
        """The policy whose profit is this string's score."""
        stocked = string[None, self._order].astype(np.float64)
        ladder = min(self._ladders, key=lambda ladder: self._cost(ladder, stocked, np.zeros(1))[0])
        back = np.argsort(self._order)
        offer, quantity, point = ladder.settings(stocked)
        offer = self.problem.offers_of(self._order)[offer]
        return Policy(string, quantity[back] * string, point[back] * string, offer[back])

    def exact(self, string: Bools) -> Outcome | None:
        """The string with its offers, Q and r set exactly, or None if no feasible policy is found for it."""
        return self._exact(string.tobytes())

    def _exact_uncached(self, genes: bytes) -> Outcome | None:
        string = np.frombuffer(genes, dtype=np.bool_)
        return best_for_modes(self.problem, string, outcome_of(self.problem, self.policy(string)))

    def _cost(self, ladder: LadderCosts, stocked: Floats, broken: Floats) -> Floats:
        """The controllable cost on this ladder, or at least twice the worst where a limit is broken."""
        problem = self._sorted
        cost, shortfall, overflow = ladder(stocked)
        by_group = np.add.reduceat(shortfall, self._group_starts, axis=1)
        product_shortfall = np.ascontiguousarray((self._group_uses @ by_group.T).T)
        cost -= np.einsum("pi,i->p", np.expm1(-product_shortfall), problem.margin)
        broken = broken + overflow
        if (limited := problem.fill_limited).size:
            over = product_shortfall.take(limited, axis=1) / problem.max_shortfall[limited]
            broken += np.log(np.maximum(over, 1)).sum(axis=1)
        return np.where(broken > 0, self._worst_cost * (2 + broken), cost)


def _groups(problem: Problem) -> Indices:
    """A number for each component, shared by those that serve the same products."""
    products, ends = problem.used_by.indices, problem.used_by.indptr.tolist()
    seen: dict[bytes, int] = {}
    keys = (products[start:end].tobytes() for start, end in pairwise(ends))
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
