"""From CSV files to grids."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.files import read_bytes
from instances.tables.cells.text import trimmed
from instances.tables.delimited.code_pages import guess_code_page
from instances.tables.delimited.decoding import unicode_text
from instances.tables.delimited.indents import restore_indents
from instances.tables.grid import (
    EXCEL_ROWS,
    HEADER_WITHIN_ROWS,
    MAX_COLUMNS,
    Findings,
    Grid,
    most_rows,
    too_many_rows,
)
from instances.tables.headers.names import ANY_NAME, name_key

# A tie goes to the earlier: commas are also found in numbers and prose.
_DELIMITERS = "\t;|,"
_DECLARED_DELIMITER = re.compile(r'"?sep=([\t;|,])"?[\r\n]', re.IGNORECASE)


def read_csv_grids(
    paths: Mapping[str, Path], findings: Findings, known_text: Iterable[str] = ()
) -> dict[str, Grid]:
    """A grid for each table whose file can be read. `known_text` helps to guess a code page."""
    texts: dict[str, str] = {}
    undecoded: dict[str, bytes] = {}
    for table, path in paths.items():
        try:
            data = read_bytes(path)
            # A spreadsheet may pad its export with empty rows, up to its own last one.
            if max(data.count(b"\n"), data.count(b"\r")) > most_rows(table) + EXCEL_ROWS:
                raise too_many_rows(str(path), table)
            if (text := unicode_text(data, str(path))) is None:
                undecoded[table] = data
            else:
                texts[table] = text
        except InputError as error:
            findings.problems.extend(error.problems)
    code_page = guess_code_page(undecoded.values(), (*texts.values(), *known_text)) if undecoded else ""
    texts |= {table: data.decode(code_page, "replace") for table, data in undecoded.items()}
    grids = {}
    for table, text in texts.items():
        try:
            grids[table] = _grid(text, str(paths[table]), table, code_page if table in undecoded else None)
        except InputError as error:
            findings.problems.extend(error.problems)
    return grids


def _grid(text: str, where: str, table: str, code_page: str | None) -> Grid:
    text = text.rstrip("\x1a\0")  # end-of-file marks and padding from old systems
    declared = _DECLARED_DELIMITER.match(text)
    sample = text[:1_000_000]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _fit(sample, d))
    try:
        rows, row_numbers = _filled_rows(text, delimiter, where, table)
    except InputError:
        # Tables lined up for the eye have spaces after a closing quote, which strict CSV forbids.
        tight, changes = re.subn(rf'" +(?=[{delimiter}\r\n]|\Z)', '"', text)
        if not changes:
            raise
        rows, row_numbers = _filled_rows(tight, delimiter, where, table)
    if table == "bom":
        restore_indents(text, delimiter, rows, row_numbers)
    return Grid(where, rows, row_numbers, delimiter, code_page)


def _records(text: str, delimiter: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict
    )


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How early the delimiter reveals a header, and then how many rows it splits."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        rows.extend(islice(filter(None, _records(sample, delimiter, strict=False)), HEADER_WITHIN_ROWS))
    for index, row in enumerate(rows):
        if (known := sum(name_key(cell) in ANY_NAME for cell in row[:MAX_COLUMNS])) > 1:
            return -index, known
    return -HEADER_WITHIN_ROWS, sum(len(row) > 1 for row in rows)


def _filled_rows(text: str, delimiter: str, where: str, table: str) -> tuple[list[Any], list[int]]:
    rows: list[list[str]] = []
    row_numbers = []
    number, most = 0, most_rows(table)
    try:
        for number, row in enumerate(_records(text, delimiter, strict=True), start=1):
            if trimmed("".join(row)):
                rows.append(row)
                row_numbers.append(number)
                if len(rows) > most:
                    raise too_many_rows(where, table)
    except csv.Error as error:
        cause = "a quotation mark is not closed, or has text after it"
        if "field limit" in str(error):
            cause = (
                f"a cell is longer than {csv.field_size_limit():,} characters, or its quotes are not closed"
            )
        raise InputError(f"{where}, row {number + 1}: {cause}") from None
    return rows, row_numbers
