"""Tables of Q and r for every component as if stocked, from which a mode string takes its policy.

They are computed with every component stocked and no JIT cost in sight, so they say nothing of which
modes are best.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.problem import Problem
from formulations.policies.giving_up import THIN_SHORTFALL, best_for_modes
from formulations.prices.best_response import best_stocking
from formulations.prices.continuous import Stocking
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from instances.arrays import Floats

# How much dearer stock may have to be made before everything fits: tried in turn.
_SQUEEZES = (1.5, 2, 3, 5, 8, 16, 64, 1e3, 1e5, 1e9)
_MOST_CELLS = 1_000_000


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
    full = best_stocking(stocked.parts, stocked.parts.holding, problem.used_by @ problem.margin)
    thin = (problem.uses @ (full.shortfall * problem.parts.can_stock)).max() > THIN_SHORTFALL
    start = best_for_modes(stocked, stocked.parts.can_stock) if thin else None
    fill = start.fill_rate if start else np.ones_like(problem.margin)
    surcharges = _surcharges(problem, full)
    levels = 13 if problem.fill_limited.size else 4 if thin else 1
    cells = len(surcharges[0]) * levels * len(surcharges)
    most_rungs = 96 if levels == 1 else 32 if len(surcharges) == 1 else 12
    ladders = []
    for surcharge in surcharges:
        squeeze = _squeeze_that_fits(problem, stocked, surcharge)
        rungs = int(np.clip(_MOST_CELLS // cells, 12, most_rungs)) if squeeze > 1 else 1
        factors = squeeze ** (np.linspace(0, 1, rungs) ** 1.5)
        holdings = [problem.parts.holding + (factor - 1) * surcharge for factor in factors]
        # The first level keeps full prices. Were they to fall with the fill rates, every string that stocks
        # too much would give up all sales alike, and a search would find no way back.
        prices = _settled_prices(stocked, holdings, fill) if levels > 1 else [problem.margin] * rungs
        for level in np.linspace(0, 1, levels):
            blends = [problem.margin + level * (price - problem.margin) for price in prices]
            ladders.append(_ladder(problem, factors, holdings, blends))
    return ladders


def _all_stocked(problem: Problem) -> Problem:
    """Everything that can be is stocked, JIT is free, and only the minimum fill rates remain."""
    parts = problem.parts
    stocked = problem.with_parts(replace(parts, can_jit=~parts.can_stock, jit_cost=0 * parts.jit_cost))
    return stocked.without_plant_limits(problem.max_shortfall * (1 - 1e-6))


def _surcharges(problem: Problem, full: Stocking) -> list[Floats]:
    """What is added to the cost of a unit of stock, scaled so that once doubles the cost of holding."""
    parts = problem.parts
    stock = full.average_stock * parts.can_stock
    used = problem.stock_use @ stock
    # A minimum fill rate may raise stock until a limit binds that does not at first.
    binding = used > (0 if problem.fill_limited.size else problem.allowance)
    if not binding.any():
        return [0 * stock]
    money = float((parts.holding + 2 * parts.supplier_holding) @ stock) or 1.0
    each = money * problem.stock_use[binding] / used[binding, None]
    if len(each) == 1:
        return [each[0]]
    return [share * each[0] + (1 - share) * each[1] for share in np.linspace(0, 1, 5)]


def _squeeze_that_fits(problem: Problem, stocked: Problem, surcharge: Floats) -> float:
    """How much dearer stock must be for all of it to fit."""
    if not surcharge.any():
        return 1.0
    parts, fill = problem.parts, np.ones_like(problem.margin)
    for squeeze in _SQUEEZES:
        holding = parts.holding + (squeeze - 1) * surcharge
        price = _settled_prices(stocked, [holding], fill)[0] if problem.fill_limited.size else problem.margin
        table = best_stocking(parts, holding, problem.used_by @ price)
        if (problem.stock_use @ (table.average_stock * parts.can_stock) < problem.allowance).all():
            break
    return squeeze


def _settled_prices(stocked: Problem, holdings: list[Floats], fill: Floats) -> list[Floats]:
    """M fill + ν of each product at each cost of holding, with every component stocked."""
    prices, multipliers = [], Multipliers.zero(stocked)
    for holding in holdings:
        dearer = replace(stocked, parts=replace(stocked.parts, holding=holding))
        for _ in range(30):
            point = best_multipliers(dearer, fill, multipliers, 0.0)
            multipliers = point.multipliers
            price = stocked.margin * fill + multipliers.fill_price
            last, fill = fill, np.exp(-(stocked.uses @ point.response.shortfall))
            if point.diverged or np.abs(fill - last).max() < 1e-3:
                break
        prices.append(price)
    return prices


def _ladder(problem: Problem, factors: Floats, holdings: list[Floats], prices: list[Floats]) -> Ladder:
    parts = problem.parts
    tables = [
        best_stocking(parts, holding, problem.used_by @ price)
        for holding, price in zip(holdings, prices, strict=True)
    ]
    quantity = np.where(parts.can_stock, [table.order_quantity for table in tables], 1.0)
    point = np.where(parts.can_stock, [table.reorder_point for table in tables], 0.0)
    *_, shortage, surplus = np.stack([parts.lead_time.at(row) for row in point], axis=1)
    stretch = np.concatenate([[1.0], (factors[1:] / factors[:-1]) ** 2])
    return Ladder(quantity, point, shortage * parts.can_stock, surplus, stretch)
