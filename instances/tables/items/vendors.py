"""A table with a row for each vendor of a part, brought to a row for each part."""

from math import inf

from instances.errors import quoted
from instances.tables.cells.words import flag_of
from instances.tables.grid import Findings
from instances.tables.options import Options
from instances.tables.source_table import SourceTable
from instances.tables.validity import out_of_date


def with_one_vendor(table: SourceTable, options: Options, findings: Findings) -> SourceTable:
    """Of a part's rows, keep the valid, then the preferred, then the first in priority, then the cheapest."""
    if "supplier" not in table.columns and "valid_to" not in table.columns:
        return table
    ids = table.cells("id")
    rows_of: dict[object, list[int]] = {}
    for row, name in enumerate(ids):
        rows_of.setdefault(name or row, []).append(row)
    lapsed = {row for rows in out_of_date(table, ids, options, findings).values() for row in rows}
    preferred, priorities, prices, vendors = map(
        table.cells, ("preferred", "priority", "purchase_price", "supplier")
    )

    def merits(row: int) -> tuple[float, ...]:
        # A priority or a price of 0 is one that was never entered.
        priority, price = (
            c if isinstance(c, int | float) and c > 0 else inf for c in (priorities[row], prices[row])
        )
        return row in lapsed, not flag_of(preferred[row]), priority, price

    reasons = (
        "the one that is valid",
        "the preferred one",
        "the first in priority",
        "the cheapest",
        "the first",
    )
    dropped: list[int] = []
    chosen: dict[int, str] = {}
    for rows in (rows for rows in rows_of.values() if len(rows) > 1):
        best, second, *_ = sorted(rows, key=merits)
        decider = next(
            (k for k, (a, b) in enumerate(zip(merits(best), merits(second), strict=True)) if a != b), -1
        )
        # Without vendors, only the dates can tell rows apart. What is left is a duplicate, and an error.
        if "supplier" in table.columns or decider == 0:
            dropped += [row for row in rows if row != best]
            chosen[best] = reasons[decider]
    if not dropped:
        return table
    first = next(iter(chosen))
    source = f", from {quoted(vendors[first])}" if vendors[first] else ""
    text = (
        f"{quoted(ids[first])} has several rows, by vendor or by date, and only this one counts{source}: "
        f"{chosen[first]}; to choose, keep one row for each part or add a column preferred"
    )
    findings.warnings.append(
        table.about(list(chosen), "supplier" if "supplier" in table.columns else "valid_to", text)
    )
    table.drop(findings, dropped, "another row of the same part is used", warn=False)
    return table.only(sorted(set(range(table.rows)).difference(dropped)))
