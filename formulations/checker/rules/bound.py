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
        low, high = region.low[:, None], region.high[:, None]
        return np.hstack([low, np.fmin(np.fmax(inner, low), high), high])


@dataclass(frozen=True, eq=False)
class Bounding:
    """A policy costs at least `bound`, plus what its products and components stand above their least."""

    bound: float
    charges: Charges
    knots: Interval
    """Each group's Σ M f along the path, kept in its interval. Between them, V is above its chords."""
    values: Values
    """At the knots."""
    slopes: Floats
    """T, for each group and each piece of the path."""
    terms: ProductTerms
    least_terms: Floats

    def room(self, ceiling: float) -> float:
        """How far above the bound a policy can be, if it costs at most `ceiling`."""
        return float((ceiling - Interval(self.bound)).high)


def bound_over(
    plant: Plant, region: Region, multipliers: Floats, path: Path | None, tilts: Floats | None = None
) -> Bounding:
    """Without a path, the knots are the corners of the box. `tilts` are added to each group's slopes."""
    edges = path.points_in(region) if path else np.column_stack([region.low, region.high])
    along = plant.prices_at(edges)
    least, most = along.low[:, :1], along.high[:, -1:]
    if path:
        least, most = (
            np.maximum(least, region.least_price[:, None]),
            np.minimum(most, region.most_price[:, None]),
        )
        # If the interval misses the box's prices the region is empty, and any bound holds.
        most = np.maximum(most, least)
    knots = along.clip(least, most)
    charges = Charges.of(plant, multipliers)
    values = values_at(plant, region, charges, np.fmax((knots + charges.group_price[:, None]).low, 0))
    best = values.best
    impossible = bool((best == np.inf).any())
    heights = Interval(np.where(best < np.inf, best, 0.0)).summed_by(plant.groups.members).low

    slopes = _falling_slopes(knots.low, heights, plant.groups.members @ values.shortfall)
    slopes = slopes if tilts is None else slopes + tilts[:, None]
    intercepts = _intercepts(plant, edges, along, least, most, heights, slopes)
    terms = ProductTerms.of(edges, Interval(slopes).summed_by(plant.groups.of_products))
    least_terms = terms.least().min(axis=1)
    total = Interval(intercepts).sum() + (plant.margin * least_terms).sum() - charges.credit
    bound = np.inf if impossible else float(total.low) if np.isfinite(total.low) else -np.inf
    return Bounding(bound, charges, knots, values, slopes, terms, least_terms)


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


def _intercepts(
    plant: Plant, edges: Floats, along: Interval, least: Floats, most: Floats, heights: Floats, slopes: Floats
) -> Floats:
    """The least that each group's value stands above the concave broken line Λ with these slopes.

    Λ is 0 at the path's start, and is the least of its pieces' lines. Value less Λ is concave between two
    knots, so it is least at one of them.
    """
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
