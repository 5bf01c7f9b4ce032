"""The profit of many mode strings at once."""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from formulations.policies.giving_up import best_for_modes
from heuristics.repair import Repair, without_impossible_modes
from heuristics.start import stocking_chances
from heuristics.tables import Ladder, build_ladders
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance
from instances.policy import Policy

# Strings are scored in blocks of about this many genes, which stay in the processor's cache.
_BLOCK = 40_000
_BELOW_ONE = 1 - 1e-16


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
        self._scorers = [_Scorer(problem, ladder) for ladder in build_ladders(problem)]
        dearest = max(scorer.dearest for scorer in self._scorers)
        self._worst_cost = float(problem.margin.sum() + problem.parts.jit_cost.sum()) + dearest + 1
        self.floor = problem.base_profit - self._worst_cost
        """Every feasible string scores above this, and every other one below."""
        chances = stocking_chances(problem, self._scorers[0].unshrunk_use)
        self.chances = None if chances is None else chances[np.argsort(self._order)]
        """That each gene of a random string is stocked. None means a half."""
        self._exact = lru_cache(maxsize=16)(self._exact_uncached)

    def __call__(self, strings: Bools) -> Floats:
        """The profit of each row, or a penalty below `floor` that grows with the limits it breaks."""
        step = max(_BLOCK // strings.shape[1], 10)
        if len(strings) > step:
            return np.concatenate([self(strings[k : k + step]) for k in range(0, len(strings), step)])
        stocked = strings.take(self._order, axis=1).astype(np.float64)
        broken = self.repair.violation(strings)
        cost = self._cost(self._scorers[0], stocked, broken)
        for scorer in self._scorers[1:]:
            np.minimum(cost, self._cost(scorer, stocked, broken), out=cost)
        return self.problem.base_profit - cost

    def policy(self, string: Bools) -> Policy:
        """The policy whose profit is this string's score."""
        stocked = string[None, self._order].astype(np.float64)
        scorer = min(self._scorers, key=lambda scorer: self._cost(scorer, stocked, np.zeros(1))[0])
        back = np.argsort(self._order)
        quantity, point = scorer.settings(stocked)
        return Policy(string, quantity[back] * string, point[back] * string)

    def exact(self, string: Bools) -> Outcome | None:
        """The string with Q and r set exactly, or None if no feasible policy is found for it."""
        return self._exact(string.tobytes())

    def _exact_uncached(self, genes: bytes) -> Outcome | None:
        string = np.frombuffer(genes, dtype=np.bool_)
        return best_for_modes(self.problem, string, outcome_of(self.problem, self.policy(string)))

    def _cost(self, scorer: "_Scorer", stocked: Floats, broken: Floats) -> Floats:
        problem = self._sorted
        cost, shortfall, overflow = scorer(stocked)
        cost += np.einsum("pn,n->p", 1 - stocked, problem.parts.jit_cost)
        by_group = np.add.reduceat(shortfall, self._group_starts, axis=1)
        by_product = np.ascontiguousarray((self._group_uses @ by_group.T).T)
        cost -= np.einsum("pi,i->p", np.expm1(-by_product), problem.margin)
        broken = broken + overflow
        if (limited := problem.fill_limited).size:
            over = by_product.take(limited, axis=1) / problem.max_shortfall[limited]
            broken += np.log(np.maximum(over, 1)).sum(axis=1)
        return np.where(broken > 0, self._worst_cost * (2 + broken), cost)


class _Scorer:
    """The stocked components' cost, each one's t = -log(1 - u), and the overflow of stock, on one ladder."""

    def __init__(self, problem: Problem, ladder: Ladder) -> None:
        parts = problem.parts
        self.ladder = ladder
        self.parts = replace(parts, demand=np.where(parts.can_stock, parts.demand, 1.0))
        self.quantity_rate = parts.supplier_holding + parts.holding / 2
        quantity = ladder.order_quantity
        self.surplus_cost = parts.holding * ladder.surplus
        cost = parts.ordering / quantity + self.quantity_rate * quantity + self.surplus_cost
        self.dearest = float(cost.max(axis=0).sum() + self.quantity_rate @ self.parts.demand)
        self.first_cost = cost[0].copy()
        self.first_shortfall = -np.log1p(-np.minimum(ladder.shortage[0] / quantity[0], _BELOW_ONE))
        on_stock = (problem.stock_use * parts.can_stock).any(axis=1)
        # The margin keeps a policy within its limit however the sum is rounded.
        self.use = problem.stock_use[on_stock] * parts.can_stock / problem.allowance[on_stock, None]
        self.use *= 1 + 1e-11
        self.rung_use = (self.use[:, None] * (quantity / 2 + ladder.surplus)).reshape(-1, len(parts.demand))
        self.unshrunk_use = self.rung_use[:: len(quantity)]

    def __call__(self, stocked: Floats) -> tuple[Floats, Floats, Floats | float]:
        if not len(self.use):
            return np.einsum("pn,n->p", stocked, self.first_cost), stocked * self.first_shortfall, 0.0
        rung, quantity, overflow = self._fit(stocked)
        cost = np.einsum("pn,pn,n->p", stocked, quantity, self.quantity_rate)
        cost += np.einsum("pn,pn->p", stocked, self.surplus_cost[rung])
        cycles = np.divide(stocked, quantity, out=quantity)
        cost += np.einsum("pn,n->p", cycles, self.parts.ordering)
        cycles *= self.ladder.shortage[rung]
        return cost, -np.log1p(-np.minimum(cycles, _BELOW_ONE, out=cycles)), overflow

    def settings(self, stocked: Floats) -> tuple[Floats, Floats]:
        """Q and r for one string."""
        if not len(self.use):
            return self.ladder.order_quantity[0], self.ladder.reorder_point[0]
        rung, quantity, _ = self._fit(stocked)
        return quantity[0], self.ladder.reorder_point[rung[0]]

    def _fit(self, stocked: Floats) -> tuple[Indices, Floats, Floats]:
        """The first rung that fits, its Q stretched to fill the tightest limit, and any overflow."""
        ladder, rungs = self.ladder, len(self.ladder.most_stretch)
        # Only the choice of rung rests on this BLAS product.
        fits = (stocked @ self.rung_use.T).reshape(len(stocked), -1, rungs).max(axis=1) <= 1
        fits[:, -1] = True
        rung = fits.argmax(axis=1)
        quantity = ladder.order_quantity[rung]
        by_quantity = np.einsum("pn,ln->pl", stocked * quantity, self.use) / 2
        left = 1 - by_quantity - np.einsum("pn,ln->pl", stocked * ladder.surplus[rung], self.use)
        stretch = 1 + (left / np.maximum(by_quantity, 1e-100)).min(axis=1)
        quantity *= np.clip(stretch, 1, ladder.most_stretch[rung])[:, None]
        np.minimum(quantity, self.parts.demand, out=quantity)
        return rung, quantity, np.log1p(np.maximum(-left, 0)).sum(axis=1)


def _groups(problem: Problem) -> Indices:
    """A number for each component, shared by those that serve the same products."""
    products, ends = problem.used_by.indices, problem.used_by.indptr.tolist()
    seen: dict[bytes, int] = {}
    keys = (products[start:end].tobytes() for start, end in pairwise(ends))
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
