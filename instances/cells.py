"""Checks of single columns, which collect every fault instead of stopping at the first."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Any, cast

import numpy as np

from instances.arrays import Bools, Floats, Indices
from instances.columns import COLUMNS, GROUP_SEPARATOR, Column
from instances.errors import quoted
from instances.schema import Table, Unreadable

# Far beyond any real figure, and near enough to 1 that no formula overflows or underflows.
LARGEST_NUMBER = 1e20
SMALLEST_NUMBER = 1e-20


@dataclass(frozen=True)
class CheckedTable:
    table: Table
    problems: list[str]

    def complain(self, row: int | None, column: str | None, cause: str) -> None:
        self.problems.append(f"{self.table.place(row, column)}: {cause}")

    def cells(self, column: str, *, required: bool) -> Sequence[object]:
        cells = self.table.columns.get(column)
        if cells is None:
            if required and self.table.rows:
                self.complain(None, column, "is required but missing")
            return [None] * self.table.rows
        if required and None in cells:
            for row in (row for row, cell in enumerate(cells) if cell is None):
                self.complain(row, column, "is required but missing")
        if Unreadable in set(map(type, cells)):
            for row, cell in enumerate(cells):
                if isinstance(cell, Unreadable):
                    self.complain(row, column, cell.cause)
            return [None if isinstance(cell, Unreadable) else cell for cell in cells]
        return cells

    def given(self, column: str) -> Bools:
        """Which cells are filled, whether rightly or not."""
        if (cells := self.table.columns.get(column)) is None:
            return np.zeros(self.table.rows, dtype=bool)
        return np.array([cell is not None for cell in cells], dtype=bool)

    def require(self, column: str, excused: Bools, advice: str = "") -> None:
        """Complain of each blank, except in the rows that can do without."""
        rows = np.flatnonzero(~self.given(column) & ~excused).tolist()
        whole_column = column not in self.table.columns and len(rows) == self.table.rows > 0
        for row in [None] if whole_column else rows:
            self.complain(row, column, f"is required but missing{advice}")

    def numbers(
        self, column: str, default: float | Floats | None = None, least: float = SMALLEST_NUMBER
    ) -> Floats:
        """Non-negative finite numbers, with NaN for a faulty cell. Without a default, required."""
        if default is not None and column not in self.table.columns:
            return np.zeros(self.table.rows) + default
        cells = self.cells(column, required=default is None)
        values = _as_floats(cells)
        usable = (values == 0) | ((values >= least) & (values <= LARGEST_NUMBER))
        for row in np.flatnonzero(~usable).tolist():
            if cells[row] is not None:
                self.complain(row, column, _fault(cells[row], values[row]))
            elif default is not None:
                values[row] = default[row] if isinstance(default, np.ndarray) else default
                continue
            values[row] = np.nan
        return values + 0.0  # turns -0.0 into 0.0, which the content hash would tell apart

    def column(self, column: Column, default: float | Floats | None = None) -> Floats:
        """A column of numbers within its range. `default` stands in for the column's own."""
        assert not isinstance(column.default, str)
        values = self.numbers(column.name, column.default if default is None else default)
        for row in np.flatnonzero(values > column.most).tolist():
            self.complain(row, column.name, f"must be at most {column.most:g}, but is {values[row]:.15g}")
        if column.kind == "count":
            for row in np.flatnonzero(values > np.floor(values)).tolist():
                self.complain(row, column.name, f"must be a whole number, not {values[row]:g}")
        return values

    def choices(self, column: Column, *, required: bool = False) -> Indices:
        """Each cell's position among the column's choices, or -1."""
        cells = self.cells(column.name, required=required)
        found = np.full(len(cells), -1, dtype=np.intp)
        *others, last = map(repr, column.choices)
        for row, cell in enumerate(cells):
            if isinstance(cell, str) and cell in column.choices:
                found[row] = column.choices.index(cell)
            elif cell is not None:
                self.complain(row, column.name, f"must be {', '.join(others)} or {last}, not {quoted(cell)}")
        return found

    def choice(self, column: Column) -> str | None:
        """Of a table with one row. None if the cell is blank or faulty."""
        return (*column.choices, None)[int(self.choices(column)[0])]

    def flags(self, column: Column) -> Bools:
        cells = self.cells(column.name, required=False)
        for row, cell in enumerate(cells):
            if not isinstance(cell, bool | np.bool_ | None):
                self.complain(row, column.name, f"must be true or false, not {quoted(cell)}")
        return np.array([cell is True or cell is np.True_ for cell in cells], dtype=bool)

    def ids(self, column: str = "id", known: Collection[str] = ()) -> tuple[str, ...]:
        """Unique, non-empty text, spelt as among the `known`."""
        first_row: dict[str, int] = {}
        ids = []
        cells = self.cells(column, required=True)
        for row, cell in enumerate(as_listed(cells, known) if known else cells):
            ids.append(cell if isinstance(cell, str) else "" if cell is None else str(cell))
            if cell is None:
                continue
            if not is_text(cell) or not ids[-1].strip():
                self.complain(row, column, f"must be non-empty text, not {quoted(cell)}")
            elif first_row.setdefault(ids[-1], row) != row:
                first = self.table.place(first_row[ids[-1]], None)
                self.complain(row, column, f"duplicate {column} {quoted(cell)}, first used at {first}")
        return tuple(ids)

    def texts(self, column: str) -> tuple[str, ...]:
        """An optional column of names, with "" for a blank or faulty cell."""
        if column not in self.table.columns:
            return ("",) * self.table.rows
        cells = self.cells(column, required=False)
        for row, cell in enumerate(cells):
            if cell is not None and not is_text(cell):
                self.complain(row, column, f"must be text, not {quoted(cell)}")
        return tuple(cell if isinstance(cell, str) and cell.strip() else "" for cell in cells)

    def name_lists(self, column: str) -> tuple[tuple[str, ...], ...]:
        """An optional column of lists of names, such as one cell of a table can hold, without repeats."""
        if column not in self.table.columns:
            return ((),) * self.table.rows
        lists: list[tuple[str, ...]] = []
        for row, cell in enumerate(self.cells(column, required=False)):
            names = cell if isinstance(cell, list | tuple) else ()
            if cell is not None and cell is not names:
                self.complain(row, column, f'must be a list of names, such as ["cold"], not {quoted(cell)}')
            if faulty := [name for name in names if not _fits_a_list(name)]:
                cause = "must be non-empty text with no semicolon, and no space at either end"
                self.complain(row, column, f"each name {cause}, not {quoted(faulty[0])}")
            lists.append(() if faulty else tuple(dict.fromkeys(names)))
        return tuple(lists)

    def modes(self, *, required: bool) -> tuple[Bools, Bools]:
        """Which rows say JIT, and which (Q, r)."""
        modes = self.choices(COLUMNS["components"]["mode"], required=required)
        return modes == 0, modes == 1

    def references(self, column: str, ids: Sequence[str]) -> Indices:
        """Each cell's position among `ids`, or -1."""
        position = {name: index for index, name in enumerate(ids)}
        cells = self.cells(column, required=True)
        # Millions of cells that are all known, which is the usual case, need no closer look.
        with suppress(KeyError, TypeError):
            return np.fromiter(map(position.__getitem__, cast(Sequence[str], cells)), np.intp, len(cells))
        cells = as_listed(cells, position)
        found = np.array([position.get(c, -1) if isinstance(c, str) else -1 for c in cells], dtype=np.intp)
        hint = id_hints(ids)
        for row in np.flatnonzero(found < 0).tolist():
            if isinstance(cell := cells[row], str):
                self.complain(row, column, f"unknown {column} {quoted(cell)}{hint(cell)}")
            elif cells[row] is not None:
                self.complain(row, column, f"must be text, not {quoted(cells[row])}")
        return found


