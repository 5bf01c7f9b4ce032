"""The checker's plant as the tree uses it: with estimates in floats in place of Arb's enclosures.

Arb's are slow. `verify` always uses them, so an error here can cost a claim but cannot pass for a proof.
"""

from dataclasses import replace

import numpy as np

from formulations.checker.demand.distribution import Tails
from formulations.checker.demand.estimates import estimate
from formulations.checker.demand.lead_time import COUNT, NORMAL, EnclosedDemand
from formulations.checker.demand.narrow import is_narrow
from formulations.checker.intervals import Interval, widened
from formulations.checker.plant import Plant
from instances.arrays import Floats
from instances.instance import Instance

# An estimate is a tail's part, plus |r - μ| or 1 or nothing. That part is allowed an error that was measured
# against Arb, so that claims stay below the replay. For a count it is this share, and where the part comes
# from SciPy, μ/σ times as much again.
_COUNT_ERROR = 1e-10
# For a gamma it is this share near the mean. Beyond the first number of deviations it grows with their fourth
# power, up to the second. No more must be allowed than that: with free orders, the bound magnifies it by D/Q.
_GAMMA_ERROR, _NEAR, _FAR = 1e-11, 3.0, 14.0
# The sum is off by this share more.
_ROUNDING = 1e-13
# Below this mean, a count's tail turns on digits of σ² - μ that floats lack. Arb is quick there.
_LEAST_COUNT = 1e-3
# Up to this many gammas and counts, Arb adds little to a step, and the tree's figures are the replay's own.
# That matters most there: the value of a component that is given up magnifies a rounding 1e13 times.
_FEW = 6


class EstimatedDemand(EnclosedDemand):
    def enclose(self, point: Floats, offset: Floats) -> Tails[Interval]:
        # At r = 0, L is exactly μ. Where that is Q too, the least doubt in L would cost the whole bound.
        skewed = (self.kind > NORMAL) & (point > 0) & ((self.kind != COUNT) | (self.mean >= _LEAST_COUNT))
        if not skewed.any():
            return super().enclose(point, offset)
        low, high = np.empty((2, len(Tails._fields), len(point)))
        low[:, skewed], high[:, skewed] = _estimated(self[skewed], point[skewed], offset[skewed])
        if (others := ~skewed).any():
            found = EnclosedDemand.enclose(self[others], point[others], offset[others])
            low[:, others], high[:, others] = [each.low for each in found], [each.high for each in found]
        return Tails(*map(Interval, low, high))


def _estimated(demand: EnclosedDemand, point: Floats, offset: Floats) -> tuple[Floats, Floats]:
    """The low and the high ends, with a row for each of `Tails`."""
    mean, guess = demand.mean, estimate(demand, point, offset)
    is_count = demand.kind == COUNT
    sd = np.where(is_count, np.maximum(demand.sd, np.sqrt(mean)), demand.sd)
    share = np.where(
        is_count,
        _COUNT_ERROR * (1 + np.where(is_narrow(mean, sd), 0, mean / sd)),
        _GAMMA_ERROR * (1 + (np.minimum(np.abs(point - mean) / sd, _FAR) / _NEAR) ** 4),
    )
    spread, tail = np.minimum(guess.loss, guess.surplus), np.minimum(guess.below, guess.above)
    values, error = np.array(guess), share * np.array([spread, spread, tail, tail, guess.atom])
    about = widened(values - error, values + error, _ROUNDING).clip(0)
    return about.low, about.high


@np.errstate(all="ignore")
def estimated_plant(instance: Instance) -> Plant:
    plant = Plant.of(instance)
    if (plant.parts.lead_time.kind > NORMAL).sum() <= _FEW:
        return plant
    demand = EstimatedDemand(**vars(plant.parts.lead_time))
    return replace(plant, parts=replace(plant.parts, lead_time=demand))
