"""Columns of numbers. Whether `1,234` is above or below two is decided by the numbers around it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from math import inf

from instances.columns import COLUMNS
from instances.errors import quoted
from instances.limits import LIMIT_NAMES
from instances.schema import Unreadable
from instances.tables.cells.numerals import Numeral, parse_numeral
from instances.tables.cells.text import trimmed
from instances.tables.cells.words import is_nothing
from instances.tables.grid import MISPLACED_DATE, Findings, Formatted, Grid
from instances.tables.headers.fields import KINDS, is_strict
from instances.tables.source_table import SourceTable

_RATES = frozenset(
    {"holding_rate", "supplier_holding_rate", "jit_supplier_cost_factor", "jit_cost_rate"}
    | {name for table in COLUMNS.values() for name, column in table.items() if column.most == 1}
)
# Here 20 and 20% may be the same, so a percentage keeps its format.
_PERCENTAGES = frozenset({"scrap_percent", "scrap", "yield", "usage_percent"})
_MAY_BE_UNLIMITED = frozenset({"capacity", "max_order_quantity", *LIMIT_NAMES})
_UNLIMITED = frozenset({"inf", "infinity", "∞", "unlimited", "no limit"})
_NO_VALUE = frozenset({"na", "n/a", "null", "none"})
_SPREADSHEET_ERRORS = ("#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!")


@dataclass(frozen=True)
class NumberCells:
    """The number columns of one table, with what each distinct text in them may be worth."""

    table: SourceTable
    strict: bool
    """A table's other columns are apart, so that they cannot unsettle the decimal mark of these."""

    @property
    def grid(self) -> Grid:
        return self.table.grid

    @cached_property
    def columns(self) -> dict[str, Sequence[object]]:
        return {
            name: cells
            for name, cells in self.table.columns.items()
            if KINDS.get(name, "number") in ("number", "count")
            and is_strict(self.table.name, name) == self.strict
        }

    @cached_property
    def numerals(self) -> dict[str, Numeral | None]:
        texts = [c for cells in self.columns.values() for c in dict.fromkeys(cells) if isinstance(c, str)]
        return {text: parse_numeral(trimmed(text).removeprefix("'")) for text in texts}

    @cached_property
    def marks(self) -> dict[str, str]:
        """Each decimal mark in use, with a text that proves it."""
        found: dict[str, str] = {}
        for text, numeral in self.numerals.items():
            if numeral and (numeral.with_point is None or numeral.with_comma is None):
                found.setdefault("comma" if numeral.with_point is None else "point", text)
        return found

    def place_of(self, text: str) -> str:
        column, cells = next((name, cells) for name, cells in self.columns.items() if text in cells)
        return self.table.place(cells.index(text), column)


def read_numbers(
    own: NumberCells, everyone: Sequence[NumberCells], findings: Findings
) -> dict[str, list[object]]:
    """Floats and None, with whatever is not a number left for the checks to report."""
    mark = _decimal_mark(own, everyone, findings)
    columns = {}
    for column, cells in own.columns.items():
        values = {c: _value(c, own.numerals[c], column, mark) for c in set(cells) if isinstance(c, str)}
        if own.table.name == "offers" and column in _MAY_BE_UNLIMITED:
            # Here a blank is the component's limit.
            values |= {text: inf for text in values if trimmed(text).lower() in _UNLIMITED}
        if not own.strict:
            values |= dict.fromkeys(filter(is_nothing, list(values)))
        elif (field := COLUMNS.get(own.table.name, {}).get(column)) and (
            field.blank_if or not field.required
        ):
            for text in sorted(text for text in values if trimmed(text).lower() in _NO_VALUE):
                values[text] = None
                place = own.table.place(cells.index(text), column)
                findings.warnings.append(f"{place}: {quoted(text)} is read as blank, here and below")
        columns[column] = [
            values[cell] if isinstance(cell, str) else MISPLACED_DATE if isinstance(cell, date) else cell
            for cell in cells
        ]
    return columns


def _is_ambiguous(numeral: Numeral | None) -> bool:
    return numeral is not None and None not in numeral[:2] and numeral.with_point != numeral.with_comma


def _decimal_mark(own: NumberCells, everyone: Sequence[NumberCells], findings: Findings) -> str | None:
    """The mark by which the ambiguous numbers are read, or None if it cannot be told."""
    if len(own.marks) > 1:
        point, comma = own.marks["point"], own.marks["comma"]
        findings.warnings.append(
            f"{own.place_of(comma)}: {quoted(comma)} is read with a decimal comma, "
            f"though {quoted(point)} in the same table has a decimal point"
        )
        return None
    doubtful = [text for text, numeral in own.numerals.items() if _is_ambiguous(numeral)]
    # A file with another delimiter was saved with other settings, and says nothing about this one.
    alike = [own] if own.marks else [t for t in everyone if t.grid.delimiter == own.grid.delimiter]
    is_plain_csv = own.grid.delimiter == "," and not own.marks and all("," not in text for text in doubtful)
    if not own.marks:
        neighbours = [t for t in alike if t.table is own.table and t.marks and t.strict]
        strict = [t for t in alike if t.strict and t.marks]
        alike = neighbours or (strict if strict or is_plain_csv else alike)
    witnesses = {mark: other for other in alike for mark in other.marks} if doubtful else {}
    if is_plain_csv:
        return None if list(witnesses) == ["comma"] else "point"
    if len(witnesses) != 1:
        return None
    [(mark, witness)] = witnesses.items()
    if witness.table is not own.table or (mark == "comma" and own.grid.delimiter == ","):
        proof = witness.marks[mark]
        findings.warnings.append(
            f"{own.place_of(doubtful[0])}: {quoted(doubtful[0])} and its like are read with a "
            f"decimal {mark}, going by {quoted(proof)} at {witness.place_of(proof)}"
        )
    return mark


def _value(cell: str, numeral: Numeral | None, column: str, mark: str | None) -> object:
    if numeral is None:
        text = trimmed(cell)
        if not text or (column in _MAY_BE_UNLIMITED and text.lower() in _UNLIMITED):
            return None
        if text in _SPREADSHEET_ERRORS:
            return Unreadable(f"holds the error {text}")
        return text
    if numeral.is_percent and column in _PERCENTAGES:
        value = _value(cell, numeral._replace(is_percent=False), column, mark)
        if isinstance(value, float):
            value = Formatted(value)
            value.number_format = "0%"
        return value
    if numeral.is_percent and column not in _RATES:
        return Unreadable(f"{quoted(cell)} is a percentage, but this is an amount")
    if numeral.with_point is None or numeral.with_comma is None or numeral.with_point == numeral.with_comma:
        return numeral.with_comma if numeral.with_point is None else numeral.with_point
    if mark is None:
        small, large = sorted((numeral.with_point, numeral.with_comma), key=abs)
        return Unreadable(
            f"{quoted(cell)} is ambiguous: it may be {large:g} or {small:g}, and no other number settles it; "
            "drop the thousands separator, or add a 0 after the decimals"
        )
    return numeral.with_point if mark == "point" else numeral.with_comma


def warn_of_mixed_currencies(everyone: Sequence[NumberCells], findings: Findings) -> None:
    first: dict[str, tuple[NumberCells, str]] = {}
    for cells in everyone:
        for text, numeral in cells.numerals.items():
            if numeral and numeral.currency:
                first.setdefault(numeral.currency, (cells, text))
    if len(first) > 1:
        listed = " and ".join(f"{quoted(text)} at {cells.place_of(text)}" for cells, text in first.values())
        findings.warnings.append(f"currencies are mixed, and are not converted: {listed}")
