"""Each distribution's tails in floats, from which the hints are guessed. Nothing here is trusted."""

from collections.abc import Callable

import numpy as np
from scipy.special import gammainc, gammaincc, ndtr

from formulations.checker.demand import narrow
from formulations.checker.demand.complements import beta_tail, both_sides
from formulations.checker.demand.distribution import Tails
from formulations.checker.demand.lead_time import COUNT, GAMMA, NORMAL, EnclosedDemand
from instances.arrays import Bools, Floats

# The normal's tail underflows beyond this many deviations.
_FARTHEST = 37.0
# An estimate takes σ²/μ - 1 below this for rounding, and the demand for Poisson.
_POISSON = 1e-14
# Above this (σ²/μ - 1) (μ + 1), neighbouring tails are too alike for their difference to give F′.
_WIDE = 300.0


def estimate(demand: EnclosedDemand, point: Floats, offset: Floats) -> Tails[Floats]:
    """At r = `point` + `offset`."""
    excess = point - demand.mean + offset
    certain = (np.maximum(-excess, 0), np.maximum(excess, 0), excess > 0, excess <= 0, 0 * excess)
    tails = np.array(certain, dtype=np.float64)
    for kind, at, arguments in demand.by_kind(point, offset):
        tails[:, at] = _BY_KIND[kind](*arguments)
    return Tails(*tails)


def _of_normal(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Floats]:
    excess = point - mean + offset
    distance = np.minimum(np.abs(excess / sd), _FARTHEST)
    tail, positive = ndtr(-distance), excess > 0
    spread = sd * (np.exp(-distance * distance / 2) / np.sqrt(2 * np.pi) - distance * tail)
    return Tails(
        spread + np.maximum(-excess, 0),
        spread + np.maximum(excess, 0),
        np.where(positive, 1 - tail, tail),
        np.where(positive, tail, 1 - tail),
        0 * mean,
    )


def _of_gamma(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Floats]:
    point = point + offset
    tail, spread, _ = narrow.either(
        narrow.is_narrow(mean, sd), narrow.gamma, _gamma_by_scipy, point, mean, sd
    )
    below, above = both_sides(
        tail, point > mean, lambda at: gammaincc((mean / sd)[at] ** 2, (point * mean / sd**2)[at])
    )
    loss, surplus = spread + np.maximum(mean - point, 0), spread + np.maximum(point - mean, 0)
    return Tails(loss, surplus, below, above, 0 * mean)


def _gamma_by_scipy(point: Floats, mean: Floats, sd: Floats) -> narrow.Figures:
    shape, x, positive = (mean / sd) ** 2, point * mean / sd**2, point > mean
    tail, next_tail = np.empty((2, len(x)))
    for side, function in ((positive, gammaincc), (~positive, gammainc)):
        tail[side], next_tail[side] = function(shape[side], x[side]), function(shape[side] + 1, x[side])
    return tail, np.abs(mean * next_tail - point * tail), 0 * mean


def _of_count(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Floats]:
    is_narrow = narrow.is_narrow(mean, np.maximum(sd, np.sqrt(mean)))
    tail, spread, atom = narrow.either(is_narrow, narrow.count, _count_by_scipy, point, mean, sd)
    below, above = both_sides(
        tail, point > mean, lambda at: _tail(np.floor(point[at]), mean[at], _extra(mean, sd)[at], at[at])
    )
    loss, surplus = spread + np.maximum(mean - point, 0), spread + np.maximum(point - mean, 0)
    return Tails(loss, surplus, below, above, atom)


def _extra(mean: Floats, sd: Floats) -> Floats:
    return np.maximum(sd * sd / mean - 1, 0)


def _count_by_scipy(point: Floats, mean: Floats, sd: Floats) -> narrow.Figures:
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


_BY_KIND: dict[int, Callable[..., Tails[Floats]]] = {NORMAL: _of_normal, GAMMA: _of_gamma, COUNT: _of_count}
