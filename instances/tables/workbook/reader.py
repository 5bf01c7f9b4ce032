"""From an Excel workbook to grids."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

from instances.errors import InputError, quoted
from instances.instance import Instance
from instances.tables.contents import assign_tables, missing_table
from instances.tables.garbage_collection import without_collection
from instances.tables.grid import HEADER_WITHIN_ROWS, Findings, Grid, column_letter, most_rows, too_many_rows
from instances.tables.headers.column_map import ColumnMap
from instances.tables.instance_reader import instance_from_grids
from instances.tables.rules.recognition import TERMS, is_meant
from instances.tables.workbook.archive import check_archive
from instances.tables.workbook.formulas import REMEDY
from instances.tables.workbook.package import Package
from instances.tables.workbook.sheet import Sheet
from instances.tables.workbook.sheet_parser import parse_sheet
from instances.tables.workbook.xml_stream import DocumentTypeError


def read_workbook(path: Path) -> Instance:
    findings = Findings()
    with open_workbook(path) as book:
        names = {title: title for title in book.titles}
        titles = assign_tables(names, str(path), "sheet", findings)
        grids = {}
        for table, title in titles.items():
            try:
                grids[table] = book.grid(title, table, findings)
            except InputError as error:
                # A sheet of such a name may be anything, and of any length.
                if table not in TERMS or is_meant(table, book.top(title), ColumnMap()):
                    raise
                findings.unread[table] = list(error.problems)
    return instance_from_grids(grids, path.stem, missing_table("bom", names, str(path), "sheet"), findings)


@contextmanager
def open_workbook(path: Path) -> Iterator["Book"]:
    check_archive(path)
    with _damage_reported(str(path)):
        archive = ZipFile(path)
    with archive:
        with _damage_reported(str(path)):
            book = Book(path, Package(archive))
        yield book


@contextmanager
def _damage_reported(where: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DocumentTypeError:
        raise InputError(f"{where}: declares XML entities, which may expand without limit") from None
    except Exception as error:  # zipfile, its decompressors and the XML parser share no error type
        raise InputError(
            f"{where}: cannot be read as a workbook ({quoted(str(error))}); save it again as .xlsx"
        ) from None


class Book:
    """An open workbook, whose sheets are parsed only on demand."""

    def __init__(self, path: Path, package: Package) -> None:
        self._path, self._package = path, package
        self.titles = list(package.sheets)
        if not self.titles:
            raise InputError(f"{path}: has no sheet that can be read; save it again as .xlsx")

    def top(self, title: str) -> Grid:
        """The first rows of a sheet, where a header may be."""
        return self._sheet(title, HEADER_WITHIN_ROWS).grid

    def grid(self, title: str, table: str, findings: Findings) -> Grid:
        sheet = self._sheet(title, most_rows(table) + 1)
        where = sheet.grid.where
        if len(sheet.grid.rows) > most_rows(table):
            raise too_many_rows(where, table)
        if hidden := sheet.hidden_rows:
            findings.warnings.append(
                f"{where}, row {min(hidden)}: hidden rows are read too ({len(hidden):,} in all)"
            )
        # In a column that is read, each is an error too. Elsewhere one may be a header, or spill into one.
        if sheet.uncalculated:
            row, column = sheet.uncalculated[0]
            findings.warnings.append(
                f"{where}, row {row}, column {column_letter(column)}: formulas with no saved result are not "
                f"read ({len(sheet.uncalculated):,} in all); if they matter, {REMEDY}"
            )
        return sheet.grid

    def _sheet(self, title: str, rows: int) -> Sheet:
        where = f"{self._path}, sheet {quoted(title)}"
        with _damage_reported(where), without_collection():
            return parse_sheet(self._package, title, where, rows)
