"""From unchecked tables to an instance, or to one error that lists every problem."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Bools, Floats, Indices
from instances.cells import LARGEST_NUMBER, CheckedTable, is_text
from instances.columns import COLUMNS, DISTRIBUTIONS, number_columns
from instances.errors import InputError, quoted, some_of
from instances.instance import Components, Instance, Limits, Products
from instances.lead_times import DERIVED_DISTRIBUTION, History, odd_lead_times, with_lead_time_demand
from instances.limits import LIMIT_KINDS
from instances.odd_terms import odd_terms
from instances.offers import dearer_breaks, read_offers
from instances.schema import Table

MAX_ROWS = {"products": 100_000, "components": 1_000_000, "bom": 20_000_000, "offers": 2_000_000}
_POISSON = DISTRIBUTIONS.index("poisson")
# Beyond this μ/σ for a gamma, or σ²/μ for a negative binomial, floats no longer hold the distribution.
_MOST_RATIO = 1e8


def build_instance(
    tables: Mapping[str, Table],
    default_name: str,
    problems: Sequence[str] = (),
    warnings: Sequence[str] = (),
    history: History | None = None,
) -> Instance:
    """Check the tables `settings` (one row), `products`, `components`, `bom`, and `offers` if it is there.

    `problems` and `warnings` are what the reader has found already.
    """
    no_offers = Table(0, {}, tables["components"].place)
    tables = {"offers": no_offers, **tables}
    for name, most in MAX_ROWS.items():
        if tables[name].rows > most:
            place = tables[name].place(None, None)
            raise InputError(f"{place}: {tables[name].rows:,} rows is above the limit of {most:,}")
    found = list(problems)
    settings, product_table, component_table, bom_table, offer_table = (
        CheckedTable(tables[name], found) for name in ("settings", "products", "components", "bom", "offers")
    )
    for checked in (product_table, component_table):
        if not checked.table.rows:
            checked.complain(None, None, "needs at least one row")
    if not component_table.table.rows:
        offer_table = CheckedTable(no_offers, found)

    title = settings.cells("name", required=False)[0]
    if title is not None and not is_text(title):
        settings.complain(0, "name", f"must be text, not {quoted(title)}")
    holding_rate = settings.column(COLUMNS["settings"]["holding_rate"])[0]
    supplier_factor = settings.column(COLUMNS["settings"]["jit_supplier_cost_factor"])[0]
    distribution = settings.choice(COLUMNS["settings"]["distribution"]) or DISTRIBUTIONS[0]
    whole_units = bool(settings.flags(COLUMNS["settings"]["whole_units"])[0])
    deliveries = settings.choice(COLUMNS["settings"]["deliveries"])
    limits = checked_limits(settings)
    products = _products(product_table)
    component_ids = component_table.ids()
    bom = _bom(bom_table, products.ids, component_ids)
    units = bom.data * np.repeat(products.annual_demand, np.diff(bom.indptr))
    derived_demand = np.bincount(bom.indices, units, len(component_ids)).astype(np.float64)
    spread_is_known = history is not None or bool(product_table.given("monthly_demand_sd").any())
    stated = _components(component_table, component_ids, derived_demand, distribution, spread_is_known)
    offers = read_offers(offer_table, stated, component_table.given("production_cost"))
    has_jit_offer = np.isin(np.arange(len(stated.ids)), offers.component[offer_table.given("jit_unit_cost")])
    component_table.require(
        "jit_unit_cost",
        stated.must_be_stocked | has_jit_offer,
        "; if no one offers it JIT, set its mode to qr",
    )
    _check_capacity(component_table, stated.capacity, stated.annual_demand)
    # An unknown component, at -1, has no demand.
    demand = np.append(stated.annual_demand, 0.0)[offers.component] * offer_table.given("capacity")
    _check_capacity(offer_table, offers.numbers["capacity"], demand)
    if found:
        raise InputError(dict.fromkeys(found))
    instance = Instance(
        name=str(title or default_name),
        holding_rate=float(holding_rate),
        jit_supplier_cost_factor=float(supplier_factor),
        products=products,
        components=stated,
        bom=bom,
        limits=limits,
        distribution=distribution,
        whole_units=whole_units,
        deliveries=deliveries,
        offers=offers,
    )
    instance = with_lead_time_demand(instance, history)
    oddities = (
        *_odd_rates(holding_rate, instance.by_offer.components),
        *odd_lead_times(instance),
        *_oddities(products, stated, bom, derived_demand),
        *dearer_breaks(instance),
    )
    instance = replace(instance, warnings=(*warnings, *oddities))
    derived = np.isnan(stated.lead_time_demand + stated.lead_time_sd)
    if (derived & (stated.own_distribution < 0)).any() and not settings.given("distribution")[0]:
        instance = _with_chosen_distribution(instance, int(derived.sum()))
    for row, column, cause in contradictions(instance):
        if row < len(stated.ids):
            component_table.complain(row, column, cause)
        else:
            offer_table.complain(row - len(stated.ids), column, cause)
    if found:
        raise InputError(found)
    return replace(instance, warnings=(*instance.warnings, *odd_terms(instance)))


def _with_chosen_distribution(instance: Instance, derived: int) -> Instance:
    """The choice is the instance's, not each component's, so that a what-if can change it."""
    parts = instance.components
    # Only the normal can vary around a mean of 0.
    stays_normal = (parts.own_distribution < 0) & (parts.lead_time_demand == 0) & (parts.lead_time_sd > 0)
    own = np.where(stays_normal, DISTRIBUTIONS.index("normal"), parts.own_distribution)
    warning = (
        f"lead_time_demand or lead_time_sd is derived for {derived:,} of {len(parts.ids):,} components, and "
        f"no distribution is stated, so {DERIVED_DISTRIBUTION} is used: in simulation, the normal loses more "
        "sales than it promises; set distribution to choose another"
    )
    return replace(
        instance,
        components=replace(parts, own_distribution=own),
        distribution=DERIVED_DISTRIBUTION,
        warnings=(*instance.warnings, warning),
    )


def contradictions(instance: Instance) -> list[tuple[int, str, str]]:
    """The way to buy, column and cause wherever fields that are each in range make no sense together."""
    rows, component = instance.by_offer, instance.offer_component
    largest = np.maximum(rows.components.lead_time_demand, rows.components.lead_time_sd)
    has_jit = np.bincount(component, rows.components.offers_jit) > 0
    found = [
        (row, "lead_time_days", f"gives a demand in the lead time above {LARGEST_NUMBER:g}")
        for row in np.flatnonzero(largest > LARGEST_NUMBER).tolist()
    ]
    found += [
        (row, "jit_unit_cost", "is missing, so no one offers it JIT and its mode must be qr")
        for row in np.flatnonzero(~has_jit & ~instance.components.must_be_stocked).tolist()
    ]
    found += [fault for fault in _contradictions_in_rows(rows) if largest[fault[0]] <= LARGEST_NUMBER]
    # An offer would only repeat a fault that it has inherited.
    own = {(row, column) for row, column, _ in found}
    return [f for f in found if component[f[0]] == f[0] or (component[f[0]], f[1]) not in own]


def _contradictions_in_rows(instance: Instance) -> Iterator[tuple[int, str, str]]:
    parts, terms = instance.components, instance.terms
    no_quantity = (parts.max_order_quantity == 0) | (terms.most_quantity < terms.least_quantity)
    for row in np.flatnonzero(no_quantity).tolist():
        least = terms.least_quantity[row]
        cause = (
            f"the least that the other terms allow is {least:.15g}"
            if least
            else "leave it blank for no limit"
        )
        yield row, "max_order_quantity", f"{parts.max_order_quantity[row]:.15g} allows no order: {cause}"
    mean, sd = parts.lead_time_demand, parts.lead_time_sd
    gamma, binomial = (
        instance.distributions == DISTRIBUTIONS.index(n) for n in ("gamma", "negative_binomial")
    )
    for faulty, cause in (
        (
            (gamma | binomial) & (mean == 0),
            "is never negative, so with a lead_time_demand of 0 it cannot vary",
        ),
        (
            gamma & (mean > _MOST_RATIO * sd),
            "cannot be worked out for so little variation, which is as good as 0",
        ),
        (
            binomial & (mean > 0) & (sd * sd > _MOST_RATIO * mean),
            "cannot be worked out for so large a variance",
        ),
    ):
        for row in np.flatnonzero(faulty & (sd > 0)).tolist():
            name = DISTRIBUTIONS[instance.distributions[row]]
            other = "gamma" if binomial[row] and mean[row] else "normal"
            yield (
                row,
                "lead_time_sd",
                f"is {sd[row]:.15g}, but {name} demand {cause}; correct one, or use {other}",
            )


def checked_limits(settings: CheckedTable) -> Limits:
    given: dict[str, Any] = {}
    for name, kind in LIMIT_KINDS.items():
        if np.isfinite(value := settings.column(COLUMNS["settings"][name])[0]):
            given[name] = int(value) if kind.whole else float(value)
    return Limits(**given)


def _numbers(table: CheckedTable, name: str, defaults: Mapping[str, Floats]) -> dict[str, Floats]:
    """Every column of numbers. `defaults` are by column, for those that the specification cannot give."""
    values: dict[str, Floats] = {}
    for column in number_columns(name):
        default = defaults.get(column.name, values.get(column.default_from or ""))
        values[column.name] = table.column(column, default)
    return values


def _products(table: CheckedTable) -> Products:
    products = Products(ids=table.ids(), **_numbers(table, "products", {}))
    for row in np.flatnonzero(products.price < products.assembly_cost).tolist():
        cause = f"{products.price[row]:.15g} is below the assembly cost of {products.assembly_cost[row]:.15g}"
        table.complain(row, "price", cause)
    table.require(
        "shortage_cost",
        ~(products.backorder_share > 0),
        "; customers who wait (backorder_share) need a cost for each late unit, which may be 0",
    )
    return products


def _bom(table: CheckedTable, product_ids: Sequence[str], component_ids: Sequence[str]) -> csr_array:
    product = table.references("product", product_ids)
    component = table.references("component", component_ids)
    quantity = table.numbers("quantity")
    used = (product >= 0) & (component >= 0) & (quantity > 0)
    shape = (len(product_ids), len(component_ids))
    bom = csr_array((quantity[used], (product[used], component[used])), shape=shape)
    bom.sum_duplicates()
    return bom


def _is_poisson(own_distribution: Indices, distribution: str) -> Bools:
    return np.where(own_distribution < 0, distribution == "poisson", own_distribution == _POISSON)


def _components(
    table: CheckedTable,
    ids: tuple[str, ...],
    derived_demand: Floats,
    distribution: str,
    spread_is_known: bool,
) -> Components:
    """With NaN for each μ and σ that is to be derived."""
    must_be_jit, must_be_stocked = table.modes(required=False)
    own_distribution = table.choices(COLUMNS["components"]["distribution"])
    has_days = table.given("lead_time_days")
    has_spread = has_days | table.given("lead_time_days_sd") | spread_is_known
    table.require("lead_time_demand", has_days, "; give it in units, or give lead_time_days")
    # Where μ is missing too, the advice above mends both.
    table.require(
        "lead_time_sd",
        has_spread | _is_poisson(own_distribution, distribution) | ~table.given("lead_time_demand"),
    )
    unknown = np.full(len(ids), np.nan)
    defaults = {
        "annual_demand": derived_demand,
        "lead_time_demand": unknown,
        "lead_time_sd": unknown,
        "jit_unit_cost": np.full(len(ids), np.inf),
    }
    return Components(
        ids=ids,
        supplier=table.texts("supplier"),
        **_numbers(table, "components", defaults),
        own_distribution=own_distribution,
        must_be_jit=must_be_jit,
        must_be_stocked=must_be_stocked,
        demand_is_stated=table.given("annual_demand"),
    )


def _check_capacity(table: CheckedTable, capacity: Floats, demand: Floats) -> None:
    # A demand summed from the bill of materials may pass an equal capacity by a rounding error.
    for row in np.flatnonzero(capacity < demand * (1 - 1e-12)).tolist():
        cause = f"{capacity[row]:.15g} is below the annual demand of {demand[row]:.15g}"
        table.complain(row, "capacity", cause)


def _odd_rates(holding_rate: float, components: Components) -> list[str]:
    rates = {"holding_rate": holding_rate, "supplier_holding_rate": components.supplier_holding_rate.max()}
    return [
        f"a {name} of {rate:g} means {100 * rate:g}% a year; for {rate:g}%, write {rate / 100:g}"
        for name, rate in rates.items()
        if rate > 1
    ]


def _oddities(products: Products, components: Components, bom: csr_array, derived: Floats) -> list[str]:
    notes = []
    unused = np.bincount(bom.indices, minlength=len(derived)) == 0
    differing = np.flatnonzero(~np.isclose(components.annual_demand, derived, rtol=1e-6, atol=0) & ~unused)
    if differing.size:
        first = differing[0]
        others = f" (likewise {differing.size - 1} more)" if differing.size > 1 else ""
        notes.append(
            f"component {quoted(components.ids[first])} states an annual demand of "
            f"{components.annual_demand[first]:.10g} where the bill of materials gives "
            f"{derived[first]:.10g}; the stated one is used{others}"
        )
    if unused.any():
        notes.append(f"no product uses {some_of([components.ids[j] for j in np.flatnonzero(unused)])}")
    if empty := [products.ids[i] for i in np.flatnonzero(np.diff(bom.indptr) == 0)]:
        notes.append(f"the bill of materials has no component for {some_of(empty)}")
    return notes
