"""Chances in floats that would lose their digits as 1 less another. Not trusted; the solver uses them too."""

from collections.abc import Callable

import numpy as np
from scipy.special import betainc, betaincc

from instances.arrays import Bools, Floats

# As 1 less another float, a chance below this is off by more than 1e-12 of itself.
_LEAST_CHANCE = 1e-4
# A count's surplus is a small difference of two tails, so those need more digits.
_LEAST_TAIL = 1e-2


def both_sides(tail: Floats, upper: Bools, above_at: Callable[[Bools], Floats]) -> tuple[Floats, Floats]:
    """F and 1 - F from the tail away from the mean. Only a lower tail can be nearly everything."""
    above = np.where(upper, tail, 1 - tail)
    if (lost := ~upper & (above < _LEAST_CHANCE)).any():
        above[lost] = above_at(lost)
    return np.where(upper, 1 - tail, tail), above


def beta_tail(
    failures: Floats, successes: Floats, failure: Floats, success: Floats, upper: Bools, by_failure: Bools
) -> Floats:
    """The chance of at least so many failures before the successes where `upper`, and else of fewer.

    It is taken from the chance of a failure where `by_failure`, and else from that of a success. Where that
    loses digits, it comes from the smaller of the two, by SciPy's slower complement if need be.
    """

    def arguments(of_failure: Bools) -> Floats:
        return np.where(of_failure, (failures, successes, failure), (successes, failures, success))

    value = betainc(*arguments(by_failure))
    tail = np.where(by_failure == upper, value, 1 - value)
    lost = by_failure & ((success < _LEAST_CHANCE) | (~upper & (tail < _LEAST_TAIL)))
    if lost.any():
        smaller = failure < success
        for function, at in ((betainc, lost & (smaller == upper)), (betaincc, lost & (smaller != upper))):
            tail[at] = function(*arguments(smaller)[:, at])
    return tail
