"""Rules 2 and 4 to 6: what a policy must be like if it costs no more than a ceiling."""

import numpy as np

from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules import hints
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.values import values_at
from instances.arrays import Floats

# Families are compared in pairs only up to this many, as the work grows with their square.
_MOST_PAIRED_FAMILIES = 500
# Stands in for an infinite amount of money, which interval arithmetic cannot hold.
_FAR = 1e300


def narrow_fills(plant: Plant, region: Region, bounding: Bounding, room: float) -> Region:
    """Rule 2: no product's term stands more than `room` above its least."""
    return region.with_fills(*bounding.terms.fills_within((room / plant.margin + bounding.least_terms).high))


def narrow_sales(plant: Plant, region: Region, bounding: Bounding, room: float) -> Region:
    """Rule 4: nor do the terms of a family's products together."""
    tilts = hints.trial_tilts(room, bounding.chords.knots.high)
    rise = plant.margin[:, None] * (
        Interval(bounding.terms.least_tilted(tilts)) - bounding.least_terms[:, None]
    )
    sales = (rise.summed_by(plant.families.products) - room) / tilts
    least, most = np.where(tilts > 0, sales.low, np.nan), np.where(tilts < 0, sales.high, np.nan)
    return region.with_sales(np.fmax.reduce(least, axis=1), np.fmin.reduce(most, axis=1))


def reconcile(plant: Plant, region: Region) -> Region:
    """Rule 4, continued: the box and the intervals hold each other, as the intervals do among themselves."""
    families, corners = plant.families, plant.sales_at(region.box)
    region = region.with_sales(corners.low[:, 0], corners.high[:, 1])
    # The most that a family's products can together stand above the lower corner, and below the upper.
    rise, fall = (region.most_sales - corners[:, 0]).high, (corners[:, 1] - region.least_sales).high
    if len(rise) <= _MOST_PAIRED_FAMILIES:
        width = (plant.margin * (Interval(region.most_fill) - region.least_fill)).clip(0).low
        # For each pair of families, what the box leaves open of the sales of the products that both serve.
        shared = Interval(width[:, None] * families.of_products.toarray()).summed_by(families.products)
        least = corners[:, 0] + (shared - fall).low.max(axis=1)
        most = corners[:, 1] - (shared - rise).low.max(axis=1)
        region = region.with_sales(least.low, most.high)
    up, down = (_least_by_product(plant, each) / plant.margin for each in (rise, fall))
    return region.with_fills((region.most_fill - down).low, (region.least_fill + up).high)


def settle_options(plant: Plant, region: Region, bounding: Bounding, room: float) -> Region:
    """Rule 5: no option has a regret above `room`. One with an infinite value holds no policy."""
    values, allowed = bounding.chords.values, np.ones_like(region.is_open)
    own = values.of_options.value
    extra = (Interval(own) - values.best[plant.options.component[values.option]]).low
    allowed[values.option] = np.fmax(np.where(own == np.inf, np.inf, extra).min(axis=1), 0) <= room
    return region.with_options(plant, allowed)


def narrow_by_reach(
    plant: Plant, bounded: Region, region: Region, bounding: Bounding, room: float, share: float
) -> Region:
    """Rule 6: the regrets add up to at most `room`, and so each product's w is near the sum of its τ.

    `bounding` is of the region `bounded`.
    """
    chords, family = bounding.chords, plant.families.of_component
    options = plant.options
    can_run_short = options.any_of(bounded.is_open & (options.stocked | (options.shortfall.high > 0)))

    def quotients(other: Floats) -> tuple[Interval, Interval]:
        """(chord(π) - V(π′)) / (π - π′) at each component's knots, and each family's π - π′."""
        there, distance = values_at(plant, bounded, chords.charges, other), chords.prices - other
        return (Interval(chords.values.best) - there.best) / distance[family], distance

    def fill(shortfall: Floats, distance: Interval, regret: float) -> Interval:
        """From each component's τ, with all the regret spent on the one that is nearest its π′."""
        exposed = plant.families.members @ can_run_short > 0
        nearest = _least_by_product(plant, np.where(exposed, distance.low, _FAR))
        total = plant.by_product(Interval(np.where(can_run_short, shortfall, 0.0)))
        return (-(total + Interval(regret) / np.where(nearest > 0, nearest, np.nan))).exp()

    caps, above = quotients((1 - share) * np.fmax(chords.prices.middle[:, :1], 0))
    floors, below = quotients((1 + share) * np.fmax(chords.prices.middle[:, -1:], 0))
    least, most = (
        fill(caps.high.max(axis=1), above[:, 0], room),
        fill(floors.low.min(axis=1), -below[:, -1], -room),
    )
    return region.with_fills(least.low, most.high)


def _least_by_product(plant: Plant, of_families: Floats) -> Floats:
    """The least over each product's families."""
    found, lines = np.full(len(plant.min_fill), _FAR), plant.families.products.tocoo()
    np.minimum.at(found, lines.col, of_families[lines.row])
    return found
