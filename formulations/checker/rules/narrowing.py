"""Rules 2 and 4 to 6: what a policy must be like if it costs no more than a ceiling."""

import numpy as np

from formulations.checker.intervals import EPSILON, Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules import hints
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.values import values_at
from instances.arrays import Floats

# Groups are compared in pairs only up to this many, as the work grows with their square.
_MOST_PAIRED_GROUPS = 500


def narrow_fills(plant: Plant, region: Region, bounding: Bounding, room: float) -> Region:
    """Rule 2: no product's term stands more than `room` above its least."""
    return region.with_fills(*bounding.terms.fills_within((room / plant.margin + bounding.least_terms).high))


def narrow_sales(plant: Plant, region: Region, bounding: Bounding, room: float) -> Region:
    """Rule 4: nor do the terms of a group's products together."""
    tilts = hints.trial_tilts(room, bounding.chords.knots.high)
    rise = plant.margin[:, None] * (
        Interval(bounding.terms.least_tilted(tilts)) - bounding.least_terms[:, None]
    )
    sales = (rise.summed_by(plant.groups.products) - room) / tilts
    least, most = np.where(tilts > 0, sales.low, np.nan), np.where(tilts < 0, sales.high, np.nan)
    return region.with_sales(np.fmax.reduce(least, axis=1), np.fmin.reduce(most, axis=1))


def reconcile(plant: Plant, region: Region) -> Region:
    """Rule 4, continued: the box and the intervals hold each other, as the intervals do among themselves."""
    groups, corners = plant.groups, plant.sales_at(region.box)
    region = region.with_sales(corners.low[:, 0], corners.high[:, 1])
    # The most that a group's products can together stand above the lower corner, and below the upper.
    rise, fall = (region.most_sales - corners[:, 0]).high, (corners[:, 1] - region.least_sales).high
    if len(rise) <= _MOST_PAIRED_GROUPS:
        serves, width = (
            groups.products.toarray(),
            (plant.margin * (Interval(region.most_fill) - region.least_fill)).clip(0),
        )
        shared = Interval((serves * width.low) @ serves.T) * (1 - (len(region.least_fill) + 2) * EPSILON)
        least = corners[:, 0] + (shared - fall).low.max(axis=1)
        most = corners[:, 1] - (shared - rise).low.max(axis=1)
        region = region.with_sales(least.low, most.high)

    def tightest(of_groups: Floats) -> Interval:
        found, lines = np.full(len(region.least_fill), np.inf), groups.products.tocoo()
        np.fmin.at(found, lines.col, of_groups[lines.row])
        return Interval(found) / plant.margin

    return region.with_fills(
        (region.most_fill - tightest(fall)).low, (region.least_fill + tightest(rise)).high
    )


def _penalty_of(option: Floats, bounding: Bounding) -> Floats:
    """The least that a mode adds to the bound, from its values at the knots.

    Infinite if it is impossible.
    """
    extra = (Interval(option) - bounding.chords.values.best).low
    return np.asarray(np.fmax(np.where(option == np.inf, np.inf, extra).min(axis=1), 0))


def settle_modes(region: Region, bounding: Bounding, room: float) -> Region:
    """Rule 5: no mode has a penalty above `room`."""
    values = bounding.chords.values
    stocking, jit = (_penalty_of(option, bounding) for option in (values.stocked, values.jit))
    return region.with_modes(stocking <= room, jit <= room)


def shortfall_reach(
    plant: Plant, region: Region, bounding: Bounding, factor: float
) -> tuple[Interval, Interval]:
    """From V at `factor` times the group's lowest price, or if it is above 1 its highest: τ and a price d.

    Then t ≤ τ + regret/d, or t ≥ τ - regret/d, where regret is what the component stands above its least.
    `region` is the one that was bounded.
    """
    price = bounding.chords.prices
    other = factor * np.fmax(price.low[:, :1] if factor < 1 else price.high[:, -1:], 0)
    there = values_at(plant, region, bounding.chords.charges, other)
    distance = (price - other)[plant.groups.of_component]
    slopes = (Interval(bounding.chords.values.best) - there.best) / distance
    if factor < 1:
        return Interval(np.where(region.can_stock, slopes.high.max(axis=1), 0.0)), distance[:, 0]
    return Interval(np.where(region.can_stock, slopes.low.min(axis=1), 0.0)), -distance[:, -1]


def narrow_by_reach(
    plant: Plant, bounded: Region, region: Region, bounding: Bounding, room: float, share: float
) -> Region:
    """Rule 6: the regrets add up to at most `room`, and so each product's w is near the sum of its τ."""
    ends = []
    for sign in (1, -1):
        shortfall, distance = shortfall_reach(plant, bounded, bounding, 1 - sign * share)
        by_group = np.full(len(region.least_sales), np.inf)
        np.minimum.at(by_group, plant.groups.of_component, np.where(bounded.can_stock, distance.low, np.inf))
        nearest, lines = np.full(len(region.least_fill), 1e300), plant.groups.products.tocoo()
        np.minimum.at(nearest, lines.col, by_group[lines.row])
        spare = Interval(sign * room) / np.where(nearest > 0, nearest, np.nan)
        ends.append((-(plant.by_product(shortfall) + spare)).exp())
    return region.with_fills(ends[0].low, ends[1].high)
