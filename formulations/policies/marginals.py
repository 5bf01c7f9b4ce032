"""What a policy hangs on: the worth of each limit and of each offer, and where each mode would change.

All are marginal figures: they hold for a small change, or for one component, while all else stands still.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.problem import Problem
from formulations.policies.link_worth import LinkWorth
from formulations.policies.moves import Moves
from formulations.policies.option_costs import OptionCosts, fitting
from formulations.policies.room import Room
from formulations.policies.tuning import tune
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance
from instances.links import Links
from instances.rule_rows import rows_of

# In a plant of up to this size, one switch can move the price of stock. So the best few are worked out,
# with a few turns of tuning each. A solve that was stopped has no time for that.
_SMALL_PLANT, _SWITCHES_TRIED, _TURNS = 100, 6, 3
# Among offers, multipliers are found to this share of a component's cost. Their last digits are the slowest.
_PRECISION = 1e-3
# A limit that does not bind may be left a sliver of a multiplier, worth less than this share of the cost.
_SLIVER = 1e-9


@dataclass(frozen=True, eq=False)
class Marginals:
    """By component, but for the first four. A figure that does not exist is NaN, and such a position -1."""

    limit_price: Floats
    """What one more unit of room earns a year, for each of the instance's rows. 0 where it does not bind."""
    floor_binds: Bools
    """Whether that is the price of the row's floor."""
    link_worth: Floats
    """For each listed supplier, the fixed cost up to which its JIT deliveries pay. NaN if at any cost."""
    multipliers: Multipliers
    """The prices of the limits on stock, on orders and on fill rates."""
    jit_offer: Indices
    """The way to buy that the break-even figures are of: the chosen one under JIT, or else the best."""
    stock_offer: Indices
    """The way to buy that they hold JIT against: the chosen one if stocked, or else the best."""
    break_even_jit_cost: Floats
    """The R' below which JIT pays. NaN where there is no demand, or no charge would change the mode."""
    break_even_on_time_rate: Floats
    """The rate below which stock pays. NaN where stock pays even against JIT that is never late."""
    offer_saving: Floats
    """What the chosen way to buy saves a year against the next best, each in its better mode."""
    next_best_offer: Indices
    next_best_stocked: Bools

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @classmethod
    def unknown(cls, count: int) -> Self:
        """For this many components, and no limits."""
        nothing, figure, position = np.zeros(0), np.full(count, np.nan), np.full(count, -1)
        return cls(
            limit_price=nothing,
            floor_binds=nothing > 0,
            link_worth=nothing,
            multipliers=Multipliers(nothing, nothing),
            jit_offer=position,
            stock_offer=position,
            break_even_jit_cost=figure,
            break_even_on_time_rate=figure,
            offer_saving=figure,
            next_best_offer=position,
            next_best_stocked=np.zeros(count, dtype=bool),
        )


def marginals_of(
    instance: Instance, problem: Problem, chosen: Outcome, start: Multipliers, *, is_optimal: bool = False
) -> Marginals:
    """`chosen` must be feasible, and `start` is where the search for its multipliers begins."""
    moves, is_lumpy = Moves.of(problem, chosen.policy), _is_lumpy(problem)
    multipliers = _multipliers_at(moves, chosen, start, is_lumpy)
    costs = OptionCosts.of(instance, problem, chosen, multipliers)
    if is_optimal and not is_lumpy and problem.size <= _SMALL_PLANT and multipliers.as_vector(problem).any():
        costs = _worked_out(costs, multipliers)
    links = Links.of(instance, every=True)
    found = LinkWorth.of(Room.of(moves, costs.extra_cost), costs.extra_cost, links)
    costs, worth = replace(costs, side_cost=found.side_cost), found.worth
    if is_optimal:
        # No link is worth dropping or taking up, or the optimum would have done so.
        is_used = links.delivering(chosen.policy, stocked=False)
        worth = np.where(is_used, np.maximum(worth, links.fixed_cost), np.minimum(worth, links.fixed_cost))
    binds = multipliers.limit_price * problem.allowance > _SLIVER * chosen.cost
    of_ceiling, of_floor = _by_row(instance, multipliers.limit_price * binds + found.price)
    charge, rate = _break_even(instance, costs, is_optimal)
    next_best, saving = costs.next_best()
    has_next = np.isfinite(saving)
    return Marginals(
        limit_price=np.maximum(of_ceiling, of_floor),
        floor_binds=of_floor > of_ceiling,
        link_worth=np.where(np.isfinite(worth), worth, np.nan),
        multipliers=multipliers,
        jit_offer=costs.by_jit,
        stock_offer=problem.options.offer[costs.in_stock],
        break_even_jit_cost=charge,
        break_even_on_time_rate=rate,
        # No other offer pays, or the optimum would have taken it.
        offer_saving=np.where(has_next, np.maximum(saving, 0) if is_optimal else saving, np.nan),
        next_best_offer=np.where(has_next, problem.options.offer[next_best], -1),
        next_best_stocked=has_next & problem.options.stocked[next_best],
    )


