"""Rule 7, first half: what each option of a component adds to the bound, under several sets of multipliers.

An option is JIT, or stocking within ranges of Q and r. Over its group's interval of prices, the value of
an option, like that of a whole component, is above a line. The lines' slopes are the same in every set.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules.products import ProductTerms
from formulations.checker.rules.values import Charges, stocked_at
from instances.arrays import Floats

# Over a share of its price below this, a secant's slope is mostly rounding, and the hints' t is the better
# guess.
_SHORT_SECANT = 1e-6
# Sets are valued together up to about this many components and options, which spares small plants the
# overhead.
_BATCH = 50_000


class Choice(NamedTuple):
    """A component whose options are gone through. Its ranges are cut after these packs and values of r."""

    component: int
    packs: tuple[float, ...] = ()
    points: tuple[float, ...] = ()


class Options:
    """One element, or one column, for each option. The first set of multipliers decides the slopes."""

    def __init__(self, plant: Plant, region: Region, choices: Sequence[Choice]) -> None:
        self.plant, self.region, self.choice_count = plant, region, len(choices)
        listed = np.array([choice.component for choice in choices], dtype=np.intp)
        stockable, by_jit = np.flatnonzero(region.can_stock[listed]), np.flatnonzero(region.can_jit[listed])
        cut = [choices[k] for k in stockable.tolist()]
        packs, points = _padded([each.packs for each in cut]), _padded([each.points for each in cut])
        rows, ranges = region.ranges.take(listed[stockable]).divided(packs, points)
        self.choice = np.concatenate([stockable[rows], by_jit])
        self.component = listed[self.choice]
        self.group = plant.groups.of_component[self.component]
        self.stocked = np.arange(len(self.choice)) < len(rows)
        self.ranges = Ranges(*np.hstack([ranges, region.ranges.take(listed[by_jit])]))
        self.in_play = np.ones(len(self.choice), dtype=bool)
        self.bounds: list[float] = []
        self.penalties: list[Floats] = []

        self.box = np.column_stack([region.least_fill, region.most_fill])
        corners = plant.sales_at(self.box)
        least = np.maximum(corners.low[:, 0], region.least_sales)
        self.ends = np.column_stack(
            [least, np.maximum(np.minimum(corners.high[:, 1], region.most_sales), least)]
        )
        self.curvature = (plant.margin * region.most_fill * 0.5).high
        """M f⁺/2: if ŵ changes by Δ, its term falls at most this times Δ² below its tangent."""

    def add(self, sets: Sequence[Floats], ceiling: float) -> None:
        """More sets. Options that one lifts to the ceiling leave play, so no later ceiling may be higher."""
        while sets:
            # The first set goes alone, as it takes most options out of play.
            count = 1 + bool(self.bounds) * _BATCH // (len(self.region.can_jit) + len(self.choice))
            charges, sets = [Charges.of(self.plant, each) for each in sets[:count]], sets[count:]
            for each, *values in zip(charges, *self._stocked_values(charges), strict=True):
                self._add_one(each, *values, ceiling=ceiling)

    def _stocked_values(self, charges: list[Charges]) -> Floats:
        """Values and about their t, by set, at both ends: of every component, and then of every option."""
        plant, region = self.plant, self.region
        rows = np.flatnonzero(np.append(region.can_stock, self.in_play & self.stocked))
        found = np.full((2, len(charges), len(region.can_stock) + len(self.choice), 2), np.inf)
        j, each_set = (
            np.append(np.arange(len(region.can_stock)), self.component)[rows],
            np.tile(rows, len(charges)),
        )
        prices = [np.fmax((each.group_price[:, None] + self.ends).low, 0) for each in charges]
        price = np.vstack([of_groups[plant.groups.of_component[j]] for of_groups in prices])
        holding = np.concatenate([each.holding[j] for each in charges])
        ranges = Ranges(*np.hstack([region.ranges, self.ranges])[:, each_set])
        value, place = stocked_at(plant, np.tile(j, len(charges)), ranges, holding, price, price + np.inf)
        found[:, :, rows] = np.reshape([value.bound[place], value.shortfall[place]], (2, len(charges), -1, 2))
        return found

    def _add_one(self, charges: Charges, stocked: Floats, shortfall: Floats, *, ceiling: float) -> None:
        count, ends = len(self.region.can_jit), self.ends[self.plant.groups.of_component]
        jit = np.where(self.region.can_jit, charges.jit_value, np.inf)[:, None]
        whole = np.minimum(stocked[:count], jit)
        value = np.where(self.stocked[:, None], stocked[count:], jit[self.component])
        if not self.bounds:
            shortfall = np.where(np.vstack([whole, value]) == stocked, shortfall, 0)
            self._set_slopes(
                _slopes(whole, shortfall[:count], ends),
                _slopes(value, shortfall[count:], self.ends[self.group]),
            )

        # Any number would do in place of an infinite value, which means that the region is empty.
        intercept = _intercepts(np.minimum(whole, 1e280), self._slope, ends)
        bound = (Interval(intercept).sum() + self._products - charges.credit).low
        extra = (
            Interval(_intercepts(value, self._own_slope, self.ends[self.group])) - intercept[self.component]
        )
        penalty = np.where((value < np.inf).all(axis=1) & self.in_play, (extra + self._tangent).low, np.inf)
        if not np.isfinite(bound) or np.isnan(penalty).any():
            bound, penalty = np.array(-1e280), np.where(self.in_play, 0.0, np.inf)
        self.in_play &= (penalty < np.inf) & ~((penalty - self._loss_alone + bound).low >= ceiling)
        self.bounds.append(float(bound))
        self.penalties.append(penalty)

    def _set_slopes(self, of_components: Floats, of_options: Floats) -> None:
        plant = self.plant
        self._slope, self._own_slope = of_components, of_options
        terms = ProductTerms.of(self.box, plant.by_product(Interval(of_components))[:, None])
        # A term's integral starts at the box's lower end, but these lines start at a price of zero.
        self._products = (
            plant.margin * (terms.shortfall[:, 0] * self.region.least_fill + terms.least()[:, 0])
        ).sum()
        change = Interval(of_options) - of_components[self.component]
        self.change = change.middle
        """What each option adds to the ŵ of its products, to within a rounding."""
        best_fill = terms.stationary[:, 0].clip(self.region.least_fill, self.region.most_fill)
        self._tangent = change * (plant.margin * best_fill).summed_by(plant.groups.products)[self.group]
        self._loss_alone = (
            change * change * Interval(self.curvature).summed_by(plant.groups.products)[self.group]
        )


def _slopes(value: Floats, shortfall: Floats, ends: Floats) -> Floats:
    """About the secants'. Any slope is valid."""
    width = ends[:, 1] - ends[:, 0]
    slopes = np.where(
        width > _SHORT_SECANT * ends[:, 1], (value[:, 1] - value[:, 0]) / width, shortfall[:, 0]
    )
    return np.where(np.isfinite(slopes), np.clip(slopes, 0, 1e3), 0.0)


def _intercepts(value: Floats, slope: Floats, ends: Floats) -> Floats:
    """A concave value that is above a line at both ends is above it in between."""
    return np.asarray((value - Interval(ends) * slope[:, None]).low.min(axis=1))


def _padded(cuts: Sequence[Sequence[float]]) -> Floats:
    table = np.full((len(cuts), max(map(len, cuts), default=0)), np.nan)
    for row, listed in zip(table, cuts, strict=True):
        row[: len(listed)] = listed
    return table
