"""The filled rows of a sheet, while they are gathered."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

from openpyxl.utils.cell import range_boundaries

from instances.errors import InputError
from instances.tables.grid import EXCEL_ROWS, MAX_COLUMNS, Grid

MAX_SHEET_CELLS = 50_000_000

Place = tuple[int, int]
"""A row's number, from 1, and a column's index, from 0."""


class Area(NamedTuple):
    rows: range
    columns: range


def area_of(reference: str) -> Area | None:
    """The cells of a reference such as B2:C5, or None if it gives no such block."""
    try:
        left, top, right, bottom = range_boundaries(reference)
    except ValueError:
        return None
    if not (left and top and right and bottom and left <= right and top <= bottom):
        return None
    return Area(range(top, min(bottom, EXCEL_ROWS) + 1), range(left - 1, min(right, MAX_COLUMNS)))


class Sheet:
    def __init__(self, where: str) -> None:
        self.grid = Grid(where, [], [])
        self.hidden_rows: list[int] = []
        self.uncalculated: list[Place] = []
        """The cells whose formula has no saved result."""
        self._size = 0
        self._by_number: dict[int, list[object]] = {}

    def append(self, number: int, row: list[object]) -> None:
        self._grow(len(row))
        self.grid.rows.append(row)
        self.grid.row_numbers.append(number)

    def value_at(self, place: Place) -> object:
        row = self._rows_by_number().get(place[0], [])
        return row[place[1]] if place[1] < len(row) else ""

    def put(self, places: list[Place], value: object) -> None:
        """Set cells, in rows that may have been empty so far."""
        rows = self._rows_by_number()
        if absent := {number for number, _ in places}.difference(rows):
            rows.update((number, []) for number in absent)
            listed = [*zip(self.grid.row_numbers, self.grid.rows, strict=True)]
            listed = sorted(listed + [(number, rows[number]) for number in absent], key=lambda pair: pair[0])
            self.grid.row_numbers[:] = [number for number, _ in listed]
            self.grid.rows[:] = [row for _, row in listed]
        for number, column in places:
            self._set(rows[number], column, value)

    def fill_down(self, merged: Area) -> None:
        """A cell merged over several rows is stored in the first, but is seen in them all."""
        rows, numbers, column = self.grid.rows, self.grid.row_numbers, merged.columns[0]
        start, end = bisect_left(numbers, merged.rows[0]), bisect_right(numbers, merged.rows[-1])
        if start < end and numbers[start] == merged.rows[0] and column < len(rows[start]):
            for row in rows[start + 1 : end]:
                self._set(row, column, rows[start][column])

    def check_size(self, cells: int) -> None:
        if cells > MAX_SHEET_CELLS:
            raise InputError(f"{self.grid.where}: spans more cells than the limit of {MAX_SHEET_CELLS:,}")

    def _rows_by_number(self) -> dict[int, list[object]]:
        if not self._by_number:
            self._by_number = dict(zip(self.grid.row_numbers, self.grid.rows, strict=True))
        return self._by_number

    def _set(self, row: list[object], column: int, value: object) -> None:
        if (lacking := column + 1 - len(row)) > 0:
            self._grow(lacking)
            row.extend([""] * lacking)
        row[column] = value

    def _grow(self, cells: int) -> None:
        self._size += cells
        self.check_size(self._size)
