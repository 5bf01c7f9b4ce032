"""What the nodes of one tree share."""

from dataclasses import dataclass

from scipy.special import xlogy

from formulations.branching.node import Node
from formulations.branching.tilting import best_tilts
from formulations.checker.plant import Plant
from formulations.checker.rules.bound import Bounding, Path, chords_over
from formulations.checker.steps import PriceStep, UnmetStep
from formulations.clock import Clock
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from instances.arrays import Floats

# Work is counted in values of one component. NumPy's overhead for a batch of them is worth this many.
_BATCH_OVERHEAD = 1_500
# Choosing among separate values takes this many times as long.
_DISCRETE_FACTOR = 4
# The root's ceiling stands this share above the known policy, so that its region keeps that policy for
# presolve.
_ABOVE_ROUNDING = 1e-9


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

    def ceiling(self, is_root: bool) -> float:
        """Policies that cost more are cut off."""
        return self.incumbent.cost * (1 + _ABOVE_ROUNDING) + 1e-200 if is_root else self.target

    def uncharged(self, fill: Floats) -> float:
        """Σ M (1 - f + f log f): lost margin less M f w, which is what the prices M f charge for it."""
        return float(self.problem.margin @ (1 - fill + xlogy(fill, fill)))

    def count(self, components: int, responses: int = 1) -> None:
        factor = _DISCRETE_FACTOR if self.problem.parts.is_discrete.any() else 1
        self.work += factor * responses * (components + _BATCH_OVERHEAD)

    def take_price_step(
        self, node: Node, multipliers: Floats, ceiling: float, path: Path | None, reach: float = 0.0
    ) -> Bounding:
        """With the tilts that suit it."""
        plant, region = self.plant, node.region
        chords = chords_over(plant, region, multipliers, path)
        step = PriceStep(multipliers, ceiling, path, best_tilts(plant, chords) if path else (), reach)
        bounding = step.bounding(plant, region, chords)
        node.record(step, step.apply(plant, region, bounding))
        self.count(len(chords.values.found.bound), responses=3)
        return bounding

    def take_unmet_step(self, node: Node, multipliers: Floats) -> None:
        step = UnmetStep(multipliers)
        node.record(step, step.apply(self.plant, node.region))
