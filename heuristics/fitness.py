"""The profit of many mode strings at once."""

from collections.abc import Iterator
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from formulations.policies.giving_up import best_for_modes
from heuristics.ladder_costs import LadderCosts, zone_bands
from heuristics.repair import Repair, without_impossible_modes
from heuristics.scopes import Scopes, in_order_of_measures
from heuristics.sources import Sources, binding_links
from heuristics.sourcing import Sourcing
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


class _Bought(NamedTuple):
    """A row for each string. The first two have a column for each source, with 1.0 where it is taken."""

    stocked: Floats
    by_jit: Floats
    costs: list[Floats]
    """On each ladder."""


class Fitness:
    """Gives each string the best feasible policy that the tables hold for it, and that policy's true profit.

    Values are summed without BLAS, whose rounding depends on its threads and on a row's place in the batch.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.problem = Problem.of(instance)
        ordered = in_order_of_measures(instance)
        problem = without_impossible_modes(self.problem if ordered is instance else Problem.of(ordered))
        # Components that serve the same products are summed first, so that work follows their number and
        # not the length of the bill of materials.
        group, scopes = _groups(problem), Scopes.of(ordered)
        self._order = np.argsort(group, kind="stable")
        self._back = np.argsort(self._order)
        self._sorted = problem.only(self._order)
        self._sources = sources = Sources.of(self._sorted)
        self._sourcing = Sourcing(self._sorted, sources)
        self.repair = Repair(problem, scopes, self._unplaced if self._sourcing.has_choices else None)
        starts = np.flatnonzero(np.diff(group[self._order], prepend=-1))
        self._group_starts = sources.first[starts]
        self._group_uses = problem.used_by[self._order[starts]].T.tocsr()
        problem, scopes = self._sorted, scopes.renumbered(self._back)
        zones, ladders = zone_bands(problem, scopes, sources), build_ladders(problem, scopes, sources)
        self._ladders = [LadderCosts(problem, ladder, sources, zones) for ladder in ladders]
        self._first_values = ladders[0].jit_value, ladders[0].value[0]
        self._fixed_costs = _FixedCosts(problem, ladders[0].jit_offer)
        most_cost = max(ladder.most_cost for ladder in self._ladders) + float(problem.links.fixed_cost.sum())
        self._worst_cost = float(problem.margin.sum()) + most_cost + 1
        self.floor = problem.base_profit - self._worst_cost
        """Every feasible string scores above this, and every other one below."""
        chances = stocking_chances(problem, scopes, self._unshrunk_zones())
        self.chances = None if chances is None else chances[self._back]
        """That each gene of a random string is stocked. None means a half."""
        self._exact = lru_cache(maxsize=_KEPT_POLICIES)(self._exact_uncached)

    def __call__(self, strings: Bools) -> Floats:
        """The profit of each row, or a penalty below `floor` that grows with the limits it breaks."""
        step = max(_BLOCK_GENES // strings.shape[1], _FEWEST_STRINGS)
        if len(strings) > step:
            return np.concatenate([self(strings[k : k + step]) for k in range(0, len(strings), step)])
        return self.problem.base_profit - reduce(np.minimum, self._bought(strings).costs)

    def policy(self, string: Bools) -> Policy:
        """The policy whose profit is this string's score."""
        stocked, by_jit, costs = self._bought(string[None], is_allowed=not self._sourcing.has_choices)
        taken = np.flatnonzero(stocked + by_jit)[self._back]
        offer, quantity, point = self._ladders[np.argmin(costs)].settings(stocked)
        offer = self.problem.offers_of(self._order)[offer]
        return Policy(string, quantity[taken] * string, point[taken] * string, offer[taken])

    def exact(self, string: Bools) -> Outcome | None:
        """The string with its offers, Q and r set exactly, or None if no feasible policy is found for it."""
        return self._exact(string.tobytes())

    def _exact_uncached(self, genes: bytes) -> Outcome | None:
        problem, string = self.problem, np.frombuffer(genes, dtype=np.bool_)
        known = outcome_of(problem, self.policy(string))
        if problem.links.suppliers and known.feasible:
            # Tuning does not see suppliers' terms, so it is kept to the links that deliver JIT already.
            link = binding_links(problem)
            delivers = np.append(problem.links.delivering(known.policy, stocked=False), False)[link]
            problem = problem.restricted((link < 0) | (delivers != problem.options.stocked))
        return best_for_modes(problem, string, known)

    def _unplaced(self, strings: Bools) -> Bools:
        return self._sourcing.unplaced(strings.take(self._order, axis=1)).take(self._back, axis=1)

    def _unshrunk_zones(self) -> Iterator[tuple[Indices, Floats]]:
        """Each zone's components, and what their first sources take of its limits on the first rung."""
        owner, first = self._sources.owner, self._sources.first
        for budgets in self._ladders[0].budgets:
            band = budgets.band
            is_first = band.is_real & (first[owner[band.members]] == band.members)
            for members, use, at in zip(band.members, budgets.unshrunk_use, is_first, strict=True):
                yield owner[members[at]], use.compress(at, axis=1)

    def _bought(self, strings: Bools, *, is_allowed: bool = False) -> _Bought:
        """Sources are chosen at the real costs, and again at those of the rungs that this choice leads to."""
        broken = np.zeros(len(strings)) if is_allowed else self.repair.violation(strings)
        strings = strings.take(self._order, axis=1)
        if not self._sourcing.has_choices:
            stocked = strings.astype(np.float64)
            return self._on_ladders(stocked, 1 - stocked, broken)
        genes = strings.take(self._sources.owner, axis=1)

        def at(values: Floats) -> _Bought:
            taken, unplaced = self._sourcing(strings, values)
            stocked = (taken & genes).astype(np.float64)
            return self._on_ladders(stocked, taken - stocked, broken + unplaced)

        values = np.where(genes, *self._first_values[::-1])
        first = at(values)
        if len(self._ladders) == 1 and not self._ladders[0].budgets:
            return first
        # A tie goes to the last ladder, which has the most punctual JIT.
        best = len(self._ladders) - 1 - np.argmin(first.costs[::-1], axis=0)
        for ladder in np.unique(best):
            rows = best == ladder
            values[rows] = np.where(genes[rows], *self._ladders[ladder].values(first.stocked[rows])[::-1])
        second = at(values)
        gains = np.min(second.costs, axis=0) < np.min(first.costs, axis=0)
        return _Bought(
            np.where(gains[:, None], second.stocked, first.stocked),
            np.where(gains[:, None], second.by_jit, first.by_jit),
            list(np.where(gains, second.costs, first.costs)),
        )

    def _on_ladders(self, stocked: Floats, by_jit: Floats, broken: Floats) -> _Bought:
        paid = self._fixed_costs(by_jit)
        return _Bought(stocked, by_jit, [self._cost(x, stocked, by_jit, paid, broken) for x in self._ladders])

    def _cost(
        self, ladder: LadderCosts, stocked: Floats, by_jit: Floats, paid: Floats | float, broken: Floats
    ) -> Floats:
        """The controllable cost on this ladder, or at least twice the worst where a limit is broken."""
        problem = self._sorted
        cost, shortfall, overflow = ladder(stocked, by_jit)
        by_group = np.add.reduceat(shortfall, self._group_starts, axis=1)
        product_shortfall = np.ascontiguousarray((self._group_uses @ by_group.T).T)
        cost -= np.einsum("pi,i->p", np.expm1(-product_shortfall), problem.margin)
        broken = broken + overflow
        if (limited := problem.fill_limited).size:
            over = product_shortfall.take(limited, axis=1) / problem.max_shortfall[limited]
            broken += np.log(np.maximum(over, 1)).sum(axis=1)
        return np.where(broken > 0, self._worst_cost * (2 + broken), cost + paid)


class _FixedCosts:
    """What each string pays to the suppliers that deliver it anything JIT."""

    def __init__(self, problem: Problem, jit_offer: Indices) -> None:
        self._cost, link = problem.links.fixed_cost, problem.links.of_way[jit_offer]
        at = np.flatnonzero(link >= 0)
        self._sources = csr_array((np.ones(len(at)), (link[at], at)), shape=(len(self._cost), len(link)))

    def __call__(self, by_jit: Floats) -> Floats | float:
        if not len(self._cost):
            return 0.0
        delivers = np.ascontiguousarray((self._sources @ by_jit.T).T) > 0
        return np.asarray(np.einsum("ps,s->p", delivers, self._cost))


def _groups(problem: Problem) -> Indices:
    """A number for each component, shared by those that serve the same products."""
    products, ends = problem.used_by.indices, problem.used_by.indptr.tolist()
    seen: dict[bytes, int] = {}
    keys = (products[start:end].tobytes() for start, end in pairwise(ends))
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
