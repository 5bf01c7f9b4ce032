"""From cells as they stand to the values that the checks take."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from instances.errors import quoted
from instances.tables.cells.number_cells import NumberCells, read_numbers, warn_of_mixed_currencies
from instances.tables.cells.text_cells import read_texts
from instances.tables.cells.words import flag_of
from instances.tables.grid import Findings
from instances.tables.headers.fields import KINDS, is_strict
from instances.tables.headers.names import name_key
from instances.tables.source_table import SourceTable

_IDS = ("name", "id", "product", "parent", "component")
_TOTAL_LABELS = frozenset({"total", "totals", "grandtotal", "sum"})


def read_values(
    tables: Mapping[str, SourceTable], findings: Findings, witnesses: Iterable[SourceTable] = ()
) -> dict[str, SourceTable]:
    """The tables are read together, since one may show the decimal mark of another. So may `witnesses`."""
    numbers = {name: (NumberCells(table, True), NumberCells(table, False)) for name, table in tables.items()}
    everyone = [cells for pair in numbers.values() for cells in pair]
    warn_of_mixed_currencies([cells for cells in everyone if cells.strict], findings)
    everyone += [NumberCells(table, True) for table in witnesses]
    read = {}
    for name, table in tables.items():
        columns = {
            field: read_texts(field, cells)
            for field, cells in table.columns.items()
            if KINDS.get(field) in ("text", "choice", "flag")
        }
        if table.grid.guessed_code_page:
            _warn_of_code_page(table, {f: cells for f, cells in columns.items() if f in _IDS}, findings)
        for field in [field for field in columns if KINDS[field] == "flag"]:
            columns[field] = [cell if (flag := flag_of(cell)) is None else flag for cell in columns[field]]
        for own in numbers[name]:
            columns |= read_numbers(own, everyone, findings)
        read[name] = table.changed(**columns)
    return read


def _warn_of_code_page(table: SourceTable, texts: Mapping[str, Sequence[object]], findings: Findings) -> None:
    for column, cells in texts.items():
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and not cell.isascii():
                findings.warnings.append(
                    f"{table.place(row, column)}: the file is not Unicode, so its code page was "
                    f"guessed: {table.grid.guessed_code_page} gives {quoted(cell)}. "
                    "If that is wrong, save it as CSV UTF-8"
                )
                return


def without_totals(table: SourceTable, findings: Findings, real_ids: Collection[object] = ()) -> SourceTable:
    """Drop a last row that is labelled as a total, if each of its numbers is the sum of its column."""
    last = table.rows - 1
    if last < 2:
        return table
    filled = {
        name: cells[last]
        for name, cells in table.columns.items()
        if cells[last] not in (None, "") and (name in _IDS or is_strict(table.name, name))
    }
    labels = [cell for cell in filled.values() if isinstance(cell, str)]
    if len(labels) != 1 or name_key(labels[0]) not in _TOTAL_LABELS or labels[0] in real_ids:
        return table
    totals = {name: cell for name, cell in filled.items() if isinstance(cell, int | float)}
    sums = {name: sum(c for c in table.columns[name][:last] if isinstance(c, int | float)) for name in totals}
    if not any(totals.values()) or not all(math.isclose(totals[n], sums[n], rel_tol=1e-3) for n in totals):
        return table
    findings.warnings.append(f"{table.place(last, None)}: ignored as a row of totals")
    table.drop(findings, [last], "a row of totals", warn=False)
    return table.only(range(last))
