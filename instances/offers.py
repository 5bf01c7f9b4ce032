"""Offers: further ways to buy a component, each a copy of the component's row with some fields changed."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from instances.arrays import Bools, Floats, Indices
from instances.cells import CheckedTable
from instances.columns import OFFER_NUMBERS, number_columns
from instances.errors import quoted
from instances.instance import Components, Instance, Offers

# Less of any of these may be worth a higher price.
_BURDENS = ("lead_time_demand", "lead_time_sd", "order_cost", "setup_cost")


def read_offers(table: CheckedTable, stated: Components, states_production_cost: Bools) -> Offers:
    """With each blank filled in, but for NaN where μ or σ is to be derived, as in `stated`."""
    component, unknown = table.references("component", stated.ids), np.full(table.table.rows, np.nan)
    given = {column.name: table.column(column, unknown) for column in number_columns("offers")}
    supplier = table.texts("supplier")
    ids = _ids(table, component, supplier, given["min_order_quantity"])
    own = stated.take(component)
    own = replace(
        own, production_cost=np.where(states_production_cost[component], own.production_cost, np.nan)
    )
    inherited = _inherited(own, given)
    numbers = {name: np.where(np.isnan(values), inherited[name], values) for name, values in given.items()}
    suppliers = tuple(name or inherited for name, inherited in zip(supplier, own.supplier, strict=True))
    return Offers(component, ids, suppliers, numbers)


def _inherited(own: Components, given: Mapping[str, Floats]) -> dict[str, Floats]:
    """What each blank stands for. `own` has each offer's component, and NaN marks what is not stated."""
    in_days, varies = (~np.isnan(given[name]) for name in ("lead_time_days", "lead_time_days_sd"))
    price = np.where(np.isnan(given["purchase_price"]), own.purchase_price, given["purchase_price"])
    return {name: getattr(own, name) for name in OFFER_NUMBERS} | {
        "production_cost": np.where(np.isnan(own.production_cost), price, own.production_cost),
        "jit_unit_cost": np.full_like(price, np.inf),
        "lead_time_demand": np.where(in_days, np.nan, own.lead_time_demand),
        "lead_time_sd": np.where(in_days | varies, np.nan, own.lead_time_sd),
    }


def stated_numbers(instance: Instance) -> dict[str, Floats]:
    """The offers' columns as they are written: NaN where reading would fill in the same value."""
    numbers, own = instance.offers.numbers, instance.components.take(instance.offers.component)
    # A component's c is written only where it differs from its price.
    own = replace(
        own, production_cost=np.where(own.production_cost == own.purchase_price, np.nan, own.production_cost)
    )
    changed = {
        name: np.where(values == getattr(own, name), np.nan, values) for name, values in numbers.items()
    }
    inherited = _inherited(own, changed)
    return {name: np.where(values == inherited[name], np.nan, values) for name, values in numbers.items()}


def _ids(
    table: CheckedTable, component: Indices, supplier: tuple[str, ...], minimum: Floats
) -> tuple[str, ...]:
    """Unique for each component. One that is not given is made up from the supplier and the minimum order."""
    ids, owners = list(table.texts("id")), component.tolist()
    first_row: dict[tuple[int, str], int] = {}
    for row, key in enumerate(zip(owners, ids, strict=True)):
        if key[0] >= 0 and key[1] and first_row.setdefault(key, row) != row:
            first = table.table.place(first_row[key], None)
            table.complain(
                row, "id", f"duplicate id {quoted(key[1])} for this component, first used at {first}"
            )
    copies: dict[tuple[int, str], int] = {}
    for row in (row for row, name in enumerate(ids) if not name):
        words = (supplier[row], f"from {minimum[row]:.15g}" if minimum[row] > 0 else "")
        stem = ids[row] = " ".join(filter(None, words)) or "offer"
        while first_row.setdefault((owners[row], ids[row]), row) != row:
            copies[owners[row], stem] = number = copies.get((owners[row], stem), 1) + 1
            ids[row] = f"{stem} ({number})"
    return tuple(ids)


def dearer_breaks(instance: Instance) -> list[str]:
    """A warning if a larger minimum order comes with a higher price, and with nothing else to offer."""
    if not instance.offers.ids:
        return []
    rows = instance.by_offer.components
    minimum, price = rows.min_order_quantity, rows.purchase_price
    _, supplier = np.unique(np.array(rows.supplier, dtype=object), return_inverse=True)
    burdens = np.array([getattr(rows, name) for name in _BURDENS])
    dearer: dict[int, int] = {}
    # A supplier may have two lists, such as by air and by sea, or one whose lead times grow with the order.
    for lists in (np.array([instance.offer_component, supplier, *more]) for more in (burdens, ())):
        order = np.lexsort((-price, minimum, *lists[::-1]))
        below, above = order[:-1], order[1:]
        is_worse = (lists[:, below] == lists[:, above]).all(axis=0) & (price[above] > price[below])
        is_worse &= (burdens[:, above] >= burdens[:, below]).all(axis=0)
        dearer = dict(zip(above[is_worse].tolist(), below[is_worse].tolist(), strict=True)) | dearer
    if not dearer:
        return []
    high, low = min(dearer.items())
    others = f" (likewise {len(dearer) - 1:,} more)" if len(dearer) > 1 else ""
    return [
        f"{instance.name_of(high)}: the price break of {price[high]:.15g} from {minimum[high]:.15g} units is "
        f"dearer than the {price[low]:.15g} that a smaller order pays; check the price list{others}"
    ]
