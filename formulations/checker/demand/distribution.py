"""What the checker needs to know of a distribution, and the way from Arb's balls to intervals."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from threading import Lock
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from flint import arb, ctx

from formulations.checker.intervals import Interval, widened
from instances.arrays import Floats

Number = TypeVar("Number", Interval, Floats)

# Tried in turn, until the balls are tighter than a float can tell. Large parameters use up many bits.
_PRECISIONS = (170, 500, 2000)
_RELATIVE_RADIUS = 1e-17
# A bound divides the square of F by a price that can be as low as 1e-140, so F must be known far below 1e-70.
_ABSOLUTE_RADIUS = 1e-90
# Arb's precision is one setting for the whole process.
_PRECISION_LOCK = Lock()


class Tails(NamedTuple, Generic[Number]):
    """At a reorder point r."""

    loss: Number
    """L(r)"""
    surplus: Number
    """r - μ + L(r)"""
    below: Number
    """F(r)"""
    above: Number
    """1 - F(r)"""
    atom: Number
    """The chance that demand is exactly r."""


Enclosure = Callable[[Floats, Floats, Floats, Floats], Tails[Interval]]
"""For demand that varies: from μ, σ, a point and an offset. r is the sum of those two, without rounding."""


def at_precision(balls_of: Callable[[], Sequence[arb]]) -> list[tuple[float, float]]:
    """The middle and the radius of each ball."""
    for bits in _PRECISIONS:
        with _PRECISION_LOCK, ctx.workprec(bits):
            found = [(float(ball.mid()), float(ball.rad())) for ball in balls_of()]
        if all(radius <= _RELATIVE_RADIUS * abs(middle) + _ABSOLUTE_RADIUS for middle, radius in found):
            break
    return found


def as_intervals(balls: Floats) -> Interval:
    """From pairs of a middle and a radius, each rounded to a float, along the last axis."""
    middle, radius = balls[..., 0], 2 * balls[..., 1]
    return widened(middle, middle) + Interval(-radius, radius)


def one_by_one(tails_at: Callable[[arb, arb, arb], Sequence[arb]]) -> Enclosure:
    """From a function of μ, σ and r in Arb. Whole reorder points recur, so values are kept."""

    @lru_cache(maxsize=100_000)
    def enclose_one(mean: float, sd: float, point: float, offset: float) -> list[tuple[float, float]]:
        return at_precision(lambda: tails_at(arb(mean), arb(sd), arb(point) + offset))

    def enclose(mean: Floats, sd: Floats, point: Floats, offset: Floats) -> Tails[Interval]:
        balls = list(map(enclose_one, mean.tolist(), sd.tolist(), point.tolist(), offset.tolist()))
        columns = as_intervals(np.array(balls)).clip(0)
        return Tails(*(columns[:, k] for k in range(len(Tails._fields))))

    return enclose
