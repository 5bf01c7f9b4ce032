"""A table with a row for each vendor or price break of a part, brought to a row for each part."""

from math import inf

from instances.errors import quoted
from instances.tables.cells.words import flag_of
from instances.tables.grid import Findings
from instances.tables.items.breaks import breaks_apart, price_lists, ways_to_buy, with_minimums
from instances.tables.options import Options
from instances.tables.source_table import SourceTable
from instances.tables.validity import out_of_date

_REASONS = (
    "the one that is valid",
    "the preferred one",
    "the first in priority",
    "the cheapest",
    "the first",
)


def with_one_row(
    table: SourceTable, options: Options, findings: Findings
) -> tuple[SourceTable, SourceTable | None]:
    """Each part's own row, and the price breaks that are offers, if any.

    Of a part's rows without breaks, keep the valid, then the preferred, then the first in priority, then the
    cheapest.
    """
    ids = table.cells("id")
    rows_of: dict[object, list[int]] = {}
    for row, name in enumerate(ids if len(set(ids)) < len(ids) else ()):
        rows_of.setdefault(name or row, []).append(row)
    groups = [rows for rows in rows_of.values() if len(rows) > 1]
    lapsed = {row for rows in out_of_date(table, ids, options, findings).values() for row in rows}
    preferred, priorities, prices = map(table.cells, ("preferred", "priority", "purchase_price"))

    def merits(row: int) -> tuple[float, ...]:
        # A priority or a price of 0 is one that was never entered.
        priority, price = (
            c if isinstance(c, int | float) and c > 0 else inf for c in (priorities[row], prices[row])
        )
        return row in lapsed, not flag_of(preferred[row]), priority, price

    with_breaks = price_lists(
        table, ([row for row in rows if row not in lapsed] for rows in groups), findings
    )
    table = with_minimums(table, bool(with_breaks), findings)
    ways = {ids[rows[0]]: ways_to_buy(table, rows, lambda row: merits(row)[:-1]) for rows in with_breaks}
    dropped: list[int] = []
    unused: list[int] = []
    chosen: dict[int, str] = {}
    for rows in groups:
        if ids[rows[0]] in ways:
            unused += set(rows).difference(ways[ids[rows[0]]])
            continue
        best, second, *_ = sorted(rows, key=merits)
        decider = next(
            (k for k, (a, b) in enumerate(zip(merits(best), merits(second), strict=True)) if a != b), -1
        )
        # Without vendors, only the dates can tell rows apart. What is left is a duplicate, and an error.
        if "supplier" in table.columns or decider == 0:
            dropped += [row for row in rows if row != best]
            chosen[best] = _REASONS[decider]
    if dropped:
        _warn_of_choice(table, chosen, findings)
    table.drop(findings, dropped, "another row of the same part is used", warn=False)
    unpriced = {row for row in unused if merits(row)[-1] == inf} - lapsed
    for some, reason in (
        (lapsed.intersection(unused), "that is not valid on the day as_of"),
        (unpriced, "whose price is no number above 0"),
        (set(unused) - lapsed - unpriced, "of a supplier that is not preferred, or not first in priority"),
    ):
        table.drop(findings, list(some), f"a price break {reason}")
    others = {own: rest for own, *rest in ways.values()}
    breaks = None
    if others:
        table, breaks = breaks_apart(table, others, findings)
    return table.only(sorted(set(range(table.rows)).difference(dropped, unused, *others.values()))), breaks


def _warn_of_choice(table: SourceTable, chosen: dict[int, str], findings: Findings) -> None:
    first = next(iter(chosen))
    name, supplier = table.cells("id")[first], table.cells("supplier")[first]
    source = f", from {quoted(supplier)}" if supplier else ""
    text = (
        f"{quoted(name)} has several rows, by vendor or by date, and only this one counts{source}: "
        f"{chosen[first]}; to choose, keep one row for each part or add a column preferred"
    )
    if "supplier" in table.columns:
        text += "; to let the solve choose, move the other rows, with this header, to a table named offers"
    findings.warnings.append(
        table.about(list(chosen), "supplier" if "supplier" in table.columns else "valid_to", text)
    )
