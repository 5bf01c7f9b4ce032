"""An instance as a folder of CSV tables."""

import csv
import os
import re
from pathlib import Path

from instances.errors import InputError, quoted
from instances.files import CSV_SUFFIXES, read_bytes, write_together
from instances.instance import Instance
from instances.tables.contents import assign_tables, columns_to_write, missing_table
from instances.tables.delimited.reader import read_csv_grids
from instances.tables.delimited.writer import csv_text, for_excel
from instances.tables.garbage_collection import without_collection
from instances.tables.grid import Findings, Grid
from instances.tables.headers.column_map import ColumnMap
from instances.tables.headers.names import COLUMNS, OPTIONAL_TABLES, TABLES, named, table_named
from instances.tables.instance_reader import instance_from_grids
from instances.tables.offers.recognition import is_our_header
from instances.tables.rules.recognition import TERMS, is_meant

_LONGEST_HEADER = 10_000
# A file of such a name may be the user's own. Ours has one of these columns, and no strange one.
_MARKS = {"offers": ("component",), **TERMS}


@without_collection()
def read_folder(folder: Path) -> Instance:
    findings = Findings()
    names = _table_files(folder)
    files = assign_tables(names, str(folder), "CSV file", findings)
    paths = {table: folder / name for table, name in files.items()}
    grids = read_csv_grids({t: path for t, path in paths.items() if t not in OPTIONAL_TABLES}, findings)
    for table in filter(paths.__contains__, OPTIONAL_TABLES):
        # Apart from the others, since a file of this name may be anything.
        own = Findings()
        known = _non_ascii_cells(grids.get("products" if table in ("history", "columns") else "components"))
        grids |= read_csv_grids({table: paths[table]}, own, known)
        if own.problems and _has_our_header(table, paths[table]):
            findings.problems.extend(own.problems)
        elif own.problems:
            findings.unread[table] = own.problems
    if "bom" in files and "bom" not in grids:
        findings.raise_problems()
    no_bom = missing_table("bom", names, str(folder), "CSV file")
    return instance_from_grids(grids, folder.resolve().name or "instance", no_bom, findings)


def _has_our_header(table: str, path: Path) -> bool:
    """Of a file that cannot be read."""
    if table == "offers":
        return any(map(is_our_header, _first_line(path)))
    return any(named(title, COLUMNS[table]) in TERMS[table] for title in _first_line(path) if table in TERMS)


def _first_line(path: Path) -> set[str]:
    """Its names, whatever the encoding and the rest of the file."""
    try:
        start = read_bytes(path)[:_LONGEST_HEADER].replace(b"\0", b"").decode("ascii", "ignore")
    except InputError:
        return set()
    return set(re.findall(r"[\w ]+", re.split(r"[\r\n]", start)[0]))


def _non_ascii_cells(grid: Grid | None) -> list[str]:
    return [
        cell
        for row in (grid.rows if grid else ())
        for cell in row
        if isinstance(cell, str) and not cell.isascii()
    ]


def _table_files(folder: Path) -> dict[str, str]:
    """Each file that may be a table, with its name without the suffix."""
    try:
        paths = sorted(
            path for path in folder.iterdir() if path.suffix.lower() in CSV_SUFFIXES and path.is_file()
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot read: {error.strerror or error}") from None
    # Hidden files and the lock files of Office are not the user's.
    paths = [path for path in paths if not path.name.startswith((".", "~$"))]
    # A .txt file may be anything, so it counts only where its table has no other file.
    sure = [path for path in paths if path.suffix.lower() != ".txt"]
    wanted = {*TABLES.values(), *OPTIONAL_TABLES} - {
        table_named(path.stem)
        for path in sure
        if named(path.stem, TABLES) or path.stem.lower() in OPTIONAL_TABLES
    }
    return {path.name: path.stem for path in (*sure, *(p for p in paths if table_named(p.stem) in wanted))}


def write_folder(instance: Instance, folder: Path) -> None:
    """Replace the tables, all or none, and leave other files alone."""
    tables = columns_to_write(instance, csv.field_size_limit(), "a CSV file")
    if os.path.isfile(folder):  # noqa: PTH113
        raise InputError(f"{folder}: is a file, so it cannot be a folder of tables")
    file_of = {table: f"{table}.csv" for table in tables}
    for name, stem in (_table_files(folder) if os.path.isdir(folder) else {}).items():  # noqa: PTH112
        table = named(stem, TABLES | {table: table for table in _MARKS})
        if table is None or name.lower().endswith(".txt"):
            continue
        header = _first_line(folder / name) if table in _MARKS else None
        is_foreign = header is not None and (
            header.isdisjoint(_MARKS[table]) or not header <= set(tables[table])
        )
        if (
            is_foreign
            and table in TERMS
            and not getattr(instance, table)
            and _is_ignored(table, folder / name)
        ):
            file_of.pop(table, None)
        elif name.lower() != f"{table}.csv" or is_foreign:
            raise InputError(f"{folder}: {quoted(name)} would clash with the new {table}.csv; move it away")
        else:
            file_of[table] = name
    write_together(
        {
            folder / name: for_excel(csv_text(list(tables[table]), zip(*tables[table].values(), strict=True)))
            for table, name in file_of.items()
        }
    )


def _is_ignored(table: str, path: Path) -> bool:
    grid = read_csv_grids({table: path}, Findings()).get(table)
    return not (is_meant(table, grid, ColumnMap()) if grid else _has_our_header(table, path))
