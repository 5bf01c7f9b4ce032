"""A set of policies that a proof has not yet ruled out, and the ways to split it."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from formulations.checker.component.ranges import Ranges
from formulations.checker.intervals import Interval
from formulations.checker.plant import SLACK, Plant
from instances.arrays import Bools, Floats

SplitKind = Literal["component", "product", "price", "packs", "point"]


class Split(NamedTuple):
    """A component's mode; or at a value: a product's fill rate, or a component's packs or r.

    The kind `price` is at a value of the sales of the component's group.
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
    """X⁻ and X⁺: the interval of each group's Σ M f."""
    can_stock: Bools
    can_jit: Bools
    ranges: Ranges
    bound: float = 0.0
    """No policy in it costs less. Infinite if it holds none."""

    @classmethod
    def whole(cls, plant: Plant) -> Self:
        """Every feasible policy. None has a JIT component that breaks a limit all by itself."""
        nothing = np.zeros(plant.groups.products.shape[0])
        box = (plant.min_fill, np.ones_like(plant.min_fill))
        fits = (plant.per_jit <= plant.allowance[:, None] * SLACK).all(axis=0)
        return cls(
            *box, nothing, nothing + np.inf, plant.can_stock, plant.can_jit & fits, plant.ranges
        ).checked()

    @property
    def is_empty(self) -> bool:
        return self.bound == np.inf

    @property
    def box(self) -> Floats:
        """Its two corners, as columns."""
        return np.column_stack([self.least_fill, self.most_fill])

    def sales_within(self, rising: Interval) -> Floats:
        """The part of each group's interval between its first and its last column here, as two columns."""
        least = np.maximum(rising.low[:, 0], self.least_sales)
        # If there is no such part the region is empty, and any bound holds.
        return np.column_stack([least, np.maximum(np.minimum(rising.high[:, -1], self.most_sales), least)])

    def emptied(self) -> Self:
        return replace(self, bound=np.inf)

    def checked(self) -> Self:
        """Emptied, if one of its conditions cannot be met."""
        impossible = (
            self.least_fill > self.most_fill,
            self.least_sales > self.most_sales,
            ~(self.can_stock | self.can_jit),
        )
        return self.emptied() if any(each.any() for each in impossible) else self

    def with_fills(self, least: Floats, most: Floats) -> Self:
        """The part within these fill rates. A NaN says nothing."""
        least, most = np.fmax(self.least_fill, least), np.fmin(self.most_fill, most)
        return replace(self, least_fill=least, most_fill=most).checked()

    def with_sales(self, least: Floats, most: Floats) -> Self:
        least, most = np.fmax(self.least_sales, least), np.fmin(self.most_sales, most)
        return replace(self, least_sales=least, most_sales=most).checked()

    def with_modes(self, can_stock: Bools, can_jit: Bools) -> Self:
        return replace(self, can_stock=self.can_stock & can_stock, can_jit=self.can_jit & can_jit).checked()

    def halves(self, plant: Plant, split: Split) -> tuple[Self, Self]:
        """Two regions that hold every policy of this one: the JIT side, or the lower side, first."""
        if split.kind in ("product", "price"):
            by_fill = split.kind == "product"
            at = np.full_like(self.least_fill if by_fill else self.least_sales, np.nan)
            at[split.position if by_fill else plant.groups.of_component[split.position]] = split.at
            within = self.with_fills if by_fill else self.with_sales
            return within(at * np.nan, at), within(at, at * np.nan)
        others, anything = np.arange(len(self.can_jit)) != split.position, np.ones_like(self.can_jit)
        if split.kind == "component":
            return self.with_modes(others, anything), self.with_modes(anything, others)
        # Under JIT a component has no Q and no r, and is counted to the lower side.
        lower, upper, row = np.array(self.ranges), np.array(self.ranges), 0 if split.kind == "packs" else 2
        last = np.floor(split.at)
        lower[row + 1, split.position] = min(lower[row + 1, split.position], last)
        upper[row, split.position] = max(upper[row, split.position], last + 1)
        first, second = (
            replace(self, ranges=ranges).with_modes(~ranges.is_empty, can_jit)
            for ranges, can_jit in ((Ranges(*lower), anything), (Ranges(*upper), others))
        )
        return first, second
