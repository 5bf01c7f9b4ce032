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


def yearly(totals: Floats, years: float, event: float = 0.0, fixed: float = 0.0) -> Estimate:
    """From each run's total of something that is never negative. `event` is what one rare event adds."""
    mean, student = float(totals.sum()) / years, _student(totals)
    low, high = max(mean - float(student) / years, 0.0), mean + float(_widened(student, event)) / years
    return Estimate(fixed + mean, fixed + low, fixed + high)


def lost_shares(lost: Floats, orders: Floats, guess: Floats) -> list[Estimate]:
    """The share of each column's orders that is lost. `guess` is what a stockout would lose, if one can."""
    count = np.maximum(orders.sum(axis=0), 1)
    share = lost.sum(axis=0) / count
    deviations = lost - share * orders
    # Where most orders are lost, the rare event is a sale.
    mostly_served = share <= 0.5
    event = event_size(np.where(mostly_served, lost, orders - lost), guess, deviations)
    student = _student(deviations)
    widened = _widened(student, event)
    low = np.maximum(share - np.where(mostly_served, student, widened) / count, 0)
    high = np.minimum(share + np.where(mostly_served, widened, student) / count, 1)
    return list(map(Estimate, share.tolist(), low.tolist(), high.tolist()))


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
