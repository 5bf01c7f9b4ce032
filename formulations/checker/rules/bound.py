"""Rule 1: a lower bound on the cost of every policy in a region."""

from dataclasses import dataclass

import numpy as np

from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules.products import ProductTerms
from formulations.checker.rules.values import Charges, Values, values_at
from instances.arrays import Floats

# Over a share of its price below this, a chord's slope is mostly rounding, and the hints' t is the better
# guess.
_SHORT_CHORD = 1e-4


@dataclass(frozen=True, eq=False)
class Path:
    """From a box's lower corner to its upper, by way of `through` + level × `pace`, kept in the box."""

    through: Floats
    pace: Floats
    levels: Floats

    def points_in(self, region: Region) -> Floats:
        inner = np.sort(self.through[:, None] + self.pace[:, None] * self.levels, axis=1)
        low, high = region.least_fill[:, None], region.most_fill[:, None]
        return np.hstack([low, np.fmin(np.fmax(inner, low), high), high])


@dataclass(frozen=True, eq=False)
class Chords:
    """The components' values along a path. Between two knots, a value is above its chord."""

    charges: Charges
    edges: Floats
    """The path's fill rates: a row for each product."""
    along: Interval
    """Each group's Σ M f at them."""
    least: Floats
    most: Floats
    """The ends of each group's interval, as one column."""
    knots: Interval
    """`along`, kept within those."""
    values: Values
    """At the knots."""
    heights: Floats
    """At most the sum of each group's values."""
    slopes: Floats
    """τ: about the slope of each chord."""


@dataclass(frozen=True, eq=False)
class Bounding:
    """A policy costs at least `bound`, plus what its products and components stand above their least."""

    bound: float
    chords: Chords
    terms: ProductTerms
    least_terms: Floats

    def room(self, ceiling: float) -> float:
        """How far above the bound a policy can be, if it costs at most `ceiling`."""
        return float((ceiling - Interval(self.bound)).high)


def chords_over(plant: Plant, region: Region, multipliers: Floats, path: Path | None) -> Chords:
    """Without a path, the knots are the corners of the box."""
    edges = path.points_in(region) if path else np.column_stack([region.least_fill, region.most_fill])
    along = plant.sales_at(edges)
    least, most = along.low[:, :1], along.high[:, -1:]
    if path:
        least = np.maximum(least, region.least_sales[:, None])
        # If the interval misses the box's prices the region is empty, and any bound holds.
        most = np.maximum(np.minimum(most, region.most_sales[:, None]), least)
    knots, charges = along.clip(least, most), Charges.of(plant, multipliers)
    values = values_at(plant, region, charges, np.fmax((knots + charges.group_price[:, None]).low, 0))
    heights = Interval(values.best).summed_by(plant.groups.members).low
    slopes = _falling_slopes(knots.low, heights, plant.groups.members @ values.shortfall)
    return Chords(charges, edges, along, least, most, knots, values, heights, slopes)


def bound_by(plant: Plant, chords: Chords, tilts: Floats | None = None) -> Bounding:
    """`tilts` are added to each group's slopes. They put a price on the ends of its interval."""
    slopes = chords.slopes if tilts is None else chords.slopes + tilts[:, None]
    terms = ProductTerms.of(chords.edges, Interval(slopes).summed_by(plant.groups.of_products))
    least_terms = terms.least().min(axis=1)
    intercepts = Interval(_intercepts(plant, chords, slopes)).sum()
    total = float((intercepts + (plant.margin * least_terms).sum() - chords.charges.credit).low)
    impossible = (chords.values.best == np.inf).any()
    return Bounding(
        np.inf if impossible else total if np.isfinite(total) else -np.inf, chords, terms, least_terms
    )


def bound_over(plant: Plant, region: Region, multipliers: Floats, path: Path | None) -> Bounding:
    return bound_by(plant, chords_over(plant, region, multipliers, path))


def _falling_slopes(knots: Floats, heights: Floats, shortfall: Floats) -> Floats:
    """About the slopes of the chords. All that the bound needs of them is that they do not rise."""
    width = np.diff(knots, axis=1)
    slopes = np.maximum(np.diff(heights, axis=1) / width, 0)
    steadied = np.fmin(np.fmax(slopes, shortfall[:, 1:]), shortfall[:, :-1])
    slopes = np.where(width > _SHORT_CHORD * knots[:, 1:], slopes, steadied)
    # Pieces outside the group's interval go on as the nearest piece inside it.
    inside = width > 0
    first, last = inside.argmax(axis=1), inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    nearest = np.clip(np.arange(inside.shape[1]), first[:, None], last[:, None])
    slopes = np.take_along_axis(slopes, nearest, axis=1)
    return np.minimum.accumulate(np.where(np.isfinite(slopes), slopes, 0.0), axis=1)


def _intercepts(plant: Plant, chords: Chords, slopes: Floats) -> Floats:
    """The least that each group's value stands above the concave broken line Λ with these slopes.

    Λ is 0 at the path's start, and is the least of its pieces' lines. Value less Λ is concave between two
    knots, so it is least at one of them.
    """
    edges, along, least, most, heights = chords.edges, chords.along, chords.least, chords.most, chords.heights
    widths = (plant.margin[:, None] * (Interval(edges[:, 1:]) - edges[:, :-1])).summed_by(
        plant.groups.products
    )
    line = (widths * slopes).running_sum()
    at_least, at_most = (
        (line[:, :-1] + (end - along[:, :-1]) * slopes).high.min(axis=1) for end in (least, most)
    )
    outside = (along.high <= least) | (along.low >= most)
    inner = np.where(outside, np.inf, (heights - line).low).min(axis=1)
    ends = np.minimum((Interval(heights[:, 0]) - at_least).low, (Interval(heights[:, -1]) - at_most).low)
    return np.asarray(np.minimum(inner, ends))
