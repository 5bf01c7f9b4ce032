"""The one CSV writer."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from instances.files import write_text
from instances.instance import Instance
from instances.policy import POLICY_COLUMNS, Policy
from instances.tables.text import protected

DERIVED_POLICY_COLUMNS = ("safety_stock", "orders_per_year")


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


def write_policy_csv(path: Path, instance: Instance, policy: Policy) -> None:
    parts = instance.components
    columns = (
        policy.stocked,
        policy.order_quantity,
        policy.reorder_point,
        parts.lead_time_demand,
        parts.annual_demand,
    )
    rows = (
        (name, "qr", q, r, r - mean, demand / q) if stocked else (name, "jit", None, None, None, None)
        for name, stocked, q, r, mean, demand in zip(parts.ids, *(c.tolist() for c in columns), strict=True)
    )
    write_text(path, for_excel(csv_text((*POLICY_COLUMNS, *DERIVED_POLICY_COLUMNS), rows)))
