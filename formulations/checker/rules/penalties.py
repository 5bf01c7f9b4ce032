"""Rule 7, steps 2 and 3: what each case adds to the bound, under each set of multipliers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules import hints
from formulations.checker.rules.cases import WHOLE, Cases, Choice
from formulations.checker.rules.products import ProductTerms
from formulations.checker.rules.values import Charges, bound_options
from instances.arrays import Bools, Floats

# Sets are valued together up to about this many cases, which spares small plants NumPy's overhead.
_BATCH = 50_000
# Stands in for an infinite value, which any number is below.
_HUGE = 1e280


@dataclass(frozen=True, eq=False)
class Lines:
    """Over its family's interval, a case's value is above a line, whose slope is the same in every set."""

    ends: Floats
    """X⁻ and X⁺: a row for each family."""
    slope: Floats
    """τ"""
    products: Interval
    """Σ M × the least of the product's term, with every component whole."""
    change: Floats
    """Δ: what the case adds to the ŵ of its products, to within a rounding."""
    tangent: Interval
    """Δ Σ M f̂ over those products"""
    curvature: Floats
    """M f⁺/2, for each product"""
    square: Interval
    """Δ² Σ M f⁺/2 over the case's products"""

    @classmethod
    def of(cls, plant: Plant, region: Region, cases: Cases, ends: Floats, slope: Floats) -> Self:
        def over_products(per_product: Interval) -> Interval:
            return per_product.summed_by(plant.families.products)[
                plant.families.of_component[cases.component]
            ]

        shortfall = plant.by_product(Interval(slope[cases.choice == WHOLE]))
        terms = ProductTerms.of(region.box, shortfall[:, None])
        # A term's integral starts at the box's lower end, but these lines start at sales of zero.
        products = (plant.margin * (shortfall * region.least_fill + terms.least()[:, 0])).sum()
        change = Interval(slope) - slope[cases.component]
        best_fill = terms.stationary[:, 0].clip(region.least_fill, region.most_fill)
        curvature = (plant.margin * region.most_fill * 0.5).high
        tangent = change * over_products(plant.margin * best_fill)
        square = change * change * over_products(Interval(curvature))
        return cls(ends, slope, products, change.middle, tangent, curvature, square)


@dataclass(frozen=True, eq=False)
class Penalties:
    cases: Cases
    lines: Lines
    serves: csr_array
    """1 where a choice's component (row) serves a product (column)."""
    bounds: Floats
    """Z of each set, with every component whole."""
    wholes: Floats
    """The intercept of each whole component (column) in each set (row)."""
    table: Floats
    """The penalty of each case (column) in each set (row)."""
    alone: Floats
    """A policy with this case costs at least this, by the best set."""

    @classmethod
    def of(
        cls,
        plant: Plant,
        region: Region,
        choices: Sequence[Choice],
        multipliers: Floats,
        near: Sequence[int] = (),
    ) -> Self:
        """With one set, which decides the slopes. A component with an option in `near` takes its slope."""
        cases, charges = Cases.of(plant, region, choices), Charges.of(plant, multipliers)
        ends, family = region.sales_within(plant.sales_at(region.box)), plant.families.of_component
        (value,), (shortfall,) = _values(
            plant, cases, ends, [charges], np.ones(len(cases.choice), dtype=bool)
        )
        slope = hints.secant_slopes(ends[family[cases.component]], value, shortfall)
        # Any slopes will do. With these, a policy of those options has no Δ.
        single, option = cases.singles
        named = single[np.isin(option, near)]
        named = named[np.argsort(-value[named, 0], kind="stable")]
        slope[cases.component[named]] = slope[named]
        serves = plant.families.products[family[cases.listed]]
        no_sets = (
            np.empty(0),
            np.empty((0, len(family))),
            np.empty((0, len(slope))),
            np.full(len(slope), -np.inf),
        )
        penalties = cls(cases, Lines.of(plant, region, cases, ends, slope), serves, *no_sets)
        return penalties._with_values(plant, [charges], value[None])

    def with_sets(self, plant: Plant, sets: Sequence[Floats], ceiling: float) -> Self:
        """No effort goes into a case that reaches `ceiling` alone."""
        penalties, cases, count = self, self.cases, 1 + _BATCH // len(self.alone)
        for start in range(0, len(sets), count):
            charges = [Charges.of(plant, each) for each in sets[start : start + count]]
            wanted = (cases.choice == WHOLE) | (penalties.alone < ceiling)
            values, _ = _values(plant, cases, self.lines.ends, charges, wanted)
            penalties = penalties._with_values(plant, charges, values)
        return penalties

    def _with_values(self, plant: Plant, charges: list[Charges], values: Floats) -> Self:
        cases, lines = self.cases, self.lines
        on_lines = Interval(lines.ends[plant.families.of_component[cases.component]]) * lines.slope[:, None]
        # A concave value that is above a line at both ends is above it in between.
        intercepts = (np.minimum(values, _HUGE) - on_lines).low.min(axis=2)
        wholes, credit = Interval(intercepts[:, cases.choice == WHOLE]), [x.credit.high for x in charges]
        bounds = (wholes.sum(axis=1) + lines.products - np.array(credit)).low
        table = (Interval(intercepts) - intercepts[:, cases.component] + lines.tangent).low
        alone = np.fmax.reduce((table - lines.square + bounds[:, None]).low)
        # What cannot be worked out says nothing.
        return replace(
            self,
            bounds=np.append(self.bounds, np.fmax(bounds, -np.inf)),
            wholes=np.vstack([self.wholes, wholes.low]),
            table=np.vstack([self.table, np.fmax(table, -np.inf)]),
            alone=np.where((values == np.inf).any(axis=(0, 2)), np.inf, np.fmax(self.alone, alone)),
        )


def _values(
    plant: Plant, cases: Cases, ends: Floats, charges: list[Charges], wanted: Bools
) -> tuple[Floats, Floats]:
    """Lower bounds on V, and about the t that goes with it: by set, case and end of the interval.

    A case that is not `wanted` is bounded by 0.
    """
    at, count = np.flatnonzero(wanted[cases.case]), len(wanted)
    option, rows = cases.option[at], np.tile(at, len(charges))
    family = plant.families.of_component[plant.options.component[option]]
    price = np.vstack([np.fmax((each.family_price[:, None] + ends).low, 0)[family] for each in charges])
    charged = np.hstack([each.of_options(plant, option) for each in charges])
    bounds = bound_options(plant, cases.option[rows], cases.ranges.take(rows), charged, price, price + np.inf)
    owner = (cases.case[at] + count * np.arange(len(charges))[:, None]).ravel()
    value, shortfall = (
        each.reshape(len(charges), count, 2) for each in bounds.least_by(owner, count * len(charges))
    )
    return np.where(wanted[:, None], value, 0.0), shortfall
