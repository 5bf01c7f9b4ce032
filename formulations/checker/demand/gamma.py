"""Gamma lead-time demand, with shape k = μ²/σ² and scale σ²/μ."""

import numpy as np
from flint import arb
from scipy.special import gammainc, gammaincc

from formulations.checker.demand.distribution import Tails, one_by_one
from instances.arrays import Floats


@one_by_one
def enclose(mean: arb, sd: arb, point: arb) -> list[arb]:
    """L = μ F̄(r; k + 1) - r F̄(r; k), where F̄(r; k + 1) = F̄(r; k) + x^k exp(-x)/k! at x = r/scale."""
    if point == 0:
        return [mean, arb(0), arb(0), arb(1), arb(0)]
    shape, x = (mean / sd) ** 2, point * mean / sd**2
    above = x.gamma_upper(shape, regularized=1)
    loss = (mean - point) * above + mean * (shape * x.log() - x - (shape + 1).lgamma()).exp()
    return [loss, loss + point - mean, 1 - above, above, arb(0)]


def estimate(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Floats]:
    point = point + offset
    shape, x, positive = (mean / sd) ** 2, point * mean / sd**2, point > mean
    tail, next_tail = np.empty((2, len(x)))
    for side, function in ((positive, gammaincc), (~positive, gammainc)):
        tail[side], next_tail[side] = function(shape[side], x[side]), function(shape[side] + 1, x[side])
    spread = np.abs(mean * next_tail - point * tail)
    return Tails(
        spread + np.maximum(mean - point, 0),
        spread + np.maximum(point - mean, 0),
        np.where(positive, 1 - tail, tail),
        np.where(positive, tail, 1 - tail),
        0 * mean,
    )
