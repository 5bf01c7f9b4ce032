"""95% intervals from independent runs, widened for events that were seen rarely or never.

Student's interval alone has no width where no sale was lost, and too little where few were. So its upper side
is widened as the score interval of a Poisson count is: with h Student's half-width and w one event's size,

    half-width = a + sqrt(a² + h²),    a = z² w / 2.

With nothing seen, that allows for 3.84 events. With many, it tends to h. The first axis is always the run.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from instances.arrays import Floats

_UPPER = 0.975


class Estimate(NamedTuple):
    """A mean, and its 95% interval from `low` to `high`."""

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        """The longer side."""
        return max(self.high - self.value, self.value - self.low)

    @property
    def rest(self) -> "Estimate":
        """Of a share: 1 less it."""
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)


def yearly(totals: Floats, years: float, event: float = 0.0, fixed: float = 0.0) -> Estimate:
    """From each run's total of something that is never negative. `event` is what one rare event adds."""
    return yearly_columns(totals, years, event, fixed)[0]


def yearly_columns(
    totals: Floats, years: float, event: Floats | float, fixed: Floats | float
) -> list[Estimate]:
    """The same for each column of `totals`."""
    mean, student = totals.sum(axis=0) / years, _student(totals)
    low, high = np.maximum(mean - student / years, 0.0), mean + _widened(student, event) / years
    return list(map(Estimate, *(np.atleast_1d(fixed + column).tolist() for column in (mean, low, high))))


def shares(some: Floats, orders: Floats, guess: Floats) -> list[Estimate]:
    """The share that `some` are of each column's orders. `guess` is what a stockout would add, if one can."""
    return list(map(Estimate, *(column.tolist() for column in share_columns(some, orders, guess))))


def share_columns(some: Floats, orders: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
    """The same, as the values, the lows and the highs."""
    count = np.maximum(orders.sum(axis=0), 1)
    share = some.sum(axis=0) / count
    deviations = some - share * orders
    # Where they are most of the orders, the rare event is any other order.
    few = share <= 0.5
    event = event_size(np.where(few, some, orders - some), guess, deviations)
    student = _student(deviations)
    widened = _widened(student, event)
    low = np.maximum(share - np.where(few, student, widened) / count, 0)
    high = np.minimum(share + np.where(few, widened, student) / count, 1)
    return share, low, high


def mean_of(totals: Floats, counts: Floats) -> Estimate:
    """Of something that is never negative, from each run's total and count. Two counts must be above 0."""
    count = float(counts.sum())
    mean = float(totals.sum()) / count
    deviations = totals - mean * counts
    # The runs that counted nothing say nothing of the spread.
    student = _student(deviations[counts > 0])
    widened = _widened(student, event_size(totals, np.zeros(()), deviations))
    return Estimate(mean, max(mean - float(student) / count, 0.0), mean + float(widened) / count)


def event_size(totals: Floats, guess: Floats, deviations: Floats | None = None) -> Floats:
    """How much one event adds to each column, as if one more had been seen, of the size `guess`.

    For events that come at random, that is the variance of their sum over its mean. `deviations` replaces
    `totals` in the variance.
    """
    variance = _variance_of_sum(totals if deviations is None else deviations) + guess**2
    mean = totals.sum(axis=0) + guess
    size: Floats = np.divide(variance, mean, out=np.zeros(np.shape(mean)), where=mean > 0)
    return size


def _student(totals: Floats) -> Floats:
    width: Floats = stdtrit(len(totals) - 1, _UPPER) * np.sqrt(_variance_of_sum(totals))
    return width


def _widened(student: Floats, event: Floats | float) -> Floats:
    widening = ndtri(_UPPER) ** 2 * event / 2
    width: Floats = widening + np.hypot(widening, student)
    return width


def _variance_of_sum(totals: Floats) -> Floats:
    # From the first run, so that equal runs give exactly 0.
    variance: Floats = len(totals) * (totals - totals[0]).var(axis=0, ddof=1)
    return variance
