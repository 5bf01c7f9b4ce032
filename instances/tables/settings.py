"""The settings table: rows of setting and value, or one row under a header of settings."""

from dataclasses import replace

from instances.errors import InputError, quoted
from instances.schema import Table, Unreadable, suggestion
from instances.tables.grid import Findings, Grid, is_blank
from instances.tables.layout import (
    Layout,
    column_positions,
    columns_titled,
    find_header,
    known_columns,
    layout_under,
    no_header,
)
from instances.tables.names import COLUMNS, SETTINGS, name_key, named
from instances.tables.text_cells import text_of

MEANING_COLUMN = "meaning"


def settings_table(grid: Grid, findings: Findings) -> Table:
    """One row, with a column for each setting."""
    if (header_row := find_header(grid, COLUMNS["settings"])) is not None:
        return _from_rows(layout_under(grid, header_row, findings), findings)
    if (header_row := find_header(grid, SETTINGS, at_least=1)) is None:
        raise no_header(grid, ("setting", "value"))
    first = grid.rows[header_row]
    if len(first) == 1 or (find_header(grid, SETTINGS) is not None and named(first[1], SETTINGS)):
        return _from_columns(layout_under(grid, header_row, findings), findings)
    # Without a header, every row that has a value is a setting: a misspelt one must not pass for a title.
    start = next((i for i, row in enumerate(grid.rows) if not all(map(is_blank, row[1:]))), 0)
    headed = replace(
        grid, rows=[["setting", "value"], *grid.rows[start:]], row_numbers=[0, *grid.row_numbers[start:]]
    )
    return _from_rows(layout_under(headed, 0, findings), findings)


def _unknown(place: str, cell: object) -> str:
    if isinstance(text := text_of(cell), Unreadable):
        return f"{place}: {text.cause}"
    return f"{place}: unknown setting {quoted(cell)}{suggestion(str(cell), SETTINGS.values())}"


def _from_columns(layout: Layout, findings: Findings) -> Table:
    if len(layout.rows) != 1:
        raise InputError(f"{layout.grid.where}: needs one row of values under a header of settings")
    findings.problems.extend(
        _unknown(layout.place(None, index), cell)
        for index, cell in enumerate(layout.header)
        if not is_blank(cell) and not named(cell, SETTINGS)
    )
    return layout.table(column_positions(layout, SETTINGS, findings))


def _from_rows(layout: Layout, findings: Findings) -> Table:
    listed = known_columns(layout, COLUMNS["settings"], findings, columns_titled(layout, [MEANING_COLUMN]))
    values = listed.columns["value"]
    row_of: dict[str, int] = {}
    for row, cell in enumerate(listed.columns["setting"]):
        # The JSON form calls a limit limits.max_jit_units.
        name = SETTINGS.get(name_key(cell).removeprefix("limits")) if isinstance(cell, str) else None
        if name is None:
            if not is_blank(values[row]) or not is_blank(cell):
                findings.problems.append(_unknown(listed.place(row, "setting"), cell))
        elif row_of.setdefault(name, row) != row:
            first = layout.row_numbers[row_of[name]]
            findings.problems.append(
                f"{listed.place(row, 'setting')}: {name} is already given in row {first}"
            )

    def place(_: int | None, name: str | None) -> str:
        if name in row_of:
            return f"{listed.place(row_of[name], 'value').rpartition(' (')[0]} ({name})"
        return f"{layout.grid.where}, setting {name}"

    return Table(1, {name: [values[row]] for name, row in row_of.items()}, place)
