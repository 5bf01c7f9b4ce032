"""The `columns` table, in which users say what their own headers mean."""

from dataclasses import dataclass, field, replace

from instances.errors import quoted
from instances.schema import suggestion
from instances.tables.cells.text_cells import text_of
from instances.tables.grid import Findings, Grid
from instances.tables.headers.fields import FIELDS, IGNORE
from instances.tables.headers.layout import column_positions, find_header, layout_under
from instances.tables.headers.names import COLUMNS, named, table_named
from instances.tables.headers.vocabulary import header_key, meanings
from instances.tables.source_table import Header, Rank

_MAPPED_TABLES = ("products", "components", "bom", "offers", "suppliers", "rules", "history")


@dataclass(frozen=True)
class ColumnMap:
    """By table and header key."""

    headers: dict[str, dict[str, Header]] = field(default_factory=dict)
    places: dict[tuple[str, str], str] = field(default_factory=dict)

    def of(self, table: str) -> dict[str, Header]:
        return self.headers.get(table, {})


def read_column_map(grid: Grid | None, findings: Findings) -> ColumnMap:
    stated = ColumnMap()
    if grid is None or not grid.rows:
        return stated
    if (header_row := find_header(grid, COLUMNS["columns"], at_least=3)) is None:
        if len(grid.rows[0]) < 3 or not table_named(grid.rows[0][0]):
            findings.warnings.append(f"{grid.where}: ignored, since its columns are not table, column, field")
            return stated
        grid = replace(
            grid, rows=[["table", "column", "field"], *grid.rows], row_numbers=[0, *grid.row_numbers]
        )
    layout = layout_under(grid, header_row or 0, findings)
    listed = layout.table("columns", column_positions(layout, COLUMNS["columns"], findings))
    for row in range(listed.rows):
        name, title, meaning = (text_of(listed.columns[key][row]) for key in ("table", "column", "field"))
        if meaning is None:
            continue
        if (table := table_named(name)) not in _MAPPED_TABLES:
            cause = f"must be {', '.join(_MAPPED_TABLES[:-1])} or history, not {quoted(name or '')}"
            findings.problems.append(f"{listed.place(row, 'table')}: {cause}")
        elif not isinstance(title, str):
            findings.problems.append(f"{listed.place(row, 'column')}: must be a header of the {table} table")
        elif (header := _header(table, title, str(meaning))) is None:
            hint = (
                suggestion(str(meaning), FIELDS[table])
                or f"; there are {', '.join(FIELDS[table])} and {IGNORE}"
            )
            findings.problems.append(
                f"{listed.place(row, 'field')}: {table} has no field {quoted(meaning)}{hint}"
            )
        elif stated.headers.setdefault(table, {}).setdefault(header_key(title), header).field != header.field:
            findings.problems.append(
                f"{listed.place(row, 'column')}: {quoted(title)} has another meaning above"
            )
        else:
            stated.places[table, header_key(title)] = listed.place(row, "column")
    return stated


def _header(table: str, title: str, meaning: str) -> Header | None:
    """A field may be spelt as any header that is known, such as lead_time_weeks."""
    if named(meaning, {IGNORE: IGNORE, "ignored": IGNORE}):
        return Header(title, IGNORE, Rank.STATED)
    best = min(meanings(table, meaning), key=lambda header: header.rank, default=None)
    if best is None:
        return None
    # `Lead time (weeks)` stays in weeks, whatever its field is called.
    own_unit = next((own.unit for own in meanings(table, title) if own.field == best.field), None)
    return Header(title, best.field, Rank.STATED, own_unit or best.unit)
