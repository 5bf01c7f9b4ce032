"""Each component's value V at the prices along a path through the box."""

from dataclasses import dataclass, replace

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.component.value import Value, stocked_value
from formulations.checker.intervals import Interval
from formulations.checker.options import least_by
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from instances.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Charges:
    """What a step's multipliers come to."""

    holding: Floats
    """At most η, per way to buy."""
    ordering: Floats
    """At most A, with the price of what an order uses."""
    constant: Floats
    """At most each option's constant cost, with the price of what it uses by being chosen."""
    fill_price: Floats
    """ν, per product"""
    family_price: Interval
    """Σ ν, per family"""
    credit: Interval
    """Σ multiplier × limit"""

    @classmethod
    def of(cls, plant: Plant, multipliers: Floats) -> "Charges":
        on_limits, on_fills = np.split(multipliers, [len(plant.limits.names)])
        uncharged = plant.options.constant, plant.parts.holding, plant.parts.ordering
        constant, holding, ordering = (
            np.fmax((own + Interval(on_limits).summed_by(uses) if uses.nnz else own).low, 0)
            for own, uses in zip(uncharged, plant.priced_by, strict=True)
        )
        fill_price = np.zeros_like(plant.min_fill)
        fill_price[plant.fill_limited] = on_fills
        credit = (Interval(on_limits) * plant.limits.at_most).sum()
        if on_fills.size:
            credit -= (Interval(plant.min_fill[plant.fill_limited]).log() * on_fills).sum()
        family_price = Interval(fill_price).summed_by(plant.families.products).clip(0)
        return cls(holding, ordering, constant, fill_price, family_price, credit)

    def of_options(self, plant: Plant, option: Indices) -> Floats:
        """Three rows: η, A and the constant."""
        offer = plant.options.offer[option]
        return np.array([self.holding[offer], self.ordering[offer], self.constant[option]])


@dataclass(frozen=True, eq=False)
class Bounds:
    """On the values of some options (rows) at some prices (columns). They hold at any higher price too."""

    value: Floats
    shortfall: Floats
    """About the t that goes with each."""
    found: Value
    place: Indices
    """Where in `found` each stocked value is, or -1."""

    def least_by(self, owner: Indices, count: int) -> tuple[Floats, Floats]:
        """The least value among each owner's rows, and about its t."""
        least = least_by(owner, self.value, count)
        shortfall = least_by(owner, np.where(self.value == least[owner], self.shortfall, np.inf), count)
        return least, np.where(least < np.inf, shortfall, 0.0)


@dataclass(frozen=True, eq=False)
class Values:
    option: Indices
    """Those that are open in the region."""
    of_options: Bounds
    best: Floats
    """V, with a row for each component."""
    shortfall: Floats
    """About the t of its best option."""


def values_at(plant: Plant, region: Region, charges: Charges, family_prices: Floats) -> Values:
    """`family_prices` has a row of whole prices π for each family."""
    options, option = plant.options, np.flatnonzero(region.is_open)
    component, offer, constant = options.component[option], options.offer[option], charges.constant[option]
    price = family_prices[plant.families.of_component[component]]
    # Stocking need not be bounded closely where JIT is cheaper.
    by_jit = constant[:, None] + options.shortfall.low[option, None] * price
    jit = ~options.stocked[option]
    enough = least_by(component[jit], by_jit[jit], options.component_count)[component]
    bounds = bound_options(
        plant, option, region.ranges.take(offer), charges.of_options(plant, option), price, enough
    )
    return Values(option, bounds, *bounds.least_by(component, options.component_count))


def bound_options(
    plant: Plant,
    option: Indices,
    ranges: Ranges,
    charged: Floats,
    price: Floats,
    enough: Floats,
) -> Bounds:
    """Each row is an option in some ranges, `charged` as by `Charges`. No bound is raised beyond `enough`."""
    options, (holding, ordering, constant) = plant.options, charged
    stocked = options.stocked[option, None]
    is_new = np.broadcast_to(stocked, price.shape).copy()
    is_new[:, 1:] &= price[:, 1:] != price[:, :-1]
    row = np.nonzero(is_new)[0]
    parts = replace(plant.parts.take(options.offer[option[row]]), ordering=Interval(ordering[row]))
    found = stocked_value(
        parts, ranges.take(row), holding[row], price[is_new], enough[is_new] - constant[row]
    )
    place = np.where(stocked, is_new.cumsum().reshape(price.shape) - 1, -1)

    late = options.shortfall.low[option, None]
    varying = np.where(stocked, np.append(found.bound, 0.0)[place], (Interval(late) * price).low)
    # Neither term is negative, so each is a bound by itself where their sum cannot be worked out.
    value = np.fmax((Interval(varying) + constant[:, None]).low, np.fmax(varying, constant[:, None]))
    return Bounds(value, np.where(stocked, np.append(found.shortfall, 0.0)[place], late), found, place)
