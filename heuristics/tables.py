"""Tables of the offer, Q and r of every component as if stocked, from which a mode string takes its policy.

They are computed with every component stocked and no JIT cost in sight, so they say nothing of which
modes are best. Every entry is a best response, and so a Q and r that the offer's terms allow.
Beside them stands each component's best way to buy under JIT, chosen with no stocked cost in sight.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.parts import Parts
from formulations.model.problem import Problem
from formulations.policies.giving_up import THIN_SHORTFALL, best_for_modes
from heuristics.late_jit import jit_values, least_lateness, most_lateness, punctual_jit_values
from heuristics.scopes import Scopes
from heuristics.service_prices import settled_prices
from heuristics.sources import Sources
from heuristics.stocking import best_stocked
from heuristics.surcharges import Surcharge, limits_on, surcharges
from instances.arrays import Floats, Indices
from instances.links import Links

# A string is scored on every ladder, so these counts trade a score's accuracy for its speed. A minimum fill
# rate needs the most levels of service, since the first level that meets it may overshoot.
_FILL_RATE_LEVELS, _THIN_MARGIN_LEVELS = 13, 4
# Late JIT leaves the stocked components only a part of what a minimum fill rate allows. So many further
# levels serve that, down to this part.
_LATE_LEVELS, _LEAST_PART_LEFT = 12, 0.05
# With limits on both stock and orders, the rungs serve one kind and levels the other: so many up to where
# its own limits hold, or fewer if there are several levels of service or weightings as well.
_MOST_CROSS_LEVELS, _FEWEST_CROSS_LEVELS = 9, 3
# Each kind pushes against the other, so further levels are these many times as high.
_PUSHED_BACK, _PUSHED_BACK_IF_FEW = (1.3, 1.8, 2.7, 4.5, 8, 16, 50), (3, 30)
# The more ladders, the fewer rungs on each: with one level, with several, and with weightings as well.
_MOST_RUNGS, _RUNGS_WITH_LEVELS, _FEWEST_RUNGS = 96, 32, 12
# A large plant gets fewer rungs too, so that all the ladders together hold about this many values of Q.
_MOST_CELLS = 1_000_000
# Above 1, this sets the rungs closer at the cheap end, where the good strings are.
_RUNG_SPACING = 1.5
# How many times dearer stock is on the last rung: the first of these at which all of it fits.
_LAST_FACTORS = (1.5, 2, 3, 5, 8, 16, 64, 1e3, 1e5, 1e9)
# Minimum fill rates are aimed at from inside by this share, since multipliers meet them only so closely.
_FILL_HEADROOM = 1e-6


@dataclass(frozen=True, eq=False)
class Ladder:
    """Rows are rungs, along which stock gets dearer, so that Q and r shrink. Columns are sources."""

    on_orders: bool
    """Whether it is orders that get dearer instead, so that Q grows."""
    offer: Indices
    """The way to buy, if stocked."""
    order_quantity: Floats
    """Q"""
    reorder_point: Floats
    """r"""
    shortage: Floats
    """L(r)"""
    surplus: Floats
    """r - μ + L(r)"""
    value: Floats
    """The cost at the rung's prices, with that of the shortages."""
    most_stretch: Floats
    """Per rung, how far Q may be scaled up to use what is left of the limits on stock."""
    jit_offer: Indices
    """Per source, the way to buy under JIT."""
    jit_value: Floats
    """Its cost, with that of its lateness."""


def build_ladders(problem: Problem, scopes: Scopes, sources: Sources) -> list[Ladder]:
    """One ladder for each way to weigh the limits on stock and orders, and each level of service."""
    stocked = _all_stocked(problem)
    crowded = _crowded_by_late_jit(problem, stocked)
    _, unshrunk = best_stocked(problem, [problem.parts], [problem.margin])
    product_shortfall = problem.uses @ (unshrunk.shortfall[0] + stocked.least(stocked.options.shortfall))
    thin = product_shortfall.max() > THIN_SHORTFALL
    start = best_for_modes(stocked, problem.can_stock) if thin else None
    fill = start.fill_rate if start else np.ones_like(problem.margin)
    levels = _FILL_RATE_LEVELS if problem.fill_limited.size else _THIN_MARGIN_LEVELS if thin else 1
    weightings = _weightings(problem, stocked, scopes, sources, levels)
    ladders = []
    for parts, surcharge in weightings:
        count = _rung_count(problem.size, levels + (_LATE_LEVELS if crowded else 0), len(weightings))
        factors = _factors(_factor_that_fits(problem, stocked, parts, surcharge), count)
        rungs = [surcharge.times(factor, parts) for factor in factors]
        # The first level keeps full prices. Were they to fall with the fill rates, every string that stocks
        # too much would give up all sales alike, and a search would find no way back.
        margins = np.tile(problem.margin, (len(factors), 1))
        prices = np.array(settled_prices(stocked, rungs, fill)) if levels > 1 else margins
        by_level = [margins + level * (prices - margins) for level in np.linspace(0, 1, levels)]
        if crowded:
            highest = np.array(settled_prices(crowded, rungs, fill))
            steps = np.arange(1, _LATE_LEVELS + 1) / _LATE_LEVELS
            by_level += [prices ** (1 - step) * highest**step for step in steps]
        late = [jit_values(problem, level[0]) for level in by_level]
        if crowded:
            # A minimum may call for a punctual supplier that is too dear at all of these prices.
            late[-1] = punctual_jit_values(problem)
        ladders += [
            _ladder(problem, sources, factors, rungs, list(level), jit_value, on_orders=surcharge.on_orders)
            for level, jit_value in zip(by_level, late, strict=True)
        ]
    return ladders


