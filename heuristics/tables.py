"""Tables of the offer, Q and r of every component as if stocked, from which a mode string takes its policy.

They are computed with every component stocked and no JIT cost in sight, so they say nothing of which
modes are best. Every entry is a best response, and so a Q and r that the offer's terms allow.
Beside them stands each component's best way to buy under JIT, chosen with no stocked cost in sight.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.problem import Problem
from formulations.policies.giving_up import THIN_SHORTFALL, best_for_modes
from heuristics.late_jit import best_jit, least_lateness, most_lateness, most_punctual_jit
from heuristics.service_prices import settled_prices
from heuristics.stocking import best_stocked
from instances.arrays import Floats, Indices

# A string is scored on every ladder, so these counts trade a score's accuracy for its speed. A minimum fill
# rate needs the most levels of service, since the first level that meets it may overshoot.
_FILL_RATE_LEVELS, _THIN_MARGIN_LEVELS = 13, 4
# Late JIT leaves the stocked components only a part of what a minimum fill rate allows. So many further
# levels serve that, down to this part.
_LATE_LEVELS, _LEAST_PART_LEFT = 12, 0.05
# The ways to weigh two limits on stock against each other.
_WEIGHTINGS = 5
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
    """Rows are rungs, along which stock gets dearer, so that Q and r shrink. Columns are components."""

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
    most_stretch: Floats
    """Per rung, how far Q may be scaled up to use what is left of the limits on stock."""
    jit_offer: Indices
    """Per component, the way to buy under JIT."""


def build_ladders(problem: Problem) -> list[Ladder]:
    """One ladder for each way to weigh the limits on stock and each level of service."""
    stocked = _all_stocked(problem)
    crowded = _crowded_by_late_jit(problem, stocked)
    offer, unshrunk = best_stocked(problem, [problem.parts.holding], [problem.margin])
    product_shortfall = problem.uses @ (unshrunk.shortfall[0] + stocked.least(stocked.options.shortfall))
    thin = product_shortfall.max() > THIN_SHORTFALL
    start = best_for_modes(stocked, problem.can_stock) if thin else None
    fill = start.fill_rate if start else np.ones_like(problem.margin)
    stock = np.zeros_like(problem.parts.demand)
    stock[offer] = unshrunk.average_stock
    surcharges = _surcharges(problem, stock)
    levels = _FILL_RATE_LEVELS if problem.fill_limited.size else _THIN_MARGIN_LEVELS if thin else 1
    ladders = []
    for surcharge in surcharges:
        last_factor = _factor_that_fits(problem, stocked, surcharge)
        rungs = _rung_count(problem.size, levels + (_LATE_LEVELS if crowded else 0), len(surcharges))
        factors = last_factor ** (np.linspace(0, 1, rungs if last_factor > 1 else 1) ** _RUNG_SPACING)
        holdings = [problem.parts.holding + (factor - 1) * surcharge for factor in factors]
        # The first level keeps full prices. Were they to fall with the fill rates, every string that stocks
        # too much would give up all sales alike, and a search would find no way back.
        margins = np.tile(problem.margin, (len(factors), 1))
        prices = np.array(settled_prices(stocked, holdings, fill)) if levels > 1 else margins
        by_level = [margins + level * (prices - margins) for level in np.linspace(0, 1, levels)]
        if crowded:
            highest = np.array(settled_prices(crowded, holdings, fill))
            steps = np.arange(1, _LATE_LEVELS + 1) / _LATE_LEVELS
            by_level += [prices ** (1 - step) * highest**step for step in steps]
        ladders += [_ladder(problem, factors, holdings, list(level)) for level in by_level]
        if crowded:
            # A minimum may call for a punctual supplier that is too dear at all of these prices.
            ladders[-1] = replace(ladders[-1], jit_offer=most_punctual_jit(problem))
    return ladders


def _rung_count(components: int, levels: int, weightings: int) -> int:
    most = _MOST_RUNGS if levels == 1 else _RUNGS_WITH_LEVELS if weightings == 1 else _FEWEST_RUNGS
    return int(np.clip(_MOST_CELLS // (components * levels * weightings), _FEWEST_RUNGS, most))


def _all_stocked(problem: Problem) -> Problem:
    """Everything that can be is stocked, JIT is free, and only the minimum fill rates remain."""
    options, own = problem.options, slice(problem.size)
    is_open, shortfall = problem.is_open & options.stocked, options.shortfall.copy()
    is_open[own], shortfall[own] = ~problem.can_stock, least_lateness(problem)
    free = replace(options, constant=options.constant * options.stocked, shortfall=shortfall)
    stocked = replace(problem, options=free, is_open=is_open)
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


def _surcharges(problem: Problem, stock: Floats) -> list[Floats]:
    """Per weighting, what is added to the cost of a unit of stock. Added once, it doubles that of all.

    `stock` is that of each way to buy on the first rung.
    """
    parts = problem.parts
    used = problem.stock_use @ stock
    # A minimum fill rate may raise stock until a limit binds that does not at first.
    binding = used > (0 if problem.fill_limited.size else problem.allowance)
    if not binding.any():
        return [0 * stock]
    holding_cost = float((parts.holding + 2 * parts.supplier_holding) @ stock) or 1.0
    by_limit = holding_cost * problem.stock_use[binding] / used[binding, None]
    if len(by_limit) == 1:
        return [by_limit[0]]
    return [share * by_limit[0] + (1 - share) * by_limit[1] for share in np.linspace(0, 1, _WEIGHTINGS)]


def _factor_that_fits(problem: Problem, stocked: Problem, surcharge: Floats) -> float:
    """How many times dearer stock must be for all of it to fit."""
    if not surcharge.any():
        return 1.0
    parts, fill = problem.parts, np.ones_like(problem.margin)
    for factor in _LAST_FACTORS:
        holding = parts.holding + (factor - 1) * surcharge
        price = settled_prices(stocked, [holding], fill)[0] if problem.fill_limited.size else problem.margin
        offer, table = best_stocked(problem, [holding], [price])
        if (problem.stock_use[:, offer[0]] @ table.average_stock[0] < problem.allowance).all():
            break
    return factor


def _ladder(problem: Problem, factors: Floats, holdings: list[Floats], prices: list[Floats]) -> Ladder:
    offer, table = best_stocked(problem, holdings, prices)
    rows = zip(offer, table.reorder_point, strict=True)
    *_, shortage, surplus = np.stack(
        [problem.parts.lead_time[ways].at(point) for ways, point in rows], axis=1
    )
    return Ladder(
        offer=offer,
        order_quantity=table.order_quantity,
        reorder_point=table.reorder_point,
        shortage=shortage * problem.can_stock,
        surplus=surplus,
        # Q falls about as the root of the factor, so the square amply spans the step from the rung before.
        most_stretch=np.concatenate([[1.0], (factors[1:] / factors[:-1]) ** 2]),
        jit_offer=best_jit(problem, prices[0]),
    )