def _by_row(instance: Instance, price: Floats) -> Floats:
    """From a price for each of the problem's limits: those of the rows' ceilings, and of their floors."""
    rows = rows_of(instance)
    (row, sign), prices = rows.sides, np.zeros((2, len(rows.names)))
    prices[(sign < 0).astype(np.intp), row] = price
    return prices


def _is_lumpy(problem: Problem) -> bool:
    """Whether the limits are priced with every option left free, and not with the chosen ones.

    A price break holds Q at its minimum, so with the offers given a limit may have no price at all.
    With packs, the slope jumps about from one nearly optimal policy to the next, and in a large plant the
    modes follow the limits closely enough, unless they have a limit of their own.
    """
    has_packs = problem.is_discrete.any() and problem.size > _SMALL_PLANT and not problem.on_jit.any()
    return bool(problem.has_offers or has_packs)


def _multipliers_at(moves: Moves, chosen: Outcome, start: Multipliers, is_lumpy: bool) -> Multipliers:
    problem, options = moves.problem, moves.problem.options
    start = replace(start, limit_price=start.limit_price * problem.on_stock)
    if not (problem.on_stock.any() or problem.fill_limited.size):
        return start
    if is_lumpy:
        priced, kept = (
            problem.restricted(fitting(problem) & moves.keeps_links),
            np.ones_like(problem.on_stock),
        )
    else:
        priced, kept = (
            problem.with_stock_limits_only().restricted(options.marked(moves.now)),
            problem.on_stock,
        )
    precision = _PRECISION * chosen.cost / problem.size if problem.has_offers else 0.0
    point = best_multipliers(
        priced, chosen.fill_rate, replace(start, limit_price=start.limit_price[kept]), precision
    )
    if point.diverged:
        return start
    price = np.zeros_like(problem.allowance)
    price[kept] = point.multipliers.limit_price
    return replace(point.multipliers, limit_price=price * problem.on_stock)


def _break_even(instance: Instance, costs: OptionCosts, is_optimal: bool) -> tuple[Floats, Floats]:
    """The JIT charge and the on-time rate at which the modes tie, each while the other stays as it is."""
    problem, stocked, way = costs.problem, costs.chosen.policy.stocked, costs.by_jit
    rows, shortages = instance.by_offer.components, costs.shortages
    demand, charge_now, rate_now = (
        rows.annual_demand[way],
        rows.jit_unit_cost[way],
        rows.jit_on_time_rate[way],
    )

    with np.errstate(invalid="ignore"):
        payable = costs.uncharged[costs.in_stock] - costs.uncharged[way]
        payable -= costs.side_cost[way] - costs.side_cost[costs.in_stock]
    known = np.isfinite(payable) & (demand > 0)
    charge = np.where(known & ~costs.too_late[way], payable / np.where(known, demand, 1), np.nan)

    for_lateness = (
        payable - costs.charges[way] + shortages.at(np.arange(len(way)), problem.options.shortfall[way])
    )
    at = np.flatnonzero(known & rows.offers_jit[way] & (for_lateness >= 0))
    rate = np.full_like(charge, np.inf)
    rate[at] = np.exp(-shortages.affordable(at, for_lateness[at]))
    if is_optimal:
        # No switch pays at today's charge and rate, or the optimum would have made it.
        is_free = known & problem.can_stock & ~instance.components.must_be_stocked & rows.offers_jit[way]
        charge = np.where(
            is_free, np.where(stocked, np.minimum(charge, charge_now), np.maximum(charge, charge_now)), charge
        )
        rate = np.where(
            is_free, np.where(stocked, np.maximum(rate, rate_now), np.minimum(rate, rate_now)), rate
        )
    return charge, np.where(rate <= 1, rate, np.nan)


def _worked_out(costs: OptionCosts, multipliers: Multipliers) -> OptionCosts:
    """With the switches that seem to pay costed as real policies: prices overrate them."""
    problem, chosen, uncharged = costs.problem, costs.chosen, costs.uncharged.copy()
    options, stocked = problem.options, chosen.policy.stocked
    other = np.where(stocked, costs.by_jit, costs.in_stock)
    promise, roomy = -costs.extra_cost[other], problem.with_stock_limits_only()
    start = replace(multipliers, limit_price=multipliers.limit_price[problem.on_stock])
    for j in np.argsort(-promise, kind="stable")[: min(_SWITCHES_TRIED, (promise > 0).sum())]:
        taken = costs.now.copy()
        taken[j] = other[j]
        if switched := tune(roomy, options.marked(taken), chosen.fill_rate, start, _TURNS):
            extra = switched.outcome.cost - (chosen.cost - chosen.supplier_cost.sum())
            uncharged[other[j]] = costs.total[costs.now[j]] + extra - costs.charges[other[j]]
    return replace(costs, uncharged=uncharged)
