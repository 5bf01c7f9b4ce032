"""Many one-dimensional roots at once.

SciPy's elementwise solvers take no derivative, and cost a millisecond a step however few the equations.
"""

from collections.abc import Callable

import numpy as np

from instances.arrays import Floats, Indices

Equation = Callable[[Floats, Indices], tuple[Floats, Floats]]
"""From points, and which equations they belong to, to values and slopes."""


def increasing_root(equation: Equation, lowest: Floats, highest: Floats, guess: Floats) -> Floats:
    """Where each equation turns positive, or the end of its range: Newton's method inside a bracket.

    The last call of `equation` for each element is at the point returned.
    """
    root = np.clip(guess, lowest, highest)
    at = np.arange(len(root))
    x, low, high = root.copy(), np.full_like(root, -np.inf), np.full_like(root, np.inf)
    for iteration in range(250):
        root[at] = x
        value, slope = equation(x, at)
        negative = value < 0
        low, high = np.where(negative, x, low), np.where(negative, high, x)
        newton = x - value / slope
        tolerance = 4e-15 * (1 + np.abs(x))
        going = np.where(negative, x < highest[at], x > lowest[at]) & (high - low > tolerance)
        going &= ~((np.abs(newton - x) <= tolerance) & np.isfinite(slope))
        if not going.any():
            return root
        # Newton can circle inside the bracket, so later on every other step halves it.
        trusted = (newton > low) & (newton < high) & (iteration < 12 or iteration % 2 == 1)
        x = np.clip(np.where(trusted, newton, (low + high) / 2), lowest[at], highest[at])
        at, x, low, high = at[going], x[going], low[going], high[going]
    raise ArithmeticError("the root search did not converge")
