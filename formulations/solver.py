"""Close the gap between a policy and a bound: prices first, then rounds of the MIP."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from formulations.branching.tree import PriceTree
from formulations.checker.verdict import replayed_bound
from formulations.clock import Clock, OutOfTimeError
from formulations.errors import SolverError
from formulations.mip.highs import Effort
from formulations.mip.presolve import LEAST_CORE, Core, presolve, whole
from formulations.mip.refinement import Refinement
from formulations.mip.user_constraints import AddConstraints
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from instances.instance import Instance

Status = Literal["optimal", "time_limit", "interrupted", "infeasible", "stalled"]

# Sizes of a proof, in `PriceTree.work`. The checker replays about 10,000 a second.
_FIRST_PROOF, _SHORT_PROOF, _LONG_PROOF = 5_000, 15_000, 300_000
# Under limits a proof grows exponentially as its gap shrinks, so a long one aims no lower than this.
_LIMITED_PROOF_GAP = 5e-5
_FIRST_CORE = 4 * LEAST_CORE
# Once the proof has closed the gap, HiGHS is a second opinion, and gets a bounded effort.
_CONFIRMING_ROUNDS, _CONFIRMING_NODES = 3, 200


@dataclass(frozen=True)
class Progress:
    """The state after a round. Round 0 is the bound from prices. Profit is None until a policy is found."""

    round: int
    profit: float | None
    bound: float
    gap: float | None
    seconds: float


@dataclass(frozen=True)
class Settings:
    gap: float = 1e-6
    time_limit: float = np.inf
    presolve: bool = True
    constraints: AddConstraints | None = None
    progress: Callable[[Progress], object] | None = None


class Solver:
    """A solve. Its policy and bounds are valid at every moment, so it can be stopped at any."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.clock = Clock(settings.time_limit)
        self.instance, self.settings = instance, settings
        self.problem = problem = Problem.of(instance)
        self.incumbent = Incumbent(problem)
        # The tree knows nothing of the user's constraints. With them, it only says where to put tangents.
        guide = Incumbent(problem) if settings.constraints else self.incumbent
        self.tree = PriceTree(problem, guide, settings.gap / 2, self.clock)
        self.solver_bound = -np.inf
        """HiGHS's best bound on controllable cost."""
        self._replayed = np.inf
        self.rounds = 0
        self._presolving = settings.presolve and not settings.constraints
        self.core: Core | None = None
        self.refinement: Refinement | None = None

    @property
    def proven_bound(self) -> float:
        """The bound on controllable cost that `proof` reaches, less a margin for its replay."""
        if self.settings.constraints:
            return 0.0
        bound = min(self.tree.bound, self._replayed)
        return max(bound - min(1e-8, self.settings.gap / 4) * max(bound, self.problem.negligible_cost), 0.0)

    @property
    def bound(self) -> float:
        return max(self.proven_bound, self.solver_bound)

    def proof(self) -> list[dict[str, Any]] | None:
        return None if self.settings.constraints else self.tree.proof()

    def run(self, until_feasible: bool = False) -> Status:
        """Solve. With `until_feasible`, any policy will do."""
        parts = self.problem.parts
        if not (parts.can_stock | parts.can_jit).all():
            return "infeasible"
        interrupted = False
        try:
            with suppress(OutOfTimeError):
                self._search(until_feasible)
            if self.incumbent.best and not self.settings.constraints and not until_feasible:
                self._audit()
        except KeyboardInterrupt:
            interrupted = True
        if self.incumbent.best is None and (self.tree.infeasible or self.solver_bound == np.inf):
            return "infeasible"
        if self.solver_bound > self.incumbent.cost:
            raise SolverError("HiGHS", self.solver_bound, self.incumbent.cost)
        if interrupted:
            return "interrupted"
        if self._closes(self.bound):
            return "optimal"
        return "stalled" if self.clock.left else "time_limit"

    def _closes(self, bound: float) -> bool:
        return bool(self.incumbent.best) and self.problem.gap(self.incumbent.cost, bound) <= self.settings.gap

    def _search(self, until_feasible: bool) -> None:
        tree, settings = self.tree, self.settings
        tree.incumbent.try_modes(~self.problem.parts.can_jit, None, None)
        if until_feasible and self.incumbent.best:
            return
        tree.start()
        if self._presolving:
            if self.incumbent.best:
                tree.grow(
                    tree.gap, _FIRST_PROOF if self.problem.has_limits else _LONG_PROOF // 4, until_feasible
                )
            if len(self.problem.parts.demand) > LEAST_CORE:
                # Without a policy there is no presolve, and the whole MIP is slow.
                tree.grow(tree.gap, 10 * _LONG_PROOF, until_feasible=True)
        if tree.infeasible or (until_feasible and self.incumbent.best):
            return
        self._report()
        self._refine(until_feasible)
        if self.incumbent.best and not settings.constraints and not until_feasible:
            before = self.bound
            enough = self.problem.has_limits and self._closes(before)
            tree.grow(tree.gap, _SHORT_PROOF)
            tree.grow(max(tree.gap, _LIMITED_PROOF_GAP) if enough else tree.gap, _LONG_PROOF)
            if self.bound > before:
                self._report()

    def _refine(self, until_feasible: bool) -> None:
        """Rounds of the MIP, until it closes the gap, or the proof does and HiGHS has had its say."""
        settings, incumbent, root = self.settings, self.incumbent, self.tree.root
        guide = self.tree.incumbent.best
        fill = guide.outcome.fill_rate if guide else root.fill
        self.refinement = refinement = Refinement(
            self.instance, incumbent, fill, root.multipliers, settings.constraints
        )
        most, idle_rounds = _FIRST_CORE, 0
        while self.clock.left and idle_rounds < 4:
            before, grid_size = incumbent.cost - self.solver_bound, refinement.grid.size
            is_whole = self._round(refinement, most)
            if self.solver_bound == np.inf or (until_feasible and incumbent.best):
                return
            if self._presolving and incumbent.best and self.rounds > 1 and not self._closes(self.bound):
                # Which of the two will close a hard gap cannot be told, so both get more effort in turn.
                self.tree.grow(self.tree.gap, min(_SHORT_PROOF * 3 ** (self.rounds - 2), _LONG_PROOF))
            self._report()
            had_its_say = self._presolving and (self.rounds >= _CONFIRMING_ROUNDS or not is_whole)
            if self._closes(self.bound if had_its_say else self.solver_bound):
                return
            after = incumbent.cost - self.solver_bound
            if not is_whole:
                most *= 2 if self.rounds > 1 and after > 0.7 * before else 1
            elif refinement.grid.size == grid_size:
                return
            else:
                stuck = after > 0.999 * before if incumbent.best else self.rounds > 30
                idle_rounds = idle_rounds + 1 if stuck else 0

    def _round(self, refinement: Refinement, most: int) -> bool:
        """Solve a core of at most `most` open components. Returns whether it was the whole instance."""
        problem, incumbent, gap = self.problem, self.incumbent, self.settings.gap
        components = len(problem.parts.demand)
        if self._presolving and incumbent.best:
            # Under limits a small first core finds a better policy, which then settles more.
            size = LEAST_CORE if problem.has_limits and not self.rounds else most
            core = presolve(problem, self.tree.root, incumbent.cost, gap, size, refinement.prices)
        else:
            core = whole(problem, incumbent.cost)
        effort = Effort(
            absolute_gap=0.6 * gap * (incumbent.cost if incumbent.best else self.tree.bound),
            clock=self.clock,
            nodes=_CONFIRMING_NODES if self._presolving and self._closes(self.proven_bound) else None,
            seek_policies=problem.has_limits and components > LEAST_CORE,
        )
        answer = refinement.round(core, effort)
        self.core, self.solver_bound = core, max(self.solver_bound, answer.bound)
        self.rounds += 1
        if answer.interrupted:
            raise KeyboardInterrupt
        return len(core.components) == components

    def _audit(self) -> None:
        """Claim no more than the checker reaches, where asking is cheap or floats may be too coarse."""
        parts, tree = self.problem.parts, self.tree
        blurred = (parts.sd > 0) & (parts.sd < 1e-9 * parts.mean)
        blurred |= (parts.mean > 0) & (parts.mean < 1e-12 * parts.demand)
        if not blurred.any() and (len(parts.demand) > LEAST_CORE or tree.work > _FIRST_PROOF):
            return
        self._replayed = replayed_bound(self.instance, tree.proof(), self.incumbent.cost)
        if self.problem.gap(tree.bound, self._replayed) > 1e-8:
            tree.repeat_last_steps()
            self._replayed = replayed_bound(self.instance, tree.proof(), self.incumbent.cost)

    def _report(self) -> None:
        if self.settings.progress:
            best, base = self.incumbent.best, self.problem.base_profit
            profit, gap = (
                (best.outcome.profit, self.problem.gap(best.outcome.cost, self.bound))
                if best
                else (None, None)
            )
            self.settings.progress(Progress(self.rounds, profit, base - self.bound, gap, self.clock.elapsed))
