"""An instance in intervals."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from formulations.checker.component.ranges import Ranges
from formulations.checker.component.stocked import StockedComponents
from formulations.checker.demand.lead_time import CERTAIN, EnclosedDemand
from formulations.checker.intervals import Interval, where
from formulations.checker.options import Options, least_by
from instances.arrays import Bools, Floats, Indices
from instances.instance import Components, Instance
from instances.links import Links
from instances.rows import Rows
from instances.rule_rows import rows_of

# A policy may pass a limit by this share, which is rounding. The bound is for the limits as stated.
SLACK = 1 + 1e-12
# An on-time rate of 0 has no finite t. Its low end is that of this rate, below any that can be stated.
_SELDOM_ON_TIME = 1e-21


@dataclass(frozen=True, eq=False)
class Families:
    """Components that serve the same products share a price, and form a family."""

    of_component: Indices
    members: csr_array
    """1 where a family (row) has a component (column)."""
    products: csr_array
    """1 where a family (row) serves a product (column)."""
    of_products: csr_array
    """Its transpose."""

    @classmethod
    def of(cls, needs: csr_array) -> Self:
        used_by, seen = needs.T.tocsr(), dict[bytes, int]()
        listed, size = used_by.indices.tobytes(), used_by.indices.itemsize
        keys = (
            listed[start:end] for start, end in pairwise((size * used_by.indptr.astype(np.int64)).tolist())
        )
        family = np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)
        members = csr_array((np.ones(len(family)), (family, np.arange(len(family)))))
        products = used_by[members.indices[members.indptr[:-1]]]
        return cls(family, members, products, products.T.tocsr())


@dataclass(frozen=True, eq=False)
class Plant:
    instance: Instance
    options: Options
    is_open: Bools
    """False only for an option that no feasible policy can take."""
    parts: StockedComponents
    ranges: Ranges
    """Both have a row for each way to buy."""
    margin: Interval
    """M = λ × the cost of a shortage, which is S - b unless it is stated"""
    families: Families
    limits: Rows
    """The instance's rows as ceilings with no negative term. Every feasible policy meets them."""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        """Of an instance whose suppliers have become links."""
        assert not Links.of(instance).suppliers
        products, bom, ways = instance.products, instance.bom, instance.by_offer
        given, terms, parts, options = ways.components, ways.terms, _parts_of(ways), _options_of(instance)
        limits = rows_of(instance).as_ceilings().from_least(instance.offer_component)
        needs = csr_array((np.ones(bom.nnz), bom.indices, bom.indptr), bom.shape)

        # A min_fill_rate of 1 has no multiplier, so it is met here: by JIT that is always on time, or by
        # certain demand and r ≥ μ.
        never_short = (needs.T @ (products.min_fill_rate == 1) > 0)[instance.offer_component]
        mean, packed = given.lead_time_demand, terms.step > 0
        must_run_short = (parts.lead_time.kind != CERTAIN) | (mean > terms.most_point)
        covering = np.where(terms.whole_point, np.ceil(mean), mean)
        ranges = Ranges(
            np.where(packed, terms.least_packs, terms.least_quantity),
            np.where(packed, terms.most_packs, terms.most_quantity),
            np.maximum(terms.least_point, np.where(never_short & ~must_run_short, covering, 0.0)),
            terms.most_point,
        )
        no_jit = ~given.offers_jit | given.must_be_stocked | (never_short & (given.jit_on_time_rate < 1))
        no_stock = given.must_be_jit | (never_short & must_run_short) | (terms.most_quantity == 0)
        # Stock and 1/Q are above 0, so a limit of 0 has no room for them.
        no_stock |= (limits.at_most == 0) @ (limits.per_stock + limits.per_reciprocal) > 0
        no_stock |= _always_above_quantity(parts, ranges)
        per_unit = where(
            np.isnan(products.shortage_cost),
            Interval(products.price) - products.assembly_cost,
            products.shortage_cost,
        )
        return cls(
            instance=instance,
            options=options,
            is_open=~np.append(no_jit, no_stock),
            parts=parts,
            ranges=ranges,
            margin=(Interval(products.annual_demand) * per_unit).clip(0),
            families=Families.of(needs),
            limits=limits,
        )

    @property
    def min_fill(self) -> Floats:
        return self.instance.products.min_fill_rate

    @cached_property
    def fill_limited(self) -> Indices:
        """The products whose minimum fill rate has a multiplier."""
        return np.flatnonzero((self.min_fill > 0) & (self.min_fill < 1))

    @property
    def multiplier_count(self) -> int:
        return len(self.limits.names) + len(self.fill_limited)

    @cached_property
    def priced_by(self) -> tuple[csr_array, ...]:
        """The transposes of the limits' matrices, which turn multipliers into charges."""
        return tuple(matrix.T.tocsr() for matrix in self.limits.matrices)

    @cached_property
    def without_costs(self) -> Self:
        """The same policies, each at a cost of zero."""
        free = Interval(np.zeros(len(self.parts.step)))
        parts = replace(self.parts, ordering=free, supplier_holding=free, holding=free)
        options = replace(self.options, constant=free[self.options.offer])
        return replace(self, parts=parts, options=options, margin=Interval(0 * self.min_fill))

    def sales_at(self, fill: Floats) -> Interval:
        """X = Σ M f of each family (row), for each column of fill rates."""
        return (self.margin[:, None] * fill).summed_by(self.families.products).clip(0)

    def by_product(self, per_component: Interval) -> Interval:
        return per_component.summed_by(self.families.members).summed_by(self.families.of_products)


