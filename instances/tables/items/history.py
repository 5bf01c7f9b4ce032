"""Demand from a history of orders."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Bools, Floats, Indices
from instances.cells import LARGEST_NUMBER, id_hints
from instances.errors import InputError, quoted, some_of
from instances.lead_times import DAYS_A_YEAR, History
from instances.schema import Unreadable
from instances.tables.cells.dates import read_dates
from instances.tables.cells.ids import as_exported
from instances.tables.cells.words import CANCELLED, RETURN, word_of
from instances.tables.grid import Findings, is_blank
from instances.tables.items.periods import Period, month_name, period_of
from instances.tables.options import Options
from instances.tables.source_table import SourceTable, is_not

# A stated annual demand may be a forecast, so it is questioned only if it is this many times off.
_FAR_OFF = 2


@dataclass(frozen=True)
class _Orders:
    rows: Indices
    product: Indices
    day: Indices
    """From 1 January 1970."""
    quantity: Floats


def with_history(
    products: SourceTable, table: SourceTable, options: Options, findings: Findings
) -> tuple[SourceTable, History | None]:
    """Fill in each product's annual demand and monthly deviation, where they are blank."""
    ids = products.cells("id")
    orders = _orders(table, products, options, findings)
    period = period_of(table, orders.rows, orders.day, options, findings)
    month = orders.day.astype("datetime64[D]").astype("datetime64[M]").astype(np.intp) - period.first_month
    kept = period.counts
    monthly = csr_array(
        (orders.quantity[kept], (month[kept], orders.product[kept])), shape=(period.months, len(ids))
    )
    totals: Floats = monthly.sum(axis=0)
    annual = np.maximum(
        totals * 12 / period.months if period.days is None else totals * DAYS_A_YEAR / period.days, 0
    )
    stated = np.array(
        [c if isinstance(c, int | float) else np.nan for c in products.cells("annual_demand")], dtype=float
    )
    unstated = np.array([cell is None for cell in products.cells("annual_demand")])
    covers = totals > 0
    for flags, text in (
        (unstated & ~covers, "annual_demand is 0, as it has no net orders, for"),
        (
            covers & ((stated > _FAR_OFF * annual) | (annual > _FAR_OFF * stated)),
            "its orders are far from the stated annual_demand, which is used, for",
        ),
    ):
        if flags.any():
            findings.warnings.append(
                f"{table.grid.where}: {text} {some_of(list(compress(map(str, ids), flags)))}"
            )
    products = _filled(products, "annual_demand", annual, np.ones_like(covers))
    words = _in_words(period)
    findings.notes.append(
        f"history: {kept.sum():,} orders in {words}, for {covers.sum():,} of {len(ids):,} products"
    )
    if period.months < 2 or period.days is not None:
        findings.warnings.append(
            f"{table.grid.where}: covers only {words}, so the annual demand is rough, and how much demand "
            "varies cannot be told from it"
        )
        return products, None
    history = History(csr_array(monthly.multiply(covers)), covers, words)
    variance = history.monthly_variance(csr_array((np.ones(len(ids)), (np.arange(len(ids)),) * 2)))
    return _filled(products, "monthly_demand_sd", np.sqrt(variance), covers), history


def _in_words(period: Period) -> str:
    if period.days is not None:
        return f"{period.days} day{'s' * (period.days != 1)}"
    first, last = month_name(period.first_month), month_name(period.first_month + period.months - 1)
    return first if first == last else f"the {period.months} months from {first} to {last}"


def _filled(products: SourceTable, field: str, values: Floats, known: Bools) -> SourceTable:
    cells = zip(products.cells(field), values.tolist(), known, strict=True)
    return products.changed(
        **{field: [value if cell is None and flag else cell for cell, value, flag in cells]}
    )


