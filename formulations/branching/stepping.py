"""Steps along a path, at a node's multipliers and at multiples of them.

The node's own suit one point of its region. Lower ones rule out policies that give up too many sales, and
higher ones those that hold too much stock.
"""

from dataclasses import dataclass

import numpy as np

from formulations.branching.node import Node
from formulations.branching.paths import path_through
from formulations.branching.relaxing import Relaxed
from formulations.branching.search import Search
from formulations.checker.rules.bound import Bounding
from formulations.prices.dual import best_multipliers
from instances.arrays import Floats

# The region's width holds its bound down if it accounts for this share of what is left of the gap.
_WIDTH_MATTERS = 0.25
# Chords may lose this share of what is left of the gap.
_CHORD_LOSS = 0.05
# Knots closer than this share would have chords that are mostly rounding.
_CLOSEST_KNOT = 1e-7
# Multipliers are scaled by exp(stride) at a time, where the stride is half the box's relative width.
_MOST_STRIDES, _SHORTEST_STRIDE, _LONGEST_STRIDE = 4, 0.003, 0.4
# Multipliers from elsewhere get a step of their own if they are more than this many strides away.
_FAR = 1.5
# Those for a far corner of the region need be good only to this share of the cost.
_ROUGHLY = 0.01


def width_matters(search: Search, node: Node, relaxed: Relaxed) -> bool:
    """Whether a narrower region would raise the bound by much of what is left of the gap."""
    return 0 < _WIDTH_MATTERS * search.left_open(node) <= relaxed.cost - node.region.bound


@dataclass(frozen=True, eq=False)
class PathSteps:
    search: Search
    node: Node
    relaxed: Relaxed
    ceiling: float

    def take(self) -> list[Bounding]:
        """Stride by stride, for as long as the bound rises. Returns the best bounding and its neighbours."""
        node, margin = self.node, self.search.problem.margin
        width = (
            margin
            @ (node.region.most_fill - node.region.least_fill)
            / (margin @ node.region.most_fill + 1e-100)
        )
        stride = float(np.clip(width / 2, _SHORTEST_STRIDE, _LONGEST_STRIDE))
        start, first = self._best_start(stride)
        found, best = {0: first}, 0
        for direction in (-1, 1) if start.any() else ():
            while abs(best) < _MOST_STRIDES and best + direction not in found and self._could_gain:
                found[best + direction] = self._step(start * np.exp(stride * (best + direction)))
                best += direction * (found[best + direction].bound > found[best].bound)
        node.best_bounding = start * np.exp(stride * best)
        return [bounding for strides, bounding in found.items() if abs(strides - best) <= 1]

    @property
    def _could_gain(self) -> bool:
        return self.search.problem.has_limits and width_matters(self.search, self.node, self.relaxed)

    def _best_start(self, stride: float) -> tuple[Floats, Bounding]:
        """The node's multipliers, unless those that last bounded the whole region best do better."""
        local, other = self.relaxed.local, self.node.best_bounding
        own = self.node.multipliers.as_vector(local)
        first = self._step(own)
        if not self._could_gain:
            return own, first
        if not other.any() and not own.any():
            # No limit binds at the node's fill rates, but one may where the bound is weakest.
            weakest, precision = first.terms.best_fill(), _ROUGHLY * self.relaxed.cost
            other = best_multipliers(local, weakest, self.node.multipliers, precision).multipliers.as_vector(
                local
            )
        if not other.any() or np.allclose(other, own, _FAR * stride, 0):
            return own, first
        second = self._step(other)
        return (other, second) if second.bound > first.bound else (own, first)

    def _step(self, multipliers: Floats) -> Bounding:
        search, node, response = self.search, self.node, self.relaxed.point.response
        to_spare = max(min(search.left_open(node), abs(self.relaxed.cost - search.target)), search.tolerance)
        # A chord over a share h of a price loses about h²/8 of π t.
        at_stake = float(response.price @ np.minimum(response.shortfall, 1)) + 1e-100
        path = path_through(
            node.region, node.fill, np.sqrt(8 * _CHORD_LOSS * to_spare / at_stake) + _CLOSEST_KNOT
        )
        return search.take_price_step(node, multipliers, self.ceiling, path)
