"""Gamma lead-time demand, with shape k = μ²/σ² and scale σ²/μ."""

from flint import arb

from formulations.checker.demand.distribution import one_by_one
from formulations.checker.demand.tail_integral import is_in_reach, tail_over_weight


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
