"""An instance as an Excel workbook that is also a template to edit."""

import re
from math import inf, isnan
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.worksheet.datavalidation import DataValidation

from instances.columns import COLUMNS, OPTIONAL, TEXT_COLUMNS, Column
from instances.errors import InputError
from instances.files import replacing
from instances.instance import Instance
from instances.tables.contents import columns_to_write
from instances.tables.grid import EXCEL_ROWS, column_letter
from instances.tables.settings import MEANING_COLUMN
from instances.tables.text import plain_text
from instances.tables.workbook.archive import check_archive

_LONGEST_CELL = 32_767
_TEXT_FORMAT = "@"
# What XML cannot hold or would change, and an underscore that would be taken for an escape.
_TO_ESCAPE = re.compile("[\0-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def write_workbook(instance: Instance, path: Path) -> None:
    if instance.bom.nnz >= EXCEL_ROWS:
        raise InputError(
            f"{path}: the bill of materials has {instance.bom.nnz:,} lines, but an Excel sheet holds "
            f"{EXCEL_ROWS - 1:,}; write a folder of CSV tables or JSON"
        )
    tables = columns_to_write(instance, _LONGEST_CELL, "an Excel cell")
    for text in (instance.name, *instance.products.ids, *instance.components.ids):
        if len(_stored(text).encode("utf-16-le")) > 2 * _LONGEST_CELL:
            raise InputError(
                f"{path}: an id of {len(text):,} characters is more than an Excel cell can hold; use JSON"
            )
    tables["settings"][MEANING_COLUMN] = [
        _explanation(COLUMNS["settings"][name]) for name in tables["settings"]["setting"]
    ]
    with replacing(path) as scratch, scratch.open("wb") as file:
        book = Workbook(write_only=True)
        # There is no formula to calculate, and the reader distrusts the zeros of a workbook that asks for it.
        book.calculation.fullCalcOnLoad = False
        for name, columns in tables.items():
            _write_sheet(book.create_sheet(name), columns, OPTIONAL[name])
        book.save(file)
        file.flush()
        try:
            check_archive(scratch)
        except InputError:
            raise InputError(
                f"{path}: would be too large to read back; write a folder of CSV tables or JSON"
            ) from None


def _explanation(setting: Column) -> str:
    """What a setting means, what it may be and what a blank stands for."""
    text = setting.meaning[:1].upper() + setting.meaning[1:]
    if choices := ("TRUE", "FALSE") if setting.kind == "flag" else setting.choices:
        text += f": {', '.join(choices[:-1])} or {choices[-1]}"
    match setting.default:
        case bool(flag):
            blank = str(flag).upper()
        case float() | int() as number if number == inf:
            blank = "no limit"
        case float() | int() as number if not isnan(number):
            blank = f"{number:g}"
        case str(word) if word:
            blank = word
        case _:
            return text
    return f"{text}; blank means {blank}"


def _write_sheet(sheet: Any, columns: dict[str, list[Any]], optional: tuple[str, ...]) -> None:
    sheet.freeze_panes = "B2"
    header = []
    for index, (name, cells) in enumerate(columns.items()):
        letter = column_letter(index)
        widest = max(len(cell) if isinstance(cell, str) else 10 for cell in (name, *cells))
        sheet.column_dimensions[letter].width = min(widest, 80) + 3
        if name in TEXT_COLUMNS:
            # So that a newly typed 007 or 1E5 stays as typed.
            sheet.column_dimensions[letter].number_format = _TEXT_FORMAT
        if name == "mode":
            choice = DataValidation(
                type="list", formula1='"jit,qr"', allow_blank=True, sqref=f"{letter}2:{letter}{EXCEL_ROWS}"
            )
            sheet.data_validations.append(choice)
        header.append(_header_cell(sheet, name, is_optional=name in optional or name == MEANING_COLUMN))
    sheet.append(header)
    for row in zip(*columns.values(), strict=True):
        sheet.append([None if value is None else _cell(sheet, value) for value in row])


def _header_cell(sheet: Any, name: str, *, is_optional: bool) -> Cell:
    cell = _cell(sheet, name)
    cell.font = Font(name="Calibri", size=11, bold=True, color="1F3864" if is_optional else "FFFFFF")
    cell.fill = PatternFill("solid", fgColor="D9E2F3" if is_optional else "1F3864")
    cell.alignment = Alignment(
        horizontal="left" if name in (*TEXT_COLUMNS, "setting", MEANING_COLUMN) else "right"
    )
    return cell


def _cell(sheet: Any, value: str | float) -> Cell:
    """The type is set by force: openpyxl would make =1+1 a formula, and round a number to 16 digits."""
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, _stored(value))
        cell.data_type = "s"
        cell.number_format = _TEXT_FORMAT
    else:
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type = "n"
    return cell


def _stored(text: str) -> str:
    """A text cell is never run as a formula, so an apostrophe is added only where reading would change it."""
    kept = text if plain_text(text) == text else "'" + text
    return _TO_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", kept)
