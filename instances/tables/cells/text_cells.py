"""Columns of ids, names and modes."""

import re
from collections.abc import Sequence
from datetime import date

from instances.schema import Unreadable
from instances.tables.cells.text import plain_text
from instances.tables.grid import MISPLACED_DATE, Formatted
from instances.tables.headers.names import CHOICES, named

_EXCEL_DIGITS = 15


def read_texts(column: str, cells: Sequence[object]) -> list[object]:
    known = {cell: plain_text(cell) or None for cell in set(cells) if isinstance(cell, str)}
    if column in CHOICES:
        known = {cell: named(text, CHOICES[column]) or text for cell, text in known.items()}
    return [known[cell] if isinstance(cell, str) else text_of(cell) for cell in cells]


def text_of(cell: object) -> object:
    """A cell as the text that the user sees in it. A workbook stores an id such as 1001 as a number."""
    if isinstance(cell, str):
        return plain_text(cell) or None
    if not isinstance(cell, int | float):
        return MISPLACED_DATE if isinstance(cell, date) else cell
    shown_as = cell.number_format if isinstance(cell, Formatted) else "General"
    if abs(cell) < 10**_EXCEL_DIGITS:
        if cell == int(cell) and re.fullmatch("0+", shown_as):
            return f"{int(cell):0{len(shown_as)}d}"
        if shown_as in ("General", "@") or (cell == int(cell) and re.fullmatch(r"[#,]*0(\.0+)?", shown_as)):
            return f"{cell:.{_EXCEL_DIGITS}g}"
    return Unreadable(
        f"is stored as the number {cell!r}, which may not be what was typed; "
        "format the cell as text and type it again"
    )
