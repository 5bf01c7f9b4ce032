"""The lead-time demand of many components, each with a distribution of its own."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from formulations.model.demand import counts, gamma, normal
from formulations.model.demand.distribution import Distribution, Tails
from formulations.roots import first_whole, increasing_root
from instances.arrays import Bools, Floats, Indices
from instances.columns import COUNT_DISTRIBUTIONS, DISTRIBUTIONS
from instances.instance import Instance

_MODULES: dict[str, Distribution] = {
    "normal": normal,
    "gamma": gamma,
    "poisson": counts,
    "negative_binomial": counts,
}
_IS_COUNT = np.array([name in COUNT_DISTRIBUTIONS for name in DISTRIBUTIONS])


@dataclass(frozen=True, eq=False)
class LeadTimeDemand:
    kind: Indices
    """A position in `DISTRIBUTIONS`. Demand that does not vary counts as normal."""
    mean: Floats
    """μ"""
    sd: Floats
    """σ, as the distribution has it: that of a count is at least sqrt(μ)."""

    @classmethod
    def of(cls, instance: Instance) -> Self:
        kind, mean = instance.distributions, instance.components.lead_time_demand
        sd = np.where(kind == DISTRIBUTIONS.index("poisson"), 0.0, instance.components.lead_time_sd)
        sd = np.where(_IS_COUNT[kind], np.maximum(sd, np.sqrt(mean)), sd)
        return cls(np.where(sd > 0, kind, 0), mean, sd)

    def __getitem__(self, index: Indices | Bools | slice) -> Self:
        return type(self)(self.kind[index], self.mean[index], self.sd[index])

    @property
    def is_count(self) -> Bools:
        return _IS_COUNT[self.kind]

    def by_distribution(self) -> Iterator[tuple[Distribution, Indices]]:
        """Each distribution in use, and the components with σ > 0 that have it."""
        varies = self.sd > 0
        for kind in range(int(self.kind.max(initial=0)) + 1):
            if (members := np.flatnonzero(varies & (self.kind == kind))).size:
                yield _MODULES[DISTRIBUTIONS[kind]], members

    def at(self, point: Floats) -> Tails:
        """At one r for each component."""
        if not self.kind.any() and self.sd.all():
            return normal.at(point, self.mean, self.sd)
        excess = point - self.mean
        certain = (0 * excess, excess >= 0, excess < 0, np.maximum(-excess, 0), np.maximum(excess, 0))
        tails = np.array(certain, dtype=np.float64)
        for distribution, members in self.by_distribution():
            tails[:, members] = distribution.at(point[members], self.mean[members], self.sd[members])
        return Tails(*tails)

    def safe_point(self) -> Floats:
        """An r beyond which more stock changes nothing."""
        point = self.mean.copy()
        for distribution, members in self.by_distribution():
            mean, sd = self.mean[members], self.sd[members]
            point[members] = np.nextafter(mean + distribution.safe_factor(mean, sd) * sd, np.inf)
        return point

    def point_at(self, loss: Floats) -> Floats:
        """The r at which L(r) is `loss`, between 0 and the safe point."""
        point = np.maximum(self.mean - loss, 0)
        varies = np.flatnonzero(self.sd > 0)
        demand, wanted = self[varies], np.maximum(loss[varies], 1e-200)

        def excess(z: Floats, at: Indices | slice) -> tuple[Floats, Floats]:
            tails = demand[at].at(demand.mean[at] + demand.sd[at] * z)
            return np.log(wanted[at] / tails.loss), demand.sd[at] * tails.above / tails.loss

        lowest, highest = ((end - demand.mean) / demand.sd for end in (0, demand.safe_point()))
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            factor = increasing_root(excess, lowest, highest, 1 - wanted / demand.sd)
        point[varies] = np.maximum(demand.mean + demand.sd * factor, 0)
        return point

    def inflection(self) -> Floats:
        """The r from which sqrt(L(r)) is convex. Below it, that is concave; 0 if it nowhere is.

        For a count this holds of whole r, and the r is whole.
        """
        point = self.mean.copy()
        for distribution, members in self.by_distribution():
            demand = self[members]
            mode = np.maximum(distribution.mode(demand.mean, demand.sd), 0)
            point[members] = (_whole_inflection if demand.is_count[0] else _inflection)(demand, mode)
        return point


def _inflection(demand: LeadTimeDemand, mode: Floats) -> Floats:
    """Where 2 L F′ passes (1 - F)². Their difference rises with the density, and is positive at the mode."""

    def convexity(z: Floats, at: Indices | slice) -> tuple[Floats, Floats]:
        tails = demand[at].at(np.maximum(demand.mean[at] + demand.sd[at] * z, 0))
        return 2 * tails.loss * tails.density - tails.above**2, np.full_like(z, np.nan)

    # Further down, no distribution has any density to speak of.
    lowest, highest = np.maximum(-demand.mean / demand.sd, -9), (mode - demand.mean) / demand.sd
    factor = increasing_root(convexity, lowest, highest, highest)
    return np.where(mode > 0, np.maximum(demand.mean + demand.sd * factor, 0), 0.0)


def _whole_inflection(demand: LeadTimeDemand, mode: Floats) -> Floats:
    """The first whole r at which the fall of sqrt(L) is no less than at the next."""

    def is_convex(point: Floats, at: Indices) -> Bools:
        here, after, last = (demand[at].at(point + step) for step in range(3))
        roots = np.sqrt([here.loss, after.loss, last.loss])
        return np.asarray(here.above * (roots[1] + roots[2]) >= after.above * (roots[0] + roots[1]))

    return first_whole(is_convex, np.zeros_like(mode), mode, np.floor(mode - demand.sd / 2))
