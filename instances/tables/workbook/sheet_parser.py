"""From the XML of a sheet to its rows of values.

No library will do. openpyxl shows a formula or its result but never both, and refuses a workbook over a style
that it does not expect. calamine shows an error or a formula with no result as blank, and hides formats.
"""

from functools import cache
from string import digits
from xml.etree.ElementTree import Element

from openpyxl.utils.cell import column_index_from_string

from instances.errors import InputError, quoted
from instances.schema import Unreadable
from instances.tables.grid import EXCEL_ROWS, MISPLACED_DATE, Formatted, is_blank
from instances.tables.workbook.dates import date_of_iso, date_of_serial
from instances.tables.workbook.formulas import Formulas
from instances.tables.workbook.package import Package
from instances.tables.workbook.sheet import Place, Sheet, area_of
from instances.tables.workbook.strings import string_in, unescaped
from instances.tables.workbook.xml_stream import elements, is_true, local_name, namespace

# Below the largest float, so that sums of cells do not overflow.
_LARGEST_NUMBER = 1e300
_FLAGS = {"0": "FALSE", "1": "TRUE", "false": "FALSE", "true": "TRUE"}


def parse_sheet(package: Package, title: str, where: str, most_rows: int) -> Sheet:
    """Stops at `most_rows` filled rows. The size that a sheet states is not used, since it may be wrong."""
    sheet, formulas = Sheet(where), Formulas()
    parser, merged = None, []
    awaits_calculation = package.awaits_calculation
    number = count = 0
    with package.open(package.sheets[title]) as source:
        for parent, element in elements(source, 2):
            if parent.tag.endswith("sheetData"):
                parser = parser or _RowParser(package, formulas, namespace(parent))
                number, count = int(float(element.get("r") or number + 1)), count + 1
                if count > EXCEL_ROWS:
                    raise InputError(f"{where}: has more rows than Excel's limit of {EXCEL_ROWS:,}")
                if row := parser.values(element, number):
                    sheet.append(number, row)
                    if is_true(element.get("hidden")):
                        sheet.hidden_rows.append(number)
                    if len(sheet.grid.rows) >= most_rows:
                        break
            elif local_name(element) == "mergeCell":
                merged.append(area_of(element.get("ref", "")))
            elif local_name(element) == "sheetCalcPr":
                awaits_calculation |= is_true(element.get("fullCalcOnLoad"))
    formulas.mark_uncalculated(sheet, awaits_calculation=awaits_calculation)
    for area in merged:
        if area and len(area.columns) == 1:
            sheet.fill_down(area)
    return sheet


@cache
def _column_index(letters: str) -> int:
    return column_index_from_string(letters.replace("$", "")) - 1


class _RowParser:
    def __init__(self, package: Package, formulas: Formulas, prefix: str) -> None:
        self._strings, self._formats = package.strings, package.number_formats
        self._filled_strings = {str(i): text for i, text in enumerate(self._strings) if not is_blank(text)}
        self._from_1904 = package.from_1904
        self._formulas = formulas
        self._row, self._cell, self._value, self._formula, self._inline = (
            prefix + tag for tag in ("row", "c", "v", "f", "is")
        )

    def values(self, element: Element, number: int) -> list[object]:
        """The cells of a row as a `Grid` has them, up to the last that is filled."""
        if element.tag != self._row:
            raise ValueError(f"{local_name(element)} among the rows")
        row: list[object] = []
        column = -1
        for cell in element:
            if cell.tag != self._cell:
                continue
            reference = cell.get("r")
            column = _column_index(reference.rstrip(digits)) if reference else column + 1
            value: object = None
            # Nearly every cell holds a text or a number and nothing else. This is the short way for them.
            if len(cell) == 1 and (child := cell[0]).tag == self._value and (text := child.text):
                if (kind := cell.get("t", "n")) == "s":
                    value = self._filled_strings.get(text)
                elif kind == "n":
                    value = self._number(text, cell.get("s", "0"))
            if value is None and (value := self._filled(cell, (number, column))) is None:
                continue
            if column == len(row):
                row.append(value)
            else:
                row.extend([""] * (column + 1 - len(row)))
                row[column] = value
        return row

    def _filled(self, cell: Element, place: Place) -> object:
        """The value of any cell, or None if it is blank."""
        value = self._saved(cell)
        is_filled = value is not None and not is_blank(value)
        if (formula := cell.find(self._formula)) is not None or not is_filled:
            self._formulas.note(place, formula, value)
        return value if is_filled else None

    def _saved(self, cell: Element) -> object:
        """None if the cell has no saved value, which is not the same as empty text."""
        if (inline := cell.find(self._inline)) is not None:
            return string_in(inline)
        kind, text = cell.get("t"), cell.findtext(self._value)
        if text is None or not text.strip():
            return text if kind in ("str", "inlineStr") else None
        if kind == "s":
            if not 0 <= (position := int(text)) < len(self._strings):
                raise ValueError(f"cell {cell.get('r')} refers to a text that is missing")
            return self._strings[position]
        if kind == "n" or not kind:
            return self._number(text, cell.get("s", "0"))
        if kind == "e":
            return Unreadable(f"holds the error {text if text.isprintable() else quoted(text)}")
        if kind == "b":
            return _FLAGS.get(text.strip().lower(), text)
        return date_of_iso(text) if kind == "d" else unescaped(text)

    def _number(self, text: str, style: str) -> object:
        try:
            value = int(text) if text.isdigit() else float(text)
        except ValueError:
            if text.isspace():
                return None
            return Unreadable(f"is stored as a number, but holds {quoted(text)}; type it again")
        if not abs(value) <= _LARGEST_NUMBER:
            return Unreadable("holds a number that is out of range")
        if (shown_as := self._formats.get(style)) is None:
            return value
        if shown_as.shows == "number":
            number = Formatted(value)
            number.number_format = shown_as.code
            return number
        return (
            date_of_serial(value, from_1904=self._from_1904) if shown_as.shows == "date" else MISPLACED_DATE
        )
