"""From unchecked tables to an instance, or to one error that lists every problem."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Floats
from instances.cells import CheckedTable, is_text
from instances.errors import InputError, quoted, some_of
from instances.instance import LIMIT_NAMES, Components, Instance, Limits, Products
from instances.schema import Table

MAX_ROWS = {"products": 100_000, "components": 1_000_000, "bom": 20_000_000}


def build_instance(
    tables: Mapping[str, Table], default_name: str, problems: Sequence[str] = (), warnings: Sequence[str] = ()
) -> Instance:
    """Check the tables `settings` (one row), `products`, `components` and `bom`.

    `problems` and `warnings` are what the reader has found already.
    """
    for name, most in MAX_ROWS.items():
        if tables[name].rows > most:
            place = tables[name].place(None, None)
            raise InputError(f"{place}: {tables[name].rows:,} rows is above the limit of {most:,}")
    found = list(problems)
    settings, product_table, component_table, bom_table = (
        CheckedTable(tables[name], found) for name in ("settings", "products", "components", "bom")
    )
    for checked in (product_table, component_table):
        if not checked.table.rows:
            checked.complain(None, None, "needs at least one row")

    title = settings.cells("name", required=False)[0]
    if title is not None and not is_text(title):
        settings.complain(0, "name", f"must be text, not {quoted(title)}")
    holding_rate = settings.numbers("holding_rate")[0]
    supplier_factor = settings.numbers("jit_supplier_cost_factor", 1.0)[0]
    limits = checked_limits(settings)
    products = _products(product_table)
    component_ids = component_table.ids()
    bom = _bom(bom_table, products.ids, component_ids)
    units = bom.data * np.repeat(products.annual_demand, np.diff(bom.indptr))
    derived_demand = np.bincount(bom.indices, units, len(component_ids)).astype(np.float64)
    components = _components(component_table, component_ids, derived_demand)
    if found:
        raise InputError(dict.fromkeys(found))
    return Instance(
        name=str(title or default_name),
        holding_rate=float(holding_rate),
        jit_supplier_cost_factor=float(supplier_factor),
        products=products,
        components=components,
        bom=bom,
        limits=limits,
        warnings=(
            *warnings,
            *_odd_rates(holding_rate, components),
            *_oddities(products, components, bom, derived_demand),
        ),
    )


def checked_limits(settings: CheckedTable) -> Limits:
    values = {name: float(settings.numbers(name, np.inf)[0]) for name in LIMIT_NAMES}
    given = {name: value for name, value in values.items() if np.isfinite(value)}
    count = given.pop("max_jit_components", None)
    if count is not None and not count.is_integer():
        settings.complain(0, "max_jit_components", f"must be a whole number, not {count:g}")
    return Limits(None if count is None else int(count), **given)


def checked_fill_rates(table: CheckedTable) -> Floats:
    rates = table.numbers("min_fill_rate", 0.0)
    for row in np.flatnonzero(rates > 1).tolist():
        table.complain(row, "min_fill_rate", f"must be at most 1, but is {rates[row]:.15g}")
    return rates


def _products(table: CheckedTable) -> Products:
    products = Products(
        ids=table.ids(),
        annual_demand=table.numbers("annual_demand"),
        price=table.numbers("price"),
        assembly_cost=table.numbers("assembly_cost", 0.0),
        min_fill_rate=checked_fill_rates(table),
    )
    for row in np.flatnonzero(products.price < products.assembly_cost).tolist():
        cause = f"{products.price[row]:.15g} is below the assembly cost of {products.assembly_cost[row]:.15g}"
        table.complain(row, "price", cause)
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


def _components(table: CheckedTable, ids: tuple[str, ...], derived_demand: Floats) -> Components:
    must_be_jit, must_be_stocked = table.modes(required=False)
    purchase_price = table.numbers("purchase_price")
    components = Components(
        ids=ids,
        annual_demand=table.numbers("annual_demand", derived_demand),
        purchase_price=purchase_price,
        lead_time_demand=table.numbers("lead_time_demand"),
        lead_time_sd=table.numbers("lead_time_sd"),
        order_cost=table.numbers("order_cost"),
        jit_unit_cost=table.numbers("jit_unit_cost"),
        production_cost=table.numbers("production_cost", purchase_price),
        setup_cost=table.numbers("setup_cost", 0.0),
        supplier_holding_rate=table.numbers("supplier_holding_rate", 0.0),
        capacity=table.numbers("capacity", np.inf),
        unit_space=table.numbers("unit_space", 0.0),
        must_be_jit=must_be_jit,
        must_be_stocked=must_be_stocked,
        demand_is_stated=np.array([c is not None for c in table.cells("annual_demand", required=False)]),
    )
    # A demand summed from the bill of materials may pass an equal capacity by a rounding error.
    for row in np.flatnonzero(components.capacity < components.annual_demand * (1 - 1e-12)).tolist():
        capacity, demand = components.capacity[row], components.annual_demand[row]
        table.complain(row, "capacity", f"{capacity:.15g} is below the annual demand of {demand:.15g}")
    return components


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
