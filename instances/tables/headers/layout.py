"""Where in a grid the header, the columns and the data are."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from instances.errors import InputError, quoted, some_of
from instances.schema import suggestion
from instances.tables.cells.text import plain_text
from instances.tables.grid import HEADER_WITHIN_ROWS, MAX_COLUMNS, Findings, Grid, column_letter, is_blank
from instances.tables.headers.names import COLUMNS, name_key, named
from instances.tables.source_table import Header, SourceTable

_NUMBER_LIKE = re.compile(r"\s*\d[\d.,]*\s*")
MOST_COLUMNS_NAMED = 30
_RULE = re.compile(r"[-=+| ]*[-=]{3}[-=+| ]*")


@dataclass(frozen=True)
class Layout:
    grid: Grid
    header: list[object]
    header_number: int
    rows: list[list[object]]
    row_numbers: list[int]

    def cells(self, index: int) -> list[object]:
        return [row[index] if index < len(row) else "" for row in self.rows]

    def title(self, index: int) -> str:
        cell = self.header[index] if index < len(self.header) else ""
        return (
            plain_text(cell)
            if isinstance(cell, str)
            else f"{cell:g}"
            if isinstance(cell, int | float)
            else "?"
        )

    def place(self, row: int | None, index: int | None) -> str:
        text = self.grid.where if row is None else f"{self.grid.where}, row {self.row_numbers[row]}"
        if index is None:
            return text
        title = " ".join(self.title(index).split())[:60]
        return f"{text}, column {column_letter(index)}" + (f" ({title})" if title else "")

    def table(
        self, name: str, positions: Mapping[str, int], headers: Mapping[str, Header] | None = None
    ) -> SourceTable:
        """The columns at `positions`, with their cells as they stand."""
        # The closure must not keep every row alive.
        frame = replace(self, rows=[], grid=replace(self.grid, rows=[], row_numbers=[]))

        def place(row: int | None, column: str | None) -> str:
            if column is None or column in positions:
                return frame.place(row, None if column is None else positions[column])
            others = [frame.title(i) for i in range(len(frame.header)) if i not in positions.values()]
            return f"{frame.place(row, None)}, column {column}{misspelling(column, others)}"

        columns = {field: self.cells(index) for field, index in positions.items()}
        headers = headers or {field: Header(self.title(index), field) for field, index in positions.items()}
        return SourceTable(len(self.rows), columns, place, name, frame.grid, self.row_numbers, headers)


def misspelling(field: str, titles: Iterable[str]) -> str:
    """The tail of a message about a missing column."""
    close = next((title for title in titles if suggestion(title, [field])), None)
    return f" (misspelt as {quoted(close)}?)" if close else ""


def find_header(grid: Grid, spellings: Mapping[str, str], at_least: int = 2) -> int | None:
    """The first of the rows that name the most columns."""
    counts = [len(names_in(row, spellings)) for row in grid.rows[:HEADER_WITHIN_ROWS]]
    return counts.index(max(counts)) if counts and max(counts) >= at_least else None


def names_in(row: Sequence[object], spellings: Mapping[str, str]) -> set[str]:
    return {name for cell in row[:MAX_COLUMNS] if (name := named(cell, spellings))}


def no_header(grid: Grid, expected: Sequence[str]) -> InputError:
    cause = "has no header row" if grid.rows else "is empty"
    return InputError(f"{grid.where}: {cause}; it needs the columns {', '.join(expected)}")


def layout_under(grid: Grid, header_row: int, findings: Findings) -> Layout:
    """The data under a header, without repeats of the header and notes at the foot."""
    header = grid.rows[header_row]
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{grid.where}: has more columns than the limit of {MAX_COLUMNS:,}")
    for row, number in zip(grid.rows[:header_row], grid.row_numbers, strict=False):
        if _filled(row) > 2 and any(map(is_number_like, row)):
            findings.warnings.append(f"{grid.where}, row {number}: ignored, since it is above the header")
    end = _start_of_notes(grid, header_row)
    if end < len(grid.rows):
        note = f"ignored as a note, with any rows below: {quoted(grid.rows[end][0])}"
        findings.warnings.append(f"{grid.where}, row {grid.row_numbers[end]}: {note}")
    kept = [
        index
        for index in range(header_row + 1, end)
        if (row := grid.rows[index]) != header and not _is_rule(row)
    ]
    rows, row_numbers = [grid.rows[i] for i in kept], [grid.row_numbers[i] for i in kept]
    layout = Layout(grid, header, grid.row_numbers[header_row], rows, row_numbers)
    if grid.delimiter:
        _check_row_lengths(layout, findings)
    return layout


def _is_rule(row: Sequence[object]) -> bool:
    """The line of dashes that a report prints under its header."""
    first = row[0]
    return (
        isinstance(first, str)
        and first[:2] in ("--", "==", "")
        and all(isinstance(cell, str) and (not cell or _RULE.fullmatch(cell)) for cell in row)
    )


def _filled(row: Sequence[object]) -> int:
    return sum(not is_blank(cell) for cell in row)


def is_number_like(cell: object) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def _start_of_notes(grid: Grid, header_row: int) -> int:
    """Notes are the last rows, filled in the first column only, and set off by an empty row."""
    start = len(grid.rows)
    for index in range(len(grid.rows) - 1, header_row + 1, -1):
        if _filled(grid.rows[index][1:]):
            break
        if grid.row_numbers[index] > grid.row_numbers[index - 1] + 1:
            start = index
    return start


def _check_row_lengths(layout: Layout, findings: Findings) -> None:
    """A stray delimiter shifts the rest of its row into the wrong columns."""
    width = len(layout.header)
    lengths = set(map(len, layout.rows))
    if lengths <= {width}:
        return
    last_named = max(index for index, cell in enumerate(layout.header) if not is_blank(cell))
    short = []
    for index, row in enumerate(layout.rows):
        # Blank cells to spare are harmless only if all rows have them, or the delimiter is in no number.
        may_be_shifted = len(lengths) > 1 and layout.grid.delimiter == ","
        if len(row) > width and (may_be_shifted or _filled(row[width:])):
            findings.problems.append(
                f"{layout.place(index, None)}: has {len(row)} cells, but the header has {width}; "
                f"put quotes around a value that holds {layout.grid.delimiter!r}"
            )
        elif len(row) <= last_named:
            short.append(index)
    if (
        len(lengths) == 1
        and min(lengths) > width
        and layout.grid.delimiter == ","
        and not any(_filled(row[width:]) for row in layout.rows)
    ):
        findings.warnings.append(
            f"{layout.grid.where}: every row has more cells than the header; "
            "if a number holds a comma, put quotes around it"
        )
    if short:
        others = f" (likewise {len(short) - 1} more)" if len(short) > 1 else ""
        findings.warnings.append(
            f"{layout.place(short[0], None)}: has fewer cells than the header; "
            f"the last are read as blank{others}"
        )


def column_positions(layout: Layout, spellings: Mapping[str, str], findings: Findings) -> dict[str, int]:
    """Where each known column is. A column's own name goes before another word for it."""
    found: dict[str, list[int]] = {}
    for index, cell in enumerate(layout.header):
        if name := named(cell, spellings):
            found.setdefault(name, []).append(index)
    positions = {}
    for name, indices in found.items():
        first, *others = [i for i in indices if name_key(layout.title(i)) == name_key(name)] or indices
        positions[name] = first
        findings.problems.extend(
            f"{layout.grid.where}, row {layout.header_number}: columns {column_letter(first)} and "
            f"{column_letter(other)} both give {name}; remove or rename one"
            for other in others
        )
    return positions


