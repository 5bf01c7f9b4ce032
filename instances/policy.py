"""A policy: the offer and the mode of each component, with Q and r for the stocked ones."""

from dataclasses import dataclass, field, replace

import numpy as np

from instances.arrays import Bools, Floats, Indices
from instances.cells import CheckedTable, as_listed, id_hints
from instances.errors import InputError, quoted, some_of
from instances.instance import Instance
from instances.schema import Table

SOLUTION_FORMAT = "atobench-solution/1"
POLICY_COLUMNS = ("id", "mode", "order_quantity", "reorder_point")
# A policy may leave this column out, and then buys every component on its own row.
OFFER = "offer"
# A solution has these beside each component's policy. Readers pass over them.
BREAK_EVEN = "break_even_jit_cost"
MARGINAL_KEYS = (
    *(BREAK_EVEN, "break_even_on_time_rate", "jit_offer"),
    *("offer_saving", "next_best_offer", "next_best_mode"),
)


@dataclass(frozen=True, eq=False)
class Policy:
    """Columns in the order of the instance's components. Q and r mean nothing where JIT."""

    stocked: Bools
    """y"""
    order_quantity: Floats
    """Q"""
    reorder_point: Floats
    """r"""
    offer: Indices = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    """The way to buy each, as a position in `Instance.offer_component`. By default, its own row."""

    def __post_init__(self) -> None:
        if not self.offer.size:
            object.__setattr__(self, "offer", np.arange(len(self.stocked)))

    @property
    def modes(self) -> str:
        """As in the paper: 1 is (Q, r) and 0 is JIT."""
        return (self.stocked.astype(np.uint8) + ord("0")).tobytes().decode()

    def take(self, components: Indices) -> "Policy":
        return Policy(*(column[components] for column in vars(self).values()))

    def with_settings(self, components: Indices, settings: "Policy") -> "Policy":
        """With the rows of `settings` in the places of these components."""
        columns = [column.copy() for column in vars(self).values()]
        for column, own in zip(columns, vars(settings).values(), strict=True):
            column[components] = own
        return Policy(*columns)

    def safety_stock(self, instance: Instance) -> Floats:
        """r - μ; NaN where JIT."""
        mean = instance.by_offer.components.lead_time_demand[self.offer]
        return np.where(self.stocked, self.reorder_point - mean, np.nan)

    def orders_per_year(self, instance: Instance) -> Floats:
        """D/Q; NaN where JIT."""
        return instance.components.annual_demand / np.where(self.stocked, self.order_quantity, np.nan)

    def rows(self, instance: Instance) -> list[dict[str, str | float | None]]:
        """The `components` list of a result."""
        columns = (self.stocked.tolist(), self.order_quantity.tolist(), self.reorder_point.tolist())
        return [
            dict(zip(POLICY_COLUMNS, (name, "qr", q, r) if y else (name, "jit", None, None), strict=True))
            | {OFFER: instance.offer_ids[k]}
            for name, k, y, q, r in zip(instance.components.ids, self.offer.tolist(), *columns, strict=True)
        ]


def build_policy(instance: Instance, table: Table, problems: list[str] | None = None) -> Policy:
    """Check a table of `POLICY_COLUMNS` and `OFFER`: every component once, in any order.

    Limits are not checked.
    """
    if "id" in table.columns:
        table = replace(
            table, columns={**table.columns, "id": as_listed(table.columns["id"], instance.components.ids)}
        )
    checked = CheckedTable(table, list(problems or ()))
    ids = checked.ids()
    _, is_stocked = checked.modes(required=True)
    numbers = {
        "order_quantity": checked.numbers("order_quantity", np.inf),
        "reorder_point": checked.numbers("reorder_point", np.inf, least=0.0),
    }
    known = set(instance.components.ids)
    hint = id_hints(instance.components.ids)
    for row, name in enumerate(ids):
        if name and name not in known:
            checked.complain(row, "id", f"unknown component {quoted(name)}{hint(name)}")
        if is_stocked[row]:
            for column in POLICY_COLUMNS[2:]:
                if column not in table.columns:
                    checked.complain(None, column, "is required for a stocked component")
                elif table.columns[column][row] is None:
                    checked.complain(row, column, "is required for a stocked component")
            if numbers["order_quantity"][row] == 0:
                checked.complain(row, "order_quantity", "must be above 0 for a stocked component")
    offer = _offers_named(instance, checked, ids)
    row_of = {name: row for row, name in enumerate(ids)}
    if missing := [name for name in instance.components.ids if name not in row_of]:
        checked.complain(None, None, f"has no row for {some_of(missing)}")
    if checked.problems:
        raise InputError(dict.fromkeys(checked.problems))
    order = [row_of[name] for name in instance.components.ids]
    stocked = is_stocked[order]
    quantity, point = (np.where(stocked, values[order], 0.0) for values in numbers.values())
    return Policy(stocked, quantity, point, offer[order])


def _offers_named(instance: Instance, table: CheckedTable, ids: tuple[str, ...]) -> Indices:
    """Each row's way to buy, or -1 where its component is unknown."""
    own = {name: j for j, name in enumerate(instance.components.ids)}
    offers_of: dict[int, dict[str, int]] = {}
    pairs = zip(instance.offers.component.tolist(), instance.offers.ids, strict=True)
    for way, (j, name) in enumerate(pairs, start=len(own)):
        offers_of.setdefault(j, {})[name] = way
    found = [own.get(name, -1) for name in ids]
    for row, stated in enumerate(table.texts(OFFER)):
        if not stated or found[row] < 0:
            continue
        offers = offers_of.get(found[row], {})
        if (name := str(as_listed([stated], offers)[0])) in offers:
            found[row] = offers[name]
        else:
            listed = f"its offers are {some_of(list(offers))}" if offers else "it has no offers"
            table.complain(row, OFFER, f"unknown offer {quoted(stated)} of {quoted(ids[row])}: {listed}")
    return np.array(found, dtype=np.intp)
