"""The message for a table that is not understood."""

import csv
import io
from collections.abc import Sequence
from statistics import median_low

from instances.errors import InputError, quoted
from instances.tables.grid import HEADER_WITHIN_ROWS, Grid, is_blank
from instances.tables.headers.assignment import Assignment
from instances.tables.headers.layout import MOST_COLUMNS_NAMED, is_number_like, misspelling


def likely_header(grid: Grid) -> int | None:
    """The first row that is about as wide as the table, if it has fewer numbers than the rows below."""
    rows = [[cell for cell in row if not is_blank(cell)] for row in grid.rows[:HEADER_WITHIN_ROWS]]
    if not rows:
        return None
    usual = median_low(map(len, rows[len(rows) // 2 :]))
    index = next(index for index, row in enumerate(rows) if len(row) >= usual)
    own, *below = (sum(map(is_number_like, row)) for row in rows[index:])
    return index if own == 0 or own < min(below, default=0) else None


def not_understood(columns: Assignment, needed: Sequence[str], advice: Sequence[str] = ()) -> InputError:
    """With the columns found, those still needed, and a `columns` table to start from."""
    layout = columns.layout
    unread = [layout.title(index) for index in columns.unread()]
    field_at = {index: field for field, index in columns.positions.items()}
    found = [
        quoted(title) + (f" (read as {field_at[index]})" if field_at.get(index, title) != title else "")
        for index in range(len(layout.header))
        if (title := layout.title(index))
    ]
    more = f" and {len(found) - MOST_COLUMNS_NAMED} more" if len(found) > MOST_COLUMNS_NAMED else ""
    missing = ", ".join(field + misspelling(field, unread) for field in needed)
    lines = [
        f"{layout.grid.where}, column{'s' * (len(needed) > 1)} {missing}: "
        f"{'are' if len(needed) > 1 else 'is'} required but missing.",
        *advice,
        f"The columns found in row {layout.header_number} are {', '.join(found[:MOST_COLUMNS_NAMED])}{more}.",
    ]
    if unread:
        starter = io.StringIO()
        rows = [(columns.table, " ".join(title.split()), "") for title in unread[:MOST_COLUMNS_NAMED]]
        csv.writer(starter).writerows([("table", "column", "field"), *rows])
        where = "the file columns.csv" if layout.grid.delimiter else "a sheet named columns"
        lines.append(
            f"To say what they mean, put this in {where}, and write each one's field after the last comma:"
        )
        lines += [f"  {line}" for line in starter.getvalue().splitlines()]
    return InputError("\n    ".join(lines))
