"""Guesses at the slopes and tilts that the rules are free to choose. Nothing here is trusted."""

import numpy as np

from instances.arrays import Floats

# Over a share of its price below these, a chord's slope is mostly rounding, and t is the better guess.
_SHORT_CHORD, _SHORT_SECANT = 1e-4, 1e-6
# Each way, this many θ are tried for the intervals: from the least that would suit a family up to 4.
_TILTS, _STEEPEST_TILT = 9, 4.0


def chord_slopes(knots: Floats, heights: Floats, shortfall: Floats) -> Floats:
    """For rule 1: about the slopes of each row's chords."""
    width = np.diff(knots, axis=1)
    slopes = np.maximum(np.diff(heights, axis=1) / width, 0)
    steadied = np.fmin(np.fmax(slopes, shortfall[:, 1:]), shortfall[:, :-1])
    slopes = np.where(width > _SHORT_CHORD * knots[:, 1:], slopes, steadied)
    # Pieces outside the family's interval go on as the nearest piece inside it.
    inside = width > 0
    first, last = inside.argmax(axis=1), inside.shape[1] - 1 - inside[:, ::-1].argmax(axis=1)
    nearest = np.clip(np.arange(inside.shape[1]), first[:, None], last[:, None])
    slopes = np.take_along_axis(slopes, nearest, axis=1)
    return np.where(np.isfinite(slopes), slopes, 0.0)


def trial_tilts(room: float, sales: Floats) -> Floats:
    """For rule 4."""
    gentlest = np.clip(np.sqrt(room / max(sales.max(), 1e-100)), 1e-9, 0.1)
    sizes = np.geomspace(gentlest, _STEEPEST_TILT, _TILTS)
    return np.concatenate([sizes, -sizes])


def secant_slopes(ends: Floats, value: Floats, shortfall: Floats) -> Floats:
    """For rule 7: about the slope of each row's value between its two ends."""
    width = ends[:, 1] - ends[:, 0]
    slopes = np.where(
        width > _SHORT_SECANT * ends[:, 1], (value[:, 1] - value[:, 0]) / width, shortfall[:, 0]
    )
    return np.where(np.isfinite(slopes), np.clip(slopes, 0, 1e3), 0.0)
