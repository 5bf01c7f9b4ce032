"""The best Q and r of a stocked component when its shortage has a price.

Each component minimises A/Q + supplier_holding Q + η stock + π t, with t = -log(1 - L(r)/Q). This is
convex in Q and sqrt(L) (docs/formulation.md), so the one root found here is the global minimum.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from formulations.model.loss import normal_at, shortage_and_surplus
from formulations.model.problem import Parts
from formulations.roots import increasing_root
from instances.arrays import Floats, Indices
from instances.cells import SMALLEST_NUMBER

# G(12) is 1e-34: more safety stock changes nothing that a float can hold.
MAX_SAFETY_FACTOR = 12.0
# With free orders and certain demand the cost falls for ever as Q does, so Q stops at this share of D.
LEAST_QUANTITY_SHARE = 1e-17
# With σ below this share of μ, floats are too coarse to place r within the distribution.
_CERTAIN = 1e-11
# Keeps L(r) ≤ Q true whoever evaluates it.
_ABOVE_SHORTAGE = 1 + 1e-12


@dataclass(frozen=True, eq=False)
class Stocking:
    """Per component, as if stocked. `value` is infinite where it cannot be."""

    order_quantity: Floats
    reorder_point: Floats
    average_stock: Floats
    shortfall: Floats
    """t = -log(1 - u)"""
    value: Floats
    """The minimum: cost at the holding rate η, and π t."""


def best_stocking(parts: Parts, holding: Floats, price: Floats) -> Stocking:
    """The best response to η (`holding`, per unit of average stock) and π (`price`, per unit of t)."""
    demand = np.where(parts.can_stock, parts.demand, 1.0)
    quantity_rate = parts.supplier_holding + holding / 2
    # Where stock is free or demand is certain, nothing is gained by a lower r than this.
    safe = parts.mean + MAX_SAFETY_FACTOR * parts.sd
    point = np.minimum(np.where(parts.sd > 0, np.nextafter(safe, np.inf), safe), demand)
    quantity = np.full_like(point, np.nan)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        free = np.flatnonzero(parts.can_stock & (parts.sd > _CERTAIN * parts.mean) & (holding > 0))
        quantity[free], point[free] = _joint_optimum(parts.take(free), holding[free], price[free])
        shortage, surplus = shortage_and_surplus(point, parts.mean, parts.sd)
        held = np.flatnonzero(np.isnan(quantity))
        if held.size:
            quantity[held] = _best_quantity(
                parts.ordering[held], quantity_rate[held], price[held], shortage[held], demand[held]
            )
    least = np.maximum(LEAST_QUANTITY_SHARE * demand, SMALLEST_NUMBER)
    quantity = np.minimum(np.maximum(quantity, np.maximum(shortage * _ABOVE_SHORTAGE, least)), demand)
    shortfall = -np.log1p(-np.minimum(shortage / quantity, 1 - 1e-16))
    # The value bounds every Q, those below the least too.
    value = np.where(quantity > least, parts.ordering / quantity + quantity_rate * quantity, 0)
    value += holding * surplus + price * shortfall
    return Stocking(
        quantity, point, quantity / 2 + surplus, shortfall, np.where(parts.can_stock, value, np.inf)
    )


def _joint_optimum(parts: Parts, holding: Floats, price: Floats) -> tuple[Floats, Floats]:
    """Q and r. Q is NaN where r stands on a bound.

    With ρ = η Φ/(1 - Φ), r is stationary at Q = L + π/ρ, and Q is stationary where B Q² = A + ρ L Q.
    Raising r pays exactly while the first of these exceeds the second.
    """
    rate = parts.supplier_holding + holding / 2
    four_ab = 4 * parts.ordering * rate
    quantity = np.full_like(price, np.nan)

    def imbalance(z: Floats, at: Indices) -> tuple[Floats, Floats]:
        normal, sd = normal_at(z), parts.sd[at]
        below = np.maximum(normal.below, 1e-200)
        odds = holding[at] * below / normal.above
        odds_growth = normal.density / (below * normal.above)
        shortage = sd * normal.loss
        pull, headroom = odds * shortage, price[at] / odds
        root = np.hypot(pull, np.sqrt(four_ab[at]))
        unbounded = (pull + root) / (2 * rate[at])
        for_quantity, for_point = np.minimum(unbounded, parts.demand[at]), shortage + headroom
        quantity[at] = np.where(headroom < shortage, for_point, for_quantity)
        slope = (for_quantity == unbounded) * pull * (odds_growth - normal.above / normal.loss) / root
        slope += (sd * normal.above + odds_growth * headroom) / for_point
        return np.log(for_quantity / for_point), slope

    lowest = -parts.mean / parts.sd
    highest = np.minimum((parts.demand - parts.mean) / parts.sd, MAX_SAFETY_FACTOR)
    economic_quantity = np.minimum(np.sqrt(parts.ordering / rate) + 0.3 * parts.sd, parts.demand)
    guess = -ndtri(np.minimum(holding / (holding + price / economic_quantity), 0.999))
    z = increasing_root(imbalance, lowest, highest, guess)
    quantity[(z == lowest) | (z == highest)] = np.nan
    return quantity, np.where(z == lowest, 0.0, np.clip(parts.mean + parts.sd * z, 0, parts.demand))


def _best_quantity(ordering: Floats, rate: Floats, price: Floats, shortage: Floats, demand: Floats) -> Floats:
    """The Q that minimises A/Q + B Q + π t for a given L, before it is clipped to its bounds."""
    quantity = np.where(rate > 0, np.sqrt(ordering / rate), demand)
    priced = np.flatnonzero(
        (price * shortage > 0) & (quantity < demand) & (shortage * _ABOVE_SHORTAGE < demand)
    )
    if not priced.size:
        return quantity
    ordering, rate, price, shortage = ordering[priced], rate[priced], price[priced], shortage[priced]

    def imbalance(log_headroom: Floats, at: Indices) -> tuple[Floats, Floats]:
        headroom = np.exp(log_headroom)
        size = shortage[at] + headroom
        pull = price[at] * shortage[at] * size / headroom
        slope = (2 * headroom + pull * shortage[at] / (ordering[at] + pull)) / size
        return np.log(rate[at] * size * size / (ordering[at] + pull)), slope

    lowest, highest = np.log(shortage) + np.log(1e-13), np.log(demand[priced] - shortage)
    guess = np.log((ordering + price * shortage) / rate) / 2
    quantity[priced] = shortage + np.exp(increasing_root(imbalance, lowest, highest, guess))
    return quantity
