"""Whether a table named suppliers or rules is meant for us. A stored file may have any table so named."""

import re
from collections.abc import Collection

from instances.errors import quoted
from instances.rules import MEASURES
from instances.schema import suggestion
from instances.tables.cells.text_cells import text_of
from instances.tables.grid import HEADER_WITHIN_ROWS, MAX_COLUMNS, Findings, Grid
from instances.tables.headers.assignment import Assignment, candidates, header_row_of
from instances.tables.headers.column_map import ColumnMap
from instances.tables.headers.fields import FIELDS
from instances.tables.headers.layout import layout_under, names_in, no_header
from instances.tables.headers.names import CHOICES, COLUMNS, named
from instances.tables.headers.unknown import likely_header, not_understood
from instances.tables.source_table import SourceTable

# Each table needs one of these columns to say anything.
TERMS = {"suppliers": ("jit_fixed_cost", "same_mode"), "rules": ("at_most", "at_least")}
_LIKE_A_TERM = re.compile(r"(?i)jit|just.in.time|fixed.?(cost|fee|charge)|same.?mode")


def is_meant(table: str, grid: Grid, stated: ColumnMap) -> bool:
    top = [row[:MAX_COLUMNS] for row in grid.rows[:HEADER_WITHIN_ROWS]]
    if stated.of(table):
        return True
    if table == "suppliers":
        return any(names_in(row, COLUMNS[table]).intersection(TERMS[table]) for row in top)
    # `Max` and `Inventory value` are common words, and `at_most` and `inventory_value` are not.
    texts = {text_of(cell) for row in top for cell in row}
    if any("_" in word and word in texts for word in (*TERMS[table], *MEASURES)):
        return True
    if (row := header_row_of(table, grid, stated)) is None:
        return False
    if any(named(text, CHOICES["measure"]) for text in texts):
        return any(found[0].field in TERMS[table] for found in candidates(table, top[row], stated).values())
    own = names_in(top[row], COLUMNS[table])
    return "measure" in own and not own.isdisjoint(TERMS[table])


def why_ignored(table: str, grid: Grid) -> str:
    if table == "rules":
        return f"{grid.where}: ignored, since rules need the columns name, measure, and at_most or at_least"
    header = likely_header(grid)
    titles = (cell for cell in (() if header is None else grid.rows[header]) if isinstance(cell, str))
    like = next(filter(_LIKE_A_TERM.search, titles), None)
    remedy = f"; if {quoted(like)} is one of them, say so in the columns table" if like else ""
    return f"{grid.where}: ignored, since it has no column jit_fixed_cost or same_mode{remedy}"


def sellers_named(table: str, grid: Grid, stated: ColumnMap) -> set[object]:
    """The cells of every column that may name a supplier."""
    if (row := header_row_of(table, grid, stated)) is None:
        return set()
    layout, field = layout_under(grid, row, Findings()), "id" if table == "suppliers" else "supplier"
    columns = (
        i for i, headers in candidates(table, layout.header, stated).items() if headers[0].field == field
    )
    return {text_of(cell) for index in columns for cell in set(layout.cells(index))} - {None}


def table_in(
    table: str, grid: Grid, stated: ColumnMap, known: dict[str, Collection[object]], findings: Findings
) -> SourceTable:
    """With its cells as they stand. `known` has the plant's names, by the field that takes them."""
    if (row := header_row_of(table, grid, stated)) is None and (row := likely_header(grid)) is None:
        raise no_header(grid, list(FIELDS[table]))
    columns = Assignment(table, layout_under(grid, row, findings), stated, known)
    needed = [n for n, column in FIELDS[table].items() if column.required and n not in columns.positions]
    if columns.positions.keys().isdisjoint(TERMS[table]):
        needed.append(TERMS[table][0])
    if needed:
        raise not_understood(columns, needed)
    if table == "rules":
        _check_unread(columns, known, findings)
    return columns.source_table(findings)


def _check_unread(columns: Assignment, known: dict[str, Collection[object]], findings: Findings) -> None:
    """Without its group, its supplier or a bound, a rule would be read as another rule."""
    absent = [field for field in FIELDS["rules"] if field not in columns.positions]
    for index in filter(columns.distinct, columns.unread()):
        title, cells = columns.layout.title(index), columns.distinct(index)
        if like := [f for f in absent if suggestion(title, [f]) or cells.issubset(known.get(f, ()))]:
            findings.problems.append(
                f"{columns.layout.place(None, index)}: may give each rule's {like[0]}; if so, name it "
                f"{like[0]}, and if not, mark it ignore in the columns table"
            )
        elif cells.issubset(known["component"]):
            findings.problems.append(
                f"{columns.layout.place(None, index)}: names components, but a rule picks them only by group "
                "or supplier; give them a group, or mark the column ignore in the columns table"
            )
