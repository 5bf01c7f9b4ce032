"""The checker's plant as the tree uses it: with SciPy's gamma and beta functions in place of Arb's.

Arb's are slow. `verify` always uses them, so an error here can cost a claim but cannot pass for a proof.
"""

from dataclasses import replace

import numpy as np

from formulations.checker.demand.distribution import Tails
from formulations.checker.demand.lead_time import NORMAL, EnclosedDemand
from formulations.checker.intervals import Interval, widened
from formulations.checker.plant import Plant
from formulations.model.demand.lead_time import LeadTimeDemand
from instances.arrays import Floats
from instances.instance import Instance

# What is allowed for the error of SciPy's functions, so that claims stay below the replay's.
_ESTIMATE_ERROR = 2e-11
# They are relied on only while μ/σ is within this range.
_RELIABLE_RATIOS = (0.2, 300.0)
# For a count, their error is less than this times σ.
_COUNT_ERROR = 1e-13


class EstimatedDemand(EnclosedDemand):
    def enclose(self, point: Floats, offset: Floats) -> Tails[Interval]:
        skewed = self.kind > NORMAL
        if not skewed.any():
            return super().enclose(point, offset)
        low, high = np.empty((2, len(Tails._fields), len(point)))
        guessed = np.array(self[skewed].estimate(point[skewed], offset[skewed]))
        about = widened(guessed, guessed, _ESTIMATE_ERROR).clip(0)
        low[:, skewed], high[:, skewed] = about.low, about.high
        if (others := ~skewed).any():
            found = self[others].enclose(point[others], offset[others])
            low[:, others], high[:, others] = [each.low for each in found], [each.high for each in found]
        return Tails(*map(Interval, low, high))


@np.errstate(all="ignore")
def estimated_plant(instance: Instance) -> Plant:
    plant = Plant.of(instance)
    demand = EstimatedDemand(**vars(plant.parts.lead_time))
    return replace(plant, parts=replace(plant.parts, lead_time=demand))


def may_be_coarse(demand: LeadTimeDemand, margin: float) -> bool:
    """Whether the estimates may move a bound by more than this share of it."""
    skewed = demand[demand.kind > 0]
    ratio = skewed.mean / skewed.sd
    doubtful = (ratio > _RELIABLE_RATIOS[1]) | ((ratio < _RELIABLE_RATIOS[0]) & ~skewed.is_count)
    return bool((doubtful | (skewed.is_count & (_COUNT_ERROR * skewed.sd > margin))).any())
