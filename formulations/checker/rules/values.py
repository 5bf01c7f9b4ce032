"""Each component's value V at the prices along a path through the box."""

from dataclasses import dataclass

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.component.value import Value, stocked_value
from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from instances.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Charges:
    """What a step's multipliers come to."""

    holding: Floats
    """At most η, per component."""
    jit_value: Floats
    """At most the cost of JIT and of what it uses."""
    fill_price: Floats
    """ν, per product"""
    group_price: Interval
    """Σ ν, per group"""
    credit: Interval
    """Σ multiplier × limit"""

    @classmethod
    def of(cls, plant: Plant, multipliers: Floats) -> "Charges":
        on_limits, on_fills = np.split(multipliers, [len(plant.allowance)])
        holding, jit_value = plant.parts.holding, plant.jit_cost
        for x, per_jit, per_stock in zip(on_limits, plant.per_jit, plant.per_stock, strict=True):
            holding, jit_value = holding + Interval(per_stock) * x, jit_value + Interval(per_jit) * x
        fill_price = np.zeros_like(plant.min_fill)
        fill_price[plant.fill_limited] = on_fills
        credit = (Interval(on_limits) * plant.allowance).sum()
        if on_fills.size:
            credit -= (Interval(plant.min_fill[plant.fill_limited]).log() * on_fills).sum()
        group_price = Interval(fill_price).summed_by(plant.groups.products).clip(0)
        return cls(np.fmax(holding.low, 0), np.fmax(jit_value.low, 0), fill_price, group_price, credit)


@dataclass(frozen=True, eq=False)
class Values:
    """Lower bounds, with a row for each component and a column for each price.

    They hold at any higher price too. A mode that is ruled out is infinite.
    """

    stocked: Floats
    jit: Floats
    """One column, as JIT does not depend on π."""
    found: Value
    place: Indices
    """Where in `found` each stocked value is, or -1."""

    @property
    def best(self) -> Floats:
        """V"""
        return np.minimum(self.stocked, self.jit)

    @property
    def shortfall(self) -> Floats:
        """About the t of the better mode."""
        return np.where(self.stocked < self.jit, np.append(self.found.shortfall, np.nan)[self.place], 0.0)


def values_at(plant: Plant, region: Region, charges: Charges, group_prices: Floats) -> Values:
    """`group_prices` has a row of whole prices π for each group."""
    price, at = group_prices[plant.groups.of_component], np.flatnonzero(region.can_stock)
    jit = np.where(region.can_jit, charges.jit_value, np.inf)[:, None]
    enough = np.broadcast_to(jit[at], price[at].shape)
    found, placed = stocked_at(plant, at, region.ranges.take(at), charges.holding[at], price[at], enough)
    place = np.full(price.shape, -1)
    place[at] = placed
    return Values(np.append(found.bound, np.inf)[place], jit, found, place)


def stocked_at(
    plant: Plant, components: Indices, ranges: Ranges, holding: Floats, price: Floats, enough: Floats
) -> tuple[Value, Indices]:
    """Each row is a component in some ranges at some η. Also returns the place of each row's each price."""
    is_new = np.ones(price.shape, dtype=bool)
    is_new[:, 1:] = price[:, 1:] != price[:, :-1]
    row = np.nonzero(is_new)[0]
    parts = plant.parts.take(components[row])
    found = stocked_value(parts, ranges.take(row), holding[row], price[is_new], enough[is_new])
    return found, is_new.cumsum().reshape(price.shape) - 1
