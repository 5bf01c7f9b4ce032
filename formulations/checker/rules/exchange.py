"""Rule 3: without limits, moving one product's components to known settings cannot pay at an optimum."""

import numpy as np
from scipy.sparse import csr_array

from formulations.checker.component.bound import cost_and_shortfall
from formulations.checker.intervals import Interval, where
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules.bound import Bounding

# Below this fill rate a product's components may be priced so low that their own responses starve it.
_STARVING = 0.5


def narrow_by_exchange(plant: Plant, bounded: Region, region: Region, bounding: Bounding) -> Region:
    """`bounding` is of the region `bounded`, with no path and no multipliers."""
    low, high, margin = bounded.least_fill, bounded.most_fill, plant.margin
    price, value = bounding.chords.knots[plant.families.of_component], bounding.chords.values.best
    (loose_cost, loose), (tight_cost, tight) = (_settings(plant, bounding, corner) for corner in (0, 1))

    def regret_at(corner: int, cost: Interval, shortfall: Interval) -> Interval:
        """Only some components move, so one that beats the region's V must not pay for the others."""
        return (cost + price[:, corner] * shortfall - value[:, corner]).clip(0)

    loose_regret = regret_at(0, loose_cost, loose)

    def floor(shortfall: Interval, regret: Interval) -> np.ndarray:
        fill = (-shortfall).exp()
        return np.where(fill.low > low, (fill - regret / (margin * (1 - (low / fill).sqrt()))).low, np.nan)

    lowest = floor(plant.by_product(loose), plant.by_product(loose_regret))
    if (starving := low < _STARVING).any():
        # Each component takes whichever of its two settings does more for the product.
        tight_regret, bom = regret_at(0, tight_cost, tight), plant.instance.bom
        lines = np.diff(bom.indptr) * starving
        product, j = (
            np.repeat(np.arange(len(low)), lines),
            bom.indices[np.repeat(starving, np.diff(bom.indptr))],
        )
        stays = loose.high[j] <= tight.low[j] + tight_regret.low[j] / margin.high[product]
        choice = csr_array(
            (np.ones(len(j)), j + ~stays * len(value), np.append(0, lines.cumsum())),
            (len(low), 2 * len(value)),
        )
        shortfall, regret = (
            Interval(np.append(a.low, b.low), np.append(a.high, b.high)).summed_by(choice)
            for a, b in ((loose, tight), (loose_regret, tight_regret))
        )
        lowest = np.fmax(lowest, np.where(starving, floor(shortfall, regret), np.nan))

    fill = (-plant.by_product(tight)).exp()
    regret = plant.by_product(regret_at(1, tight_cost, tight))
    highest = fill + regret * (high + fill) / (margin * (high - fill))
    return region.with_fills(lowest, np.where(fill.high < high, highest.high, np.nan))


def _settings(plant: Plant, bounding: Bounding, corner: int) -> tuple[Interval, Interval]:
    """The cost and the t of a feasible setting for each component: the best known at that corner."""
    options, values = plant.options, bounding.chords.values
    value, place = np.full(len(plant.is_open), np.inf), np.full(len(plant.is_open), -1)
    value[values.option] = values.of_options.value[:, corner]
    place[values.option] = values.of_options.place[:, corner]
    best = options.first_least(value)
    at = np.flatnonzero(place[best] >= 0)
    offer, example = options.offer[best[at]], values.of_options.found.example.take(place[best[at]])
    stocked_cost, stocked_shortfall = cost_and_shortfall(
        plant.parts.take(offer), plant.ranges.take(offer), example
    )
    cost = options.constant[best].with_elements(at, options.constant[best[at]] + stocked_cost)
    shortfall = options.shortfall[best].with_elements(at, stocked_shortfall)
    known = np.isfinite(shortfall.high + cost.high) & (value[best] < np.inf)

    # Failing that, the JIT option that is most often on time. Without one, NaN says nothing.
    lateness = np.where(plant.is_open & ~options.stocked, options.shortfall.high, np.inf)
    by_jit = options.first_least(lateness)
    jit_shortfall = where(lateness[by_jit] < np.inf, options.shortfall[by_jit], np.nan)
    return where(known, cost, options.constant[by_jit]), where(known, shortfall, jit_shortfall)
