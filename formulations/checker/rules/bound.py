"""Rule 1: a lower bound on the cost of every policy in a region."""

from dataclasses import dataclass

import numpy as np

from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules import hints
from formulations.checker.rules.products import ProductTerms
from formulations.checker.rules.values import Charges, Values, values_at
from instances.arrays import Floats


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
    """Each family's sales X at them."""
    least: Floats
    most: Floats
    """The ends of each family's interval, as one column."""
    knots: Interval
    """`along`, kept within those."""
    prices: Interval
    """π at the knots."""
    values: Values
    """At the knots."""
    heights: Floats
    """At most the sum of each family's values."""
    slopes: Floats
    """τ: about the slope of each chord. The bound needs only that they do not rise."""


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
    edges = path.points_in(region) if path else region.box
    along, charges = plant.sales_at(edges), Charges.of(plant, multipliers)
    least, most = np.hsplit(region.sales_within(along), 2) if path else (along.low[:, :1], along.high[:, 1:])
    knots = along.clip(least, most)
    prices = knots + charges.family_price[:, None]
    values = values_at(plant, region, charges, np.fmax(prices.low, 0))
    heights = Interval(values.best).summed_by(plant.families.members).low
    guessed = hints.chord_slopes(knots.low, heights, plant.families.members @ values.shortfall)
    slopes = np.minimum.accumulate(guessed, axis=1)
    return Chords(charges, edges, along, least, most, knots, prices, values, heights, slopes)


def bound_by(plant: Plant, chords: Chords, tilts: Floats) -> Bounding:
    """`tilts` are added to each family's slopes. They put a price on the ends of its interval."""
    slopes = chords.slopes + tilts[:, None]
    terms = ProductTerms.of(chords.edges, Interval(slopes).summed_by(plant.families.of_products))
    least_terms = terms.least().min(axis=1)
    intercepts = Interval(_intercepts(plant, chords, slopes)).sum()
    total = float((intercepts + (plant.margin * least_terms).sum() - chords.charges.credit).low)
    impossible = (chords.values.best == np.inf).any()
    return Bounding(
        np.inf if impossible else total if np.isfinite(total) else -np.inf, chords, terms, least_terms
    )


def _intercepts(plant: Plant, chords: Chords, slopes: Floats) -> Floats:
    """The least that each family's value stands above the concave broken line Λ with these slopes.

    Λ is 0 at the path's start, and is the least of its pieces' lines. Value less Λ is concave between two
    knots, so it is least at one of them.
    """
    edges, along, least, most, heights = chords.edges, chords.along, chords.least, chords.most, chords.heights
    widths = (plant.margin[:, None] * (Interval(edges[:, 1:]) - edges[:, :-1])).summed_by(
        plant.families.products
    )
    line = (widths * slopes).running_sum()
    at_least, at_most = (
        (line[:, :-1] + (end - along[:, :-1]) * slopes).high.min(axis=1) for end in (least, most)
    )
    outside = (along.high <= least) | (along.low >= most)
    inner = np.where(outside, np.inf, (heights - line).low).min(axis=1)
    ends = np.minimum((Interval(heights[:, 0]) - at_least).low, (Interval(heights[:, -1]) - at_most).low)
    return np.asarray(np.minimum(inner, ends))
