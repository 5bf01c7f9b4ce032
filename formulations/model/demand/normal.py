"""Normal lead-time demand: the paper's."""

import numpy as np
from scipy.special import erfcx

from formulations.model.demand.distribution import Tails
from instances.arrays import Floats

# G(12) is 1e-34.
_SAFE_FACTOR = 12.0
# φ underflows beyond this.
_FARTHEST = 40.0


def standard(z: Floats) -> Tails:
    """φ(z), Φ(z), 1 - Φ(z), G(z) = φ(z) - z (1 - Φ(z)) and G(-z), each accurate in both tails."""
    # Working from the nearer tail, with φ factored out, avoids both cancellation and early underflow.
    distance = np.minimum(np.abs(z), _FARTHEST)
    density = np.exp(-0.5 * distance * distance) / np.sqrt(2 * np.pi)
    mills_ratio = np.sqrt(np.pi / 2) * erfcx(distance / np.sqrt(2))
    tail = density * mills_ratio
    tail_loss = density * (1 - distance * mills_ratio)
    if (positive := z > 0).all():
        return Tails(density, 1 - tail, tail, tail_loss, tail_loss + z)
    return Tails(
        density,
        np.where(positive, 1 - tail, tail),
        np.where(positive, tail, 1 - tail),
        tail_loss + np.maximum(-z, 0),
        tail_loss + np.maximum(z, 0),
    )


def at(point: Floats, mean: Floats, sd: Floats) -> Tails:
    """L(r) = σ G((r - μ)/σ).

    >>> round(float(at(np.array(11.0), np.array(8.0), np.array(3.0)).loss), 6)
    0.249946
    """
    excess = point - mean
    far = standard(np.abs(excess) / sd)
    spread, positive = sd * far.loss, excess > 0
    return Tails(
        far.density / sd,
        np.where(positive, far.below, far.above),
        np.where(positive, far.above, far.below),
        spread + np.maximum(-excess, 0),
        spread + np.maximum(excess, 0),
    )


def standardised(factor: Floats, mean: Floats, sd: Floats) -> Tails:
    return standard(factor)


def safe_factor(mean: Floats, sd: Floats) -> Floats:
    return np.full_like(mean, _SAFE_FACTOR)


def mode(mean: Floats, sd: Floats) -> Floats:
    return mean
