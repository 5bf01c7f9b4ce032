"""Dates as people write them. Whether 03/04 is in March or in April is decided by the dates around it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import lru_cache

from instances.errors import quoted
from instances.tables.cells.text import plain_text

# English, German, French, Spanish, Italian, Dutch and Portuguese. Any start of three letters or more will do.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_TIME_OF_DAY = re.compile(r"(?:T|,?\s+(?:at\s+)?)\d{1,2}:\d\d.*")
_WORDS_BESIDE = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[年月日]"
)
# A spreadsheet counts days from here. Only the counts of 1954 to 2119 are taken for dates.
_DAY_ZERO, _SERIALS = date(1899, 12, 30), range(20_000, 80_000)
_FIRST_YEAR_OF_TWO_DIGITS = 1969
_LONGEST = 60
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass(frozen=True)
class Dates:
    """What the cells of a column stand for, with None for what is not a date."""

    readings: tuple[dict[object, date | None], ...]
    """More than one if the order of day and month cannot be told."""
    doubt: str = ""
    """If so, or if the cells contradict each other, what to tell the user."""
    example: object = None
    """The cell that `doubt` or `note` is about."""
    note: str = ""
    """The order, if it was inferred."""


def read_dates(cells: Iterable[object], order: str | None) -> Dates:
    """`order` is the setting date_order, if it is given."""
    texts = {cell: _without_time(cell) for cell in dict.fromkeys(cells)}
    parsed = {text: _by_order(text) for text in dict.fromkeys(texts.values())}
    open_ = {text: ways for text, ways in parsed.items() if isinstance(ways, dict)}

    def reading(chosen: str) -> dict[object, date | None]:
        days = {text: ways.get(chosen) if isinstance(ways, dict) else ways for text, ways in parsed.items()}
        return {cell: days[text] for cell, text in texts.items()}

    if order or not open_:
        return Dates((reading(order or "dmy"),))
    orders = _possible_orders(list(open_.values()))
    shown = min(
        open_,
        key=lambda text: (len(set(open_[text].values()) - {None}) != len(orders), _is_even(open_[text])),
    )
    example = next(cell for cell, text in texts.items() if text == shown)
    remedy = "add the setting date_order (dmy, mdy or ymd), or write dates as 2025-12-31"
    if not orders:
        doubt = (
            f"some dates have the day first and some the month, as {quoted(shown)}; write them as 2025-12-31"
        )
        return Dates((reading("dmy"), reading("mdy")), doubt, example)
    if _is_half_converted(texts, open_):
        doubt = (
            f"{quoted(shown)} is text among dates that the spreadsheet converted, probably with day and "
            "month swapped; import the column again as text"
        )
        return Dates((reading(orders[0]),), doubt, example)
    # No country writes the month first with points.
    if orders == ["dmy", "mdy"] and all("." in str(text) for text in open_):
        orders = ["dmy"]
    readings = tuple(map(reading, orders))
    if any(other != readings[0] for other in readings):
        days = " or ".join(dict.fromkeys(str(each[example]) for each in readings))
        return Dates(
            readings, f"{quoted(shown)} may be {days}, and no other date settles it; {remedy}", example
        )
    note = f"dates are read {_ORDER_NAMES[orders[0]]}, so {quoted(shown)} is {readings[0][example]}"
    return Dates(readings[:1], example=example, note=note)


def _is_even(ways: dict[str, date | None]) -> bool:
    """05/05 shows nothing about the order."""
    return ways["dmy"] == ways["mdy"]


def _possible_orders(dates: list[dict[str, date | None]]) -> list[str]:
    spans = {}
    for order in _ORDER_NAMES:
        years = [day.year for ways in dates if (day := ways[order])]
        if len(years) == len(dates):
            spans[order] = max(years) - min(years)
    # 15/01/25 could be in 2015. That is in question only if it brings the dates closer together.
    if len(spans) > 1 and "ymd" in spans and sum(span <= spans["ymd"] for span in spans.values()) > 1:
        del spans["ymd"]
    return list(spans)


def _is_half_converted(texts: dict[object, object], open_: dict[object, dict[str, date | None]]) -> bool:
    """A spreadsheet that expects the other order converts what it can, and leaves the 13th as text."""
    converted = [cell for cell in texts if isinstance(cell, date)]
    return (
        any(day.day != day.month for day in converted)
        and all(day.day <= 12 for day in converted)
        and all(None in (ways["dmy"], ways["mdy"]) for ways in open_.values())
    )


def _without_time(cell: object) -> object:
    if isinstance(cell, str):
        return _TIME_OF_DAY.sub("", plain_text(cell)[:_LONGEST])
    if isinstance(cell, int | float):
        return f"{cell:.0f}" if cell == int(cell) or cell < 0 else f"{cell:.5f}"
    return cell.date() if isinstance(cell, datetime) else cell


def _by_order(text: object) -> date | dict[str, date | None] | None:
    """The date, or the date under each order if that matters."""
    if not isinstance(text, str):
        return text if isinstance(text, date) else None
    if serial := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text):
        return _DAY_ZERO + timedelta(int(serial[1])) if int(serial[1]) in _SERIALS else None
    if packed := re.fullmatch(r"((?:19|20|99)\d\d)(\d\d)(?:(\d\d)(?:T?\d{6}Z?)?)?", text):
        return _date(packed[1], packed[2], packed[3] or "1")
    bare = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    parts = re.findall(r"[0-9]+|[^\W\d]+", _WORDS_BESIDE.sub(" ", bare))
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    months = [_month(part) for part in parts if part not in numbers]
    match numbers, months:
        # Mar-25 is a month, but 25 March and March 25 are days of an unknown year.
        case [year], [str(month)] if len(year) == 4 or re.fullmatch(r"[a-z]+\.? ?[-/']\d\d", bare):
            return _date(year, month, "1")
        case ([year, day], [str(month)]) if len(year) == 4:
            return _date(year, month, day)
        case [day, year], [str(month)]:
            return _date(year, month, day)
        case [year, month], [] if len(year) == 4:
            return _date(year, month, "1")
        case [month, year], [] if len(year) == 4:
            return _date(year, month, "1")
        case [year, month, day], [] if len(year) == 4:
            return _date(year, month, day)
        case [first, second, last], []:
            ways = {
                "dmy": _date(last, second, first),
                "mdy": _date(last, first, second),
                "ymd": _date(first, second, last),
            }
            return ways if any(ways.values()) else None
    return None


@lru_cache(maxsize=256)
def _month(word: str) -> str | None:
    found = [k for k, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())]
    return str(found[0]) if len(found) == 1 and len(word) > 2 else None


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or max(len(month), len(day)) > 2:
        return None
    start = _FIRST_YEAR_OF_TWO_DIGITS
    try:
        return date(int(year) if len(year) == 4 else start + (int(year) - start) % 100, int(month), int(day))
    except ValueError:
        return None
