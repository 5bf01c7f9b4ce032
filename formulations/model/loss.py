"""The normal loss function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from formulations.roots import increasing_root
from instances.arrays import Floats, Indices


class Normal(NamedTuple):
    """The standard normal distribution at z, each part accurate in both tails."""

    density: Floats
    """φ(z)"""
    below: Floats
    """Φ(z)"""
    above: Floats
    """1 - Φ(z)"""
    loss: Floats
    """G(z) = φ(z) - z (1 - Φ(z))"""
    surplus: Floats
    """G(-z) = z + G(z)"""


def normal_at(z: Floats) -> Normal:
    # Working from the nearer tail, with φ factored out, avoids both cancellation and early underflow.
    distance = np.minimum(np.abs(z), 40.0)
    density = np.exp(-0.5 * distance * distance) / np.sqrt(2 * np.pi)
    mills_ratio = np.sqrt(np.pi / 2) * erfcx(distance / np.sqrt(2))
    tail = density * mills_ratio
    tail_loss = density * (1 - distance * mills_ratio)
    positive = z > 0
    return Normal(
        density,
        np.where(positive, 1 - tail, tail),
        np.where(positive, tail, 1 - tail),
        tail_loss + np.maximum(-z, 0),
        tail_loss + np.maximum(z, 0),
    )


def shortage_and_surplus(reorder_point: ArrayLike, mean: ArrayLike, sd: ArrayLike) -> tuple[Floats, Floats]:
    """L(r) = σ G((r - μ)/σ), the expected shortage per cycle, and r - μ + L(r), the stock left at delivery.

    >>> [round(float(x), 6) for x in shortage_and_surplus(11, 8, 3)]
    [0.249946, 3.249946]
    """
    excess = np.asarray(reorder_point, dtype=np.float64) - np.asarray(mean, dtype=np.float64)
    sd = np.asarray(sd, dtype=np.float64)
    spread = sd * normal_at(np.abs(excess) / np.where(sd > 0, sd, 1.0)).loss
    return spread + np.maximum(-excess, 0), spread + np.maximum(excess, 0)


def reorder_point_at(shortage: Floats, mean: Floats, sd: Floats) -> Floats:
    """The r with L(r) = `shortage`, up to 30 standard deviations above the mean."""
    scaled = np.maximum(shortage / np.where(sd > 0, sd, 1.0), 1e-200)

    def excess(z: Floats, at: Indices) -> tuple[Floats, Floats]:
        normal = normal_at(z)
        return np.log(scaled[at] / normal.loss), normal.above / normal.loss

    z = increasing_root(excess, -scaled, np.full_like(scaled, 30.0), 1 - scaled)
    return np.where(sd > 0, mean + sd * z, mean - shortage)
