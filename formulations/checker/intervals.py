"""Arrays of intervals that are sure to hold the real result. NaN says nothing, and fails every comparison.

They rest only on IEEE 754's correctly rounded +, -, ×, / and square root: exp and log are summed here.
"""

from collections.abc import Callable
from math import factorial, fsum
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from instances.arrays import Bools, Floats, Indices

# Twice the relative error of one rounding, and more than the absolute error of one that underflows.
EPSILON, _TINY = 2.0**-52, 1e-300
# Each series below is off by less than 25 roundings, its truncation included.
_SERIES_ERROR = 32 * EPSILON
# log 2 in two parts. The first has so few digits that its multiples are exact.
_LOG2_HEAD, _LOG2_TAIL = 0.6931471803691238, 1.9082149292705877e-10

Operand: TypeAlias = "Interval | Floats | float"


class Interval:
    """`low` ≤ the real number ≤ `high`, element by element. A float stands for itself exactly."""

    __slots__ = ("high", "low")
    __array_ufunc__ = None  # so that NumPy leaves `array + interval` to this class

    def __init__(self, low: Floats | float, high: Floats | float | None = None) -> None:
        self.low: Floats = np.asarray(low, dtype=np.float64)
        self.high: Floats = self.low if high is None else np.asarray(high, dtype=np.float64)

    def __getitem__(self, index: Any) -> "Interval":
        return Interval(self.low[index], self.high[index])

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low)

    def __add__(self, other: Operand) -> "Interval":
        other = exact(other)
        return widened(self.low + other.low, self.high + other.high)

    def __sub__(self, other: Operand) -> "Interval":
        other = exact(other)
        return widened(self.low - other.high, self.high - other.low)

    def __rsub__(self, other: Operand) -> "Interval":
        return exact(other) - self

    def __mul__(self, other: Operand) -> "Interval":
        return self._over_corners(np.multiply, exact(other))

    def __truediv__(self, other: Operand) -> "Interval":
        other = exact(other)
        quotient = self._over_corners(np.divide, other)
        return where((other.low > 0) | (other.high < 0), quotient, np.nan)

    def __rtruediv__(self, other: Operand) -> "Interval":
        return exact(other) / self

    __radd__, __rmul__ = __add__, __mul__

    def _over_corners(self, operation: np.ufunc, other: "Interval") -> "Interval":
        first, *others = (operation(a, b) for a in self._ends() for b in other._ends())
        low = high = first
        for corner in others:
            low, high = np.minimum(low, corner), np.maximum(high, corner)
        return widened(low, high)

    def _ends(self) -> tuple[Floats, ...]:
        return (self.low,) if self.low is self.high else (self.low, self.high)

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    def with_elements(self, at: Indices, new: "Interval") -> "Interval":
        """A copy with other elements in these places."""
        low, high = self.low.copy(), self.high.copy()
        low[at], high[at] = new.low, new.high
        return Interval(low, high)

    def clip(self, least: Floats | float, most: Floats | float = np.inf) -> "Interval":
        return Interval(*(np.minimum(np.maximum(end, least), most) for end in (self.low, self.high)))

    def sqrt(self) -> "Interval":
        """Of a number that is known not to be negative."""
        return widened(np.sqrt(np.maximum(self.low, 0)), np.sqrt(np.maximum(self.high, 0))).clip(0)

    def exp(self) -> "Interval":
        return self._rising(_exp).clip(0)

    def expm1(self) -> "Interval":
        return self._rising(_expm1)

    def log(self) -> "Interval":
        return self._rising(_log)

    def log1p(self) -> "Interval":
        return self._rising(_log1p)

    def _rising(self, function: Callable[[Floats], Floats]) -> "Interval":
        values = function(np.array(self._ends()))
        return widened(values[0], values[-1], _SERIES_ERROR)

    def sum(self, axis: int = 0) -> "Interval":
        return self._summed(lambda x: x.sum(axis), self.low.shape[axis])

    def exact_sum(self) -> "Interval":
        """Of one row, with one rounding however long it is."""
        if not (np.abs(self.low) + np.abs(self.high) < 1e290).all():
            return Interval(np.nan)
        return widened(np.array(fsum(self.low.tolist())), np.array(fsum(self.high.tolist())))

    def running_sum(self) -> "Interval":
        """Along each row, starting with the empty sum."""

        def add_up(x: Floats) -> Floats:
            return np.hstack([np.zeros((len(x), 1)), x.cumsum(axis=1)])

        return self._summed(add_up, self.low.shape[1])

    def summed_by(self, members: csr_array) -> "Interval":
        """For each row of a matrix with no negative entry, the sum of the elements (or rows) times those."""
        terms = np.diff(members.indptr).reshape(-1, *[1] * (self.low.ndim - 1))
        return self._summed(members.__matmul__, terms)

    def _summed(self, add_up: Callable[[Floats], Any], terms: Any) -> "Interval":
        """In whatever order n terms are added, the error is below n roundings of the sum of their sizes.

        Twice that is allowed, which also covers terms that are rounded products.
        """
        low, high = (
            add_up(end) + sign * terms * EPSILON * add_up(np.abs(end))
            for end, sign in ((self.low, -1), (self.high, 1))
        )
        return widened(low, high)


