"""The cells of a sheet, streamed by openpyxl's parser.

Its public reader shows a formula or its value but never both, so a formula that was never calculated would
pass for a blank. It also hides merged cells when streaming, and decodes escaped characters wrongly.
"""

from collections.abc import Callable
from typing import IO, Any
from xml.etree.ElementTree import Element, iterparse

from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import WorkSheetParser
from openpyxl.xml.constants import SHEET_MAIN_NS

from instances.schema import Unreadable
from instances.tables.grid import MISPLACED_DATE, Formatted
from instances.tables.workbook.dates import date_of_iso, date_of_serial

_FORMULA, _INLINE, _SHARED, _RUN, _TEXT = (f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("f", "is", "si", "r", "t"))
_NOT_CALCULATED = Unreadable("is a formula with no saved result; open the workbook, recalculate and save it")


def read_shared_strings(source: IO[bytes]) -> list[str]:
    strings = []
    for _, element in iterparse(source):
        if element.tag == _SHARED:
            strings.append(_string(element))
            element.clear()
    return strings


def _string(element: Element) -> str:
    """Plain text, or runs of formatted text. Phonetic guides are left out."""
    runs = (element, *element.findall(_RUN))
    return _unescaped("".join([run.findtext(_TEXT, "") for run in runs]))


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    # A character beyond the basic plane is escaped as two halves.
    return unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")


class SheetParser(WorkSheetParser):
    """Gives each cell the `value` that it has in a `Grid`."""

    def __init__(
        self,
        source: IO[bytes],
        strings: list[str],
        number_format: Callable[[int], str],
        awaits_calculation: bool,
        from_1904: bool,
    ) -> None:
        super().__init__(source, strings, data_only=True)
        self._number_format = number_format
        self._awaits_calculation = awaits_calculation
        self._from_1904 = from_1904
        self._is_date: dict[str, bool] = {}

    def parse_cell(self, element: Element) -> dict[str, Any]:
        if (inline := element.find(_INLINE)) is not None:
            element.remove(inline)
            return super().parse_cell(element) | {"value": _string(inline)}
        cell = super().parse_cell(element)
        if element.find(_FORMULA) is not None and self._lacks_result(cell["value"], element):
            return cell | {"value": _NOT_CALCULATED}
        return cell | {"value": self._content(cell, element)}

    def _lacks_result(self, value: object, element: Element) -> bool:
        if value is None:
            return element.get("t") != "str" or self._awaits_calculation
        # Programs that cannot calculate store 0, and ask the spreadsheet to calculate on opening.
        return self._awaits_calculation and value == 0

    def _content(self, cell: dict[str, Any], element: Element) -> object:
        value, kind = cell["value"], cell["data_type"]
        if value is None:
            return ""
        if kind == "n":
            return self._number(value, self._number_format(cell["style_id"]))
        if kind == "e":
            return Unreadable(f"holds the error {value}")
        if kind == "b":
            return str(value).upper()
        if kind == "d":
            return date_of_iso(str(value))
        return _unescaped(value) if element.get("t") == "str" else value

    def _number(self, value: float, shown_as: str) -> object:
        if abs(value) > 1e300:
            return Unreadable("holds a number that is out of range")
        if shown_as.lower() == "general":
            return value
        if shown_as not in self._is_date:
            self._is_date[shown_as] = is_date_format(shown_as)
        if self._is_date[shown_as]:
            if is_timedelta_format(shown_as):
                return MISPLACED_DATE
            return date_of_serial(value, from_1904=self._from_1904)
        number = Formatted(value)
        number.number_format = shown_as
        return number
