"""Which row each row of an indented bill stands under, going by levels or by outline numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

from instances.errors import quoted
from instances.tables.bills.records import Items
from instances.tables.cells.outlines import indent_text, is_outline, level_of, outline_of
from instances.tables.source_table import SourceTable

_Number = tuple[int, ...]
# The level of a top item whose own cell is blank.
_ABOVE_ALL = -1


class NotIndented(Exception):  # noqa: N818
    """The column does not show a structure."""

    def __init__(self, row: int, cause: str) -> None:
        self.row, self.cause = row, cause


@dataclass(frozen=True)
class Indentation:
    field: str
    levels: list[int]
    tops: list[int]
    """The rows that declare a top item."""
    numbers: list[_Number] | None = None


def read_indentation(table: SourceTable, field: str, items: Items) -> Indentation:
    cells, stated, children = table.columns[field], table.cells("product"), table.cells("component")
    texts = {cell: indent_text(cell) for cell in set(cells)}
    numbers = None
    if field == "outline" or is_outline(texts.keys()):
        outlines = {cell: outline_of(text) for cell, text in texts.items()}
        # Under a top item numbered 0, the parts are 1, 2 or else 0.1, 0.2.
        starts_at_zero = (0, 1) in outlines.values()
        known = {c: n and len(n) - (starts_at_zero or n == (0,)) for c, n in outlines.items()}
        numbers = [outlines[cell] or () for cell in cells]
    else:
        known = {cell: level_of(text) for cell, text in texts.items()}
    levels = []
    for row, cell in enumerate(cells):
        if not isinstance(level := known[cell], int):
            is_top = children[row] is None or (
                children[row] in items.products and stated[row] in (None, children[row])
            )
            if texts[cell] or not is_top:
                what = "a level such as 2 or ..2, nor an outline number such as 1.2"
                raise NotIndented(row, f"{quoted(texts[cell])} is not {what}" if texts[cell] else "is blank")
            level = _ABOVE_ALL
        levels.append(level)
    return Indentation(field, levels, _tops(table, levels, items), numbers)


def _tops(table: SourceTable, levels: list[int], items: Items) -> list[int]:
    """The rows of the least level are top items, or else the parts of the product."""
    stated, children = table.cells("product"), table.cells("component")
    least = min(levels, default=0)
    highest = [row for row, level in enumerate(levels) if level == least]
    if least == _ABOVE_ALL:
        return highest
    if any(None is not stated[row] != children[row] is not None for row in highest):
        return []
    names = [children[row] or stated[row] for row in highest]
    if not set(names).isdisjoint(items.products):
        bought_by_itself = all(
            stated[row] is not None and children[row] in items.components for row in highest
        )
        return [] if bought_by_itself and least == max(levels) else highest
    is_part = (
        children[row] in items.components and (row + 1 == table.rows or levels[row + 1] == least)
        for row in highest
    )
    return highest if least == 0 and not any(is_part) else []


def rows_above(table: SourceTable, indentation: Indentation) -> list[int]:
    """For each row, the one that it stands under, or -1."""
    levels = indentation.levels
    above, path = [], list[int]()
    for row, level in enumerate(levels):
        while path and levels[path[-1]] >= level:
            path.pop()
        above.append(path[-1] if path else -1)
        path.append(row)
    if indentation.numbers is not None:
        _follow_numbers(table, indentation, indentation.numbers, above)
    return above


def _follow_numbers(
    table: SourceTable, indentation: Indentation, numbers: Sequence[_Number], above: list[int]
) -> None:
    """1.2 stands under 1, however the rows are sorted. Each product may start its numbers anew."""
    tops, stated = set(indentation.tops), table.cells("product")
    rows_of: dict[tuple[object, _Number], list[int]] = {}
    bills: list[object] = []
    bill: object = None
    for row, number in enumerate(numbers):
        if row in tops and number in ((), (0,)):
            bill = row
        elif stated[row] is not None and not isinstance(bill, int):
            bill = stated[row]
        bills.append(bill)
        rows_of.setdefault((bill, number), []).append(row)
    for row, number in enumerate(numbers):
        if len(number) < 2:
            continue
        wanted = number[:-1]
        found = rows_of.get((bills[row], wanted), [])
        if len(found) == 1:
            above[row] = found[0]
        elif above[row] < 0 or numbers[above[row]] not in (wanted, _as_a_spreadsheet_has_it(wanted)):
            shown = ".".join(map(str, wanted))
            raise NotIndented(
                row, f"stands under {shown}, but {'several rows have' if found else 'no row has'} that number"
            )


def _as_a_spreadsheet_has_it(number: _Number) -> _Number:
    """As a number, 1.10 is 1.1."""
    return (number[0], int(str(number[1]).rstrip("0") or 0)) if len(number) == 2 else number
