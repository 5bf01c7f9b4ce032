"""A table that still knows its file, its headers and its rows' numbers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

from instances.errors import quoted
from instances.provenance import DroppedRows
from instances.schema import Table, Unreadable
from instances.tables.grid import Findings, Grid


class Rank(IntEnum):
    """How sure a header's meaning is. Where two columns may give one field, the lower rank has it."""

    STATED = 0
    """In the `columns` table."""
    SYSTEM = 1
    OWN_NAME = 2
    SYNONYM = 3
    EXPORT = 4
    """And upward, by its place among the spellings."""


@dataclass(frozen=True)
class Header:
    title: str
    field: str
    rank: int = Rank.OWN_NAME
    unit: str | None = None
    """What the header says its numbers are in or per: weeks, ml, 100."""


@dataclass(frozen=True)
class SourceTable(Table):
    name: str
    grid: Grid
    row_numbers: Sequence[int]
    headers: Mapping[str, Header]

    def cells(self, field: str) -> Sequence[object]:
        return self.columns[field] if field in self.columns else [None] * self.rows

    def title(self, field: str) -> str:
        return quoted(self.headers[field].title if field in self.headers else field)

    def changed(self, **columns: Sequence[object]) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def renamed(self, old: str, new: str) -> Self:
        columns = {new if name == old else name: cells for name, cells in self.columns.items()}
        return replace(
            self,
            columns=columns,
            headers={**self.headers, new: self.headers[old]},
            place=lambda row, field: self.place(row, old if field == new else field),
        )

    def only(self, rows: Sequence[int]) -> Self:
        """The rows given, in their order."""
        if len(rows) == self.rows:
            return self
        place = self.place
        return replace(
            self,
            rows=len(rows),
            columns={name: [cells[row] for row in rows] for name, cells in self.columns.items()},
            row_numbers=[self.row_numbers[row] for row in rows],
            place=lambda row, field: place(None if row is None else rows[row], field),
        )

    def about(self, rows: Sequence[int], field: str | None, text: str) -> str:
        """One message for several rows, which `text` tells of the first."""
        others = f" (likewise {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        return f"{self.place(rows[0], field)}: {text}{others}"

    def drop(self, findings: Findings, rows: Sequence[int], reason: str, *, warn: bool = True) -> None:
        """Record rows that do not count."""
        if not rows:
            return
        numbers = tuple(sorted({self.row_numbers[row] for row in rows}))
        findings.dropped.append(DroppedRows(self.name, reason, numbers))
        if warn:
            others = f" and {len(numbers) - 1:,} more" if len(numbers) > 1 else ""
            findings.warnings.append(f"{self.grid.where}, row {numbers[0]}{others}: left out: {reason}")

    def without(self, findings: Findings, rows: Sequence[int], reason: str) -> Self:
        """The other rows, once these are on record as left out."""
        self.drop(findings, rows, reason)
        return self.only(sorted(set(range(self.rows)).difference(rows)))

    def doubt(self, findings: Findings, rows: Sequence[int], field: str, cause: str, instead: str) -> None:
        """Cells that cannot be used. If the column's meaning is a guess, reading goes on `instead`."""
        if not rows:
            return
        if field in self.headers and self.headers[field].rank == Rank.STATED:
            findings.problems.append(self.about(rows, field, cause))
        else:
            findings.warnings.append(self.about(rows, field, f"{cause}; {instead}"))

    def numbers(
        self, findings: Findings, field: str, fits: Callable[[float], bool], expected: str
    ) -> list[float | None]:
        """A column that the table can do without. A cell that does not fit is doubted, and blank."""
        cells = self.cells(field)
        values = [cell if isinstance(cell, int | float) and fits(cell) else None for cell in cells]
        if faulty := [row for row, cell in enumerate(cells) if values[row] is None and cell is not None]:
            self.doubt(findings, faulty, field, is_not(cells[faulty[0]], expected), "it is read as blank")
        return values


def is_not(cell: object, expected: str) -> str:
    if isinstance(cell, Unreadable):
        return cell.cause
    return f"{f'{cell:g}' if isinstance(cell, float) else quoted(cell)} is not {expected}"
