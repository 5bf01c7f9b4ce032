"""The cells that indent a bill of materials: levels such as 2 or ..2, and outline numbers such as 1.10."""

import re
from collections.abc import Collection

from instances.tables.cells.text import plain_text

_OUTLINE = re.compile(r"[0-9]{1,9}(?:[.,-][0-9]{1,9})*\.?")
# A spreadsheet turns .1 into 0.1, and leaves ..2 alone.
_LEVEL = re.compile(r"(?:0(?=[.,]1$)|level|lvl|l)?[-.,…·*+>_| ]*([0-9]{1,4})(?:[.,]0+)?[.… ]*")
_MARKS_ALONE = re.compile(r"[.*+>]+")


def indent_text(cell: object) -> str:
    """Empty for a blank. What a spreadsheet has made of a number is of no matter here."""
    if isinstance(cell, int | float):
        return f"{cell:.15g}"
    return plain_text(cell).lower() if isinstance(cell, str) else "" if cell is None else "?"


def level_of(text: str) -> int | None:
    if number := _LEVEL.fullmatch(text):
        return int(number[1])
    return len(text) if _MARKS_ALONE.fullmatch(text) else None


def outline_of(text: str) -> tuple[int, ...] | None:
    """1.10 is (1, 10), and 2.0 is (2,)."""
    if not _OUTLINE.fullmatch(text):
        return None
    numbers = tuple(map(int, re.findall("[0-9]+", text)))
    return numbers[:1] if numbers[1:] == (0,) else numbers


def is_outline(cells: Collection[object], *, whole: bool = False) -> bool:
    """Whether some number stands under another one. With `whole`, every cell must have its place."""
    texts = set(map(indent_text, cells)) - {""}
    if any(text.startswith("..") for text in texts):
        return False
    numbers = set(map(outline_of, texts))
    placed = [number[:-1] in numbers for number in numbers if number and len(number) > 1]
    return (
        (bool(placed) and all(placed) and None not in numbers and (1, 1) in numbers) if whole else any(placed)
    )
