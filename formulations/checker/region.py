"""A set of policies that a proof has not yet ruled out, and the ways to split it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.intervals import Interval
from formulations.checker.plant import SLACK, Plant
from instances.arrays import Bools, Floats

SplitKind = Literal["component", "product", "price", "packs", "point", "offer"]


class Split(NamedTuple):
    """A component's mode, or whether it takes an offer; or at a value: a fill rate, or an offer's packs or r.

    The kind `price` is at a value of the sales of the component's family.
    """

    kind: SplitKind
    position: int
    at: float = 0.0


@dataclass(frozen=True, eq=False)
class Region:
    least_fill: Floats
    most_fill: Floats
    """The box: the least and the greatest fill rate of each product."""
    least_sales: Floats
    most_sales: Floats
    """X⁻ and X⁺: the interval of each family's Σ M f."""
    is_open: Bools
    """Which options a policy may take."""
    ranges: Ranges
    """Of each way to buy, if it is stocked."""
    bound: float = 0.0
    """No policy in it costs less. Infinite if it holds none."""

    @classmethod
    def whole(cls, plant: Plant) -> Self:
        """Every feasible policy. None has an option that breaks a limit all by itself."""
        nothing = np.zeros(plant.families.products.shape[0])
        box = (plant.min_fill, np.ones_like(plant.min_fill))
        taken, allowance = plant.limits.per_option.tocoo(), plant.limits.at_most * SLACK
        fits = np.full_like(plant.is_open, (allowance >= 0).all())
        fits[taken.col[taken.data > allowance[taken.row]]] = False
        return cls(*box, nothing, nothing + np.inf, plant.is_open, plant.ranges).with_options(plant, fits)

    @property
    def is_empty(self) -> bool:
        return self.bound == np.inf

    @property
    def box(self) -> Floats:
        """Its two corners, as columns."""
        return np.column_stack([self.least_fill, self.most_fill])

    def sales_within(self, rising: Interval) -> Floats:
        """The part of each family's interval between its first and its last column here, as two columns."""
        least = np.maximum(rising.low[:, 0], self.least_sales)
        # If there is no such part the region is empty, and any bound holds.
        return np.column_stack([least, np.maximum(np.minimum(rising.high[:, -1], self.most_sales), least)])

    def emptied(self) -> Self:
        return replace(self, bound=np.inf)

    def checked(self) -> Self:
        """Emptied, if its box or one of its intervals is."""
        impossible = (self.least_fill > self.most_fill, self.least_sales > self.most_sales)
        return self.emptied() if any(each.any() for each in impossible) else self

    def with_fills(self, least: Floats, most: Floats) -> Self:
        """The part within these fill rates. A NaN says nothing."""
        least, most = np.fmax(self.least_fill, least), np.fmin(self.most_fill, most)
        return replace(self, least_fill=least, most_fill=most).checked()

    def with_sales(self, least: Floats, most: Floats) -> Self:
        least, most = np.fmax(self.least_sales, least), np.fmin(self.most_sales, most)
        return replace(self, least_sales=least, most_sales=most).checked()

    def with_options(self, plant: Plant, allowed: Bools) -> Self:
        part = replace(self, is_open=self.is_open & allowed)
        return part if plant.options.any_of(part.is_open).all() else part.emptied()

    def halves(self, plant: Plant, split: Split) -> tuple[Self, Self]:
        """Two regions that hold every policy of this one: first JIT, other offers, or the lower side."""
        if split.kind in ("product", "price"):
            by_fill = split.kind == "product"
            at = np.full_like(self.least_fill if by_fill else self.least_sales, np.nan)
            at[split.position if by_fill else plant.families.of_component[split.position]] = split.at
            within = self.with_fills if by_fill else self.with_sales
            return within(at * np.nan, at), within(at, at * np.nan)
        # Way to buy j is component j's own row, so either kind of position gives the component.
        options = plant.options
        its_own, named = (
            options.component == options.component[split.position],
            options.offer == split.position,
        )
        if split.kind in ("component", "offer"):
            second = its_own & options.stocked if split.kind == "component" else named
            return self.with_options(plant, ~second), self.with_options(plant, second | ~its_own)
        # The component's other options have no such Q and r, and are counted to the lower side.
        lower, upper, row = np.array(self.ranges), np.array(self.ranges), 0 if split.kind == "packs" else 2
        last, cut = np.floor(split.at), named & options.stocked
        lower[row + 1, split.position] = min(lower[row + 1, split.position], last)
        upper[row, split.position] = max(upper[row, split.position], last + 1)
        below, above = (
            replace(self, ranges=ranges).with_options(
                plant, np.where(cut, ~ranges.is_empty[options.offer], others)
            )
            for ranges, others in ((Ranges(*lower), True), (Ranges(*upper), ~its_own))
        )
        return below, above