def warn_of_other_columns(
    layout: Layout, used: Collection[int], absent: Collection[str], findings: Findings
) -> None:
    """Name each column that is not read, since it may be one of the `absent` ones misspelt."""
    titled = {index for index, cell in enumerate(layout.header) if not is_blank(cell)}
    if titles := [layout.title(index) for index in sorted(titled.difference(used))]:
        listed = ", ".join(quoted(title) + suggestion(title, absent) for title in titles[:MOST_COLUMNS_NAMED])
        more = f" and {len(titles) - MOST_COLUMNS_NAMED} more" if len(titles) > MOST_COLUMNS_NAMED else ""
        plural = "s" if len(titles) > 1 else ""
        findings.warnings.append(f"{layout.grid.where}: ignored the column{plural} {listed}{more}")
    explained = titled.union(used)
    first_gap = min(set(range(len(explained) + 1)) - explained)
    untitled = {
        index
        for row in layout.rows
        for index in range(first_gap, len(row))
        if index not in explained and not is_blank(row[index])
    }
    if untitled:
        letters = some_of([column_letter(index) for index in sorted(untitled)])
        findings.warnings.append(
            f"{layout.grid.where}: ignored the cells in column {letters}, which has no header"
        )


def known_columns(
    name: str, layout: Layout, findings: Findings, expected_others: Collection[int] = ()
) -> SourceTable:
    """The table of the known columns, with a warning for the unexpected ones."""
    spellings = COLUMNS[name]
    positions = column_positions(layout, spellings, findings)
    absent = set(spellings.values()).difference(positions)
    warn_of_other_columns(layout, {*positions.values(), *expected_others}, sorted(absent), findings)
    return layout.table(name, positions)


def columns_titled(layout: Layout, titles: Sequence[str]) -> list[int]:
    keys = set(map(name_key, titles))
    return [index for index in range(len(layout.header)) if name_key(layout.title(index)) in keys]
