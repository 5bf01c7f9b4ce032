"""A lower bound on a stocked component's cost + π t, over ranges of Q and r.

The steps are numbered as in the proof.
"""

from typing import NamedTuple

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.component.stocked import StockedComponents
from formulations.checker.demand.distribution import Tails
from formulations.checker.demand.lead_time import COUNT
from formulations.checker.intervals import Interval, where
from instances.arrays import Bools, Floats, Indices


class Hint(NamedTuple):
    """A guess at the best setting."""

    quantity: Floats
    """Q, counted as in `Ranges`"""
    point: Floats
    offset: Floats
    """r is `point` + `offset`. Two floats can place it within a σ that is tiny beside μ."""
    price: Floats
    """p, the price of u"""
    slope: Floats
    """q, half the price of ℓ"""

    def take(self, index: Indices | Bools) -> "Hint":
        return Hint(*(column[index] for column in self))


def lower_bound(
    parts: StockedComponents, ranges: Ranges, holding: Floats, price: Floats, hint: Hint
) -> Floats:
    """At the holding rate η and the price π.

    It holds for any hint, and is infinite if L(r) ≤ Q cannot be met.
    """
    point, offset = _anchor(parts, ranges, hint)
    at_least, at_most = (
        (offset == 0) & (point <= ranges.least_point),
        (offset == 0) & (point >= ranges.most_point),
    )
    tails = parts.lead_time.enclose(point, offset)
    root, p = tails.loss.sqrt(), Interval(np.where(hint.price > 0, hint.price, np.nan))

    # 1. π t ≥ p u + π (log(p/π) + 1 - p/π), and ≥ p u - p for u ≤ 1.
    markup = (p - price) / price
    bound = Interval(np.fmax(((markup.log1p() - markup) * price).low, (-p).low))

    # 2. η surplus ≥ η surplus₀ + 2 q (ℓ₀ - ℓ), if q is no less than the slope towards a lower r, and no more
    #    than that towards a higher one. A q that is too high for the second costs at most the difference.
    downward, upward = _slopes(parts, tails, root)
    steep = np.where(at_least | (holding == 0), 0.0, (downward * holding).high)
    q = np.maximum(np.maximum(hint.slope, steep), 0)
    allowed = np.where(at_most, q, np.minimum(np.fmax((upward * holding).low, 0), q))
    bound += tails.surplus * holding + root * (2 * allowed)

    # 3. p u = p ℓ²/Q ≥ 2 q ℓ - q² Q/p, so ℓ drops out.
    rate = (parts.supplier_holding + Interval(holding) * 0.5 - Interval(q) * q / p).low

    # 4. What is left is A/Q + rate Q, on the range of Q.
    least, most = parts.in_units(ranges.least_quantity).low, parts.in_units(ranges.most_quantity).high
    bound += _least_order_cost(np.maximum(parts.ordering.low, 0), rate, least, most)
    return np.where(at_most & (tails.loss.low > most), np.inf, np.fmax(bound.low, 0))


def cost_and_shortfall(parts: StockedComponents, ranges: Ranges, hint: Hint) -> tuple[Interval, Interval]:
    """Of the hint's own Q and r. The t is NaN unless they are certainly allowed."""
    point, offset = _anchor(parts, ranges, hint)
    allowed = (
        (hint.quantity > 0)
        & (hint.quantity >= ranges.least_quantity)
        & (hint.quantity <= ranges.most_quantity)
    )
    allowed &= (parts.step == 0) | (hint.quantity == np.floor(hint.quantity))
    allowed &= ~parts.whole_point | ((offset == 0) & (point == np.floor(point)))
    quantity, tails = parts.in_units(hint.quantity), parts.lead_time.enclose(point, offset)
    shortfall = -(-(tails.loss / quantity)).log1p()
    allowed &= np.isfinite(shortfall.high)
    return parts.stocked_cost(quantity, quantity * 0.5 + tails.surplus), where(allowed, shortfall, np.nan)


def _anchor(parts: StockedComponents, ranges: Ranges, hint: Hint) -> tuple[Floats, Floats]:
    """The hint's r, moved into its range, and to a whole number for a count."""
    total, is_count = Interval(hint.point) + hint.offset, parts.lead_time.kind == COUNT
    inside = (total.low >= ranges.least_point) & (total.high <= ranges.most_point) & ~is_count
    moved = np.where(is_count, np.round(hint.point), hint.point + hint.offset)
    moved = np.fmin(np.fmax(moved, ranges.least_point), ranges.most_point)
    return np.where(inside, hint.point, moved), np.where(inside, hint.offset, 0.0)


def _slopes(parts: StockedComponents, tails: Tails[Interval], root: Interval) -> tuple[Interval, Interval]:
    """Half of -d surplus/dℓ on either side of r: the tangent's, or for a count the two chords'."""
    odds = tails.below / tails.above
    tangent, is_count = odds * root, parts.lead_time.kind == COUNT
    if not is_count.any():
        return tangent, tangent
    above_previous = tails.above + tails.atom
    downward = (
        (tails.below - tails.atom) / above_previous * (root + (tails.loss + above_previous).sqrt()) * 0.5
    )
    upward = odds * (root + (tails.loss - tails.above).sqrt()) * 0.5
    return where(is_count, downward, tangent), where(is_count, upward, tangent)


def _least_order_cost(ordering: Floats, rate: Floats, least: Floats, most: Floats) -> Interval:
    """Of A/Q + rate Q. Unless it is certainly least at an end, it is bounded by its least over all Q."""
    slope = Interval(rate)
    still_falling = (rate <= 0) | (ordering >= (slope * most * most).high)
    already_rising = (least > 0) & (ordering <= (slope * least * least).low)
    end = np.where(still_falling, most, least)
    at_end = Interval(ordering) / end + slope * end
    return where(still_falling | already_rising, at_end, (slope * ordering).sqrt() * 2)
