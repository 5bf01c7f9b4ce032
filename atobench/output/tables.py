"""Rows of a result as the text of a CSV file."""

from collections.abc import Mapping, Sequence
from typing import Any

from instances.tables.delimited.writer import csv_text, for_excel


def csv_of(rows: Sequence[Mapping[str, Any]], header: Sequence[str] | None = None) -> str:
    """The columns are `header`, or else the keys of the first row."""
    header = header or list(rows[0])
    text = csv_text(header, [[row[key] for key in header] for row in rows])
    # A file name that is not Unicode may stand in a label or an error.
    return for_excel(text.encode(errors="backslashreplace").decode())
