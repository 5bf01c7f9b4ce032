"""Lines that stay under the model's nonlinear functions on their whole domain."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from formulations.model.demand.distribution import Tails
from formulations.model.demand.lead_time import LeadTimeDemand
from formulations.model.parts import Parts
from formulations.prices.best_response import best_stocking
from instances.arrays import Floats

# No line touches where a tail is thinner than this, as its slope would be out of all scale.
THINNEST_TAIL = 1e-19
# Tangents of -log(1 - u) stop here, as their slope is exp of this. At u = 1 none is above one more than this.
STEEPEST_SHORTFALL = 12.0
MAX_SHORTFALL = STEEPEST_SHORTFALL + 1
# A plane is lowered by this share, for the rounding in its best response.
_PLANE_MARGIN = 1e-10


class LossCurve(NamedTuple):
    """One component's demand, as a function of r."""

    demand: LeadTimeDemand
    whole: bool
    """Whether r is whole. Lines then need to be under a function only at whole r, and chords are."""
    inflection: float
    """ℓ = sqrt(L) is concave below this r and convex above."""

    @property
    def mean(self) -> float:
        return float(self.demand.mean[0])

    def at(self, points: Floats) -> Tails:
        return self.demand[np.zeros(len(points), dtype=np.intp)].at(points)

    def root_loss(self, points: Floats) -> Floats:
        return np.sqrt(self.at(points).loss)


class Line(NamedTuple):
    intercept: float
    slope: float


class Plane(NamedTuple):
    """ordering/Q + supplier_holding Q + holding stock + price t ≥ value"""

    ordering: float
    holding: float
    price: float
    value: float


def _tangents(x: Floats, height: Floats, slope: Floats) -> list[Line]:
    return list(map(Line, (height - slope * x).tolist(), slope.tolist()))


def under_reciprocal(quantities: Floats) -> list[Line]:
    """Tangents of 1/Q."""
    return _tangents(quantities, 1 / quantities, -1 / quantities**2)


def under_shortfall(shortfalls: Floats) -> list[Line]:
    """Tangents of t = -log(1 - u) as a function of u, where t has these values."""
    return _tangents(-np.expm1(-shortfalls), shortfalls, np.exp(shortfalls))


def _chords(x: Floats, height: Floats, next_x: Floats, next_height: Floats) -> list[Line]:
    apart = x != next_x
    return _tangents(x[apart], height[apart], (next_height - height)[apart] / (next_x - x)[apart])


def _starts(curve: LossCurve, points: Floats) -> Floats:
    """The whole r from which chords lead to these points or away from them."""
    starts = np.union1d(np.maximum(np.ceil(points) - 1, 0), np.floor(points))
    return starts[curve.at(starts).above > THINNEST_TAIL]


def under_surplus_by_point(curve: LossCurve, points: Floats) -> list[Line]:
    """Lines under r - μ + L(r) as a function of r that touch at these r, and its asymptote."""
    if curve.whole:
        starts = _starts(curve, points)
        lines = _chords(starts, curve.at(starts).surplus, starts + 1, curve.at(starts + 1).surplus)
    else:
        tails = curve.at(points)
        lines = _tangents(points, tails.surplus, tails.below)
    return [*lines, Line(-curve.mean, 1.0)]


def under_surplus_by_root(curve: LossCurve, points: Floats) -> list[Line]:
    """Lines under r - μ + L(r) as a function of ℓ = sqrt(L), in which it is convex everywhere."""
    if curve.whole:
        starts = _starts(curve, points)
        here, after = curve.at(starts), curve.at(starts + 1)
        return _chords(np.sqrt(here.loss), here.surplus, np.sqrt(after.loss), after.surplus)
    tails = curve.at(points[curve.at(points).above > THINNEST_TAIL])
    root = np.sqrt(tails.loss)
    return _tangents(root, tails.surplus, -2 * root * tails.below / tails.above)


def under_root_loss(curve: LossCurve, points: Floats, start: float) -> list[Line]:
    """Lines under s = sqrt(L(r)) for all r from `start` up.

    A line on the convex side is lowered, if need be, to pass under the curve at `start`. It is then
    under both ends of the concave side, and so under all of it.
    """
    if curve.demand.sd[0] == 0:
        return chords_of_root_loss(curve, np.array([start, curve.mean])) if start < curve.mean else []
    if curve.demand.is_count[0]:
        starts = _starts(curve, points)
        starts = starts[starts >= curve.inflection]
        lines = _chords(starts, curve.root_loss(starts), starts + 1, curve.root_loss(starts + 1))
    else:
        points = points[(points >= curve.inflection) & (curve.at(points).above > THINNEST_TAIL)]
        root = curve.root_loss(points)
        lines = _tangents(points, root, -curve.at(points).above / (2 * root))
    at_start = float(curve.root_loss(np.array([start]))[0])
    return [Line(min(line.intercept, at_start - line.slope * start), line.slope) for line in lines]


def chords_of_root_loss(curve: LossCurve, points: Floats) -> list[Line]:
    """The chord between each two neighbours. Between them, on the concave side, it is under the curve."""
    heights = curve.root_loss(points)
    return _chords(points[:-1], heights[:-1], points[1:], heights[1:])


def under_settings(parts: Parts, holding: Floats, price: Floats, value: Floats) -> list[Plane]:
    """A plane under all allowed Q and r of each component, from the value of its best response to η and π.

    The model caps t. So a setting that gives the component up may be worth less there than any response.
    """
    capped = price * MAX_SHORTFALL
    if (at := np.flatnonzero(capped < value)).size:
        capped[at] += best_stocking(parts.take(at), holding[at], np.zeros(len(at))).value
    lowest = np.minimum(value, capped) * (1 - _PLANE_MARGIN)
    return list(map(Plane, parts.ordering.tolist(), holding.tolist(), price.tolist(), lowest.tolist()))


def lost_share_segments(breakpoints: Floats) -> list[tuple[float, float]]:
    """The length and slope of each chord of the concave 1 - exp(-w)."""
    return [
        (b - a, float(-np.exp(-a) * np.expm1(a - b) / (b - a))) for a, b in pairwise(breakpoints.tolist())
    ]
