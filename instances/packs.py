"""The fraction that a pack stands for: a spreadsheet writes a third as 0.3333 or as 0.3333333333."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import isqrt

# Further digits are the noise of floats: three tenths may come as 0.30000000000000004.
_DIGITS = 12
# Of the decimals whose last place is u, about q² u are a fraction of denominator up to q by mere chance.
SURE, LIKELY, POSSIBLE = Fraction(1, 1000), Fraction(1, 50), Fraction(1, 4)
"""Such chances. 0.3333 is surely a third, 0.333 is likely to be, and 0.33 may be."""


def as_written(pack: float) -> Fraction:
    return Fraction(f"{pack:.{_DIGITS}g}")


@lru_cache(maxsize=10_000)
def as_meant(pack: float, chance: Fraction = LIKELY) -> Fraction:
    """The simple fraction that gives these digits when it is rounded or cut off, or else the decimal itself.

    >>> [str(as_meant(pack)) for pack in (0.6667, 0.6666, 0.6668, 1.2)]
    ['2/3', '2/3', '1667/2500', '6/5']
    """
    written = as_written(pack)
    last_place = Fraction(10) ** int(Decimal(f"{pack:.{_DIGITS}g}").as_tuple().exponent)
    simple = written.limit_denominator(max(isqrt(int(chance / last_place)), 1))
    gives_the_digits = -last_place / 2 <= simple - written < last_place
    return simple if gives_the_digits else written
