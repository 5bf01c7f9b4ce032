"""From unchecked tables to an instance, or to one error that lists every problem."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Bools, Floats, Indices
from instances.cells import LARGEST_NUMBER, CheckedTable, is_text
from instances.columns import COLUMNS, DISTRIBUTIONS, REQUIRED, number_columns
from instances.errors import InputError, quoted, some_of
from instances.instance import Components, Instance, Limits, Offers, Products
from instances.lead_times import DERIVED_DISTRIBUTION, History, odd_lead_times, with_lead_time_demand
from instances.limits import LIMIT_KINDS
from instances.odd_rules import odd_rules
from instances.odd_terms import odd_terms
from instances.offers import dearer_breaks, read_offers
from instances.rule_checks import check_coverage, with_rules
from instances.schema import Table

MAX_ROWS = {
    "products": 100_000,
    "components": 1_000_000,
    "bom": 20_000_000,
    "offers": 2_000_000,
    "suppliers": 1_000_000,
    "rules": 100_000,
}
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
    """Check the tables `settings` (one row), `products`, `components`, `bom`, and the others that are there.

    `problems` and `warnings` are what the reader has found already.
    """
    found = list(problems)
    checked = _checked_tables(tables, found)
    stated = _stated_instance(checked, default_name, has_history=history is not None)
    if found:
        raise InputError(dict.fromkeys(found))
    instance = with_lead_time_demand(stated, history)
    instance = replace(instance, warnings=(*warnings, *_oddities(instance)))
    if not checked["settings"].given("distribution")[0]:
        instance = _with_chosen_distribution(instance, stated.components)
    count = len(instance.components.ids)
    for way, column, cause in contradictions(instance):
        table, row = ("components", way) if way < count else ("offers", way - count)
        checked[table].complain(row, column, cause)
    check_coverage(instance, checked["rules"])
    if found:
        raise InputError(found)
    return replace(instance, warnings=(*instance.warnings, *odd_terms(instance), *odd_rules(instance)))


def _checked_tables(tables: Mapping[str, Table], problems: list[str]) -> dict[str, CheckedTable]:
    components = tables["components"]
    for name in MAX_ROWS.keys() - REQUIRED.keys():
        # Without components, every offer or rule would be reported as unknown, burying the cause.
        if name not in tables or not components.rows:
            tables = {**tables, name: Table(0, {}, components.place)}
    for name, most in MAX_ROWS.items():
        if tables[name].rows > most:
            place = tables[name].place(None, None)
            raise InputError(f"{place}: {tables[name].rows:,} rows is above the limit of {most:,}")
    checked = {name: CheckedTable(table, problems) for name, table in tables.items()}
    for name in ("products", "components"):
        if not tables[name].rows:
            checked[name].complain(None, None, "needs at least one row")
    return checked


def _stated_instance(tables: Mapping[str, CheckedTable], default_name: str, *, has_history: bool) -> Instance:
    """With NaN for each μ and σ that is to be derived. It is unsound if any table has complained."""
    settings = _settings(tables["settings"], default_name)
    products = _products(tables["products"])
    ids = tables["components"].ids()
    bom = _bom(tables["bom"], products.ids, ids)
    spread_is_known = has_history or bool(tables["products"].given("monthly_demand_sd").any())
    components = _components(
        tables["components"], ids, _demand_through(bom, products), settings["distribution"], spread_is_known
    )
    offers = _offers(tables["offers"], tables["components"], components)
    plant = Instance(products=products, components=components, bom=bom, offers=offers, **settings)
    return with_rules(plant, tables["rules"], tables["suppliers"])


def _settings(table: CheckedTable, default_name: str) -> dict[str, Any]:
    columns, title = COLUMNS["settings"], table.cells("name", required=False)[0]
    if title is not None and not is_text(title):
        table.complain(0, "name", f"must be text, not {quoted(title)}")
    return {
        "name": str(title or default_name),
        "holding_rate": float(table.column(columns["holding_rate"])[0]),
        "jit_supplier_cost_factor": float(table.column(columns["jit_supplier_cost_factor"])[0]),
        "distribution": table.choice(columns["distribution"]) or DISTRIBUTIONS[0],
        "whole_units": bool(table.flags(columns["whole_units"])[0]),
        "deliveries": table.choice(columns["deliveries"]),
        "limits": checked_limits(table),
    }


def _offers(table: CheckedTable, component_table: CheckedTable, components: Components) -> Offers:
    """With the checks that take in every way to buy a component."""
    offers = read_offers(table, components, component_table.given("production_cost"))
    has_jit_offer = np.isin(np.arange(len(components.ids)), offers.component[table.given("jit_unit_cost")])
    component_table.require(
        "jit_unit_cost",
        components.must_be_stocked | has_jit_offer,
        "; if no one offers it JIT, set its mode to qr",
    )
    _check_capacity(component_table, components.capacity, components.annual_demand)
    # An unknown component, at -1, has no demand.
    demand = np.append(components.annual_demand, 0.0)[offers.component] * table.given("capacity")
    _check_capacity(table, offers.numbers["capacity"], demand)
    return offers


def _demand_through(bom: csr_array, products: Products) -> Floats:
    units = bom.data * np.repeat(products.annual_demand, np.diff(bom.indptr))
    return np.bincount(bom.indices, units, bom.shape[1]).astype(np.float64)


def _with_chosen_distribution(instance: Instance, stated: Components) -> Instance:
    """The choice is the instance's, not each component's, so that a what-if can change it.

    Only the components' own rows decide: one more offer must not change the demand of the whole plant.
    """
    parts, rows = instance.components, instance.by_offer.components
    derived = np.isnan(stated.lead_time_demand + stated.lead_time_sd)
    if not (derived & (parts.own_distribution < 0)).any():
        return instance
    # Only the normal can vary around a mean of 0.
    varies_at_zero = (rows.lead_time_demand == 0) & (rows.lead_time_sd > 0)
    stays_normal = (parts.own_distribution < 0) & (np.bincount(instance.offer_component, varies_at_zero) > 0)
    own = np.where(stays_normal, DISTRIBUTIONS.index("normal"), parts.own_distribution)
    warning = (
        f"lead_time_demand or lead_time_sd is derived for {derived.sum():,} of {len(parts.ids):,} "
        f"components, and no distribution is stated, so {DERIVED_DISTRIBUTION} is used: in simulation, the "
        "normal loses more sales than it promises; set distribution to choose another"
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
    found = [
        (row, "lead_time_days", f"gives a demand in the lead time above {LARGEST_NUMBER:g}")
        for row in np.flatnonzero(largest > LARGEST_NUMBER).tolist()
    ]
    found += [
        (row, "jit_unit_cost", "is missing, so no one offers it JIT and its mode must be qr")
        for row in np.flatnonzero((instance.jit_quotes == 0) & ~instance.components.must_be_stocked).tolist()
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
        groups=table.name_lists("groups"),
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


def _oddities(instance: Instance) -> list[str]:
    return [
        *_odd_rates(instance.holding_rate, instance.by_offer.components),
        *odd_lead_times(instance),
        *_odd_uses(instance.products, instance.components, instance.bom),
        *dearer_breaks(instance),
    ]


def _odd_rates(holding_rate: float, components: Components) -> list[str]:
    rates = {"holding_rate": holding_rate, "supplier_holding_rate": components.supplier_holding_rate.max()}
    return [
        f"a {name} of {rate:g} means {100 * rate:g}% a year; for {rate:g}%, write {rate / 100:g}"
        for name, rate in rates.items()
        if rate > 1
    ]


def _odd_uses(products: Products, components: Components, bom: csr_array) -> list[str]:
    notes, derived = [], _demand_through(bom, products)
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
