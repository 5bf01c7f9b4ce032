"""What makes a written workbook a template: explanations, marked headers and lists to choose from."""

from math import inf, isnan
from typing import Any

from instances.columns import COLUMNS, OPTIONAL, TEXT_COLUMNS, Column
from instances.tables.grid import EXCEL_ROWS, column_letter
from instances.tables.settings import MEANING_COLUMN
from instances.tables.workbook.markup import SheetColumn, Style, Worksheet

# In characters. The margin allows for bold headers and wide letters.
_NUMBER_WIDTH, _MOST_WIDTH, _MARGIN = 10, 100, 3


def template_sheet(table: str, columns: dict[str, list[Any]]) -> Worksheet:
    if table == "settings":
        settings = [COLUMNS[table][name] for name in columns["setting"]]
        columns = columns | {MEANING_COLUMN: [_explanation(setting) for setting in settings]}
        letter = column_letter(list(columns).index("value"))
        ranges = {f"{letter}{row}": setting for row, setting in enumerate(settings, start=2)}
    else:
        letters = {column_letter(index): COLUMNS[table][name] for index, name in enumerate(columns)}
        ranges = {f"{letter}2:{letter}{EXCEL_ROWS}": column for letter, column in letters.items()}
    return Worksheet(
        table,
        [_column(table, name, cells) for name, cells in columns.items()],
        {cells: _choices(column) for cells, column in ranges.items() if _choices(column)},
    )


def _column(table: str, name: str, cells: list[Any]) -> SheetColumn:
    is_text = name in (*TEXT_COLUMNS, "setting", MEANING_COLUMN)
    if name in OPTIONAL[table] or name == MEANING_COLUMN:
        header = Style.OPTIONAL_TEXT_HEADER if is_text else Style.OPTIONAL_NUMBER_HEADER
    else:
        header = Style.TEXT_HEADER if is_text else Style.NUMBER_HEADER
    choices = _choices(COLUMNS[table][name]) if name in COLUMNS[table] else ()
    widest = max(len(cell) if isinstance(cell, str) else _NUMBER_WIDTH for cell in {name, *cells, *choices})
    # In a column formatted as text, a newly typed 007 or 1E5 stays as typed.
    style = Style.TEXT if name in TEXT_COLUMNS else Style.GENERAL
    return SheetColumn(name, cells, header, style, min(widest, _MOST_WIDTH) + _MARGIN)


def _choices(column: Column) -> tuple[str, ...]:
    return ("TRUE", "FALSE") if column.kind == "flag" else column.choices


def _explanation(setting: Column) -> str:
    """What a setting means, what it may be and what a blank stands for."""
    text = setting.meaning[:1].upper() + setting.meaning[1:]
    if choices := _choices(setting):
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
