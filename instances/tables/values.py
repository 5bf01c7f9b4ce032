"""From cells as they stand to the values that the checks take."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from instances.columns import TEXT_COLUMNS
from instances.errors import quoted
from instances.schema import Table
from instances.tables.grid import Findings, Grid
from instances.tables.names import name_key
from instances.tables.number_cells import NumberCells, read_numbers, warn_of_mixed_currencies
from instances.tables.text_cells import read_texts

_TOTAL_LABELS = frozenset({"total", "totals", "grandtotal", "sum"})


def read_values(
    tables: Mapping[str, Table], grids: Mapping[str, Grid], findings: Findings
) -> dict[str, Table]:
    """The tables are read together, since one may show the decimal mark of another."""
    everyone = [NumberCells(name, grids[name], table) for name, table in tables.items()]
    warn_of_mixed_currencies(everyone, findings)
    read = {}
    for own in everyone:
        texts = {
            name: read_texts(name, cells) for name, cells in own.table.columns.items() if name in TEXT_COLUMNS
        }
        if own.grid.guessed_code_page:
            _warn_of_code_page(own, texts, findings)
        read[own.name] = replace(own.table, columns=texts | read_numbers(own, everyone, findings))
    return read


def _warn_of_code_page(own: NumberCells, texts: Mapping[str, Sequence[object]], findings: Findings) -> None:
    for column, cells in texts.items():
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and not cell.isascii():
                findings.warnings.append(
                    f"{own.table.place(row, column)}: the file is not Unicode, so its code page was "
                    f"guessed: {own.grid.guessed_code_page} gives {quoted(cell)}. "
                    "If that is wrong, save it as CSV UTF-8"
                )
                return


def without_totals(table: Table, findings: Findings, real_ids: Collection[object] = ()) -> Table:
    """Drop a last row that is labelled as a total, if each of its numbers is the sum of its column."""
    last = table.rows - 1
    if last < 2:
        return table
    filled = {name: cells[last] for name, cells in table.columns.items() if cells[last] is not None}
    labels = [cell for cell in filled.values() if isinstance(cell, str)]
    if len(labels) != 1 or name_key(labels[0]) not in _TOTAL_LABELS or labels[0] in real_ids:
        return table
    totals = {name: cell for name, cell in filled.items() if isinstance(cell, int | float)}
    sums = {name: sum(c for c in table.columns[name][:last] if isinstance(c, int | float)) for name in totals}
    if not any(totals.values()) or not all(math.isclose(totals[n], sums[n], rel_tol=1e-3) for n in totals):
        return table
    findings.warnings.append(f"{table.place(last, None)}: ignored as a row of totals")
    return Table(last, {name: cells[:last] for name, cells in table.columns.items()}, table.place)
