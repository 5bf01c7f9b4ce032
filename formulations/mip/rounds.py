"""Rounds of the MIP: which components each one holds, and whether another is worth its time."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from formulations.branching.tree import PriceTree
from formulations.checker.region import Region
from formulations.mip.answer import SHARE_OF_GAP, Effort
from formulations.mip.ceiling import region_under
from formulations.mip.conditions import Conditions
from formulations.mip.grid import WIDE_STEPS
from formulations.mip.presolve import LEAST_CORE, Core, Presolve, whole
from formulations.mip.refinement import Refinement
from formulations.policies.incumbent import Incumbent
from instances.links import Linked

# The cap on the core doubles after a round that leaves more than this share of HiGHS's gap.
_FIRST_CAP, _SLOW_PROGRESS = 4 * LEAST_CORE, 0.7
# Refining is given up after this many rounds in a row that leave this share of the gap, or find no policy.
_MOST_IDLE_ROUNDS, _NO_PROGRESS, _MOST_ROUNDS_WITHOUT_POLICY = 4, 0.999, 30
# A high ceiling makes a loose and slow model. So under a user's constraints, rounds guess that the optimum
# costs at most these multiples of the best policy that need not meet them. Each guess gets a few rounds.
_GUESSES, _ROUNDS_PER_GUESS = (1.0001, 1.003, 1.02, 1.1), 6
# A ceiling stands this share above the policy that it must keep.
_ABOVE_ROUNDING = 1e-9


class Rounds:
    def __init__(
        self,
        linked: Linked,
        incumbent: Incumbent,
        tree: PriceTree,
        gap: float,
        conditions: Conditions | None,
        presolving: bool,
    ) -> None:
        self.linked, self.incumbent, self.tree, self.gap = linked, incumbent, tree, gap
        self.conditions, self.presolving = conditions, presolving
        self.count = 0
        self.bound = -np.inf
        """HiGHS's best bound on controllable cost."""
        self.core: Core | None = None
        self._cap, self._idle = _FIRST_CAP, 0
        self._region, self._ceiling = Region.whole(tree.search.plant), np.inf
        self._guesses = [guess for guess in _GUESSES for _ in range(_ROUNDS_PER_GUESS)]
        """One for each round to come."""

    @cached_property
    def refinement(self) -> Refinement:
        """It starts from the tree's prices as they are when it is first asked for."""
        guide, root = self.tree.search.incumbent.best, self.tree.root
        fill = guide.outcome.fill_rate if guide else root.fill
        multipliers = root.multipliers
        return Refinement(self.linked, self.incumbent, fill, multipliers, self.conditions)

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
        is_whole = len(core.components) == problem.size and (self.conditions or not self.presolving)
        known = incumbent.best if is_knapsack and self.count and is_whole else None
        if known:
            refinement.data(core).grid.touch_beside(known.outcome.policy, WIDE_STEPS)
        effort = Effort(
            absolute_gap=SHARE_OF_GAP * self.gap * (incumbent.cost if incumbent.best else self.tree.bound),
            clock=clock,
            seconds=seconds,
            nodes=nodes,
            seek_policies=problem.has_limits and problem.size > LEAST_CORE and nodes is None,
            from_known=bool(known) and not self.conditions,
        )
        cost, grid_size = incumbent.cost, refinement.grid.size
        before = cost - self.bound
        answer = refinement.round(core, effort)
        self.core, self.bound, self.count = core, max(self.bound, answer.bound), self.count + 1
        after = incumbent.cost - self.bound
        if not self.holds_everything:
            self._cap *= 2 if self.count > 1 and after >= _SLOW_PROGRESS * before else 1
        elif (seconds < np.inf and nodes is None) or core.ceiling < incumbent.cost:
            # With more time or a higher ceiling, the same model may yet do better.
            return
        elif refinement.grid.size == grid_size and incumbent.cost == cost:
            # After a better policy the same model is worth solving again: HiGHS's gap is a share of its cost.
            self._idle = _MOST_IDLE_ROUNDS
        else:
            idle = (
                after > _NO_PROGRESS * before if incumbent.best else self.count > _MOST_ROUNDS_WITHOUT_POLICY
            )
            self._idle = self._idle + 1 if idle else 0

    def _next_core(self) -> Core:
        problem, search, root = self.incumbent.problem, self.tree.search, self.tree.root
        is_small = len(self.linked.stated.components.ids) <= LEAST_CORE
        if not (self.presolving and search.incumbent.best) or (self.conditions and is_small):
            return whole(problem, self.incumbent.cost)
        # A small first core finds a policy, or under limits a better one, which then settles more.
        cap = LEAST_CORE if (problem.has_limits or self.conditions) and not self.count else self._cap
        if not self.conditions:
            settling = Presolve(self.linked, problem, search.plant, root.region, root.multipliers)
            return settling.core(self.incumbent.cost, self.gap, cap, self.refinement.prices)
        ceiling, named = self._narrow(), self.conditions.named(self.linked.instance)
        settling = Presolve(self.linked, problem, search.plant, self._region, root.multipliers)
        return replace(settling.core(ceiling, self.gap, cap, self.refinement.prices, named), ceiling=ceiling)

    def _narrow(self) -> float:
        """Keep a region under the best policy's cost, or under a lower guess. Returns that."""
        search, guesses = self.tree.search, self._guesses
        guesses[:] = [guess for guess in guesses if guess * search.incumbent.cost > self.bound]
        cost = min(self.incumbent.cost, guesses.pop(0) * search.incumbent.cost if guesses else np.inf)
        ceiling = cost * (1 + _ABOVE_ROUNDING) + 1e-200
        if ceiling != self._ceiling:
            within = self._region if ceiling < self._ceiling else Region.whole(search.plant)
            prices = self.tree.root.multipliers.as_vector(search.problem)
            self._region = region_under(search, ceiling, within, self.refinement.fill, prices)
            self._ceiling = ceiling
        return ceiling
