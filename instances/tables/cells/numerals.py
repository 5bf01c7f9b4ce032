"""What a number typed as text is worth, under either decimal mark."""

import re
from typing import NamedTuple

from instances.tables.cells.currencies import CURRENCY, currency_sign


class Numeral(NamedTuple):
    with_point: float | None
    """The value if the decimal mark is a point; None if the text rules that out."""
    with_comma: float | None
    currency: str = ""
    is_percent: bool = False


# Most cells: digits with a decimal point that cannot be a thousands separator.
_PLAIN = re.compile(r"(?![1-9]\d{0,2}\.\d{3}$)\d+\.\d+")
_DRESSED = re.compile(
    rf"(?P<open>[-+(])? ?(?P<before>{CURRENCY})? ?(?P<sign>[-+(])? ?(?P<percent_before>%)?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?:[eE](?P<exponent>[-+]?\d{1,4}))?"
    rf" ?(?P<percent>%)? ?(?P<after>{CURRENCY})? ?(?P<close>[-)])?"
)
_ACCOUNTING_ZERO = re.compile(rf"({CURRENCY}) ?-|- ?({CURRENCY})")
_LOOKALIKES = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("−–’", "--'")
_LONGEST = 400


def _grammar(mark: str, separator: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>[{separator}' ])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = rf"[1-9]\d?(?:[{separator}]\d\d)+[{separator}]\d{{3}}"
    return re.compile(rf"(?:(?P<grouped>{thousands}|{lakhs})|(?P<whole>\d*))(?:[{mark}](?P<fraction>\d*))?")


_GRAMMARS = (_grammar(".", ","), _grammar(",", "."))


def parse_numeral(text: str) -> Numeral | None:
    """None if the text is not a number under either mark."""
    if text.isdecimal():
        return Numeral(float(text), float(text))
    if _PLAIN.fullmatch(text):
        return Numeral(float(text), None)
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.translate(_LOOKALIKES).split())
    if zero := _ACCOUNTING_ZERO.fullmatch(text):
        return Numeral(0.0, 0.0, currency_sign(zero[1] or zero[2]))
    if not (parts := _DRESSED.fullmatch(text)):
        return None
    signs = "".join(parts[name] or "" for name in ("open", "sign", "close"))
    marks = [parts[name] for name in ("before", "after", "percent_before", "percent") if parts[name]]
    if signs not in ("", "+", "-", "()") or len(marks) > 1:
        return None
    is_percent = marks == ["%"]
    # Shifting the exponent gives 7.1% the very bits of 0.071, which dividing by 100 would not.
    exponent = int(parts["exponent"] or 0) - 2 * is_percent
    values: list[float | None] = []
    for grammar in _GRAMMARS:
        digits = grammar.fullmatch(parts["digits"])
        if digits is None or (digits["grouped"] and parts["exponent"]):
            values.append(None)
            continue
        whole = digits["whole"] or re.sub(r"\D", "", digits["grouped"] or "0")
        value = float(f"{whole}.{digits['fraction'] or 0}e{exponent}")
        values.append(-value if signs in ("-", "()") else value)
    if values == [None, None]:
        return None
    return Numeral(
        values[0], values[1], currency_sign(marks[0]) if marks and not is_percent else "", is_percent
    )
