"""The one CSV writer."""

import csv
import io
from collections.abc import Iterable, Sequence

from instances.arrays import Floats
from instances.instance import Instance
from instances.policy import BREAK_EVEN, OFFER, POLICY_COLUMNS, Policy
from instances.tables.cells.text import protected

DERIVED_POLICY_COLUMNS = ("safety_stock", "orders_per_year", BREAK_EVEN)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[str | float | int | bool | None]]) -> str:
    """CSV that no spreadsheet runs as a formula, with every digit of each number. None and NaN are blank."""
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(map(protected, header))
    writer.writerows(map(_field, row) for row in rows)
    return out.getvalue()


def _field(cell: str | float | int | bool | None) -> str:
    if isinstance(cell, str):
        return protected(cell)
    return "" if cell is None or cell != cell else str(cell)


def for_excel(text: str) -> str:
    """Without a byte-order mark, Excel reads UTF-8 as the local code page. ASCII needs none."""
    return text if text.isascii() else "\ufeff" + text


def policy_csv(instance: Instance, policy: Policy, break_even: Floats | None = None) -> str:
    """The text of policy.csv. A whole Q or r has no decimals, as an ERP system expects."""
    columns = (
        [str(q).removesuffix(".0") for q in policy.order_quantity.tolist()],
        [str(r + 0.0).removesuffix(".0") for r in policy.reorder_point.tolist()],
        policy.safety_stock(instance).tolist(),
        policy.orders_per_year(instance).tolist(),
    )
    ids = instance.components.ids
    charges = [None] * len(ids) if break_even is None else break_even.tolist()
    offers = map(instance.offer_ids.__getitem__, policy.offer.tolist())
    rows = (
        (name, *(("qr", *figures) if stocked else ("jit", None, None, None, None)), charge, offer)
        for name, stocked, charge, offer, *figures in zip(
            ids, policy.stocked, charges, offers, *columns, strict=True
        )
    )
    # Scripts count on the places of the columns, so a new one goes last.
    return for_excel(csv_text((*POLICY_COLUMNS, *DERIVED_POLICY_COLUMNS, OFFER), rows))
