"""Numbers and users' text as the report shows them."""

import math
import re
from decimal import ROUND_CEILING, Context, Decimal

from instances.columns import DISTRIBUTIONS

DISTRIBUTION_NAMES = {name: name.replace("_", " ") for name in DISTRIBUTIONS} | {"poisson": "Poisson"}
TIED_NOTE = (
    "A component cannot switch alone if its supplier has one mode and delivers others too. "
    "So it has no break-even figure: see what the supplier's link is worth."
)
_MINUS = "\N{MINUS SIGN}"
# Joiners and other kinds of space are left alone: some scripts need them.
_UNSEEN = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u206f\ud800-\udfff\ufeff\ufffe\uffff]"
)


def visible(value: object) -> object:
    """Spell out control and direction characters, which could hide or reorder the text around them."""
    if type(value) is not str:  # markup from the template's own macros is a subclass
        return value
    return _UNSEEN.sub(lambda found: found[0].encode("unicode_escape").decode(), value)


def amount(value: float) -> str:
    """Two decimals, or two significant digits where that would hide the value."""
    text = f"{abs(value):,.2f}" if abs(value) >= 0.01 or value == 0 else f"{abs(value):.2g}"
    return _MINUS + text if value < 0 else text


def charge(value: float) -> str:
    """Money for one unit: two decimals, or below 1 up to three significant digits."""
    if abs(value) >= 1 or (rounded := float(f"{value:.3g}")) == round(rounded, 2):
        return amount(value)
    return exact(rounded).replace("-", _MINUS)


def units(value: float) -> str:
    """Q or r: with no decimals if it is whole."""
    return f"{value:z,.0f}" if value == round(value) else amount(value)


def exact(value: float) -> str:
    """A figure of the user's own, as it was given."""
    return f"{Decimal(f'{value:.15g}'):,f}"


def price(value: float) -> str:
    """A price as it was given, with at least two decimals: two offers may differ by less than a cent."""
    return amount(value) if value == round(value, 2) else exact(float(f"{value:.8g}"))


def whole(value: float) -> str:
    """A headline figure: no decimals, unless it is small."""
    return amount(value) if 0 < abs(value) < 1000 else f"{value:z,.0f}".replace("-", _MINUS)


def at_most(value: float) -> str:
    """An upper bound, rounded up so that it stays one."""
    return amount(math.ceil(value * 100) / 100)


def gap_percent(gap: float) -> str:
    """Two significant digits, rounded up."""
    rounded = Context(prec=2, rounding=ROUND_CEILING).create_decimal(Decimal(f"{gap:.12g}") * 100)
    return f"{rounded:f}%" if gap >= 1e-12 else "under 0.0000000001%"


def fill_percent(fill: float) -> str:
    """Never 100% for a product that can run short."""
    return "100%" if fill == 1 else f"{min(fill, 0.999999):.4%}"


def in_percent(rate: float) -> float:
    """An on-time rate, with three digits of the share that is late: in a large plant that is a millionth."""
    return round(100 - float(f"{100 * (1 - rate):.3g}"), 12)


def on_time(rate: float) -> str:
    return f"{exact(in_percent(rate))}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