def exact(value: Operand) -> Interval:
    return value if isinstance(value, Interval) else Interval(value)


def widened(low: Floats, high: Floats, error: float = EPSILON) -> Interval:
    """Ends that are off by less than a relative error, moved outward by it."""
    return Interval(low - (np.abs(low) * error + _TINY), high + (np.abs(high) * error + _TINY))


def where(condition: Bools, chosen: Operand, other: Operand) -> Interval:
    chosen, other = exact(chosen), exact(other)
    return Interval(np.where(condition, chosen.low, other.low), np.where(condition, chosen.high, other.high))


def _polynomial(coefficients: list[float], x: Floats) -> Floats:
    total = np.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total *= x
        total += coefficient
    return total


_EXP_SERIES = [1 / factorial(n + 1) for n in range(14)]
_ATANH_SERIES = [2 / (2 * n + 1) for n in range(12)]


def _doublings_and_rest(x: Floats) -> tuple[Floats, Floats]:
    """k and e with exp(x) = 2^k (1 + e), from Taylor's series within ±0.35. Beyond ±800, floats end."""
    x = np.clip(x, -800, 800)
    doublings = np.nan_to_num(np.round(x / _LOG2_HEAD))
    rest = x - doublings * _LOG2_HEAD - doublings * _LOG2_TAIL
    return doublings, rest * _polynomial(_EXP_SERIES, rest)


def _exp(x: Floats) -> Floats:
    doublings, rest = _doublings_and_rest(x)
    return np.asarray(np.ldexp(1 + rest, doublings.astype(np.int32)))


def _expm1(x: Floats) -> Floats:
    doublings, rest = _doublings_and_rest(x)
    return np.where(doublings == 0, rest, np.ldexp(1 + rest, doublings.astype(np.int32)) - 1)


def _log_near_one(excess: Floats) -> Floats:
    """log(1 + x) = 2 atanh(x/(2 + x)), for 1 + x between 0.7 and 1.42."""
    ratio = excess / (2 + excess)
    return ratio * _polynomial(_ATANH_SERIES, ratio * ratio)


def _log(x: Floats) -> Floats:
    fraction, doublings = np.frexp(x)
    small = fraction < 0.71
    fraction, doublings = np.where(small, 2 * fraction, fraction), doublings - small
    value = doublings * _LOG2_HEAD + (doublings * _LOG2_TAIL + _log_near_one(fraction - 1))
    return np.where(x > 0, value, np.where(x <= 0, -np.inf, np.nan))


def _log1p(x: Floats) -> Floats:
    near = np.abs(x) < 0.29
    return _log_near_one(x) if near.all() else np.where(near, _log_near_one(x), _log(1 + x))
