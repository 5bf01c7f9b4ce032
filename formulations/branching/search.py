"""What the nodes of one tree share."""

from dataclasses import dataclass
from functools import cached_property

from scipy.special import xlogy

from formulations.branching.node import Node
from formulations.checker.plant import Plant
from formulations.clock import Clock
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from instances.arrays import Floats

# Work is counted in best responses of one component. NumPy's overhead for a batch is worth this many.
_BATCH_OVERHEAD = 1_500
# A rigorous bound takes this many, and a search for multipliers the second number.
_BOUNDING, _RESPONSES_A_DUAL = 3, 12
# Choosing among separate values takes this many times as long.
_DISCRETE_FACTOR = 4


@dataclass(eq=False)
class Search:
    problem: Problem
    plant: Plant
    incumbent: Incumbent
    gap: float
    clock: Clock
    work: float = 0.0
    """A measure of time that is the same on every machine: about microseconds."""

    @property
    def tolerance(self) -> float:
        """The gap, in money."""
        return (
            self.gap * max(self.incumbent.cost, self.problem.negligible_cost) if self.incumbent.best else 0.0
        )

    @property
    def target(self) -> float:
        """The bound at which a region is closed."""
        return self.incumbent.cost - self.tolerance

    def left_open(self, node: Node) -> float:
        return self.target - node.region.bound

    def closes(self, node: Node) -> bool:
        return node.region.bound >= self.target

    def uncharged(self, fill: Floats) -> float:
        """Σ M (1 - f + f log f): lost margin less M f w, which is what the prices M f charge for it."""
        return float(self.problem.margin @ (1 - fill + xlogy(fill, fill)))

    def count_values(self, count: int) -> None:
        """Add the work of bounding this many values of components."""
        self.work += _BOUNDING * self._effort * (count + _BATCH_OVERHEAD)

    def count_dual(self, local: Problem) -> None:
        """Add the work of finding multipliers, and policies from them."""
        responses = _RESPONSES_A_DUAL if local.has_limits else 1
        self.work += responses * self._effort * (len(local.parts.demand) + _BATCH_OVERHEAD)

    @cached_property
    def _effort(self) -> int:
        return _DISCRETE_FACTOR if self.problem.is_discrete.any() else 1
