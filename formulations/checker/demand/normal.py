"""Normal lead-time demand.

For z ≥ 0 let I_n(z) = ∫ x^n exp(-z x - x²/2) dx over x > 0. Then 1 - Φ = φ I_0 and G = φ I_1, and

    I_n(z - h) = Σ h^m I_(n+m)(z) / m!

has only positive terms. Arb gives the I_n on a grid of z, and the series reaches down from the grid.
"""

from functools import cache
from math import factorial

import numpy as np
from flint import arb

from formulations.checker.demand.distribution import Tails, as_intervals, at_precision
from formulations.checker.intervals import EPSILON, Interval, where, widened
from instances.arrays import Floats

_GRID_PER_UNIT = 32
# I_n/I_1 is largest at z = 0, so with h ≤ 1/32 the terms left out add less than 1e-17 of the sum.
_TERMS = 10
# Of the coefficients, and of Horner's rule on positive terms.
_SERIES_ERROR = 16 * EPSILON
# Beyond this both tails are below 1e-310, which every interval's outward rounding covers.
_FARTHEST = 38.0


@cache
def _coefficients(grid_point: int) -> Floats:
    """Of the series for I_0 and for I_1, each divided by sqrt(2π): two rows."""

    def balls() -> list[arb]:
        z = arb(grid_point) / _GRID_PER_UNIT
        moments = [(arb.pi() / 2).sqrt() * (z * z / 2).exp() * (z / arb(2).sqrt()).erfc()]
        moments.append(1 - z * moments[0])
        for n in range(1, _TERMS):
            moments.append(n * moments[n - 1] - z * moments[n])
        scale = (2 * arb.pi()).sqrt()
        return [moments[n + m] / (scale * factorial(m)) for n in (0, 1) for m in range(_TERMS)]

    found = as_intervals(np.array(at_precision(balls)))
    if not (found.high - found.low <= 8 * EPSILON * found.low).all():
        raise ArithmeticError("Arb did not reach the precision of a float")
    return found.middle.reshape(2, _TERMS)


def _tail_and_loss(distance: Floats) -> Interval:
    """1 - Φ(z) and G(z), as two rows, for z ≥ 0."""
    z = np.minimum(distance, _FARTHEST)
    grid_point = np.ceil(np.nan_to_num(z) * _GRID_PER_UNIT).astype(np.intp)
    table = np.zeros((_TERMS, 2, int(grid_point.max(initial=0)) + 1))
    for needed in np.flatnonzero(np.bincount(grid_point)).tolist():
        table[:, :, needed] = _coefficients(needed).T
    back, total = grid_point / _GRID_PER_UNIT - z, np.zeros((2, len(z)))
    for coefficients in table[::-1]:
        total = total * back + coefficients.take(grid_point, axis=1)
    return widened(total, total, _SERIES_ERROR) * (Interval(z) * z * -0.5).exp()


def enclose(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Interval]:
    excess = where(point == mean, offset, Interval(point) - mean + offset)
    least, most = excess.low, excess.high
    distance = Interval(np.maximum(least, -most), np.maximum(most, -least)) / sd
    near, far = np.clip(distance.low, 0, _FARTHEST), np.clip(distance.high, 0, _FARTHEST)
    # Both functions fall with z, and neither's logarithm falls faster than z + 2.
    nearest, fall = _tail_and_loss(near), (Interval(far) - near) * (Interval(far) + 2)
    tail, loss = (nearest[row].clip(0) * Interval((1 - fall).low, 1.0).clip(0) for row in (0, 1))
    spread, certain_sign = loss * sd, (least >= 0) | (most <= 0)
    below, above = (
        where(certain_sign, where(side, 1 - tail, tail), Interval(0.0, 1.0)) for side in (most > 0, most <= 0)
    )
    return Tails(spread + (-excess).clip(0), spread + excess.clip(0), below, above, Interval(0 * mean))
