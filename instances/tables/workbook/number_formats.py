"""The number format of each cell style. Fonts, fills and borders say nothing of a value, and are not read."""

import re
from typing import IO, Literal, NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS

from instances.tables.workbook.xml_stream import elements, local_name

# Chinese, Japanese, Korean and Thai versions of Excel have further formats for dates.
_LOCAL_DATES = dict.fromkeys((*range(27, 37), *range(50, 59), *range(71, 82)), "yyyy-mm-dd")
_BUILT_IN = {str(number): code for number, code in (_LOCAL_DATES | BUILTIN_FORMATS).items()}
# Quoted and escaped text, padding, colours and currencies; but not [h], which counts hours.
_DECORATION = re.compile(r'"[^"]*"|[\\_*].|\[(?!h+\]|m+\]|s+\])[^\]]*\]')
_FRACTION_OF_A_SECOND = re.compile(r"(?<=[s\]])[.,]0+")
_DIGITS = re.compile("[0#?]|general")


class NumberFormat(NamedTuple):
    code: str
    shows: Literal["number", "date", "time"]


def read_number_formats(source: IO[bytes]) -> dict[str, NumberFormat]:
    """By the style's position, as a cell gives it. Styles with the format General are left out."""
    codes = dict(_BUILT_IN)
    used = []
    for parent, element in elements(source, 2):
        if local_name(parent) == "numFmts":
            codes[element.get("numFmtId", "")] = element.get("formatCode", "")
        elif local_name(parent) == "cellXfs":
            # Some programs wrap a style in alternatives for different readers.
            style = next((e for e in element.iter() if local_name(e) == "xf"), element)
            used.append(style.get("numFmtId", "0"))
    formats = {key: _classified(code) for key, code in codes.items() if code.lower() not in ("general", "")}
    return {str(position): formats[key] for position, key in enumerate(used) if key in formats}


def _classified(code: str) -> NumberFormat:
    """By the first section, which is for positive numbers."""
    bare = _FRACTION_OF_A_SECOND.sub("", _DECORATION.sub("", code.lower()).partition(";")[0])
    letters = set() if _DIGITS.search(bare) else set(bare).intersection("ymdhs")
    if not letters:
        return NumberFormat(code, "number")
    # An m stands for minutes beside hours or seconds, and else for the month.
    is_date = "[" not in bare and (letters == {"m"} or not letters.isdisjoint("yd"))
    return NumberFormat(code, "date" if is_date else "time")
