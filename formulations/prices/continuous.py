"""The best Q and r of a stocked component when its shortage has a price, as if Q need not come in packs.

Each component minimises A/Q + supplier_holding Q + η stock + π t, with t = -log(1 - L(r)/Q). This is
convex in Q and sqrt(L) (docs/formulation.md), so the one root found here is the global minimum.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy.special import ndtri

from formulations.model.demand.distribution import Distribution
from formulations.model.parts import Parts
from formulations.roots import first_whole, increasing_root
from instances.arrays import Bools, Floats, Indices
from instances.cells import SMALLEST_NUMBER

# With free orders and certain demand the cost falls for ever as Q does, so Q stops at this share of its most.
LEAST_QUANTITY_SHARE = 1e-17
# With σ below this share of μ, floats are too coarse to place r within the distribution.
_CERTAIN = 1e-11
# Keeps L(r) ≤ Q true whoever evaluates it.
_ABOVE_SHORTAGE = 1 + 1e-12
# Keeps t finite where a component is given up.
_BELOW_ONE = 1 - 1e-16
MOST_SHORTFALL = float(-np.log1p(-_BELOW_ONE))


@dataclass(frozen=True, eq=False)
class Stocking:
    """For each row of some `Parts`. `value` is infinite where it cannot be."""

    order_quantity: Floats
    reorder_point: Floats
    average_stock: Floats
    shortfall: Floats
    """t = -log(1 - u)"""
    value: Floats
    """The minimum: cost at the holding rate η, and π t."""

    def columns(self) -> Floats:
        return np.array([getattr(self, column.name) for column in fields(self)])

    def take(self, index: Indices | Bools) -> Self:
        return type(self)(*self.columns()[:, index])


def continuous_stocking(
    parts: Parts, holding: Floats, price: Floats, guess: Floats | None = None
) -> Stocking:
    """The best response to η (`holding`, per unit of average stock) and π (`price`, per unit of t).

    Q is anywhere in its range, and r is whole where it must be. `guess` is an r to start from.
    """
    demand = parts.lead_time
    # Where stock is free or demand is certain, nothing is gained by a lower r than this.
    point = np.clip(demand.safe_point(), parts.least_point, parts.most_point)
    quantity = np.full_like(point, np.nan)
    movable = (demand.sd > _CERTAIN * demand.mean) & (holding > 0) & (point > parts.least_point)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for distribution, members in demand.by_distribution():
            free = members[movable[members]]
            some, start = parts.take(free), None if guess is None else guess[free]
            if some.lead_time.is_count.any():
                point[free] = _count_optimum(some, holding[free], price[free], start)
            else:
                quantity[free], point[free] = _joint_optimum(
                    distribution, some, holding[free], price[free], start
                )
        # The best whole r is next to the best of all, since the cost has one minimum in r.
        between = np.flatnonzero(parts.whole_point & (point != np.floor(point)))
        # A skewed distribution can be so steep near r = 0 that the root says little of Q.
        quantity[demand.kind > 0] = np.nan
        quantity[between], point[between] = np.nan, np.ceil(point[between])
        best = stocking_at(parts, holding, price, point, quantity)
        if not between.size:
            return best
        lower = stocking_at(parts.take(between), holding[between], price[between], point[between] - 1)
    columns, better = best.columns(), lower.value < best.value[between]
    columns[:, between[better]] = lower.columns()[:, better]
    return Stocking(*columns)


def stocking_at(
    parts: Parts, holding: Floats, price: Floats, point: Floats, quantity: Floats | None = None
) -> Stocking:
    """At these r. Q is the best in its range where `quantity` is NaN or not given."""
    most = np.where(parts.most_quantity > 0, parts.most_quantity, 1.0)
    quantity_rate = parts.supplier_holding + holding / 2
    *_, shortage, surplus = parts.lead_time.at(point)
    quantity = np.full_like(point, np.nan) if quantity is None else quantity
    quantity = np.where(parts.least_quantity >= most, most, quantity)
    if (held := np.flatnonzero(np.isnan(quantity))).size:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            quantity[held] = _best_quantity(
                parts.ordering[held], quantity_rate[held], price[held], shortage[held], most[held]
            )
    least = np.maximum(LEAST_QUANTITY_SHARE * most, SMALLEST_NUMBER)
    # A whole number of packs that just covers L(r) is exact, and needs no margin.
    covering = shortage * np.where(parts.step > 0, 1.0, _ABOVE_SHORTAGE)
    quantity = np.minimum(
        np.maximum(quantity, np.maximum(np.maximum(covering, least), parts.least_quantity)), most
    )
    shortfall = -np.log1p(-np.minimum(shortage / quantity, _BELOW_ONE))
    # The value bounds every Q, those below the least too.
    value = np.where(quantity > least, parts.ordering / quantity + quantity_rate * quantity, 0)
    value += holding * surplus + price * shortfall
    possible = (parts.most_quantity > 0) & (shortage <= most * _ABOVE_SHORTAGE)
    return Stocking(quantity, point, quantity / 2 + surplus, shortfall, np.where(possible, value, np.inf))


def _joint_optimum(
    distribution: Distribution, parts: Parts, holding: Floats, price: Floats, guess: Floats | None
) -> tuple[Floats, Floats]:
    """Q and r. Q is NaN where r stands on a bound.

    With γ = η F/(1 - F), r is stationary at Q = L + π/γ, and Q is stationary where B Q² = A + γ L Q.
    Raising r pays exactly while the first of these exceeds the second.
    """
    mean, sd = parts.lead_time.mean, parts.lead_time.sd
    rate = parts.supplier_holding + holding / 2
    four_ab = 4 * parts.ordering * rate
    quantity = np.full_like(price, np.nan)

    def imbalance(z: Floats, at: Indices | slice) -> tuple[Floats, Floats]:
        tails = distribution.standardised(z, mean[at], sd[at])
        below = np.maximum(tails.below, 1e-200)
        odds = holding[at] * below / tails.above
        odds_growth = tails.density / (below * tails.above)
        shortage = sd[at] * tails.loss
        pull, headroom = odds * shortage, price[at] / odds
        root = np.hypot(pull, np.sqrt(four_ab[at]))
        unbounded = (pull + root) / (2 * rate[at])
        for_quantity = np.clip(unbounded, parts.least_quantity[at], parts.most_quantity[at])
        for_point = shortage + headroom
        quantity[at] = np.where(headroom < shortage, for_point, for_quantity)
        slope = (for_quantity == unbounded) * pull * (odds_growth - tails.above / tails.loss) / root
        slope += (sd[at] * tails.above + odds_growth * headroom) / for_point
        return np.log(for_quantity / for_point), slope

    lowest = (parts.least_point - mean) / sd
    highest = np.minimum((parts.most_point - mean) / sd, distribution.safe_factor(mean, sd))
    start = _normal_factor(parts, holding, price) if guess is None else (guess - mean) / sd
    z = increasing_root(imbalance, lowest, highest, start)
    quantity[(z == lowest) | (z == highest)] = np.nan
    inner = np.clip(mean + sd * z, parts.least_point, parts.most_point)
    return quantity, np.where(z == lowest, parts.least_point, inner)


def _count_optimum(parts: Parts, holding: Floats, price: Floats, guess: Floats | None) -> Floats:
    """An r that lies between the two best whole ones, or on a bound.

    The test is that of `_joint_optimum`, along the chord in sqrt(L) from r to r + 1.
    """
    demand, rate = parts.lead_time, parts.supplier_holding + holding / 2

    def is_high_enough(point: Floats, at: Indices) -> Bools:
        tails = demand[at].at(point)
        along_chord = (1 + np.sqrt(np.maximum(1 - tails.above / tails.loss, 0))) / 2
        odds = holding[at] * np.maximum(tails.below, 1e-200) / tails.above * along_chord
        pull = odds * tails.loss
        unbounded = (pull + np.hypot(pull, np.sqrt(4 * parts.ordering[at] * rate[at]))) / (2 * rate[at])
        quantity = np.clip(unbounded, parts.least_quantity[at], parts.most_quantity[at])
        return np.asarray(~(quantity < tails.loss + price[at] / odds))

    highest = np.minimum(np.ceil(demand.safe_point()), parts.most_point)
    start = demand.mean + demand.sd * _normal_factor(parts, holding, price) if guess is None else guess
    return np.maximum(first_whole(is_high_enough, parts.least_point, highest, start) - 0.5, parts.least_point)


def _normal_factor(parts: Parts, holding: Floats, price: Floats) -> Floats:
    """A first z: the textbook one for normal demand, at about the economic order quantity."""
    rate = parts.supplier_holding + holding / 2
    quantity = np.sqrt(parts.ordering / rate) + 0.3 * parts.lead_time.sd
    quantity = np.clip(quantity, parts.least_quantity, parts.most_quantity)
    return -ndtri(np.minimum(holding / (holding + price / quantity), 0.999))


def _best_quantity(ordering: Floats, rate: Floats, price: Floats, shortage: Floats, most: Floats) -> Floats:
    """The Q that minimises A/Q + B Q + π t for a given L, before it is clipped to its bounds."""
    quantity = np.where(rate > 0, np.sqrt(ordering / rate), most)
    priced = np.flatnonzero((price * shortage > 0) & (quantity < most) & (shortage * _ABOVE_SHORTAGE < most))
    if not priced.size:
        return quantity
    ordering, rate, price, shortage = ordering[priced], rate[priced], price[priced], shortage[priced]

    def imbalance(log_headroom: Floats, at: Indices | slice) -> tuple[Floats, Floats]:
        headroom = np.exp(log_headroom)
        size = shortage[at] + headroom
        pull = price[at] * shortage[at] * size / headroom
        slope = (2 * headroom + pull * shortage[at] / (ordering[at] + pull)) / size
        return np.log(rate[at] * size * size / (ordering[at] + pull)), slope

    lowest, highest = np.log(shortage) + np.log(1e-13), np.log(most[priced] - shortage)
    guess = np.log((ordering + price * shortage) / rate) / 2
    quantity[priced] = shortage + np.exp(increasing_root(imbalance, lowest, highest, guess))
    return quantity
