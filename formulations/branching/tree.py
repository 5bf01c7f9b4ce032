"""Branch and bound by prices. The tree that it leaves is the proof."""

import heapq
from itertools import count
from typing import Any

import numpy as np

from formulations.branching.node import Node
from formulations.branching.node_solver import NodeSolver
from formulations.branching.proof import node_as_json
from formulations.branching.search import Search
from formulations.checker.region import Region
from formulations.errors import SolverError
from formulations.prices.pricing import Multipliers

# A bound above a real policy's cost by more than this share is no rounding error.
_BEYOND_ROUNDING = 1e-8


class PriceTree:
    def __init__(self, search: Search) -> None:
        self.search = search
        region = Region.whole(search.plant)
        self.root = Node(
            region,
            region.most_fill,
            Multipliers.zero(search.problem),
            np.zeros(search.plant.multiplier_count),
        )
        self._order = count()
        self._open: list[tuple[float, int, Node]] = []

    def nodes(self) -> list[Node]:
        """In preorder."""
        found, stack = [], [self.root]
        while stack:
            found.append(stack.pop())
            stack += reversed(found[-1].children)
        return found

    @property
    def bound(self) -> float:
        """What a replay gives: the weakest leaf's bound, or the lowest ceiling.

        Infinite if no policy is feasible.
        """
        nodes, incumbent = self.nodes(), self.search.incumbent
        leaves = min(node.region.bound for node in nodes if not node.children)
        weakest = min([leaves, *(step.ceiling for node in nodes for step in node.steps)])
        # The root's steps keep the known policy, so they cannot rightly pass its cost either.
        for claimed in (weakest, self.root.region.bound):
            if incumbent.best and self.search.problem.gap(incumbent.cost, claimed) < -_BEYOND_ROUNDING:
                raise SolverError("Prices", claimed, incumbent.cost)
        return min(weakest, incumbent.cost)

    @property
    def can_grow(self) -> bool:
        return bool(self._open) and self._open[0][0] < self.search.target

    def start(self) -> None:
        self._explore(self.root)

    def grow(self, most_work: float, until_feasible: bool = False) -> None:
        """Branch where the bound is weakest, until the gap is closed or the work reaches `most_work`."""
        search = self.search
        while self.can_grow and search.work < most_work and not (until_feasible and search.incumbent.best):
            search.clock.check()
            parent = heapq.heappop(self._open)[2]
            assert parent.split is not None
            halves = parent.region.halves(search.plant, parent.split)
            parent.children = tuple(
                Node(half, parent.fill, parent.multipliers, parent.best_bounding) for half in halves
            )
            for child in parent.children:
                self._explore(child)

    def proof(self) -> list[dict[str, Any]]:
        return [node_as_json(node.steps, node.split if node.children else None) for node in self.nodes()]

    def _explore(self, node: Node) -> None:
        with np.errstate(all="ignore"):
            NodeSolver(self.search, node, is_root=node is self.root).run()
        if node.split and not self.search.closes(node):
            # Until there is a policy, the newest node goes first: diving finds one sooner.
            order = next(self._order)
            heapq.heappush(self._open, (node.region.bound, -order, node))
