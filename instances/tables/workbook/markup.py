"""The XML of a workbook that holds plain tables.

No library will do. xlsxwriter drops a number's 17th digit, and openpyxl takes twenty times as long.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from html import escape
from itertools import chain
from typing import NamedTuple

from instances.tables.cells.text import plain_text
from instances.tables.grid import column_letter

Value = str | float | bool | None


class Style(IntEnum):
    """Positions among the cell styles of `_STYLES`."""

    GENERAL = 0
    TEXT = 1
    TEXT_HEADER = 2
    NUMBER_HEADER = 3
    OPTIONAL_TEXT_HEADER = 4
    OPTIONAL_NUMBER_HEADER = 5


class SheetColumn(NamedTuple):
    title: str
    cells: Sequence[Value]
    header_style: Style
    style: Style
    """Of the cells that are still empty."""
    width: int


class Worksheet(NamedTuple):
    title: str
    columns: Sequence[SheetColumn]
    choices: Mapping[str, Sequence[str]]
    """The drop-down list of each range of cells."""


# Enough to make the cost of each write small, and few enough to take little memory.
_ROWS_AT_A_TIME = 2_000
# What XML cannot hold or would change, and an underscore that would be taken for an escape.
_TO_ESCAPE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_FROZEN_HEADER_AND_IDS = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane xSplit="1" ySplit="1" topLeftCell="B2" activePane="bottomRight" state="frozen"/>'
    "</sheetView></sheetViews>"
)
_DARK, _LIGHT, _WHITE = "FF1F3864", "FFD9E2F3", "FFFFFFFF"
_FONT = '<font>{}<sz val="11"/>{}<name val="Calibri"/><family val="2"/></font>'
_FILL = '<fill><patternFill patternType="solid"><fgColor rgb="{}"/></patternFill></fill>'
# Number format 49 is text.
_HEADER = (
    '<xf numFmtId="49" fontId="{}" fillId="{}" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1" '
    'applyFill="1" applyAlignment="1"><alignment horizontal="{}"/></xf>'
)
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}"><fonts count="3">',
    _FONT.format("", ""),
    *(_FONT.format("<b/>", f'<color rgb="{colour}"/>') for colour in (_WHITE, _DARK)),
    # Excel reserves the first two fills.
    '</fonts><fills count="4">',
    '<fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>',
    *map(_FILL.format, (_DARK, _LIGHT)),
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>',
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>',
    f'<cellXfs count="{len(Style)}"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>',
    '<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>',
    *(_HEADER.format(font, fill, side) for font, fill in ((1, 2), (2, 3)) for side in ("left", "right")),
    '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>',
    "</styleSheet>",
)


def workbook_parts(sheets: Sequence[Worksheet]) -> Iterator[tuple[str, Iterable[str]]]:
    """The name of each part of the archive, and its text in pieces."""
    cells = (c for s in sheets for column in s.columns for c in (column.title, *column.cells))
    uses = Counter(cell for cell in cells if isinstance(cell, str))
    strings = {text: position for position, text in enumerate(uses)}
    # The sheets come first, since the workbook refers to them by their position here.
    linked: list[tuple[str, str, Iterable[str]]] = [
        *(("worksheet", f"worksheets/sheet{i}.xml", _sheet(s, strings)) for i, s in enumerate(sheets, 1)),
        ("styles", "styles.xml", _STYLES),
        ("sharedStrings", "sharedStrings.xml", _shared_strings(uses)),
    ]
    kinds = [(kind, name) for kind, name, _ in linked]
    parts = {
        "[Content_Types].xml": _content_types([("sheet.main", "workbook.xml"), *kinds]),
        "_rels/.rels": _links([("officeDocument", "xl/workbook.xml")]),
        "xl/workbook.xml": _workbook(sheets),
        "xl/_rels/workbook.xml.rels": _links(kinds),
        **{f"xl/{name}": pieces for _, name, pieces in linked},
    }
    return ((name, chain([_DECLARATION], pieces)) for name, pieces in parts.items())


def _content_types(parts: Iterable[tuple[str, str]]) -> Iterable[str]:
    yield f'<Types xmlns="{_PACKAGE}/content-types">'
    yield '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    yield '<Default Extension="xml" ContentType="application/xml"/>'
    for kind, name in parts:
        yield f'<Override PartName="/xl/{name}" ContentType="{_CONTENT}.{kind}+xml"/>'
    yield "</Types>"


def _links(parts: Iterable[tuple[str, str]]) -> Iterable[str]:
    yield f'<Relationships xmlns="{_PACKAGE}/relationships">'
    for number, (kind, name) in enumerate(parts, start=1):
        yield f'<Relationship Id="rId{number}" Type="{_LINKS}/{kind}" Target="{name}"/>'
    yield "</Relationships>"


def _workbook(sheets: Sequence[Worksheet]) -> Iterable[str]:
    yield f'<workbook xmlns="{_MAIN}" xmlns:r="{_LINKS}"><bookViews><workbookView/></bookViews><sheets>'
    for number, sheet in enumerate(sheets, start=1):
        yield f'<sheet name="{escape(sheet.title)}" sheetId="{number}" r:id="rId{number}"/>'
    yield "</sheets></workbook>"


def _shared_strings(uses: Counter[str]) -> Iterable[str]:
    # The counts are optional, but R's openxlsx cannot save a workbook that came without them.
    yield f'<sst xmlns="{_MAIN}" count="{uses.total()}" uniqueCount="{len(uses)}">'
    for text in uses:
        yield f'<si><t xml:space="preserve">{escape(stored_text(text), quote=False)}</t></si>'
    yield "</sst>"


def _sheet(sheet: Worksheet, strings: Mapping[str, int]) -> Iterable[str]:
    columns = {column_letter(index): column for index, column in enumerate(sheet.columns)}
    rows = len(sheet.columns[0].cells)
    yield f'<worksheet xmlns="{_MAIN}"><dimension ref="A1:{list(columns)[-1]}{rows + 1}"/>'
    yield f"{_FROZEN_HEADER_AND_IDS}<cols>"
    for number, column in enumerate(sheet.columns, start=1):
        look = f'width="{column.width}" style="{column.style}" customWidth="1"'
        yield f'<col min="{number}" max="{number}" {look}/>'
    yield '</cols><sheetData><row r="1">'
    for letter, column in columns.items():
        yield f'<c r="{letter}1" s="{column.header_style}" t="s"><v>{strings[column.title]}</v></c>'
    yield "</row>"
    for start in range(0, rows, _ROWS_AT_A_TIME):
        end = min(start + _ROWS_AT_A_TIME, rows)
        numbers = [str(index + 2) for index in range(start, end)]
        cells = [_cells(letter, numbers, c.cells[start:end], strings) for letter, c in columns.items()]
        yield "".join([f'<row r="{n}">{"".join(row)}</row>' for n, *row in zip(numbers, *cells, strict=True)])
    yield "</sheetData>"
    if sheet.choices:
        yield f'<dataValidations count="{len(sheet.choices)}">'
        # With no error message set, the reader's other spellings can still be typed.
        for area, choices in sheet.choices.items():
            yield f'<dataValidation type="list" allowBlank="1" sqref="{area}">'
            yield f'<formula1>"{escape(",".join(choices))}"</formula1></dataValidation>'
        yield "</dataValidations>"
    yield "</worksheet>"


def _cells(letter: str, rows: list[str], values: Sequence[Value], strings: Mapping[str, int]) -> list[str]:
    """A float is written with the fewest digits that read back as the same float."""
    as_text = f's="{Style.TEXT}" t="s"'
    cells = []
    for row, value in zip(rows, values, strict=True):
        if value is None:
            cells.append("")
        elif isinstance(value, str):
            cells.append(f'<c r="{letter}{row}" {as_text}><v>{strings[value]}</v></c>')
        elif isinstance(value, bool):
            cells.append(f'<c r="{letter}{row}" t="b"><v>{value:d}</v></c>')
        else:
            cells.append(f'<c r="{letter}{row}"><v>{value}</v></c>')
    return cells


def stored_text(text: str) -> str:
    """A text cell is never run as a formula, so an apostrophe is added only where reading would change it."""
    kept = text if plain_text(text) == text else "'" + text
    return _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", kept)