def _orders(table: SourceTable, products: SourceTable, options: Options, findings: Findings) -> _Orders:
    position = {name: index for index, name in enumerate(products.cells("id")) if isinstance(name, str)}
    items = as_exported(table.columns["product"], position)
    product = np.array([position.get(item, -1) for item in items], dtype=np.intp)  # type: ignore[call-overload]
    _drop_strangers(table, items, product, list(position), findings)
    cancelled = _marked(table, CANCELLED) & (product >= 0)
    table.drop(findings, np.flatnonzero(cancelled).tolist(), "cancelled, or not yet an order")
    rows = np.flatnonzero((product >= 0) & ~cancelled)
    if not rows.size:
        raise InputError(f"{table.grid.where}: has no order for any of the products")
    is_return = _marked(table, RETURN)[rows]
    table = table.only(rows.tolist())
    problems: list[str] = []
    day, quantity = _days(table, options, findings, problems), _quantities(table, problems)
    if problems:
        raise InputError(problems)
    if (quantity[~is_return] <= 0).all() and (quantity[~is_return] < 0).any():
        findings.warnings.append(
            f"{table.place(None, 'quantity')}: is negative throughout, so it is read as units issued"
        )
        quantity = -quantity
    quantity = np.where(is_return, -np.abs(quantity), quantity)
    if returns := np.flatnonzero(quantity < 0).tolist():
        text = (
            "a return, which is taken off its month's demand; returns come to "
            f"{-quantity[returns].sum():,.10g} units"
        )
        if len(returns) > len(quantity) / 2:
            raise InputError(
                f"{table.place(None, 'quantity')}: most quantities are negative, so these may be stock "
                "movements; keep only the sales, as positive quantities, and their returns, as negative ones"
            )
        findings.warnings.append(table.about(returns, "quantity", text))
    return _Orders(rows, product[rows], day, quantity)


def _marked(table: SourceTable, words: frozenset[str]) -> Bools:
    marked = np.zeros(table.rows, dtype=bool)
    for cells in (table.columns[field] for field in ("status", "kind") if field in table.columns):
        marks = {cell for cell in set(cells) if word_of(cell) in words}
        marked |= np.array([cell in marks for cell in cells], dtype=bool)
    return marked


def _drop_strangers(
    table: SourceTable, items: Sequence[object], product: Indices, ids: list[str], findings: Findings
) -> None:
    """Orders for other items. One that looks like a product, or names none, may be demand that is lost."""
    rows = np.flatnonzero(product < 0).tolist()
    first_row = {items[row]: row for row in reversed(rows)}
    hint = id_hints(ids)
    problems = []
    for item, row in sorted(first_row.items(), key=lambda pair: pair[1]):
        if isinstance(item, Unreadable) or (isinstance(item, str) and hint(item)):
            cause = (
                item.cause if isinstance(item, Unreadable) else f"unknown product {quoted(item)}{hint(item)}"
            )
            problems.append(f"{table.place(row, 'product')}: {cause}")
    if problems:
        raise InputError(problems)
    names = sorted(item for item in first_row if isinstance(item, str))
    table.drop(findings, [row for row in rows if items[row] is None], "names no product")
    table.drop(
        findings, [row for row in rows if items[row] is not None], f"not among the products: {some_of(names)}"
    )


def _days(table: SourceTable, options: Options, findings: Findings, problems: list[str]) -> Indices:
    cells = table.columns["date"]
    dates = read_dates(cells, options.date_order)
    if dates.doubt or dates.note:
        messages = problems if dates.doubt else findings.warnings
        messages.append(f"{table.place(cells.index(dates.example), 'date')}: {dates.doubt or dates.note}")
    epoch = date(1970, 1, 1).toordinal()
    numbers = {cell: day.toordinal() - epoch for cell, day in dates.readings[0].items() if day}
    if not dates.doubt and (faulty := [row for row, cell in enumerate(cells) if cell not in numbers]):
        expected = (
            f"a date in the order {options.date_order}" if options.date_order else "a date such as 2025-12-31"
        )
        cause = (
            "is required but missing" if is_blank(cells[faulty[0]]) else is_not(cells[faulty[0]], expected)
        )
        problems.append(table.about(faulty, "date", cause))
    return np.array([numbers.get(cell, 0) for cell in cells], dtype=np.intp)


def _quantities(table: SourceTable, problems: list[str]) -> Floats:
    cells = table.columns["quantity"]
    values = np.array([cell if isinstance(cell, int | float) else np.nan for cell in cells], dtype=np.float64)
    if faulty := np.flatnonzero(~(np.abs(values) <= LARGEST_NUMBER)).tolist():
        cell = cells[faulty[0]]
        problems.append(
            table.about(
                faulty, "quantity", "is required but missing" if cell is None else is_not(cell, "a quantity")
            )
        )
    return values
