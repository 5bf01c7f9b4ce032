"""What each product's shortfall is priced at when every component is stocked."""

from dataclasses import replace

import numpy as np

from formulations.model.parts import Parts
from formulations.model.problem import Problem
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from heuristics.stocking import best_stocked
from instances.arrays import Floats

# Prices and fill rates are updated in turn, until no fill rate moves by more than this.
_MOST_TURNS, _SETTLED = 30, 1e-3
# The factors by which one turn raises a price: enough to leave a step of Q or r, and not far past the next.
_LEAST_RISE, _MOST_RISE = 1.15, 4.0
# What is at stake for a product is the cost of holding the most Q and r of its components. A price of zero
# rises as if from the first share of that. A minimum fill rate is out of reach once the shortfall that it
# allows is priced at the second.
_LEAST_PRICE_SHARE, _OUT_OF_REACH = 0.01, 100.0


def settled_prices(stocked: Problem, rungs: list[Parts], fill: Floats) -> list[Floats]:
    """M fill + ν of each product at the rising costs of each of these rungs, starting from `fill`."""
    if stocked.is_discrete.any() or stocked.has_choices:
        return _by_raising(stocked, rungs, fill)
    return _by_multipliers(stocked, rungs, fill)


def _by_multipliers(stocked: Problem, rungs: list[Parts], fill: Floats) -> list[Floats]:
    prices, multipliers = [], Multipliers.zero(stocked)
    for rung in rungs:
        dearer = replace(stocked, parts=rung)
        for _ in range(_MOST_TURNS):
            point = best_multipliers(dearer, fill, multipliers, 0.0)
            multipliers = point.multipliers
            price = stocked.margin * fill + multipliers.fill_price
            last, fill = fill, np.exp(-(stocked.uses @ point.response.shortfall))
            if point.diverged or np.abs(fill - last).max() < _SETTLED:
                break
        prices.append(price)
    return prices


def _by_raising(stocked: Problem, rungs: list[Parts], fill: Floats) -> list[Floats]:
    """Raise each ν until its minimum fill rate is met.

    Where the offer, Q or r moves in steps, the best multipliers meet a minimum only on average.
    """
    parts, most_shortfall = stocked.parts, stocked.max_shortfall
    prices, fill_price = [], np.zeros_like(stocked.margin)
    options, late = stocked.options, stocked.least(stocked.options.shortfall)
    for rung in rungs:
        carrying = (rung.holding + parts.supplier_holding) * (parts.most_quantity + parts.most_point)
        at_stake = stocked.uses @ stocked.least(carrying[options.offer] * options.stocked)
        for _ in range(_MOST_TURNS):
            price = stocked.margin * fill + fill_price
            _, table = best_stocked(stocked, [rung], [price])
            product_shortfall = stocked.uses @ (table.shortfall[0] + late)
            last, fill = fill, np.exp(-product_shortfall)
            under = stocked.fill_limited
            under = under[product_shortfall[under] > most_shortfall[under]]
            under = under[price[under] * most_shortfall[under] < _OUT_OF_REACH * at_stake[under]]
            if not under.size and np.abs(fill - last).max() < _SETTLED:
                break
            # A shortfall falls about as its price rises.
            rise = np.clip(product_shortfall[under] / most_shortfall[under], _LEAST_RISE, _MOST_RISE)
            fill_price[under] += (rise - 1) * np.maximum(price[under], _LEAST_PRICE_SHARE * at_stake[under])
        prices.append(price)
    return prices
