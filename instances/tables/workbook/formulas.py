"""Which formulas have a saved result.

A program that cannot calculate stores no result, an empty one, or a 0. None of these may pass for a value.
"""

import re
from itertools import product
from xml.etree.ElementTree import Element

from instances.schema import Unreadable
from instances.tables.workbook.sheet import Area, Place, Sheet, area_of

REMEDY = "open the workbook in a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
NOT_CALCULATED = Unreadable(f"is a formula with no saved result; {REMEDY}")
_PLACEHOLDERS = ("", 0, "0", "FALSE")
# Numbers, cells and operators, with no text and no function.
_PLAIN_TERMS = re.compile(r"(?:[\w$.!]++(?!\()|[-+*/^%() =])+")
_GIVES_A_NUMBER = re.compile(r"[\w)%] *[-+*/^]|^[-+=\d. ]+$")


class Formulas:
    """Collects the doubtful cells of a sheet. Only at its end may a sheet say that it awaits calculation."""

    def __init__(self) -> None:
        self._without_result: list[Place] = []
        self._maybe_placeholders: list[Place] = []
        self._arrays: list[Area] = []
        self._saved_blanks: set[Place] = set()

    def note(self, place: Place, formula: Element | None, value: object) -> None:
        """Take in a cell that has a formula or is blank. `value` is None if nothing is saved."""
        if formula is None:
            if self._arrays and value is not None:
                self._saved_blanks.add(place)
            return
        if value is None or (value == "" and _is_arithmetic(formula.text or "")):
            self._without_result.append(place)
        elif value in _PLACEHOLDERS:
            self._maybe_placeholders.append(place)
        # Only the first cell of an array holds its formula. Each cell of a shared formula is marked.
        if formula.get("t") in ("array", "dataTable") and (area := area_of(formula.get("ref", ""))):
            self._arrays.append(area)
            self._saved_blanks.add(place)

    def mark_uncalculated(self, sheet: Sheet, *, awaits_calculation: bool) -> None:
        lacking = {*self._without_result, *(self._maybe_placeholders if awaits_calculation else ())}
        sheet.check_size(sum(len(area.rows) * len(area.columns) for area in self._arrays))
        for area in self._arrays:
            never_calculated = (area.rows[0], area.columns[0]) in lacking
            for place in product(area.rows, area.columns):
                value = sheet.value_at(place)
                is_absent = value == "" and place not in self._saved_blanks
                if never_calculated or is_absent or (awaits_calculation and value in _PLACEHOLDERS):
                    lacking.add(place)
        if lacking:
            sheet.uncalculated = sorted(lacking)
            sheet.put(sheet.uncalculated, NOT_CALCULATED)


def _is_arithmetic(formula: str) -> bool:
    """Such a formula cannot give empty text."""
    return bool(_PLAIN_TERMS.fullmatch(formula) and _GIVES_A_NUMBER.search(formula))
