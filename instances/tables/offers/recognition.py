"""Whether a table named offers is a list of what suppliers ask. A stored file may have any table so named."""

import re
from collections.abc import Collection

from instances.columns import OFFER_NUMBERS
from instances.tables.cells.ids import as_exported, spellings_of
from instances.tables.cells.text_cells import read_texts
from instances.tables.cells.words import flag_of, is_nothing
from instances.tables.grid import Findings, Grid
from instances.tables.headers.assignment import Assignment, header_row_of
from instances.tables.headers.column_map import ColumnMap
from instances.tables.headers.layout import layout_under
from instances.tables.source_table import Rank, SourceTable

_SALES_LIST = re.compile(r"(?i)\b(selling|sales?)\b")
_REMEDY = "if it is a suppliers' price list, name its columns in the columns table"


def offers_in(
    grid: Grid, stated: ColumnMap, ids: Collection[str], sellers: Collection[object], findings: Findings
) -> SourceTable | None:
    """The table, with its cells as they stand. `ids` are the components', and `sellers` may be in rules."""
    own, cause = Findings(), "it has no header with a component, and a price, a cost or a lead time"
    if (row := header_row_of("offers", grid, stated)) is not None:
        layout = layout_under(grid, row, own)
        texts = {cell for cells in layout.rows for cell in cells if isinstance(cell, str) and "] " in cell}
        known = {*ids, *(text for text in texts if any(name in ids for name in spellings_of(text)))}
        table = Assignment("offers", layout, stated, {"component": known, "supplier": sellers}).source_table(
            own
        )
        if "component" in table.columns and table.columns.keys() & OFFER_NUMBERS:
            if not table.rows:
                return None
            table = _without_sales(table, own)
            if table.rows and _is_about(table, ids):
                findings.extend(own)
                return table
            cause = f"most of its column {table.title('component')} names no component"
            cause = cause if table.rows else "its prices are for customers"
    if stated.of("offers"):
        findings.problems.append(f"{grid.where}: cannot be read as offers: {cause}")
    else:
        findings.warnings.append(f"{grid.where}: ignored, since {cause}; {_REMEDY}")
    return None


def _without_sales(table: SourceTable, findings: Findings) -> SourceTable:
    """ERPNext keeps the prices for customers in the same table as those of suppliers."""

    def is_sale(buying: object, selling: object, customer: object, price_list: object) -> bool:
        if (is_bought := flag_of(buying)) is not None:
            return not is_bought
        return bool(flag_of(selling) or not is_nothing(customer) or _SALES_LIST.search(str(price_list)))

    marks = (
        read_texts(field, table.cells(field)) for field in ("buying", "selling", "customer", "price_list")
    )
    sales = [row for row, found in enumerate(map(is_sale, *marks)) if found]
    return table.without(findings, sales, "a price for customers, not of a supplier")


def is_our_header(title: str) -> bool:
    """Whether a table that has it is meant for us, as one with `price` or `supplier` need not be."""
    return title.lower() == "component" or (title in OFFER_NUMBERS and "_" in title)


def _is_about(table: SourceTable, ids: Collection[str]) -> bool:
    """Either a header is one that only we use, or at least half of the items are components."""
    if any(header.rank == Rank.STATED or is_our_header(header.title) for header in table.headers.values()):
        return True
    items = set(as_exported(read_texts("component", table.columns["component"]), ids)) - {None}
    return 2 * sum(item in ids for item in items) >= max(len(items), 1)
