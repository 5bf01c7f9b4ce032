"""The four kinds of step, and what each does to a region."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from formulations.checker.intervals import Interval
from formulations.checker.plant import SLACK, Plant
from formulations.checker.region import Region
from formulations.checker.rules import narrowing
from formulations.checker.rules.bound import Bounding, Chords, Path, bound_by, chords_over
from formulations.checker.rules.cases import Choice
from formulations.checker.rules.clusters import Clusters
from formulations.checker.rules.combinations import Walk, go_through
from formulations.checker.rules.exchange import narrow_by_exchange
from formulations.checker.rules.penalties import Penalties
from instances.arrays import Floats, Indices


class Tilt(NamedTuple):
    """A price on the interval of this component's family."""

    component: int
    amount: float


@dataclass(frozen=True, eq=False)
class PriceStep:
    """Bound the region, and cut off the policies that cost more than `ceiling`."""

    multipliers: Floats
    ceiling: float
    path: Path | None = None
    tilts: tuple[Tilt, ...] = ()
    reach: float = 0.0
    """The share by which rule 6 moves the prices. 0 leaves that rule out."""

    def apply(self, plant: Plant, region: Region) -> Region:
        chords = chords_over(plant, region, self.multipliers, self.path)
        return self.narrowed(plant, region, self.bounding(plant, chords))

    def bounding(self, plant: Plant, chords: Chords) -> Bounding:
        """Rule 1."""
        tilts = np.zeros(len(chords.slopes))
        for component, amount in self.tilts:
            tilts[plant.families.of_component[component]] = amount
        return bound_by(plant, chords, tilts)

    def narrowed(self, plant: Plant, bounded: Region, bounding: Bounding) -> Region:
        """Rules 2 to 6."""
        region = replace(bounded, bound=max(bounded.bound, bounding.bound))
        if region.bound > self.ceiling:
            return region.emptied()
        if not np.isfinite(room := bounding.room(self.ceiling)):
            return region
        region = narrowing.narrow_fills(plant, region, bounding, room)
        region = narrowing.settle_options(plant, region, bounding, room)
        if self.reach and not region.is_empty:
            region = narrowing.narrow_by_reach(plant, bounded, region, bounding, room, self.reach)
        if self.path and not region.is_empty:
            return narrowing.reconcile(plant, narrowing.narrow_sales(plant, region, bounding, room))
        if not self.path and not plant.multiplier_count:
            return narrow_by_exchange(plant, bounded, region, bounding)
        return region


@dataclass(frozen=True, eq=False)
class CombinationStep:
    """Bound the region by rule 7. Each row of `multipliers` is one set."""

    multipliers: Floats
    ceiling: float
    choices: tuple[Choice, ...]
    width: int

    def apply(self, plant: Plant, region: Region) -> Region:
        first, *others = self.multipliers
        penalties = Penalties.of(plant, region, self.choices, first).with_sets(plant, others, self.ceiling)
        (last,) = deque(go_through(penalties, self.ceiling, self.width), maxlen=1)
        return replace(region, bound=max(region.bound, last.bound(self.ceiling)))


@dataclass(frozen=True, eq=False)
class ClusterStep:
    """Bound the region by rule 9. Each row of `multipliers` is one set."""

    multipliers: Floats
    choices: tuple[Choice, ...]
    width: int
    limits: Indices
    gains: Floats
    """For each cluster, what it should add to the bound. A missing one counts as 0."""
    near: tuple[int, ...]
    ceiling = np.inf

    def apply(self, plant: Plant, region: Region) -> Region:
        penalties = self.penalties(plant, region)
        walks = self.walks(plant, region, penalties)
        reached = [deque(walk.stages(gain, self.width), maxlen=1)[0].bound(gain) for _, walk, gain in walks]
        return self.raised(region, penalties, reached)

    def penalties(self, plant: Plant, region: Region) -> Penalties:
        first, *others = self._sets
        return Penalties.of(plant, region, self.choices, first, self.near).with_sets(plant, others, np.inf)

    def walks(self, plant: Plant, region: Region, penalties: Penalties) -> Iterator[tuple[int, Walk, float]]:
        clusters = Clusters.of(plant, region, self.limits)
        gains = np.append(self.gains, np.zeros(clusters.count))
        return clusters.walks(plant, region, penalties, self._sets, gains)

    @property
    def _sets(self) -> Floats:
        """Each as the first, but for the multipliers of the `limits`."""
        is_listed = np.isin(np.arange(self.multipliers.shape[1]), self.limits)
        return np.where(is_listed, self.multipliers, self.multipliers[0])

    @staticmethod
    def raised(region: Region, penalties: Penalties, reached: list[float]) -> Region:
        """A cluster that has gained nothing is left whole."""
        bound = Interval(np.append(penalties.bounds[0], np.fmax(reached, 0))).sum().low
        return replace(region, bound=float(np.fmax(region.bound, bound)))


@dataclass(frozen=True, eq=False)
class UnmetStep:
    """Rule 8: empty the region if, weighted by the multipliers, even the least use passes the limits."""

    multipliers: Floats
    ceiling = np.inf

    def apply(self, plant: Plant, region: Region) -> Region:
        free, step = plant.without_costs, PriceStep(self.multipliers, self.ceiling)
        bounding = step.bounding(free, chords_over(free, region, self.multipliers, None))
        # No policy that passes for feasible by rounding may be ruled out.
        charges = bounding.chords.charges
        rounding = (charges.credit + Interval(charges.fill_price).sum()) * (SLACK - 1)
        return region.emptied() if bounding.bound > rounding.high else region


Step = PriceStep | CombinationStep | ClusterStep | UnmetStep
