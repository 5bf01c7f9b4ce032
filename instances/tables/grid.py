"""The cells of one CSV file or sheet, before anything is known about them."""

from dataclasses import dataclass, field, replace
from string import ascii_uppercase

from instances.errors import InputError
from instances.provenance import ColumnMeaning, DroppedRows
from instances.schema import Unreadable
from instances.tables.cells.text import trimmed
from instances.validation import MAX_ROWS

EXCEL_ROWS = 1_048_576
MAX_COLUMNS = 16_384
HEADER_WITHIN_ROWS = 100
ROW_LIMITS = MAX_ROWS | {
    "settings": 1_000,
    "columns": 10_000,
    "history": 5_000_000,
    "policy": MAX_ROWS["components"],
}
MISPLACED_DATE = Unreadable(
    "is a date or a time; if the spreadsheet made it one, change the format and type it again"
)


class Formatted(float):
    """A workbook's number with the format it is shown in, which matters if it is an id."""

    __slots__ = ("number_format",)
    number_format: str


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty.

    A cell is text, a number, a `date` (a `datetime` if it has a time of day) or `Unreadable`.
    A blank one is empty text.
    """

    where: str
    """The file, and the sheet if any."""
    rows: list[list[object]]
    row_numbers: list[int]
    """As a spreadsheet shows them."""
    delimiter: str | None = None
    """None for a sheet."""
    guessed_code_page: str | None = None


@dataclass(frozen=True)
class Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    columns: list[ColumnMeaning] = field(default_factory=list)
    dropped: list[DroppedRows] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unread: dict[str, list[str]] = field(default_factory=dict)
    """Why an optional table or column could not be read, which is a problem only if it is needed."""
    clues: list[str] = field(default_factory=list)
    """Warnings that may be the cause of other problems, and so are listed before any."""

    def extend(self, other: "Findings") -> None:
        for name in ("problems", "warnings", "columns", "dropped", "notes", "clues"):
            getattr(self, name).extend(getattr(other, name))

    def reinterpret(self, table: str, column: str, meaning: str | None) -> None:
        """Correct the record of a column, once its cells have shown what it is."""
        self.columns[:] = [
            replace(each, field=meaning) if (each.table, each.column) == (table, column) else each
            for each in self.columns
        ]

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(self.problems)


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not trimmed(cell)


def column_letter(index: int) -> str:
    before, last = divmod(index, 26)
    return (column_letter(before - 1) if before else "") + ascii_uppercase[last]


def most_rows(table: str) -> int:
    """Where a reader stops: the table's limit, with room for a title and the header."""
    return ROW_LIMITS[table] + HEADER_WITHIN_ROWS


def too_many_rows(where: str, table: str) -> InputError:
    return InputError(f"{where}: has more rows than the limit of {ROW_LIMITS[table]:,}")
