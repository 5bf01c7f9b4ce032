"""The range of each product's w among the policies that cost no more than a known one.

Over a short range, the chord of lost margin is all but exact. The ranges come from best responses alone,
and owe nothing to the proof or the checker. docs/formulation.md has both arguments.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from formulations.clock import Clock
from formulations.mip.secants import Secants
from formulations.model.problem import Problem
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Floats

# Sums are given away by this share of their terms, for rounding in them and in the best responses.
_SAFETY = 1e-9
# A product's price is tried at these multiples of its chord's slope. Near ones suit a short range.
_TRIALS = (0.25, 4.0, 0.6, 1.6, 0.9, 1.1, 0.98, 1.02)
# Narrowing ends with a sweep that leaves more than this share of what the chords may lose.
_SLOW_PROGRESS, _MOST_SWEEPS = 0.9, 20


@dataclass(frozen=True, eq=False)
class ShortfallRanges:
    least: Floats
    most: Floats

    @property
    def chord_fill(self) -> Floats:
        """The slope of the chord of 1 - exp(-w) over each range: 0 if the range has no end."""
        return np.asarray(np.exp(-self.least) * exprel(self.least - self.most))

    def chord_loss(self, problem: Problem) -> float:
        """The most that those chords understate the lost margin by."""
        return float(problem.margin @ np.minimum((self.most - self.least) ** 2 / 8, 1.0))


def narrowed(
    problem: Problem,
    known_cost: float,
    multipliers: Multipliers,
    ranges: ShortfallRanges,
    tolerance: float,
    clock: Clock,
) -> ShortfallRanges:
    """Until the chords lose less than `tolerance`, in money, or stop gaining. Any multipliers are valid."""
    for _ in range(_MOST_SWEEPS):
        loss = ranges.chord_loss(problem)
        if loss <= tolerance:
            break
        ranges = by_secants(problem, known_cost, multipliers, ranges)
        for product in np.flatnonzero(problem.margin * ranges.chord_fill).tolist():
            clock.check()
            for factor in _TRIALS:
                ranges = by_trial_price(problem, known_cost, multipliers, ranges, product, factor)
        if ranges.chord_loss(problem) > _SLOW_PROGRESS * loss:
            break
    return ranges


def by_secants(
    problem: Problem, known_cost: float, multipliers: Multipliers, ranges: ShortfallRanges
) -> ShortfallRanges:
    """Each component's value lies above its secant. This can rule out that a product is given up."""
    sales = [problem.used_by @ (problem.margin * np.exp(-w)) for w in (ranges.most, ranges.least)]
    secants = Secants.between(problem, sales[0], sales[1], multipliers)
    shortfall = problem.uses @ secants.slope
    terms = np.concatenate([secants.intercept, -problem.margin * np.expm1(-shortfall)])
    with np.errstate(divide="ignore"):
        reach = np.sqrt(_room(known_cost + multipliers.credit(problem), terms) / problem.margin)
        least, most = (-2 * np.log(np.maximum(np.exp(-shortfall / 2) + x, 0)) for x in (reach, -reach))
    return ShortfallRanges(np.maximum(ranges.least, least), np.minimum(ranges.most, most))


def by_trial_price(
    problem: Problem,
    known_cost: float,
    multipliers: Multipliers,
    ranges: ShortfallRanges,
    product: int,
    factor: float,
) -> ShortfallRanges:
    """Price one product's w at `factor` times its chord's slope. What that leaves unpriced bounds its w."""
    chord, least, most = ranges.chord_fill, ranges.least.copy(), ranges.most.copy()
    fill = chord.copy()
    fill[product] *= factor
    unpriced = problem.margin[product] * (chord - fill)[product]
    end = least[product] if factor < 1 else most[product]
    at_zero = problem.margin * (-np.expm1(-least) - chord * least)
    terms = np.concatenate([respond(problem, fill, multipliers).value, at_zero, [unpriced * end]])
    other_end = end + _room(known_cost + multipliers.credit(problem), terms) / unpriced
    if factor < 1:
        most[product] = min(most[product], other_end)
    else:
        least[product] = max(least[product], other_end)
    return ShortfallRanges(least, most)


def _room(total: float, terms: Floats) -> float:
    """What the terms leave of a total, erring on the high side."""
    return max(total - float(terms.sum()), 0.0) + _SAFETY * (total + float(np.abs(terms).sum())) + 1e-100
