"""Gamma lead-time demand, with shape k = μ²/σ² and scale σ²/μ."""

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln

from formulations.checker.demand import narrow
from formulations.checker.demand.complements import both_sides
from formulations.model.demand.distribution import NEGLIGIBLE_TAIL, Tails, rescaled
from instances.arrays import Floats

# From this shape up, four terms of Stirling's series are exact to a float.
_STIRLING_SHAPE = 30.0


def at(point: Floats, mean: Floats, sd: Floats) -> Tails:
    """L(r) = (μ - r) (1 - F(r)) + scale r F′(r). With σ = μ demand is exponential, and L = μ exp(-r/μ):

    >>> round(float(at(np.array([10.0]), np.array([5.0]), np.array([5.0])).loss[0]), 6)
    0.676676
    """
    excess = point - mean
    tail, spread, density = narrow.either(
        narrow.is_narrow(mean, sd), narrow.gamma, _by_scipy, point, mean, sd
    )
    below, above = both_sides(
        tail, excess > 0, lambda at: gammaincc((mean / sd)[at] ** 2, (point * mean / sd**2)[at])
    )
    return Tails(density, below, above, spread + np.maximum(-excess, 0), spread + np.maximum(excess, 0))


def _by_scipy(point: Floats, mean: Floats, sd: Floats) -> narrow.Figures:
    shape, scale, excess = (mean / sd) ** 2, sd * sd / mean, point - mean
    x = np.maximum(point, 0) / scale
    # The tail away from the mean is the one that must be accurate.
    positive, tail = excess > 0, np.empty_like(x)
    tail[positive] = gammaincc(shape[positive], x[positive])
    tail[~positive] = gammainc(shape[~positive], x[~positive])
    weighted = _weighted_density(shape, x, excess / mean)
    spread = np.maximum(scale * weighted - np.abs(excess) * tail, 0)
    return tail, spread, weighted / np.where(point > 0, point, 1.0)


def _weighted_density(shape: Floats, x: Floats, relative_excess: Floats) -> Floats:
    """r F′(r) = x^k exp(-x)/Γ(k), about the mean, since for a large k its three factors all but cancel."""
    with np.errstate(divide="ignore", invalid="ignore"):
        log_ratio = np.where(relative_excess > -0.5, np.log1p(relative_excess), np.log(x / shape))
    inverse = 1 / np.maximum(shape, _STIRLING_SHAPE)
    series = inverse * np.polyval([-1 / 1680, 1 / 1260, -1 / 360, 1 / 12], inverse * inverse)
    at_mean = np.where(
        shape < _STIRLING_SHAPE,
        shape * (np.log(shape) - 1) - gammaln(shape),
        np.log(shape / (2 * np.pi)) / 2 - series,
    )
    return np.exp(at_mean + shape * (log_ratio - relative_excess))


def standardised(factor: Floats, mean: Floats, sd: Floats) -> Tails:
    return rescaled(at(np.maximum(mean + sd * factor, 0), mean, sd), 1 / sd)


def safe_factor(mean: Floats, sd: Floats) -> Floats:
    """From the tail bound P(X > μ + σ sqrt(2 x) + scale x) ≤ exp(-x)."""
    exponent = -np.log(NEGLIGIBLE_TAIL)
    return np.asarray(np.sqrt(2 * exponent) + exponent * sd / mean)


def mode(mean: Floats, sd: Floats) -> Floats:
    return np.maximum(mean - sd * sd / mean, 0)
