"""The supplier's terms, and the other optional columns of an instance."""

from collections.abc import Sequence

import numpy as np

from instances.cells import in_range
from instances.columns import DISTRIBUTIONS, REQUIRED
from instances.tables.cells.words import is_nothing
from instances.tables.grid import Findings
from instances.tables.rules.reader import with_usable_names
from instances.tables.source_table import Rank, SourceTable, is_not
from instances.terms import terms_of

_ORDER_TERMS = ("order_multiple", "min_order_quantity", "max_order_quantity")


def with_usable_terms(table: SourceTable, findings: Findings) -> SourceTable:
    """Blank what cannot be used in the columns that a table can do without."""
    columns: dict[str, Sequence[object]] = {}
    for field in (*_ORDER_TERMS, "monthly_demand_sd"):
        if field in table.columns:
            columns[field] = table.numbers(findings, field, in_range, "a number of 0 or more")
    if "max_order_quantity" in columns:
        multiple, least, largest = (
            np.array([cell or 0.0 for cell in columns.get(field, table.cells(field))])
            for field in _ORDER_TERMS
        )
        allowed = terms_of(largest, np.zeros(table.rows, dtype=bool), multiple, least, largest)
        # ERP systems write 0 for no maximum.
        most = [cell or None for cell in columns["max_order_quantity"]]
        if rows := [
            row
            for row in np.flatnonzero(allowed.most_quantity < allowed.least_quantity).tolist()
            if most[row]
        ]:
            cause = f"{most[rows[0]]:g} is below the least order that the other terms allow"
            table.doubt(findings, rows, "max_order_quantity", cause, "it is read as blank")
        for row in rows:
            most[row] = None
        columns["max_order_quantity"] = most
    if "distribution" in table.columns:
        cells = table.columns["distribution"]
        if rows := [
            row for row, cell in enumerate(cells) if cell not in DISTRIBUTIONS and not is_nothing(cell)
        ]:
            cause = is_not(cells[rows[0]], f"one of {', '.join(DISTRIBUTIONS)}")
            table.doubt(findings, rows, "distribution", cause, "it is read as blank")
        columns["distribution"] = [cell if cell in DISTRIBUTIONS else None for cell in cells]
    table = with_usable_names(table.changed(**columns), findings)
    _warn_of_meanings(table, findings)
    return table


def _warn_of_meanings(table: SourceTable, findings: Findings) -> None:
    """Name each column that changes the problem, if its meaning is a guess or was once ignored.

    A stored file has every required column. One that we wrote since has all of these too.
    """
    effects = dict.fromkeys(_ORDER_TERMS, "limits the orders") | {"distribution": "sets the shape of demand"}
    given = table.headers.keys()
    may_be_stored = given >= set(REQUIRED["components"]) and not given >= effects.keys()
    for field, effect in effects.items():
        header = table.headers.get(field)
        is_sure = (
            header is None or header.rank == Rank.STATED or (header.title == field and not may_be_stored)
        )
        if not is_sure and any(table.columns[field]):
            findings.warnings.append(f"{table.place(None, field)}: is read as {field}, and {effect}")
