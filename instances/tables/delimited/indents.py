"""Spaces before unquoted cells. The CSV reader drops them, but in a bill they may be its only structure."""

import csv
import io
import re
from collections import defaultdict
from typing import Any, NamedTuple


class _Cell(NamedTuple):
    row: int
    indent: int
    start: int
    """Where its text starts in the line."""
    end: int


def restore_indents(text: str, delimiter: str, rows: list[Any], row_numbers: list[int]) -> None:
    """Put back the spaces of each column that they indent, as against merely line up for the eye."""
    if not re.search(rf"(?:^|[\r{delimiter}])  +[^\s{delimiter}]", text, re.MULTILINE):
        return
    for column, found in _cells_by_column(text, delimiter, rows, row_numbers).items():
        # A title has fewer cells than the rows under it. The header shows the usual space after a delimiter.
        width = max(len(rows[cell.row]) for cell in found)
        header, *cells = (cell for cell in found if len(rows[cell.row]) > 1 or width == 1)
        _, *positions = zip(*cells or [header], strict=True)
        if all(len(set(each)) > 1 for each in positions):
            usual = min(header.indent, *positions[0])
            for cell in cells:
                rows[cell.row][column] = " " * (cell.indent - usual) + rows[cell.row][column]


def _cells_by_column(
    text: str, delimiter: str, rows: list[Any], row_numbers: list[int]
) -> dict[int, list[_Cell]]:
    """The unquoted cells that hold text."""
    row_of = {number: row for row, number in enumerate(row_numbers)}
    found = defaultdict(list)
    try:
        for number, record in enumerate(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter), 1):
            if (row := row_of.get(number)) is None or len(record) != len(rows[row]):
                continue
            offset = 0
            for column, (padded, cell) in enumerate(zip(record, rows[row], strict=True)):
                if cell and padded.lstrip(" ") == cell:
                    indent = len(padded) - len(cell)
                    found[column].append(_Cell(row, indent, offset + indent, offset + len(padded.rstrip())))
                offset += len(padded) + 1
    except csv.Error:
        return {}
    return found
