"""What each option would cost a year if its component alone were to take it, with the limits priced."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import coo_array

from formulations.model.options import best_by
from formulations.model.outcome import Outcome
from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem, jit_delivery_cost, jit_supplier_cost
from formulations.policies.shortage_costs import ShortageCosts
from formulations.prices.best_response import best_stocking
from formulations.prices.pricing import Multipliers
from instances.arrays import Bools, Floats, Indices
from instances.cells import LARGEST_NUMBER, SMALLEST_NUMBER
from instances.instance import Instance

# Above this t, lost margin is far from its tangent, and giving the component up may be cheaper.
_LARGE_SHORTFALL = 0.01
# These find a price to about 0.01%, anywhere in the range of the data.
_HALVINGS = 20


@dataclass(frozen=True, eq=False)
class OptionCosts:
    problem: Problem
    chosen: Outcome
    shortages: ShortageCosts
    uncharged: Floats
    """Each option's cost with its shortages, stock and orders priced, but without R' D and `side_cost`.

    A mode that is not the given one has a cost too, and so has JIT that no one offers.
    """
    charges: Floats
    """R' D of each option. It is kept apart, since a huge one that forbids JIT would drown the rest."""
    is_offered: Bools
    """False for JIT with no R'."""
    side_cost: Floats
    """What a move to each option costs beside that: in room under the limits, and in fixed costs."""

    @classmethod
    def of(cls, instance: Instance, problem: Problem, chosen: Outcome, multipliers: Multipliers) -> Self:
        options, ways, policy = problem.options, instance.by_offer, chosen.policy
        now, shortages = options.of_policy(policy), ShortageCosts.of(problem, chosen, multipliers)
        price, possible = multipliers.limit_price, problem
        for_stock, for_orders = price @ problem.stock_use, price @ problem.reciprocal_use
        if instance.components.must_be_jit.any():
            free = replace(instance.components, must_be_jit=np.zeros_like(policy.stocked))
            possible = Problem.of(replace(instance, components=free))
        others = np.flatnonzero(
            (possible.is_open & fitting(problem) & ~options.marked(now))[options.stocking]
        )
        by_jit = (
            jit_supplier_cost(ways) + shortages.at(options.component, options.shortfall)[~options.stocked]
        )
        possible = possible.with_parts(replace(possible.parts, ordering=possible.parts.ordering + for_orders))
        costs = np.append(by_jit, _stocked_costs(possible, others, for_stock, shortages))
        # What c D is above the least is all of a stocked option's constant.
        costs += options.constant[options.stocking][options.offer]
        as_it_is = chosen.component_cost + shortages.at(np.arange(problem.size), chosen.shortfall)
        as_it_is += for_stock[policy.offer] * chosen.average_stock
        as_it_is += for_orders[policy.offer] / np.where(policy.stocked, policy.order_quantity, np.inf)
        costs[now[policy.stocked]] = as_it_is[policy.stocked]
        costs += price @ problem.option_use
        charges = jit_delivery_cost(ways)[options.offer] * ~options.stocked
        is_offered = options.stocked | ways.components.offers_jit[options.offer]
        return cls(problem, chosen, shortages, costs, charges, is_offered, np.zeros_like(costs))

    @cached_property
    def now(self) -> Indices:
        """Each component's chosen option."""
        return self.problem.options.of_policy(self.chosen.policy)

    @cached_property
    def total(self) -> Floats:
        return np.where(self.is_offered, self.uncharged + self.charges, np.inf)

    @cached_property
    def too_late(self) -> Bools:
        """The JIT options that would break a minimum fill rate whatever the stock of the others."""
        options = self.problem.options
        return options.shortfall > self.shortages.room[options.component] * (1 + ROUNDING)

    @cached_property
    def by_jit(self) -> Indices:
        """Each component's JIT option: the chosen one, or else the best that it could take, or is offered."""
        is_jit = ~self.problem.options.stocked
        return np.where(self.chosen.policy.stocked, self._first_choice(is_jit), self.now)

    @cached_property
    def in_stock(self) -> Indices:
        """Each component's stocked option: the chosen one, or else the best."""
        return np.where(
            self.chosen.policy.stocked, self.now, self._first_choice(self.problem.options.stocked)
        )

    @cached_property
    def extra_cost(self) -> Floats:
        """Of a move to each option, without `side_cost`. Infinite if it is not open, or too late."""
        now = self.now[self.problem.options.component]
        return np.where(self.problem.is_open & ~self.too_late, self.total - self.total[now], np.inf)

    def next_best(self) -> tuple[Indices, Floats]:
        """Each component's best option on another way to buy, and its extra cost: infinite if none."""
        options = self.problem.options
        is_other = options.offer != self.chosen.policy.offer[options.component]
        return self._best(is_other, self.extra_cost + self.side_cost)

    def _first_choice(self, among: Bools) -> Indices:
        """Each component's best: in time and with room if it has such, or else in time, or else any."""
        best = np.flatnonzero(among)[: self.problem.size]
        in_time = among & ~self.too_late
        for some, costs in (
            (among, self.total),
            (in_time, self.total),
            (in_time, self.total + self.side_cost),
        ):
            found, cost = self._best(some, costs)
            best = np.where(np.isfinite(cost), found, best)
        return best

    def _best(self, among: Bools, costs: Floats) -> tuple[Indices, Floats]:
        costs = np.where(among, costs, np.inf)
        best = best_by(self.problem.options.component, costs, self.problem.size)
        return best, costs[best]


def fitting(problem: Problem) -> Bools:
    """Every option, but for the stocked ones that break a limit by themselves, whatever their Q."""
    fits, parts = np.ones_like(problem.is_open), problem.parts
    fewest = 1 / np.where(parts.most_quantity > 0, parts.most_quantity, np.inf)
    for matrix, least in ((problem.stock_use, parts.least_quantity / 2), (problem.reciprocal_use, fewest)):
        use = coo_array(matrix)
        too_large = use.data * least[use.col] > problem.allowance[use.row] * (1 + ROUNDING)
        fits[problem.options.stocking][use.col[too_large]] = False
    return fits


def _stocked_costs(problem: Problem, ways: Indices, for_stock: Floats, shortages: ShortageCosts) -> Floats:
    """Of these ways to buy at their best Q and r with t within each component's `room`; else infinite."""
    least, room = np.full_like(for_stock, np.inf), shortages.room

    def try_price(at: Indices, price: Floats) -> Floats:
        """Keep the cost of the best response to this price of t, and return its t."""
        some, owner = problem.parts.take(at), problem.options.component[at]
        best = best_stocking(some, some.holding + for_stock[at], price + shortages.fill_price[owner])
        cost = some.stocked_cost(best.order_quantity, best.average_stock) + for_stock[at] * best.average_stock
        cost = np.where(best.shortfall > room[owner], np.inf, cost + shortages.at(owner, best.shortfall))
        least[at] = np.minimum(least[at], cost)
        return best.shortfall

    # Lost margin is concave in t, so where t is large a lower price than its tangent's may do better.
    at = ways
    for share in (1.0, 0.5, 0.0):
        at = at[try_price(at, share * shortages.at_stake[problem.options.component[at]]) > _LARGE_SHORTFALL]
    if (at := ways[np.isinf(least[ways])]).size:
        # A minimum fill rate that has no price now would bind: bisect for the price that just keeps it.
        low, high = np.full((2, len(at)), np.log([[SMALLEST_NUMBER], [LARGEST_NUMBER]]))
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            breaks = try_price(at, np.exp(middle)) > room[problem.options.component[at]]
            low, high = np.where(breaks, middle, low), np.where(breaks, high, middle)
    return least
