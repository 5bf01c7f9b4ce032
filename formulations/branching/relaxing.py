"""A node's multipliers, at the fill rates that look best in it, and the policies that they suggest."""

from dataclasses import dataclass

import numpy as np

from formulations.branching.node import Node, problem_in
from formulations.branching.paths import moved_into
from formulations.branching.search import Search
from formulations.model.problem import Problem
from formulations.prices.dual import best_multipliers
from formulations.prices.lagrangian import DualPoint
from instances.arrays import Floats

# Multipliers are found to this share of the gap asked for, or below the root of what is left of the gap.
_FINE, _COARSE = 0.05, 0.01


@dataclass(frozen=True, eq=False)
class Relaxed:
    local: Problem
    """With the node's modes and ranges."""
    point: DualPoint
    cost: float
    """The Lagrangian's value. No step can prove more than this."""

    @property
    def fill(self) -> Floats:
        """The fill rates that the responses really give."""
        shortfall = self.point.stocked_share * self.point.response.stocking.shortfall
        return np.asarray(np.exp(-(self.local.uses @ shortfall)))


def relax(search: Search, node: Node, is_root: bool) -> Relaxed | None:
    """None if no policy of the node meets the limits."""
    incumbent, local = search.incumbent, problem_in(search.problem, node.region)
    if not local.has_a_mode_for_each:
        search.take_unmet_step(node, np.zeros(search.plant.multiplier_count))
        return None
    node.fill = moved_into(search.plant, node.region, node.fill)
    uncharged, bound = search.uncharged(node.fill), node.region.bound
    known = incumbent.cost if incumbent.best else bound
    precision = max(_FINE * search.gap * known, 0.0 if is_root else _COARSE * (known - bound))
    # Going past the incumbent's cost leaves room for what the region gives away.
    enough = 2 * incumbent.cost - bound - uncharged
    point = best_multipliers(local, node.fill, node.multipliers, precision, enough)
    search.count_dual(local)
    if point.diverged:
        search.take_unmet_step(node, point.multipliers.as_vector(local))
        if node.region.is_empty:
            return None
    elif (worth := search.target - uncharged - point.value) > 0:
        if local.has_limits:
            incumbent.round_off(local, point, node.fill, worth)
        else:
            incumbent.descend(node.fill)
    node.multipliers = point.multipliers
    return Relaxed(local, point, point.value + uncharged)
