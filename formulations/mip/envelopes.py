"""Lines that stay under the model's nonlinear functions on their whole domain."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from formulations.model.loss import normal_at
from instances.arrays import Floats

# sqrt(G(z)) is concave below this z and convex above.
INFLECTION = -0.55060745


class Line(NamedTuple):
    intercept: float
    slope: float


def _tangents(x: Floats, height: Floats, slope: Floats) -> list[Line]:
    return list(map(Line, (height - slope * x).tolist(), slope.tolist()))


def under_reciprocal(quantities: Floats) -> list[Line]:
    """Tangents of 1/Q."""
    return _tangents(quantities, 1 / quantities, -1 / quantities**2)


def under_shortfall(shortfalls: Floats) -> list[Line]:
    """Tangents of t = -log(1 - u) as a function of u, where t has these values."""
    return _tangents(-np.expm1(-shortfalls), shortfalls, np.exp(shortfalls))


def under_surplus_by_point(mean: float, sd: float, factors: Floats) -> list[Line]:
    """Tangents of r - μ + L(r) as a function of r at these z, and its asymptote."""
    normal = normal_at(factors)
    return [*_tangents(mean + sd * factors, sd * normal.surplus, normal.below), Line(-mean, 1.0)]


def under_surplus_by_root(sd: float, factors: Floats) -> list[Line]:
    """Tangents of r - μ + L(r) as a function of s = sqrt(L), in which it is convex everywhere."""
    normal = normal_at(factors)
    root = np.sqrt(sd * normal.loss)
    return _tangents(root, sd * normal.surplus, -2 * root * normal.below / normal.above)


def under_root_loss(mean: float, sd: float, factors: Floats, start: float) -> list[Line]:
    """Lines under s = sqrt(L(r)) for all r from `start` up.

    A tangent on the convex side is lowered, if need be, to pass under the curve at `start`. It is then
    under both ends of the concave side, and so under all of it.
    """
    if sd == 0:
        return chords_of_root_loss(mean, sd, np.array([start, mean])) if start < mean else []
    factors = factors[factors >= INFLECTION]
    normal = normal_at(factors)
    root = np.sqrt(sd * normal.loss)
    at_start = float(root_loss(mean, sd, np.array(start)))
    return [
        Line(min(line.intercept, at_start - line.slope * start), line.slope)
        for line in _tangents(mean + sd * factors, root, -normal.above / (2 * root))
    ]


def chords_of_root_loss(mean: float, sd: float, points: Floats) -> list[Line]:
    """The chord between each two neighbours. Between them, on the concave side, it is under the curve."""
    heights = root_loss(mean, sd, points)
    return _tangents(points[:-1], heights[:-1], np.diff(heights) / np.diff(points))


def root_loss(mean: float, sd: float, points: Floats) -> Floats:
    return np.sqrt(sd * normal_at((points - mean) / sd).loss if sd else np.maximum(mean - points, 0))


def lost_share_segments(breakpoints: Floats) -> list[tuple[float, float]]:
    """The length and slope of each chord of the concave 1 - exp(-w)."""
    return [
        (b - a, float(-np.exp(-a) * np.expm1(a - b) / (b - a))) for a, b in pairwise(breakpoints.tolist())
    ]
