"""An instance of the problem: read-only NumPy columns and a sparse bill of materials."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from instances.arrays import Bools, Floats, Indices
from instances.columns import COUNT_DISTRIBUTIONS, DISTRIBUTIONS, OFFER_NUMBERS, Column, number_columns
from instances.errors import quoted
from instances.limits import LIMIT_KINDS, LIMIT_NAMES
from instances.provenance import Derivation, Reading
from instances.rows import Rows
from instances.rules import Rule, Supplier
from instances.terms import Bounds, Terms, terms_of

# These four are in every hash, as infinite where they are not given.
_ALWAYS_HASHED_LIMITS = LIMIT_NAMES[:4]


class _ReadOnlyColumns:
    def __post_init__(self) -> None:
        for column in vars(self).values():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False


@dataclass(frozen=True, eq=False)
class Products(_ReadOnlyColumns):
    ids: tuple[str, ...]
    annual_demand: Floats
    """λ"""
    price: Floats
    """S"""
    assembly_cost: Floats
    """b"""
    min_fill_rate: Floats
    """0 where there is no such limit."""
    monthly_demand_sd: Floats
    """NaN where it is not known."""
    shortage_cost: Floats
    """Of each unit that cannot be assembled at once. NaN where it is not stated, which means S - b."""
    backorder_share: Floats
    """Of the customers who are not served at once, the share who wait. Only the simulation uses it."""


@dataclass(frozen=True, eq=False)
class Components(_ReadOnlyColumns):
    ids: tuple[str, ...]
    annual_demand: Floats
    """D"""
    purchase_price: Floats
    """C"""
    lead_time_demand: Floats
    """μ"""
    lead_time_sd: Floats
    """σ"""
    order_cost: Floats
    """R, per order"""
    jit_unit_cost: Floats
    """R', per unit; infinite where no one offers JIT"""
    production_cost: Floats
    """c"""
    setup_cost: Floats
    """s"""
    supplier_holding_rate: Floats
    """h"""
    capacity: Floats
    """P, infinite where unlimited"""
    unit_space: Floats
    order_multiple: Floats
    """0 where there is none."""
    min_order_quantity: Floats
    max_order_quantity: Floats
    lead_time_days: Floats
    """NaN where it is not stated, like `lead_time_days_sd`. The optimum uses only μ and σ."""
    lead_time_days_sd: Floats
    jit_on_time_rate: Floats
    """1 - u, if JIT"""
    supplier: tuple[str, ...]
    """Empty where it is not named."""
    groups: tuple[tuple[str, ...], ...]
    """The names by which rules can pick each."""
    own_distribution: Indices
    """A position in `DISTRIBUTIONS`, or -1 where the instance's applies."""
    must_be_jit: Bools
    must_be_stocked: Bools
    demand_is_stated: Bools
    """False where D comes from the bill of materials."""

    @property
    def offers_jit(self) -> Bools:
        return np.isfinite(self.jit_unit_cost)

    @property
    def can_jit(self) -> Bools:
        return self.offers_jit & ~self.must_be_stocked

    def take(self, index: Indices) -> Self:
        def taken(column: Any) -> Any:
            return (
                tuple(map(column.__getitem__, index.tolist())) if isinstance(column, tuple) else column[index]
            )

        return type(self)(*map(taken, vars(self).values()))


@dataclass(frozen=True, eq=False)
class Offers:
    """Further ways to buy components, such as price breaks and second suppliers."""

    component: Indices
    ids: tuple[str, ...]
    """Unique for each component."""
    supplier: tuple[str, ...]
    numbers: Mapping[str, Floats]
    """Each of `OFFER_NUMBERS`, with its blanks filled in."""

    def __post_init__(self) -> None:
        for column in (self.component, *self.numbers.values()):
            column.flags.writeable = False

    @classmethod
    def none(cls) -> Self:
        return cls(np.zeros(0, dtype=np.intp), (), (), dict.fromkeys(OFFER_NUMBERS, np.zeros(0)))

    def after(self, components: Components) -> Components:
        """The components' own rows, and then a whole row for each offer, under its component's id."""
        rows = components.take(np.append(np.arange(len(components.ids)), self.component))
        numbers: dict[str, Any] = {
            name: np.append(getattr(components, name), values) for name, values in self.numbers.items()
        }
        return replace(rows, supplier=components.supplier + self.supplier, **numbers)


