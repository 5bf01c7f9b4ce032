"""From an Excel workbook to grids."""

import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from pathlib import Path
from typing import IO

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.xml.constants import SHARED_STRINGS

from instances.errors import InputError, quoted
from instances.instance import Instance
from instances.tables.contents import assign_tables, missing_table
from instances.tables.grid import (
    EXCEL_ROWS,
    HEADER_WITHIN_ROWS,
    Findings,
    Grid,
    is_blank,
    most_rows,
    too_many_rows,
)
from instances.tables.instance_reader import instance_from_grids
from instances.tables.workbook.archive import check_archive
from instances.tables.workbook.sheet_parser import SheetParser, read_shared_strings

MAX_SHEET_CELLS = 50_000_000
_CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# Formats that Chinese, Japanese, Korean and Thai versions of Excel use for dates, unknown to openpyxl.
_LOCAL_DATE_FORMATS = frozenset((*range(27, 37), *range(50, 59), *range(71, 82)))


def read_workbook(path: Path) -> Instance:
    findings = Findings()
    with open_workbook(path) as book:
        names = {title: title for title in book.titles}
        titles = assign_tables(names, str(path), "sheet", findings)
        grids = {table: book.grid(title, table, findings) for table, title in titles.items()}
    return instance_from_grids(grids, path.stem, missing_table("bom", names, str(path), "sheet"), findings)


@contextmanager
def open_workbook(path: Path) -> Iterator["Book"]:
    check_archive(path)
    with _damage_reported(str(path)):
        file = path.open("rb")
    with file:
        with _damage_reported(str(path)):
            book = Book(path, file)
        yield book


@contextmanager
def _damage_reported(where: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # openpyxl warns of features that it would lose on saving.
            warnings.simplefilter("ignore", UserWarning)
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged part
        raise InputError(
            f"{where}: cannot be read as a workbook ({quoted(str(error))}); save it again as .xlsx"
        ) from None


class Book:
    """An open workbook, whose sheets are parsed only on demand."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self._path = path
        reader = ExcelReader(file, data_only=True, keep_links=False)
        self._archive = reader.archive
        reader.read_manifest()
        reader.read_workbook()
        apply_stylesheet(reader.archive, reader.wb)
        sheets = reader.parser.find_sheets()
        self._parts = {sheet.name: link.target for sheet, link in sheets if link.Type.endswith("/worksheet")}
        self.titles = list(self._parts)
        if not self.titles:
            raise InputError(
                f"{path}: has no sheet that can be read; save it as an Excel Workbook, not as Strict Open XML"
            )
        self._strings = []
        if (strings := reader.package.find(SHARED_STRINGS)) is not None:  # type: ignore[no-untyped-call]
            with self._open(strings.PartName[1:]) as source:
                self._strings = read_shared_strings(source)
        settings = reader.archive.read(reader.parser.workbook_part_name)
        self._awaits_calculation = bool(_CALCULATE_ON_OPENING.search(settings))
        self._from_1904 = reader.wb.epoch.year == 1904
        scratch_sheet = reader.wb.create_sheet()

        @cache
        def number_format(style: int) -> str:
            cell = ReadOnlyCell(scratch_sheet, 1, 1, None, style_id=style)
            return "yyyy-mm-dd" if cell.style_array.numFmtId in _LOCAL_DATE_FORMATS else cell.number_format

        self._number_format = number_format

    def top(self, title: str) -> Grid:
        """The first rows of a sheet, where a header may be."""
        where = self._where(title)
        with _damage_reported(where), self._open(self._parts[title]) as source:
            rows = list(islice(_filled_rows(self._parser(source), where), HEADER_WITHIN_ROWS))
        return Grid(where, [row for _, row in rows], [number for number, _ in rows])

    def grid(self, title: str, table: str, findings: Findings) -> Grid:
        grid = Grid(self._where(title), [], [])
        with _damage_reported(grid.where), self._open(self._parts[title]) as source:
            parser = self._parser(source)
            for number, row in _filled_rows(parser, grid.where):
                grid.rows.append(row)
                grid.row_numbers.append(number)
                if len(grid.rows) > most_rows(table):
                    raise too_many_rows(grid.where, table)
            for merged in parser.merged_cells.mergeCell if parser.merged_cells else ():
                if merged.min_col == merged.max_col:
                    _fill_down(grid, merged.min_col - 1, merged.min_row, merged.max_row)
        hidden = {
            int(float(n)) for n, row in parser.row_dimensions.items() if row.get("hidden") in ("1", "true")
        }
        if hidden := hidden.intersection(grid.row_numbers):
            findings.warnings.append(
                f"{grid.where}, row {min(hidden)}: hidden rows are read too ({len(hidden):,} in all)"
            )
        return grid

    def _where(self, title: str) -> str:
        return f"{self._path}, sheet {quoted(title)}"

    def _parser(self, source: IO[bytes]) -> SheetParser:
        return SheetParser(
            source, self._strings, self._number_format, self._awaits_calculation, self._from_1904
        )

    def _open(self, part: str) -> IO[bytes]:
        with self._archive.open(part) as source:
            if b"<!DOCTYPE" in source.read(4096):
                raise InputError(f"{self._path}: declares XML entities, which may expand without limit")
        return self._archive.open(part)


def _filled_rows(parser: SheetParser, where: str) -> Iterator[tuple[int, list[object]]]:
    size = 0
    for count, (number, cells) in enumerate(parser.parse(), start=1):
        if count > EXCEL_ROWS:
            raise InputError(f"{where}: has more rows than Excel's limit of {EXCEL_ROWS:,}")
        filled = {c["column"]: c["value"] for c in cells if not is_blank(c["value"])}
        if not filled:
            continue
        size += max(filled)
        if size > MAX_SHEET_CELLS:
            raise InputError(f"{where}: spans more cells than the limit of {MAX_SHEET_CELLS:,}")
        row: list[object] = [""] * max(filled)
        for column, cell in filled.items():
            row[column - 1] = cell
        yield number, row


def _fill_down(grid: Grid, column: int, first: int, last: int) -> None:
    """A cell merged over several rows is stored in the first, but is seen in them all."""
    start, end = bisect_left(grid.row_numbers, first), bisect_right(grid.row_numbers, last)
    if start < end and grid.row_numbers[start] == first and column < len(grid.rows[start]):
        for row in grid.rows[start + 1 : end]:
            row.extend([""] * (column + 1 - len(row)))
            row[column] = grid.rows[start][column]
