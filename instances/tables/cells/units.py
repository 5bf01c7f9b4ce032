"""Units of measure and of time."""

import re
import unicodedata
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from instances.lead_times import DAYS_A_YEAR


class Unit(NamedTuple):
    dimension: str
    size: Fraction


# Each size is exact, in the first unit of its dimension. Gallons, pints and fluid ounces are American.
# A ton is left out: there are three.
_SIZES = {
    "count": {
        "1": "ea each pc pcs pce piece unit un u st stk stück nos no nr item c62 h87 pz ud",
        "2": "pair pr",
        "12": "dozen doz dz dzn",
        "100": "hundred",
        "144": "gross",
        "1000": "thousand kpcs",
    },
    "mass": {
        "1": "g gr gram gramme grm",
        "0.001": "mg milligram",
        "1000": "kg kilo kilogram kilogramme kgm",
        "1000000": "t tonne",
        "453.59237": "lb lbs pound",
        "28.349523125": "oz ounce",
    },
    "length": {
        "1": "m meter metre mtr",
        "0.001": "mm millimeter millimetre",
        "0.01": "cm centimeter centimetre",
        "0.1": "dm",
        "1000": "km kilometer kilometre",
        "0.0254": "in inch inches",
        "0.3048": "ft foot feet",
        "0.9144": "yd yard",
    },
    "area": {
        "1": "m2 sqm squaremeter squaremetre",
        "0.0001": "cm2",
        "0.000001": "mm2",
        "0.00064516": "in2 sqin",
        "0.09290304": "ft2 sqft",
    },
    "volume": {
        "1": "l lt ltr liter litre dm3",
        "0.001": "ml milliliter millilitre cc cm3 ccm",
        "0.01": "cl",
        "0.1": "dl",
        "100": "hl",
        "1000": "m3 cbm",
        "3.785411784": "gal gallon galus",
        "0.946352946": "qt quart",
        "0.473176473": "pint",
        "0.0295735295625": "floz flozus",
    },
}
_UNITS = {
    name: Unit(dimension, Fraction(size))
    for dimension, sizes in _SIZES.items()
    for size, names in sizes.items()
    for name in names.split()
}
ONE = _UNITS["each"]

# In days. A week has five working days.
TIME_UNITS = {
    name: days
    for days, names in (
        (Fraction(7, 5), "workingdays workingday workdays workday businessdays businessday wd"),
        (Fraction(1), "calendardays days day d"),
        (Fraction(7), "weeks week wks wk w"),
        (Fraction(DAYS_A_YEAR, 12), "months month mths mth mos mo m"),
        (Fraction(DAYS_A_YEAR), "years year yrs y"),
        (Fraction(1, 24), "hours hour hrs h"),
        (Fraction(1, 86_400), "seconds sec"),
    )
    for name in names.split()
}

_PRICE_BASIS = re.compile(r"(?:per|/)? ?(\d{1,3}(?:[., ]\d{3}){1,2}|\d{1,9})?(?:[.,]0{1,2})? ?(\D.*)?")


def unit_key(text: str) -> str:
    """Without letter case, punctuation and a plural: `Unit(s)` is `unit`, and `m²` is `m2`."""
    key = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text[:100]).casefold()))
    return key[:-1] if key.endswith("s") and key not in _UNITS and len(key) > 3 else key


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit | None:
    return _UNITS.get(unit_key(text)) or (_UNITS["kg"] if unit_key(text) == "kgs" else None)


def days_in(unit: str) -> Fraction | None:
    return TIME_UNITS.get("".join(filter(str.isalpha, unit.casefold())))


def conversion(source: str, target: str) -> Fraction | None:
    """How many of `target` one `source` is, if that is known."""
    if unit_key(source) == unit_key(target):
        return Fraction(1)
    first, second = unit_named(source), unit_named(target)
    return first.size / second.size if first and second and first.dimension == second.dimension else None


def price_basis(text: str) -> tuple[int, str | None] | None:
    """What a price is for, as a count and perhaps a unit: `100`, `per 1,000 pcs`, `kg`."""
    parts = _PRICE_BASIS.fullmatch(text.lower().strip())
    if not parts or not (parts[1] or parts[2]) or (parts[2] and not unit_named(parts[2])):
        return None
    return int(re.sub(r"\D", "", parts[1] or "1")) or 1, parts[2]


def scaled(value: float, factor: Fraction) -> float:
    """Dividing last makes 12 per 100 the very number 0.12."""
    return value if factor == 1 else value * factor.numerator / factor.denominator
