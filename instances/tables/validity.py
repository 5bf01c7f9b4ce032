"""Which rows of a table are in force on a given day."""

import re
from collections.abc import Sequence
from datetime import date

from instances.tables.cells.dates import read_dates
from instances.tables.cells.words import is_nothing
from instances.tables.grid import Findings
from instances.tables.options import Options
from instances.tables.source_table import SourceTable, is_not

# For "no date", databases write zeros, the first day that they can hold, or the last day of the century.
_NO_DATE = re.compile(r"[0:./\- ]+|(31.12|12.31|99.99).99(99)?|9{6,8}|open|never|false")
_FIRST_REAL_YEAR = 1971


def out_of_date(
    table: SourceTable, owners: Sequence[object], options: Options, findings: Findings
) -> dict[str, list[int]]:
    """The rows that are not valid on the day `as_of`, by reason. Rows of one owner may succeed each other."""
    fields = [field for field in ("valid_from", "valid_to") if field in table.columns]
    if not fields:
        return {}
    filled = {
        field: [cell for cell in dict.fromkeys(table.columns[field]) if not _is_open(cell)]
        for field in fields
    }
    dates = read_dates((cell for cells in filled.values() for cell in cells), options.date_order)
    for field, cells in filled.items():
        if faulty := {cell for cell in cells if not any(reading[cell] for reading in dates.readings)}:
            rows = [row for row, cell in enumerate(table.columns[field]) if cell in faulty]
            cause = is_not(table.columns[field][rows[0]], "a date")
            table.doubt(findings, rows, field, cause, "it is read as blank, so the line may count wrongly")
    verdicts = [_verdicts(table, owners, reading, options.as_of) for reading in dates.readings]
    expired, future = (set.intersection(*(verdict[k] for verdict in verdicts)) for k in (0, 1))
    if dates.example is not None:
        field = next(field for field in fields if dates.example in filled[field])
        row = table.columns[field].index(dates.example)
        if dates.doubt and (len(verdicts) == 1 or any(verdict != verdicts[0] for verdict in verdicts)):
            table.doubt(findings, [row], field, dates.doubt, "until then, lines in doubt are counted")
        elif dates.note:
            findings.notes.append(f"{table.name}: {dates.note}")
    day = f"{options.as_of} (the setting as_of)"
    return {
        f"expired by {day}, going by {table.title('valid_to')}": sorted(expired),
        f"not yet valid on {day}, going by {table.title('valid_from')}": sorted(future - expired),
    }


def _is_open(cell: object) -> bool:
    return (
        is_nothing(cell)
        or cell == 0
        or (isinstance(cell, str) and bool(_NO_DATE.fullmatch(cell.strip().lower())))
    )


def _verdicts(
    table: SourceTable, owners: Sequence[object], reading: dict[object, date | None], as_of: date
) -> tuple[set[int], set[int]]:
    """A line is valid on its last day, unless another of its owner starts on that day."""
    real = {cell: day for cell, day in reading.items() if day and day.year >= _FIRST_REAL_YEAR}
    starts, ends = ([real.get(cell) for cell in table.cells(field)] for field in ("valid_from", "valid_to"))
    renewed = {owners[row] for row, start in enumerate(starts) if start == as_of != ends[row]}
    # An owner whose last line ended the day before counts its last days in.
    renewed -= {owners[row] for row, end in enumerate(ends) if end and (as_of - end).days == 1}
    expired = {
        row
        for row, end in enumerate(ends)
        if end and (end < as_of or (end == as_of and owners[row] in renewed))
    }
    return expired, {row for row, start in enumerate(starts) if start and start > as_of}
