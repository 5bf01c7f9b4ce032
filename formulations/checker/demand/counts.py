"""Negative binomial lead-time demand, with p = μ/σ² and n = μ²/(σ² - μ); Poisson if σ² ≤ μ.

Both obey Panjer's recursion, which gives L(r) = (μ - r) F̄(r) + (μ + k (σ²/μ - 1)) F′(k) at k = floor(r).
"""

import numpy as np
from flint import arb
from scipy.special import gammainc, gammaincc

from formulations.checker.demand import narrow
from formulations.checker.demand.complements import beta_tail, both_sides
from formulations.checker.demand.distribution import Tails, one_by_one
from formulations.checker.demand.tail_integral import is_in_reach, tail_over_weight
from instances.arrays import Bools, Floats

# An estimate takes σ²/μ - 1 below this for rounding, and the demand for Poisson.
_POISSON = 1e-14
# Above this (σ²/μ - 1) (μ + 1), neighbouring tails are too alike for their difference to give F′.
_WIDE = 300.0


@one_by_one
def enclose(mean: arb, sd: arb, point: arb) -> list[arb]:
    # A product of two floats is exact in Arb, so the comparison is decided.
    count, variance = point.floor(), sd * sd
    if is_poisson := variance <= mean:
        variance, log_atom = mean, count * mean.log() - mean
    else:
        successes, chance, failure = (
            mean**2 / (variance - mean),
            mean / variance,
            (variance - mean) / variance,
        )
        log_atom = (successes + count).lgamma() - successes.lgamma()
        log_atom += successes * chance.log() + count * failure.log()
    atom, extra = (log_atom - (count + 1).lgamma()).exp(), (variance - mean) / mean
    weight = (mean + count * extra) * atom
    if is_in_reach(mean, variance):
        upper = count > mean
        tail = weight * tail_over_weight(count, mean, extra, upper)
    elif is_poisson:
        upper, tail = False, mean.gamma_upper(count + 1, regularized=1)
    elif chance < 0.5:
        upper, tail = False, chance.beta_lower(successes, count + 1, regularized=1)
    else:
        upper, tail = True, failure.beta_lower(count + 1, successes, regularized=1)
    below, above = (1 - tail, tail) if upper else (tail, 1 - tail)
    loss = (mean - point) * above + weight
    return [loss, loss + point - mean, below, above, atom]


def estimate(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Floats]:
    is_narrow = narrow.is_narrow(mean, np.maximum(sd, np.sqrt(mean)))
    tail, spread, atom = narrow.either(is_narrow, narrow.count, _by_scipy, point, mean, sd)
    below, above = both_sides(
        tail, point > mean, lambda at: _tail(np.floor(point[at]), mean[at], _extra(mean, sd)[at], at[at])
    )
    loss, surplus = spread + np.maximum(mean - point, 0), spread + np.maximum(point - mean, 0)
    return Tails(loss, surplus, below, above, atom)


def _extra(mean: Floats, sd: Floats) -> Floats:
    return np.maximum(sd * sd / mean - 1, 0)


def _by_scipy(point: Floats, mean: Floats, sd: Floats) -> narrow.Figures:
    count, extra, upper, distance = np.floor(point), _extra(mean, sd), point > mean, np.abs(point - mean)
    tail, factor = _tail(count, mean, extra, upper), mean + count * extra
    # The loss of a wide one comes from the tail with one more success, which adds σ²/μ - 1 to the mean.
    wide = extra * (mean + 1) > _WIDE
    previous = _tail(count - 1, mean + wide * extra, extra, upper)
    atom = np.abs(tail - previous)
    spread = np.where(wide, np.abs(mean * previous - point * tail), factor * atom - distance * tail).clip(0)
    return tail, spread, np.where(wide, (spread + distance * tail) / factor, atom)


def _tail(count: Floats, mean: Floats, extra: Floats, upper: Bools) -> Floats:
    """P(X > count) where `upper`, and else P(X ≤ count)."""
    tail, mixed = np.where(upper, 1.0, 0.0), extra > _POISSON
    for side, function in ((upper, gammainc), (~upper, gammaincc)):
        at = side & ~mixed & (count >= 0)
        tail[at] = function(count[at] + 1, mean[at])
    at = mixed & (count >= 0)
    failure, success = extra[at] / (1 + extra[at]), 1 / (1 + extra[at])
    tail[at] = beta_tail(count[at] + 1, mean[at] / extra[at], failure, success, upper[at], at[at])
    return tail
