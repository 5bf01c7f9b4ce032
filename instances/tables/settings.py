"""The settings table: rows of setting and value, or one row under a header of settings."""

from dataclasses import replace
from typing import NamedTuple

from instances.errors import InputError, quoted
from instances.schema import Unreadable, suggestion
from instances.tables.cells.text_cells import text_of
from instances.tables.grid import Findings, Grid, column_letter, is_blank
from instances.tables.headers.fields import FIELDS
from instances.tables.headers.layout import (
    Layout,
    columns_titled,
    find_header,
    known_columns,
    layout_under,
    no_header,
)
from instances.tables.headers.names import COLUMNS, SETTINGS, name_key
from instances.tables.headers.vocabulary import meanings
from instances.tables.source_table import Header, Rank, SourceTable

MEANING_COLUMN = "meaning"
# A setting is the instance's own, or a default for a column. Where a name is in several, the first has it.
_OWNERS = ("settings", "products", "components")
_NO_DEFAULT = (
    "id",
    "supplier",
    "groups",
    "preferred",
    "priority",
    "valid_from",
    "valid_to",
    "make_or_buy",
    "is_made",
    "break_quantity",
)
_NAMES = [name for owner in _OWNERS for name in FIELDS[owner] if name not in _NO_DEFAULT]


class _Entry(NamedTuple):
    name: object
    value: object
    name_place: str
    value_place: str
    line: str


def settings_tables(grid: Grid, findings: Findings) -> dict[str, SourceTable]:
    """One row each for `settings`, and for the defaults of `products` and of `components`."""
    if (header_row := find_header(grid, COLUMNS["settings"])) is not None:
        return _from_rows(layout_under(grid, header_row, findings), findings)
    if not grid.rows:
        raise no_header(grid, ("setting", "value"))
    header_row = find_header(grid, SETTINGS, at_least=1) or 0
    first = grid.rows[header_row]
    if len(first) == 1 or (
        sum(map(bool, map(_setting, first))) > 1 and _setting(first[1]) and not _is_titled(first)
    ):
        return _from_columns(layout_under(grid, header_row, findings), findings)
    # Without a header, every row that has a value is a setting: a misspelt one must not pass for a title.
    start = next((i for i, row in enumerate(grid.rows) if not all(map(is_blank, row[1:]))), 0)
    headed = replace(
        grid, rows=[["setting", "value"], *grid.rows[start:]], row_numbers=[0, *grid.row_numbers[start:]]
    )
    return _from_rows(layout_under(headed, 0, findings), findings)


def _is_titled(row: list[object]) -> bool:
    """An instance may have the name of a setting."""
    keys = [name_key(str(cell)) for cell in row if not is_blank(cell)]
    return len(keys) == 2 and keys[0] == "name" and keys[1] not in SETTINGS


def _setting(cell: object) -> tuple[str, Header] | None:
    """Whose setting a cell names, and which. `components.annual_demand` says whose."""
    if not isinstance(title := text_of(cell), str):
        return None
    # The JSON form calls a limit limits.max_jit_units.
    if name := SETTINGS.get(name_key(title).removeprefix("limits")):
        return "settings", Header(title, name, Rank.STATED)
    prefix, _, rest = title.lower().partition(".")
    owners, name = ((prefix,), rest) if prefix in _OWNERS else (_OWNERS, title)
    found = [(o, h) for o in owners for h in meanings(o, name) if h.field not in _NO_DEFAULT]
    if not found:
        return None
    owner, header = min(found, key=lambda pair: pair[1].rank > Rank.SYNONYM)
    return owner, replace(header, title=title, rank=Rank.STATED)


def _unknown(place: str, cell: object) -> str:
    if isinstance(text := text_of(cell), Unreadable):
        return f"{place}: {text.cause}"
    return f"{place}: unknown setting {quoted(cell)}{suggestion(str(cell), _NAMES)}"


def _from_columns(layout: Layout, findings: Findings) -> dict[str, SourceTable]:
    if len(layout.rows) != 1:
        raise InputError(f"{layout.grid.where}: needs one row of values under a header of settings")
    entries = [
        _Entry(
            cell,
            layout.cells(index)[0],
            layout.place(None, index),
            layout.place(0, index),
            f"column {column_letter(index)}",
        )
        for index, cell in enumerate(layout.header)
        if not is_blank(cell)
    ]
    return _tables(layout.grid, entries, findings)


def _from_rows(layout: Layout, findings: Findings) -> dict[str, SourceTable]:
    listed = known_columns("settings", layout, findings, columns_titled(layout, [MEANING_COLUMN]))
    entries = [
        _Entry(
            cell,
            value,
            listed.place(row, "setting"),
            listed.place(row, "value"),
            f"row {layout.row_numbers[row]}",
        )
        for row, (cell, value) in enumerate(
            zip(listed.columns["setting"], listed.columns["value"], strict=True)
        )
        if not (is_blank(cell) and is_blank(value))
    ]
    return _tables(layout.grid, entries, findings)


def _tables(grid: Grid, entries: list[_Entry], findings: Findings) -> dict[str, SourceTable]:
    given: dict[str, dict[str, tuple[Header, _Entry]]] = {owner: {} for owner in _OWNERS}
    for entry in entries:
        if (setting := _setting(entry.name)) is None:
            findings.problems.append(_unknown(entry.name_place, entry.name))
            continue
        owner, header = setting
        first = given[owner].setdefault(header.field, (header, entry))[1]
        if first is not entry:
            findings.problems.append(f"{entry.name_place}: {header.field} is already given in {first.line}")
    return {owner: _table(owner, grid, settings) for owner, settings in given.items()}


def _table(owner: str, grid: Grid, settings: dict[str, tuple[Header, _Entry]]) -> SourceTable:
    def place(_: int | None, name: str | None) -> str:
        if name in settings:
            return f"{settings[name][1].value_place.rpartition(' (')[0]} ({name})"
        return f"{grid.where}, setting {name}"

    columns = {name: [entry.value] for name, (_, entry) in settings.items()}
    return SourceTable(
        1, columns, place, owner, grid, [0], {name: pair[0] for name, pair in settings.items()}
    )
