"""Rounds of the MIP: which components each one holds, and whether another is worth its time."""

from functools import cached_property

import numpy as np

from formulations.branching.tree import PriceTree
from formulations.mip.answer import SHARE_OF_GAP, Effort
from formulations.mip.grid import WIDE_STEPS
from formulations.mip.presolve import LEAST_CORE, Core, Presolve, whole
from formulations.mip.refinement import Refinement
from formulations.mip.user_constraints import AddConstraints
from formulations.policies.incumbent import Incumbent
from instances.links import Linked

# The cap on the core doubles after a round that leaves more than this share of HiGHS's gap.
_FIRST_CAP, _SLOW_PROGRESS = 4 * LEAST_CORE, 0.7
# Refining is given up after this many rounds in a row that leave this share of the gap, or find no policy.
_MOST_IDLE_ROUNDS, _NO_PROGRESS, _MOST_ROUNDS_WITHOUT_POLICY = 4, 0.999, 30


class Rounds:
    def __init__(
        self,
        linked: Linked,
        incumbent: Incumbent,
        tree: PriceTree,
        gap: float,
        constraints: AddConstraints | None,
        presolving: bool,
    ) -> None:
        self.linked, self.incumbent, self.tree, self.gap = linked, incumbent, tree, gap
        self.constraints, self.presolving = constraints, presolving
        self.count = 0
        self.bound = -np.inf
        """HiGHS's best bound on controllable cost."""
        self.core: Core | None = None
        self._cap, self._idle = _FIRST_CAP, 0

    @cached_property
    def refinement(self) -> Refinement:
        """It starts from the tree's prices as they are when it is first asked for."""
        guide, root = self.tree.search.incumbent.best, self.tree.root
        fill = guide.outcome.fill_rate if guide else root.fill
        multipliers = root.multipliers
        return Refinement(self.linked, self.incumbent, fill, multipliers, self.constraints)

    @property
    def can_gain(self) -> bool:
        return self._idle < _MOST_IDLE_ROUNDS and self.bound < np.inf

    @property
    def holds_everything(self) -> bool:
        return self.core is not None and len(self.core.components) == self.incumbent.problem.size

    @property
    def core_size(self) -> int:
        """The real components in the last core."""
        return int((self.core.components < len(self.linked.stated.components.ids)).sum()) if self.core else 0

    def solve_next(self, seconds: float, nodes: int | None) -> None:
        incumbent, problem, clock = self.incumbent, self.incumbent.problem, self.tree.search.clock
        clock.check()
        core, refinement = self._next_core(), self.refinement
        # Separate values under a limit are a knapsack. If one round of the whole model has not closed it,
        # HiGHS gets the best policy to start from, and exact costs for its many close rivals.
        is_knapsack = problem.has_limits and problem.is_discrete.any()
        known = incumbent.best if is_knapsack and self.count and not self.presolving else None
        if known:
            refinement.data(core).grid.touch_beside(known.outcome.policy, WIDE_STEPS)
        effort = Effort(
            absolute_gap=SHARE_OF_GAP * self.gap * (incumbent.cost if incumbent.best else self.tree.bound),
            clock=clock,
            seconds=seconds,
            nodes=nodes,
            seek_policies=problem.has_limits and problem.size > LEAST_CORE and nodes is None,
            from_known=bool(known) and not self.constraints,
        )
        before, grid_size, had_policy = (
            incumbent.cost - self.bound,
            refinement.grid.size,
            bool(incumbent.best),
        )
        answer = refinement.round(core, effort)
        self.core, self.bound, self.count = core, max(self.bound, answer.bound), self.count + 1
        after = incumbent.cost - self.bound
        if not self.holds_everything:
            self._cap *= 2 if self.count > 1 and after > _SLOW_PROGRESS * before else 1
        elif seconds < np.inf and nodes is None:
            # With more time, the same model may yet do better.
            return
        elif refinement.grid.size == grid_size and had_policy == bool(incumbent.best):
            self._idle = _MOST_IDLE_ROUNDS
        else:
            idle = (
                after > _NO_PROGRESS * before if incumbent.best else self.count > _MOST_ROUNDS_WITHOUT_POLICY
            )
            self._idle = self._idle + 1 if idle else 0

    def _next_core(self) -> Core:
        problem, cost, root = self.incumbent.problem, self.incumbent.cost, self.tree.root
        if not (self.presolving and self.incumbent.best):
            return whole(problem, cost)
        # Under limits a small first core finds a better policy, which then settles more.
        cap = LEAST_CORE if problem.has_limits and not self.count else self._cap
        presolve = Presolve(self.linked, problem, self.tree.search.plant, root.region, root.multipliers)
        return presolve.core(cost, self.gap, cap, self.refinement.prices)