def as_listed(cells: Sequence[object], ids: Collection[str]) -> Sequence[object]:
    """Match an accent stored as a separate character, as macOS does, with the same accent stored whole."""
    strays = {cell for cell in cells if isinstance(cell, str) and not cell.isascii()}.difference(ids)
    if not strays:
        return cells
    listed = {unicodedata.normalize("NFC", name): name for name in ids}
    matches = {text: listed.get(unicodedata.normalize("NFC", text), text) for text in strays}
    return [matches.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]


def blurred(name: str) -> str:
    """Without case, width, spacing, punctuation and leading zeros."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())).lstrip("0")


def id_hints(ids: Iterable[str]) -> Callable[[str], str]:
    """Gives the tail of a message about an unknown id that differs only in case, spacing or leading zeros."""

    @cache
    def lookalikes() -> dict[str, str]:
        return {blurred(name): name for name in ids if blurred(name)}

    def hint(name: str) -> str:
        close = lookalikes().get(blurred(name))
        return f" (did you mean {quoted(close)}?)" if close else ""

    return hint


def in_range(value: float) -> bool:
    return value == 0 or SMALLEST_NUMBER <= value <= LARGEST_NUMBER


def is_text(cell: object) -> bool:
    """JSON can spell half of a surrogate pair, which no file or terminal can hold."""
    return isinstance(cell, str) and (cell.isascii() or not any("\ud800" <= c <= "\udfff" for c in cell))


def _fits_a_list(name: Any) -> bool:
    return is_text(name) and name == name.strip() != "" and GROUP_SEPARATOR not in name


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real) and not isinstance(cell, bool)


def _as_floats(cells: Sequence[Any]) -> Floats:
    if set(map(type, cells)) <= {int, float, type(None)}:
        try:
            return np.array(cells, dtype=np.float64)
        except OverflowError:
            pass
    return np.array(
        [min(max(c, -1e300), 1e300) if _is_number(c) else np.nan for c in cells], dtype=np.float64
    )


def _fault(cell: object, value: float) -> str:
    if not _is_number(cell):
        return f"must be a number, not {quoted(cell)}"
    if np.isnan(value) or cast(float, cell) in (np.inf, -np.inf):
        return f"must be finite, not {cell}"
    if value < 0:
        return f"must not be negative, but is {value:g}"
    return f"must be 0 or between {SMALLEST_NUMBER:g} and {LARGEST_NUMBER:g}, but is {value:g}"
