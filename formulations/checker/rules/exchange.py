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
    price, value = bounding.chords.knots[plant.groups.of_component], bounding.chords.values.best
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
    values = bounding.chords.values
    at = np.flatnonzero(values.stocked[:, corner] < values.jit[:, 0])
    example = values.found.example.take(values.place[at, corner])
    stocked_cost, stocked_shortfall = cost_and_shortfall(plant.parts.take(at), plant.ranges.take(at), example)
    cost = plant.jit_cost.with_elements(at, stocked_cost)
    shortfall = Interval(np.zeros(len(values.jit))).with_elements(at, stocked_shortfall)
    by_jit = ~np.isfinite(shortfall.high + cost.high) & plant.can_jit
    return where(by_jit, plant.jit_cost, cost), where(by_jit, 0.0, shortfall)
