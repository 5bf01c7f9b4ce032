"""Numbers that carry their unit, as `3 weeks` and `250 ml` do."""

import re
from collections.abc import Callable

from instances.tables.cells.units import days_in, unit_named
from instances.tables.source_table import SourceTable

_WITH_UNIT = re.compile(r"\s*([-+]?[\d.,]*\d)\s*([^\W\d][\w ().²³]*?)\s*")
# How databases print a duration.
_DAYS_AND_CLOCK = re.compile(r"\s*(\d+)(?: days?,?)? 0?0:00:00(?:\.0+)?\s*")
_FIELDS: dict[str, Callable[[str], object]] = {
    "lead_time_days": days_in,
    "lead_time_days_sd": days_in,
    "quantity": unit_named,
}


def unit_column(field: str) -> str:
    """Where the units of a field's own cells are kept."""
    return f"{field} unit"


def units_apart(table: SourceTable) -> tuple[SourceTable, dict[str, list[object]]]:
    """The table with bare numbers, and the units of each cell, by `unit_column`."""
    units = {}
    for field, is_unit in _FIELDS.items():
        if field not in table.columns or table.name == "history":
            continue
        cells = table.columns[field]
        split: dict[object, tuple[str, str]] = {}
        for cell in (cell for cell in set(cells) if isinstance(cell, str)):
            if (parts := _WITH_UNIT.fullmatch(cell[:100])) and is_unit(parts[2]):
                split[cell] = parts[1], parts[2]
            elif is_unit is days_in and (parts := _DAYS_AND_CLOCK.fullmatch(cell)):
                split[cell] = parts[1], "days"
        if split:
            units[unit_column(field)] = list[object](split[c][1] if c in split else None for c in cells)
            table = table.changed(**{field: [split[c][0] if c in split else c for c in cells]})
    return table, units
