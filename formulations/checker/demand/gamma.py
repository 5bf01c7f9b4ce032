"""Gamma lead-time demand, with shape k = μ²/σ² and scale σ²/μ."""

import numpy as np
from flint import arb
from scipy.special import gammainc, gammaincc

from formulations.checker.demand import narrow
from formulations.checker.demand.complements import both_sides
from formulations.checker.demand.distribution import Tails, one_by_one
from formulations.checker.demand.tail_integral import is_in_reach, tail_over_weight
from instances.arrays import Floats


@one_by_one
def enclose(mean: arb, sd: arb, point: arb) -> list[arb]:
    """L = μ F̄(r; k + 1) - r F̄(r; k), where F̄(r; k + 1) = F̄(r; k) + x^k exp(-x)/k! at x = r/scale."""
    if point == 0:
        return [mean, arb(0), arb(0), arb(1), arb(0)]
    shape, x = (mean / sd) ** 2, point * mean / sd**2
    term = (shape * x.log() - x - (shape + 1).lgamma()).exp()
    if is_in_reach(mean, sd * sd):
        lower = x < shape - 1
        tail = shape * term * tail_over_weight(shape - 1, x, arb(0), lower)
        above = 1 - tail if lower else tail
    else:
        above = x.gamma_upper(shape, regularized=1)
    loss = (mean - point) * above + mean * term
    return [loss, loss + point - mean, 1 - above, above, arb(0)]


def estimate(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Floats]:
    point = point + offset
    tail, spread, _ = narrow.either(narrow.is_narrow(mean, sd), narrow.gamma, _by_scipy, point, mean, sd)
    below, above = both_sides(
        tail, point > mean, lambda at: gammaincc((mean / sd)[at] ** 2, (point * mean / sd**2)[at])
    )
    loss, surplus = spread + np.maximum(mean - point, 0), spread + np.maximum(point - mean, 0)
    return Tails(loss, surplus, below, above, 0 * mean)


def _by_scipy(point: Floats, mean: Floats, sd: Floats) -> narrow.Figures:
    shape, x, positive = (mean / sd) ** 2, point * mean / sd**2, point > mean
    tail, next_tail = np.empty((2, len(x)))
    for side, function in ((positive, gammaincc), (~positive, gammainc)):
        tail[side], next_tail[side] = function(shape[side], x[side]), function(shape[side] + 1, x[side])
    return tail, np.abs(mean * next_tail - point * tail), 0 * mean