@dataclass(frozen=True)
class Limits:
    """The allowance of each of `LIMIT_KINDS`. None means unlimited."""

    max_jit_components: int | None = None
    max_jit_units: float | None = None
    max_inventory_value: float | None = None
    max_storage_space: float | None = None

    def given(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if value is not None}


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """A validated problem. Get one from `atobench.load`; the constructor checks nothing."""

    name: str
    holding_rate: float
    """H"""
    jit_supplier_cost_factor: float
    """κ"""
    products: Products
    components: Components
    bom: csr_array
    """Units of each component (columns) in each product (rows); no zero is stored."""
    limits: Limits = field(default_factory=Limits)
    warnings: tuple[str, ...] = ()
    """What was odd about the input, though usable."""
    distribution: str = "normal"
    """Of lead-time demand, for the components that name none of their own."""
    whole_units: bool = False
    derivation: Derivation | None = None
    """How μ and σ follow from lead times. None if they are simply stated."""
    reading: Reading = field(default_factory=Reading)
    """What was understood of the tables that it came from, if any."""
    deliveries: str | None = None
    """`in_order` or `independent`, for the simulation. None if it is not stated, which means in order."""
    offers: Offers = field(default_factory=Offers.none)
    suppliers: tuple[Supplier, ...] = ()
    rules: tuple[Rule, ...] = ()
    added_rows: Rows | None = None
    added_bounds: Bounds | None = None
    """These two hold constraints that are added for one solve. They are in no instance file, and no hash."""

    def __post_init__(self) -> None:
        for part in (self.bom.data, self.bom.indices, self.bom.indptr):
            part.flags.writeable = False

    def __repr__(self) -> str:
        products, components = self.bom.shape
        return f"<Instance {self.name!r}: {products} products, {components} components>"

    @property
    def deliveries_overtake(self) -> bool:
        return self.deliveries == "independent"

    @property
    def all_rules(self) -> tuple[Rule, ...]:
        """The plant-wide limits that are given, and then the rules."""
        limits = self.limits.given().items()
        return (*(Rule(name, LIMIT_KINDS[name].measure, at_most=most) for name, most in limits), *self.rules)

    @cached_property
    def offer_component(self) -> Indices:
        """The component of each way to buy: the components' own rows come first, and then the offers.

        Policies and proofs name a way to buy by its position here.
        """
        return np.append(np.arange(len(self.components.ids)), self.offers.component)

    @cached_property
    def offer_ids(self) -> tuple[str | None, ...]:
        """Of each way to buy. None stands for a component's own row."""
        return (None,) * len(self.components.ids) + self.offers.ids

    @property
    def jit_quotes(self) -> Indices:
        """For each component, how many of its ways to buy have a JIT charge."""
        quoted_jit = self.offer_component[self.by_offer.components.offers_jit]
        return np.bincount(quoted_jit, minlength=len(self.components.ids))

    def name_of(self, offer: int) -> str:
        """A way to buy, as a message names it."""
        own = f"component {quoted(self.components.ids[self.offer_component[offer]])}"
        return own if (name := self.offer_ids[offer]) is None else f"offer {quoted(name)} of {own}"

    @property
    def by_offer(self) -> Self:
        """The plant as if each way to buy were a component of its own."""
        return self._by_offer if self.offers.ids else self

    @cached_property
    def _by_offer(self) -> Self:
        rows, bom = self.offers.after(self.components), self.bom[:, self.offer_component]
        # SciPy sorts them when it first needs to, and by then they are read-only.
        bom.sort_indices()
        bounds = self.added_bounds and Bounds(*np.array(self.added_bounds)[:, self.offer_component])
        return replace(self, components=rows, bom=bom, offers=Offers.none(), added_bounds=bounds)

    def bought_on(self, offer: Indices) -> Self:
        """The plant with no offers, in which each component has the row of this way to buy it."""
        if not self.offers.ids:
            return self
        derivation = self.derivation and self.derivation.take(offer)
        rows = self.by_offer.components.take(offer)
        return replace(self, components=rows, derivation=derivation, offers=Offers.none())

    @cached_property
    def distributions(self) -> Indices:
        """Each component's, as a position in `DISTRIBUTIONS`."""
        own = self.components.own_distribution
        return np.where(own < 0, DISTRIBUTIONS.index(self.distribution), own)

    @cached_property
    def terms(self) -> Terms:
        parts = self.components
        counted = np.isin(self.distributions, [DISTRIBUTIONS.index(name) for name in COUNT_DISTRIBUTIONS])
        terms = terms_of(
            parts.annual_demand,
            counted | self.whole_units,
            parts.order_multiple,
            parts.min_order_quantity,
            parts.max_order_quantity,
        )
        bounds = self.added_bounds
        return terms.within(bounds, parts.lead_time_demand, parts.lead_time_sd) if bounds else terms

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the ids and numbers in their order, whatever the name or the file form.

        Stored solutions carry it, so a new field enters only where it is set, and under its own name.
        """
        parts, limits = self.components, self.limits.given()
        always: list[ArrayLike] = [
            [self.holding_rate, self.jit_supplier_cost_factor],
            [limits.pop(name, np.inf) for name in _ALWAYS_HASHED_LIMITS],
        ]
        where_set: dict[str, ArrayLike] = dict(limits)
        for table, owner in (("products", self.products), ("components", parts)):
            for column in number_columns(table):
                values = getattr(owner, column.name)
                if column.hashed == "always":
                    always.append(values)
                elif column.hashed == "where_set" and _is_set(column, values):
                    # NaN has many forms in bytes.
                    where_set[f"{table}.{column.name}"] = np.where(np.isnan(values), -1.0, values)
        always += [parts.must_be_jit, parts.must_be_stocked, self.bom.indptr, self.bom.indices, self.bom.data]
        resolved = {"distribution": self.distributions, "whole_units": self.terms.whole_point}
        where_set |= {name: values for name, values in resolved.items() if values.any()}

        ids = [self.products.ids, parts.ids]
        if (offers := self.offers).ids:
            ids.append(offers.ids)
            where_set["offers.component"] = offers.component
            for column in number_columns("offers"):
                values = offers.numbers[column.name]
                if column.hashed == "always" or (column.hashed == "where_set" and _is_set(column, values)):
                    where_set[f"offers.{column.name}"] = values

        digest = hashlib.sha256(json.dumps(ids).encode())
        for name, numbers in (*(("", each) for each in always), *sorted(where_set.items())):
            digest.update(name.encode() + np.asarray(numbers, dtype="<f8").tobytes())
        if self.rules or any(supplier.has_terms for supplier in self.suppliers):
            digest.update(json.dumps(self._rules_to_hash()).encode())
        return f"sha256:{digest.hexdigest()}"

    def _rules_to_hash(self) -> list[object]:
        """The rules, the suppliers that have terms, and those suppliers and groups that either names."""
        suppliers = [supplier for supplier in self.suppliers if supplier.has_terms]
        sellers = {supplier.id for supplier in suppliers} | {rule.supplier for rule in self.rules}
        groups = {rule.group for rule in self.rules}
        return [
            [(s.id, float(s.jit_fixed_cost), bool(s.same_mode)) for s in suppliers],
            [
                (
                    r.name,
                    r.measure,
                    r.group,
                    r.supplier,
                    *(x if x is None else float(x) for x in (r.at_least, r.at_most)),
                )
                for r in self.rules
            ],
            [name if name in sellers else "" for name in self.components.supplier + self.offers.supplier],
            [sorted(groups.intersection(own)) for own in self.components.groups],
        ]


def _is_set(column: Column, values: Floats) -> bool:
    """Whether any row differs from a blank."""
    return bool((~np.isnan(values) & (values != column.default)).any())
