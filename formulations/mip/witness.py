"""A second witness that a policy is optimal: HiGHS's bound on the whole model.

It is given the instance and a feasible policy, and takes nothing from the proof, its tree or its rules.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from formulations.clock import Clock, StoppedError
from formulations.mip.answer import SHARE_OF_GAP, Effort
from formulations.mip.grid import NEXT_STEPS, WIDE_STEPS
from formulations.mip.presolve import LEAST_CORE, whole
from formulations.mip.ranges import ShortfallRanges, narrowed
from formulations.mip.refinement import Refinement
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from instances.instance import Instance
from instances.links import Linked
from instances.policy import Policy

# Under a limit, HiGHS needs half a minute for some plants of 200 components, and far longer beyond this.
MOST_COMPONENTS = 300
# Where the chords of lost margin may lose this share of the cost, HiGHS must branch on which products to
# give up, and only a small plant closes. Any other gets one round of this many seconds.
_HOPELESS_CHORDS, _SECONDS_WITHOUT_HOPE = 0.1, 5.0
# The multipliers and the chords may each lose this share of the gap asked for.
_PRICES_LOSS, _CHORDS_LOSS = 0.01, 0.1
# Fine steps of Q and r become whole after a round that leaves this share of the way to the target.
_SLOW_PROGRESS = 0.7
# A few rounds are usual. Tangents that still gain after this many gain very little.
_MOST_ROUNDS = 30


class Witness:
    """Its bound is valid at every moment, so it can be stopped at any."""

    def __init__(self, instance: Instance, policy: Policy, gap: float, seconds: float) -> None:
        self.linked, self.size, self.clock = Linked.of(instance), len(policy.stocked), Clock(seconds)
        self.problem = problem = Problem.of(self.linked.instance)
        self.known = outcome_of(problem, self.linked.extended(policy))
        self.tolerance = gap * max(self.known.cost, problem.negligible_cost)
        self.incumbent = Incumbent(problem)
        """The known policy, or a better one that HiGHS has led to."""
        self.bound = -np.inf
        """On controllable cost."""

    def run(self) -> None:
        """Until the bound is within the gap of the known policy, or a better policy shows it cannot be."""
        if self.size <= MOST_COMPONENTS:
            with suppress(StoppedError):
                self._refine()
        if self.clock.interrupted:
            raise KeyboardInterrupt

    def _refine(self) -> None:
        problem, known, incumbent, clock = self.problem, self.known, self.incumbent, self.clock
        clock.check()
        multipliers = best_multipliers(
            problem, known.fill_rate, Multipliers.zero(problem), _PRICES_LOSS * self.tolerance
        ).multipliers
        incumbent.offer(known, multipliers)
        core = whole(problem, known.cost)
        ranges = ShortfallRanges(core.min_shortfall, core.max_shortfall)
        ranges = narrowed(problem, known.cost, multipliers, ranges, _CHORDS_LOSS * self.tolerance, clock)
        core = replace(core, min_shortfall=ranges.least, max_shortfall=ranges.most)
        refinement = Refinement(self.linked, incumbent, known.fill_rate, multipliers, None)
        refinement.data(core).grid.touch_beside(known.policy, NEXT_STEPS)
        if self.size > LEAST_CORE and ranges.chord_loss(problem) > _HOPELESS_CHORDS * known.cost:
            self.bound = refinement.round(core, Effort(self.tolerance, clock, _SECONDS_WITHOUT_HOPE)).bound
            return
        target, fine_steps = known.cost - self.tolerance, False
        for _ in range(_MOST_ROUNDS):
            # HiGHS measures its gap from the best policy, which may by now be nearer the target.
            gap = SHARE_OF_GAP * (incumbent.cost - target)
            before, grid_size = target - self.bound, refinement.grid.size
            answer = refinement.round(core, Effort(gap, clock, from_known=True, fine_steps=fine_steps))
            self.bound, is_stuck = max(self.bound, answer.bound), refinement.grid.size == grid_size
            if not self.bound < target < incumbent.cost or (is_stuck and fine_steps):
                return
            fine_steps = fine_steps or is_stuck or target - self.bound > _SLOW_PROGRESS * before
            if fine_steps and problem.has_limits:
                refinement.grid.touch_beside(known.policy, WIDE_STEPS)