def least_production_cost(instance: Instance) -> Floats:
    """Each component's least c, over its ways to buy."""
    costs = instance.by_offer.components.production_cost
    return least_by(instance.offer_component, costs, len(instance.components.ids))


def _parts_of(ways: Instance) -> StockedComponents:
    given, demand = ways.components, Interval(ways.components.annual_demand)
    load = where(_has_capacity(given), demand / given.capacity, 0.0).clip(0, 1)
    return StockedComponents(
        lead_time=EnclosedDemand.of(ways),
        ordering=(demand * (Interval(given.setup_cost) + given.order_cost)).clip(0),
        supplier_holding=(Interval(given.supplier_holding_rate) * given.production_cost * load * 0.5).clip(0),
        holding=(Interval(given.purchase_price) * ways.holding_rate).clip(0),
        step=ways.terms.step,
        whole_point=ways.terms.whole_point,
    )


def _options_of(instance: Instance) -> Options:
    given, component = instance.by_offer.components, instance.offer_component
    demand, offer = Interval(given.annual_demand), np.tile(np.arange(len(component)), 2)
    stocked = np.arange(len(offer)) >= len(component)
    # 1 - D/P, in the form that is exact where it is 0: a square root would magnify any doubt there.
    idle = where(_has_capacity(given), (given.capacity - demand) / given.capacity, 1.0).clip(0, 1)
    supplier_rate = Interval(given.supplier_holding_rate) * given.production_cost
    at_supplier = (demand * (2 * given.setup_cost) * supplier_rate * idle).sqrt()
    delivery = demand * np.where(given.offers_jit, given.jit_unit_cost, 0.0)
    jit_cost = delivery + at_supplier * instance.jit_supplier_cost_factor
    dearer = demand * (Interval(given.production_cost) - least_production_cost(instance)[component])
    on_time = given.jit_on_time_rate
    late = -Interval(np.maximum(on_time, _SELDOM_ON_TIME)).log()
    late = Interval(late.low, np.where(on_time < _SELDOM_ON_TIME, np.inf, late.high))
    return Options(
        component=component[offer],
        offer=offer,
        stocked=stocked,
        constant=where(stocked, dearer[offer], (jit_cost + dearer)[offer]).clip(0),
        shortfall=where(stocked | (on_time == 1)[offer], 0.0, late[offer]),
        component_count=len(instance.components.ids),
    )


def _has_capacity(given: Components) -> Bools:
    return (given.capacity > 0) & np.isfinite(given.capacity)


def _always_above_quantity(parts: StockedComponents, ranges: Ranges) -> Bools:
    """Where even the highest r leaves L(r) above the largest Q. L is at most σ, or sqrt(μ), and (μ - r)⁺."""
    demand, most = parts.lead_time, parts.in_units(ranges.most_quantity).high
    doubtful = np.flatnonzero(demand.sd + np.sqrt(demand.mean) + demand.mean - ranges.most_point > 0)
    above = np.zeros(len(most), dtype=bool)
    if doubtful.size:
        loss = demand[doubtful].enclose(ranges.most_point[doubtful], np.zeros(doubtful.size)).loss
        above[doubtful] = loss.low > most[doubtful]
    return above
