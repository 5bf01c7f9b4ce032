"""Negative binomial lead-time demand, with p = μ/σ² and n = μ²/(σ² - μ), and its limit at σ² = μ: Poisson."""

import numpy as np
from scipy.special import gammainc, gammaincc

from formulations.checker.demand import narrow
from formulations.checker.demand.complements import beta_tail, both_sides
from formulations.model.demand import gamma
from formulations.model.demand.distribution import Tails, rescaled
from instances.arrays import Bools, Floats

# A variance within this share of the mean is the mean, to rounding.
_POISSON = 1e-14


def at(point: Floats, mean: Floats, sd: Floats) -> Tails:
    """L(r) = μ F̄(r - 1; n + 1) - r F̄(r; n), with F̄ = 1 - F. It is linear between whole r.

    >>> round(float(at(np.array([1.0]), np.array([2.0]), np.array([2.0**0.5])).loss[0]), 6)
    1.135335
    """
    excess = point - mean
    tail, spread, density = narrow.either(
        narrow.is_narrow(mean, sd), narrow.count, _by_scipy, point, mean, sd
    )
    below, above = both_sides(
        tail, excess > 0, lambda at: _tail(np.floor(point[at]), mean[at], sd[at], 0, at[at])
    )
    return Tails(density, below, above, spread + np.maximum(-excess, 0), spread + np.maximum(excess, 0))


def _by_scipy(point: Floats, mean: Floats, sd: Floats) -> narrow.Figures:
    count, excess = np.floor(point), point - mean
    positive = excess > 0
    tail = _tail(count, mean, sd, 0, positive)
    spread = np.abs(mean * _tail(count - 1, mean, sd, 1, positive) - point * tail)
    # Panjer's recursion gives L(r) = (μ - r) F̄(r) + (μ + r (σ²/μ - 1)) F′(r).
    density = (spread + np.abs(excess) * tail) / (mean + count * np.maximum(sd * sd / mean - 1, 0))
    return tail, spread, density


def _tail(count: Floats, mean: Floats, sd: Floats, extra_successes: int, upper: Bools) -> Floats:
    """P(X > count) where `upper`, and else P(X ≤ count)."""
    variance, tail = sd * sd, np.where(upper, 1.0, 0.0)
    poisson, possible = variance - mean <= _POISSON * mean, count >= 0
    for side, function in ((upper, gammainc), (~upper, gammaincc)):
        chosen = possible & poisson & side
        tail[chosen] = function(count[chosen] + 1, mean[chosen])
    chosen = possible & ~poisson
    mean, variance, failures, upper = mean[chosen], variance[chosen], count[chosen] + 1, upper[chosen]
    successes = mean * mean / (variance - mean) + extra_successes
    # Close to Poisson, p has lost the digits of 1 - p, so the lower tail comes from the upper one.
    by_failure = upper | (variance < 1.001 * mean)
    failure, success = (variance - mean) / variance, mean / variance
    tail[chosen] = beta_tail(failures, successes, failure, success, upper, by_failure)
    return tail


def standardised(factor: Floats, mean: Floats, sd: Floats) -> Tails:
    return rescaled(at(mean + sd * factor, mean, sd), 1 / sd)


def safe_factor(mean: Floats, sd: Floats) -> Floats:
    """The gamma of the same mean and variance has the heavier tail."""
    return gamma.safe_factor(mean, sd)


def mode(mean: Floats, sd: Floats) -> Floats:
    return np.maximum(np.floor(mean - sd * sd / mean + 1), 0)