def _weightings(
    problem: Problem, stocked: Problem, scopes: Scopes, sources: Sources, levels: int
) -> list[tuple[Parts, Surcharge]]:
    """For each ladder of a level of service: the costs on its first rung, and how they rise."""
    parts, (stock, reciprocal) = problem.parts, np.zeros((2, len(problem.parts.demand)))
    if problem.on_stock.any():
        (offer,), table = best_stocked(problem, [parts], [problem.margin], sources)
        at = sources.is_open[1]
        stock[offer[at]], reciprocal[offer[at]] = table.average_stock[0, at], 1 / table.order_quantity[0, at]

    def breadth(*, orders: bool) -> tuple[int, int]:
        limits = np.flatnonzero(limits_on(problem, orders=orders))
        return len(scopes.zones(limits)), sum(len(scopes.components[limit]) for limit in limits)

    # Rungs are finer than levels and can differ by zone, so they serve the kind of limit that is wider.
    orders = breadth(orders=True) > breadth(orders=False)
    along, across = (surcharges(problem, scopes, stock, reciprocal, orders=x) for x in (orders, not orders))
    along = along or [Surcharge(np.zeros_like(stock), orders)]
    is_alone = levels * len(along) * len(across) == 1
    firsts = [parts]
    for surcharge in across:
        last = _factor_that_fits(problem, stocked, parts, surcharge)
        factors = _factors(last, _MOST_CROSS_LEVELS if is_alone else _FEWEST_CROSS_LEVELS)[1:]
        further = last * np.array(_PUSHED_BACK if is_alone else _PUSHED_BACK_IF_FEW)
        firsts += [surcharge.times(factor, parts) for factor in (*factors, *further)]
    return [(first, surcharge) for first in firsts for surcharge in along]


def _factors(last: float, count: int) -> Floats:
    return np.asarray(last ** (np.linspace(0, 1, count if last > 1 else 1) ** _RUNG_SPACING))


def _rung_count(components: int, levels: int, weightings: int) -> int:
    most = _MOST_RUNGS if levels == 1 else _RUNGS_WITH_LEVELS if weightings == 1 else _FEWEST_RUNGS
    return int(np.clip(_MOST_CELLS // (components * levels * weightings), _FEWEST_RUNGS, most))


def _all_stocked(problem: Problem) -> Problem:
    """Everything that can be is stocked, JIT is free, and only the minimum fill rates remain."""
    options, own = problem.options, slice(problem.size)
    is_open, shortfall = problem.is_open & options.stocked, options.shortfall.copy()
    is_open[own], shortfall[own] = ~problem.can_stock, least_lateness(problem)
    free = replace(options, constant=options.constant * options.stocked, shortfall=shortfall)
    no_links = Links((), np.zeros(0), np.zeros(0, dtype=np.bool_), np.full_like(problem.links.of_way, -1))
    stocked = replace(problem, options=free, is_open=is_open, links=no_links)
    return stocked.without_plant_limits(problem.max_shortfall * (1 - _FILL_HEADROOM))


def _crowded_by_late_jit(problem: Problem, stocked: Problem) -> Problem | None:
    """`stocked`, with what JIT at its latest would leave of each minimum fill rate. None if that is all."""
    limited, unavoidable = problem.fill_limited, stocked.least(stocked.options.shortfall)
    taken = problem.limited_uses @ (most_lateness(problem) - unavoidable)
    if not taken.any():
        return None
    allowed = stocked.max_shortfall.copy()
    room = np.maximum(allowed[limited] - problem.limited_uses @ unavoidable, 0)
    allowed[limited] -= np.minimum(taken, (1 - _LEAST_PART_LEFT) * room)
    return stocked.with_limits(stocked.allowance, allowed)


def _factor_that_fits(problem: Problem, stocked: Problem, first: Parts, surcharge: Surcharge) -> float:
    """How many times dearer stock, or an order, must be for the limits on it to hold with all stocked."""
    if not surcharge.amount.any():
        return 1.0
    # Seeded runs depend on this: nothing counts as below a limit of zero.
    if problem.has_plain_limits and not problem.allowance.all():
        return _LAST_FACTORS[-1]
    fill, limits = np.ones_like(problem.margin), limits_on(problem, orders=surcharge.on_orders)
    for factor in _LAST_FACTORS:
        rung = surcharge.times(factor, first)
        price = settled_prices(stocked, [rung], fill)[0] if problem.fill_limited.size else problem.margin
        (offer,), table = best_stocked(problem, [rung], [price])
        taken = offer + problem.options.stocking.start
        use = problem.use_of(taken, table.average_stock[0], table.order_quantity[0] * problem.can_stock)
        if (use.sum(axis=1) < problem.allowance)[limits & (problem.allowance > 0)].all():
            break
    return factor


def _ladder(
    problem: Problem,
    sources: Sources,
    factors: Floats,
    rungs: list[Parts],
    prices: list[Floats],
    jit_value: Floats,
    *,
    on_orders: bool,
) -> Ladder:
    offer, table = best_stocked(problem, rungs, prices, sources)
    jit_offer = sources.best(jit_value, stocked=False)
    rows = zip(offer, table.reorder_point, strict=True)
    *_, shortage, surplus = np.stack(
        [problem.parts.lead_time[ways].at(point) for ways, point in rows], axis=1
    )
    return Ladder(
        on_orders=on_orders,
        offer=offer,
        order_quantity=table.order_quantity,
        reorder_point=table.reorder_point,
        shortage=shortage * sources.is_open[1],
        surplus=surplus,
        value=table.value,
        # Q falls about as the root of the factor, so the square amply spans the step from the rung before.
        most_stretch=np.concatenate([[1.0], (factors[1:] / factors[:-1]) ** 2]),
        jit_offer=jit_offer,
        jit_value=jit_value[jit_offer],
    )
