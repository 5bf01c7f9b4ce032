"""Many one-dimensional roots at once.

SciPy's elementwise solvers take no derivative, and cost a millisecond a step however few the equations.
"""

from collections.abc import Callable

import numpy as np

from instances.arrays import Bools, Floats, Indices

Equation = Callable[[Floats, Indices | slice], tuple[Floats, Floats]]
"""From points, and which equations they belong to, to values and slopes. A slope of NaN means bisection."""

# Enough to halve any bracket of floats down to the tolerance, on every other step.
_MOST_STEPS = 250
# Newton's method can circle inside the bracket, so after this many steps every other one halves it.
_NEWTON_STEPS = 12
# A few units in the last place.
_TOLERANCE = 4e-15
# An equation may have a pole at the low end of its range, as a gamma's has at r = 0. Beside it Newton's step
# is tiny however far away the root is. So within this many tolerances of that end, only the bracket counts.
_BESIDE_POLE = 1e6


def increasing_root(equation: Equation, lowest: Floats, highest: Floats, guess: Floats) -> Floats:
    """Where each equation turns positive, or the end of its range: Newton's method inside a bracket.

    The last call of `equation` for each element is at the point returned.
    """
    root = np.clip(guess, lowest, highest)
    at: Indices | slice = slice(None)
    x, low, high = root.copy(), np.full_like(root, -np.inf), np.full_like(root, np.inf)
    for iteration in range(_MOST_STEPS):
        root[at] = x
        value, slope = equation(x, at)
        negative = value < 0
        low, high = np.where(negative, x, low), np.where(negative, high, x)
        newton = x - value / slope
        tolerance = _TOLERANCE * (1 + np.abs(x))
        going = (negative & (x < highest) | ~negative & (x > lowest)) & (high - low > tolerance)
        stuck = (np.abs(newton - x) <= tolerance) & np.isfinite(slope)
        going &= ~(stuck & (x - lowest > _BESIDE_POLE * tolerance))
        if not going.any():
            return root
        trusted = ~stuck & (newton > low) & (newton < high)
        trusted &= iteration < _NEWTON_STEPS or iteration % 2 == 1
        x = np.minimum(np.maximum(np.where(trusted, newton, (low + high) / 2), lowest), highest)
        if len(left := np.flatnonzero(going)) < len(going):
            at = left if isinstance(at, slice) else at[left]
            x, low, high, lowest, highest = (each[left] for each in (x, low, high, lowest, highest))
    raise ArithmeticError("the root search did not converge")


def first_whole(
    holds: Callable[[Floats, Indices], Bools], lowest: Floats, highest: Floats, guess: Floats
) -> Floats:
    """The first whole number from which each condition holds, or the end of its range.

    Steps double on the way out from the guess, and then the bracket is halved.
    """
    fails, passes = lowest - 1, highest.copy()
    at = np.flatnonzero(passes - fails > 1)
    x = np.clip(np.round(guess), lowest, highest - 1)[at]
    for iteration in range(_MOST_STEPS):
        if not at.size:
            break
        passed = holds(x, at)
        passes[at[passed]], fails[at[~passed]] = x[passed], x[~passed]
        middle, stride = np.floor((fails[at] + passes[at]) / 2), 2.0**iteration
        x = np.where(passed, np.maximum(x - stride, middle), np.minimum(x + stride, middle))
        going = (middle > fails[at]) & (middle < passes[at])
        at, x = at[going], x[going]
    return passes
