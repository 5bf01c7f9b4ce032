"""Gamma and count demand in floats, where σ is so small beside μ that SciPy's functions lose their digits.

SciPy's incomplete gamma cuts its series short there, and its incomplete beta cannot be told r - μ exactly.
With e = σ²/μ - 1, n = μ/e and W = (μ + k e) P(X = k), a count has

    P(X > k) = W ∫ (1 - v)^k (1 + e v)^(n - 1) dv

over v > 0, and P(X ≤ k) is the same over v < 0. The integrand is close to a piece of a normal curve, so a
fixed Gauss rule is exact to a float. Nothing here is trusted, and the solver uses it too.
"""

from collections.abc import Callable

import numpy as np

from instances.arrays import Bools, Floats

# From this (μ/σ)² up, demand is narrow. SciPy's incomplete gamma starts to fail at twice this.
_LEAST_SHAPE = 1e5
# Beyond this many deviations every tail underflows.
_FARTHEST = 42.0
# The integral stops where the logarithm of its integrand has fallen by this.
_FALL = 40.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(28)
# Of (y - log(1 + y))/y², exact to a float for |y| up to _FARTHEST/sqrt(_LEAST_SHAPE).
_LOG_SERIES = [(-1) ** power / (power + 2) for power in reversed(range(18))]

Figures = tuple[Floats, Floats, Floats]
"""The tail away from the mean, the lesser of the loss and the surplus, and a density."""


def is_narrow(mean: Floats, sd: Floats) -> Bools:
    return mean * mean >= _LEAST_SHAPE * sd * sd


def either(
    chosen: Bools, first: Callable[..., Figures], second: Callable[..., Figures], *columns: Floats
) -> Figures:
    """From the first function of the columns where `chosen`, and else from the second."""
    if not chosen.any():
        return second(*columns)
    found = np.empty((3, len(chosen)))
    for at, function in ((chosen, first), (~chosen, second)):
        found[:, at] = function(*(column[at] for column in columns))
    return found[0], found[1], found[2]


def count(point: Floats, mean: Floats, sd: Floats) -> Figures:
    """The density is the chance of exactly floor(r)."""
    whole, excess, extra = np.floor(point), point - mean, np.maximum(sd * sd / mean - 1, 0)
    tail, weight = _tail_and_weight(whole - mean, mean, extra, excess > 0)
    return tail, np.maximum(weight - np.abs(excess) * tail, 0), weight / (mean + whole * extra)


def gamma(point: Floats, mean: Floats, sd: Floats) -> Figures:
    """Demand is at most r if a Poisson count of mean r/scale is above the shape less 1."""
    scale, excess = sd * sd / mean, point - mean
    # Nothing is left of the tail this far down, and r = 0 would divide by zero.
    point = np.maximum(point, mean / 2)
    tail, weight = _tail_and_weight(-excess / scale - 1, point / scale, 0 * mean, excess <= 0)
    return tail, np.maximum(scale * weight - np.abs(excess) * tail, 0), weight / point


def _tail_and_weight(excess: Floats, mean: Floats, extra: Floats, upper: Bools) -> tuple[Floats, Floats]:
    """P(X > k) where `upper` and else P(X ≤ k), and W, at k = μ + `excess`."""
    reach = _FARTHEST * np.sqrt(mean * (1 + extra))
    within, excess = np.abs(excess) < reach, np.clip(excess, -reach, reach)
    whole = mean + excess
    weight = within * (mean + whole * extra) * _chance(excess, whole, extra / mean, 1 / (1 + extra))

    # The integrand's logarithm is about -slope |v| - bend v²/2.
    side, mixing = np.where(upper, 1.0, -1.0), (mean - extra) * extra
    slope, bend = side * (excess + extra), whole + mixing
    half = _FALL / (slope + np.sqrt(slope * slope + 2 * _FALL * bend))
    v = np.outer(_NODES + 1, side * half)
    fall = v * (excess + extra + v * (whole * _log_rest(-v) + mixing * _log_rest(extra * v)))
    # A matrix product would round differently with the number of components.
    return weight * half * sum(_WEIGHTS[:, None] * np.exp(-fall)), weight


def _chance(excess: Floats, whole: Floats, inverse: Floats, success: Floats) -> Floats:
    """P(X = k) from Stirling's series, with the large terms cancelled. `inverse` is 1/n, and `success` p."""
    shift, ratio = success * excess, 1 + whole * inverse
    fall = shift * shift * (_log_rest(-shift / whole) / whole + _log_rest(shift * inverse) * inverse)
    stirling = (inverse / ratio - inverse - 1 / whole) / 12
    return np.asarray(np.exp(stirling - fall) / np.sqrt(2 * np.pi * whole * ratio))


def _log_rest(y: Floats) -> Floats:
    return np.asarray(np.polyval(_LOG_SERIES, y))
