"""Guesses at each component's best setting, as if Q and r need not be whole. Nothing here is trusted.

With γ = η F/(1 - F), the best Q for a given r solves B Q² = A + γ L Q, and the best r has Q = L + π/γ.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from formulations.checker.component.bound import Hint
from formulations.checker.component.ranges import Ranges
from formulations.checker.component.stocked import StockedComponents
from formulations.checker.demand.estimates import estimate
from formulations.checker.demand.lead_time import CERTAIN, COUNT, GAMMA, NORMAL, EnclosedDemand
from formulations.checker.demand.narrow import is_narrow
from instances.arrays import Floats, Indices

# At μ + 12 σ, and for a skewed distribution 76 σ²/μ more, the chance of a shortage is below 1e-32.
_SAFE_DEVIATIONS, _SAFE_SCALES = 12.0, 76.0
# 1 - u is kept above this, or the price of u would drown the rest of the bound in rounding.
_LEAST_AVAILABILITY = 1e-13
# Prices must be above zero, and odds too for their logarithm.
_NEXT_TO_NOTHING = 1e-140
# An equation is solved once its two sides agree to this. A bound errs by the square of it.
_AGREEMENT = 1e-11
_MOST_STEPS, _SECANT_STEPS = 150, 10


@dataclass(frozen=True, eq=False)
class _Terms:
    """One convex problem each, with Q in units."""

    demand: EnclosedDemand
    ordering: Floats
    rate: Floats
    """B"""
    holding: Floats
    price: Floats
    least: Floats
    most: Floats

    def take(self, at: Indices) -> "_Terms":
        return _Terms(*(column[at] for column in vars(self).values()))


def find_hints(
    parts: StockedComponents, ranges: Ranges, holding: Floats, price: Floats, guess: Floats | None = None
) -> tuple[Hint, Floats, Floats]:
    """The hints, with the cost + π t and the t of each. `guess` is an r to start from."""
    unit, demand = np.where(parts.step > 0, parts.step, 1.0), parts.lead_time
    rate = parts.supplier_holding.middle + holding / 2
    sizes = (ranges.least_quantity * unit, ranges.most_quantity * unit)
    terms = _Terms(demand, np.maximum(parts.ordering.low, 0), rate, holding, price, *sizes)
    sd = np.where(demand.kind == COUNT, np.maximum(demand.sd, np.sqrt(demand.mean)), demand.sd)
    reach = _SAFE_DEVIATIONS * sd + np.where(demand.kind > NORMAL, _SAFE_SCALES * sd * sd / demand.mean, 0)

    # Where stock is free or demand is certain, the safe r is best.
    point = np.where(parts.whole_point, np.ceil(demand.mean + reach), demand.mean + reach)
    point, offset = np.clip(point, ranges.least_point, ranges.most_point), np.zeros_like(price)
    quantity, of_shortage = np.full((2, len(price)), np.nan)
    searched = (demand.kind != CERTAIN) & (holding > 0) & (point > ranges.least_point)
    for kind in (NORMAL, GAMMA, COUNT):
        if (at := np.flatnonzero(searched & (demand.kind == kind))).size:
            highest = np.minimum(ranges.most_point[at] - demand.mean[at], reach[at])
            start = None if guess is None else guess[at]
            found = _best_point(
                kind, terms.take(at), sd[at], ranges.least_point[at], point[at], highest, start
            )
            point[at], offset[at], quantity[at], of_shortage[at] = found

    loss, surplus, *_ = estimate(demand, point, offset)
    if (at := np.flatnonzero(np.isnan(quantity))).size:
        quantity[at], of_shortage[at] = _best_quantity(terms.take(at), loss[at])
    of_shortage = np.maximum(of_shortage, _NEXT_TO_NOTHING)
    slope = of_shortage * np.sqrt(loss) / quantity
    quantity = np.minimum(np.maximum(quantity, np.where(parts.step > 0, 0, loss * (1 + 1e-12))), terms.most)
    shortfall = -np.log(np.maximum(1 - loss / quantity, _LEAST_AVAILABILITY))
    shortfall = np.where(loss < 0.5 * quantity, -np.log1p(-loss / quantity), shortfall)
    value = terms.ordering / quantity + rate * quantity + holding * surplus + price * shortfall
    packs = np.where(quantity >= terms.most, ranges.most_quantity, quantity / unit)
    packs = np.where(quantity <= terms.least, ranges.least_quantity, packs)
    value = np.where(loss <= quantity * (1 + 1e-12), value, np.inf)
    return Hint(packs, point, offset, of_shortage, slope), value, shortfall


def _best_point(
    kind: int, terms: _Terms, sd: Floats, least: Floats, top: Floats, top_excess: Floats, guess: Floats | None
) -> tuple[Floats, Floats, Floats, Floats]:
    """r as a point and an offset, then Q and p. Those two are NaN unless r is free to move either way."""
    mean = terms.demand.mean
    quantity, of_shortage = np.full((2, len(mean)), np.nan)

    def locate(x: Floats, at: Indices) -> tuple[Floats, Floats]:
        """x is z for the normal, r for a count, and a logarithm for the gamma, which can be steep at 0."""
        if kind == NORMAL:
            return mean[at], sd[at] * x
        return (x if kind == COUNT else mean[at] * np.exp(x * sd[at] / mean[at])), 0 * x

    def coordinate(point: Floats, excess: Floats) -> Floats:
        if kind == GAMMA:
            return np.asarray(np.log(np.maximum(point / mean, 1e-280)) * mean / sd)
        return point if kind == COUNT else excess / sd

    def imbalance(x: Floats, at: Indices) -> Floats:
        loss, _, below, above, _ = estimate(terms.demand[at], *locate(x, at))
        odds = terms.holding[at] * below / above
        if kind == COUNT:
            odds *= (1 + np.sqrt(np.maximum(1 - above / loss, 0))) / 2  # along the chord in ℓ to r + 1
        odds = np.maximum(odds, _NEXT_TO_NOTHING)
        pull, rate = odds * loss, terms.rate[at]
        best = (pull + np.sqrt(pull * pull + 4 * terms.ordering[at] * rate)) / (2 * rate)
        quantity[at] = np.clip(best, terms.least[at], terms.most[at])
        of_shortage[at] = odds * quantity[at]
        return np.asarray(np.log(quantity[at] / (loss + terms.price[at] / odds)))

    if guess is None:
        batch = np.clip(np.sqrt(terms.ordering / terms.rate) + sd / 3, terms.least, terms.most)
        guess = np.maximum(
            mean - sd * ndtri(terms.holding / (terms.holding + terms.price / batch)), mean - 3 * sd
        )
    lowest, highest = coordinate(least, least - mean), coordinate(top, top_excess)
    start = coordinate(guess, guess - mean)
    start = np.where(guess >= top, highest, np.where(guess <= least, lowest, start))
    first_slope = 3 / sd if kind == COUNT else np.full_like(sd, 3.0)
    x = _rising_root(imbalance, lowest, highest, start, first_slope, whole=kind == COUNT)
    point, offset = locate(x, np.arange(len(x)))
    on_end = (x <= lowest) | (x >= highest)
    # The r of a narrow gamma is rounded by too much of its σ for the odds there to give p.
    quantity[on_end | (kind == COUNT) | ((kind == GAMMA) & is_narrow(mean, sd))] = np.nan
    return np.where(on_end, np.where(x <= lowest, least, top), point), offset * ~on_end, quantity, of_shortage


def _best_quantity(terms: _Terms, loss: Floats) -> tuple[Floats, Floats]:
    """Q and p for a given L: B Q² = A + p L, with p = π Q/(Q - L)."""
    economic = np.where(terms.rate > 0, np.sqrt(terms.ordering / terms.rate), terms.most)
    smallest = np.maximum(_LEAST_AVAILABILITY * loss, 1e-18 * terms.most * (loss == 0))
    headroom = np.maximum(economic - loss, smallest)
    priced = np.flatnonzero(
        (terms.price * loss > 0) & (loss + headroom < terms.most) & (terms.least < terms.most)
    )

    def imbalance(log_headroom: Floats, at: Indices) -> Floats:
        at, room = priced[at], np.exp(log_headroom)
        size = loss[at] + room
        wanted = terms.ordering[at] + terms.price[at] * loss[at] * size / room
        return np.asarray(np.log(terms.rate[at] * size * size / wanted))

    if priced.size:
        lowest, highest = np.log(headroom[priced]), np.log((terms.most - loss)[priced])
        guess = np.log((terms.ordering + terms.price * loss) / terms.rate)[priced] / 2
        found = _rising_root(imbalance, lowest, highest, guess, np.full_like(guess, 2.0), whole=False)
        headroom[priced] = np.where(found >= highest, np.inf, np.exp(found))
    quantity = np.clip(loss + headroom, terms.least, terms.most)
    # Where L is most of Q, the first equation gives p more exactly than the second. On a bound it fails.
    crowded = (headroom < loss) & (quantity == loss + headroom) & (quantity < terms.most)
    availability = np.maximum(1 - loss / quantity, _LEAST_AVAILABILITY)
    return quantity, np.where(
        crowded, (terms.rate * quantity**2 - terms.ordering) / loss, terms.price / availability
    )


def _rising_root(
    equation: Callable[[Floats, Indices], Floats],
    lowest: Floats,
    highest: Floats,
    guess: Floats,
    slope: Floats,
    *,
    whole: bool,
) -> Floats:
    """Where each equation turns positive, or the end of its range: secants inside a bracket.

    Unless x is `whole`, the last call of `equation` for each element is at the point returned.
    """
    root = np.fmin(np.fmax(np.round(guess) if whole else guess, lowest), highest)
    at, x = np.arange(len(root)), root.copy()
    low, high, last_x, last_value = np.outer([-np.inf, np.inf, np.nan, np.nan], np.ones(len(x)))
    for step in range(_MOST_STEPS):
        value = equation(x, at)
        negative = value < 0
        low, high = np.where(negative, x, low), np.where(negative, high, x)
        root[at] = np.minimum(high, highest[at]) if whole else x
        going = np.where(negative, x < highest[at], x > lowest[at])
        going &= (
            high - low > 1
            if whole
            else (high - low > 4e-15 * (1 + np.abs(x))) & ~(np.abs(value) < _AGREEMENT)
        )
        if not going.any():
            break
        secant = (value - last_value) / (x - last_x)
        trial = x - value / (np.where(secant > 0, secant, np.nan) if step else slope)
        trusted = (trial > low) & (trial < high) & (step < _SECANT_STEPS or step % 2 == 1)
        trial = np.where(trusted, trial, (low + high) / 2)
        if whole:
            trial = np.clip(np.ceil(trial), low + 1, high - 1)
        trial = np.clip(trial, lowest[at], highest[at])
        x, low, high, last_x, last_value = (each[going] for each in (trial, low, high, x, value))
        at = at[going]
    return root
