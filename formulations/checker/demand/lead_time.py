"""The lead-time demand of many components, each with a distribution of its own."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from formulations.checker.demand import counts, gamma, normal
from formulations.checker.demand.distribution import Enclosure, Tails
from formulations.checker.intervals import Interval
from instances.arrays import Bools, Floats, Indices
from instances.columns import DISTRIBUTIONS
from instances.instance import Instance

CERTAIN, NORMAL, GAMMA, COUNT = range(4)
_KINDS = {"normal": NORMAL, "gamma": GAMMA, "poisson": COUNT, "negative_binomial": COUNT}
_ENCLOSURES: dict[int, Enclosure] = {NORMAL: normal.enclose, GAMMA: gamma.enclose, COUNT: counts.enclose}


@dataclass(frozen=True, eq=False)
class EnclosedDemand:
    kind: Indices
    mean: Floats
    sd: Floats
    """As stated, or 0 for Poisson."""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        kind = np.array([_KINDS[name] for name in DISTRIBUTIONS])[instance.distributions]
        mean, stated = instance.components.lead_time_demand, instance.components.lead_time_sd
        sd = np.where(instance.distributions == DISTRIBUTIONS.index("poisson"), 0.0, stated)
        return cls(np.where(np.where(kind == COUNT, mean, sd) > 0, kind, CERTAIN), mean, sd)

    def __getitem__(self, index: Indices | Bools) -> Self:
        return type(self)(self.kind[index], self.mean[index], self.sd[index])

    def enclose(self, point: Floats, offset: Floats) -> Tails[Interval]:
        """At r = `point` + `offset`, which must not be negative."""
        if (self.kind == NORMAL).all():
            return normal.enclose(self.mean, self.sd, point, offset)
        # Certain demand. Its odds are needed only up to r = μ, where nothing is left over.
        excess, short = Interval(point) - self.mean + offset, (point <= self.mean) & (offset == 0)
        none, unknown = Interval(0 * point), Interval(np.where(short, 0.0, np.nan))
        certain = ((-excess).clip(0), excess.clip(0), unknown, 1 - unknown, none)
        low, high = np.array([each.low for each in certain]), np.array([each.high for each in certain])
        for kind, at, arguments in self.by_kind(point, offset):
            found = _ENCLOSURES[kind](*arguments)
            low[:, at], high[:, at] = [each.low for each in found], [each.high for each in found]
        return Tails(*map(Interval, low, high))

    def by_kind(self, point: Floats, offset: Floats) -> list[tuple[int, Indices, list[Any]]]:
        """Each kind of varying demand in use, its components, and their μ, σ, point and offset."""
        groups = ((kind, np.flatnonzero(self.kind == kind)) for kind in _ENCLOSURES)
        columns = (self.mean, self.sd, point, offset)
        return [(kind, at, [column[at] for column in columns]) for kind, at in groups if at.size]
