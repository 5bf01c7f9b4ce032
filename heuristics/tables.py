"""Tables of Q and r for every component as if stocked, from which a mode string takes its policy.

They are computed with every component stocked and no JIT cost in sight, so they say nothing of which
modes are best. Every entry is a best response, and so a Q and r that the component's terms allow.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.problem import Problem
from formulations.policies.giving_up import THIN_SHORTFALL, best_for_modes
from formulations.prices.best_response import best_stocking
from formulations.prices.continuous import Stocking
from heuristics.service_prices import settled_prices
from instances.arrays import Floats

# A string is scored on every ladder, so these counts trade a score's accuracy for its speed. A minimum fill
# rate needs the most levels of service, since the first level that meets it may overshoot.
_FILL_RATE_LEVELS, _THIN_MARGIN_LEVELS = 13, 4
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
# Rungs are computed together up to about this many values of Q: on a small plant, a call is all overhead.
_BLOCK_CELLS = 10_000


@dataclass(frozen=True, eq=False)
class Ladder:
    """Rows are rungs, along which stock gets dearer, so that Q and r shrink. Columns are components."""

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


def build_ladders(problem: Problem) -> list[Ladder]:
    """One ladder for each way to weigh the limits on stock and each level of service."""
    stocked = _all_stocked(problem)
    unshrunk = best_stocking(stocked.parts, stocked.parts.holding, problem.used_by @ problem.margin)
    product_shortfall = problem.uses @ (unshrunk.shortfall * problem.parts.can_stock)
    thin = product_shortfall.max() > THIN_SHORTFALL
    start = best_for_modes(stocked, stocked.parts.can_stock) if thin else None
    fill = start.fill_rate if start else np.ones_like(problem.margin)
    surcharges = _surcharges(problem, unshrunk)
    levels = _FILL_RATE_LEVELS if problem.fill_limited.size else _THIN_MARGIN_LEVELS if thin else 1
    ladders = []
    for surcharge in surcharges:
        last_factor = _factor_that_fits(problem, stocked, surcharge)
        rungs = _rung_count(len(surcharge), levels, len(surcharges)) if last_factor > 1 else 1
        factors = last_factor ** (np.linspace(0, 1, rungs) ** _RUNG_SPACING)
        holdings = [problem.parts.holding + (factor - 1) * surcharge for factor in factors]
        # The first level keeps full prices. Were they to fall with the fill rates, every string that stocks
        # too much would give up all sales alike, and a search would find no way back.
        prices = settled_prices(stocked, holdings, fill) if levels > 1 else [problem.margin] * rungs
        for level in np.linspace(0, 1, levels):
            blends = [problem.margin + level * (price - problem.margin) for price in prices]
            ladders.append(_ladder(problem, factors, holdings, blends))
    return ladders


def _rung_count(components: int, levels: int, weightings: int) -> int:
    most = _MOST_RUNGS if levels == 1 else _RUNGS_WITH_LEVELS if weightings == 1 else _FEWEST_RUNGS
    return int(np.clip(_MOST_CELLS // (components * levels * weightings), _FEWEST_RUNGS, most))


def _all_stocked(problem: Problem) -> Problem:
    """Everything that can be is stocked, JIT is free, and only the minimum fill rates remain."""
    parts = problem.parts
    stocked = problem.with_parts(replace(parts, can_jit=~parts.can_stock, jit_cost=0 * parts.jit_cost))
    return stocked.without_plant_limits(problem.max_shortfall * (1 - _FILL_HEADROOM))


def _surcharges(problem: Problem, unshrunk: Stocking) -> list[Floats]:
    """Per weighting, what is added to the cost of a unit of stock. Added once, it doubles that of all."""
    parts = problem.parts
    stock = unshrunk.average_stock * parts.can_stock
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
        table = best_stocking(parts, holding, problem.used_by @ price)
        if (problem.stock_use @ (table.average_stock * parts.can_stock) < problem.allowance).all():
            break
    return factor


def _ladder(problem: Problem, factors: Floats, holdings: list[Floats], prices: list[Floats]) -> Ladder:
    parts = problem.parts
    block = max(_BLOCK_CELLS // len(parts.demand), 1)
    blocks = [
        _best_settings(problem, holdings[first : first + block], prices[first : first + block])
        for first in range(0, len(factors), block)
    ]
    quantity, point = np.concatenate(blocks, axis=1)
    quantity, point = np.where(parts.can_stock, quantity, 1.0), np.where(parts.can_stock, point, 0.0)
    *_, shortage, surplus = np.stack([parts.lead_time.at(row) for row in point], axis=1)
    # Q falls about as the root of the factor, so the square is ample to span the step from the rung before.
    stretch = np.concatenate([[1.0], (factors[1:] / factors[:-1]) ** 2])
    return Ladder(quantity, point, shortage * parts.can_stock, surplus, stretch)


def _best_settings(problem: Problem, holdings: list[Floats], prices: list[Floats]) -> Floats:
    """Q and r, each with a row for every rung."""
    rungs, components = len(holdings), len(problem.parts.demand)
    table = best_stocking(
        problem.parts.take(np.tile(np.arange(components), rungs)),
        np.concatenate(holdings),
        np.concatenate([problem.used_by @ price for price in prices]),
    )
    return np.reshape([table.order_quantity, table.reorder_point], (2, rungs, components))
