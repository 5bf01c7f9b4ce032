"""The best feasible policy so far, and the cheap ways to improve on it."""

import numpy as np

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from formulations.policies.rounding import fit_jit_limits, roundings
from formulations.policies.tuning import Tuned, aim_inside, tune, within_limits
from formulations.prices.lagrangian import DualPoint
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Bools, Floats
from instances.policy import Policy

# Price iteration stops at this gain, as a share of the cost, or after this many turns.
_CONVERGED, _MOST_DESCENTS = 1e-12, 500
# A candidate gets this many turns of tuning, and the rest only if it is by then the best.
_TRIAL_TURNS = 3
# A packed policy is tuned if it gains this share of the cost, and its fill rates moved by as much.
_MUCH_BETTER = 1e-3
# Up to this many components, packing one change at a time reaches the limits, and fills them better.
_PACKED_SINGLY = 100


class Incumbent:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Tuned | None = None
        self._tried: set[tuple[bytes, bytes, int]] = set()

    @property
    def cost(self) -> float:
        return self.best.outcome.cost if self.best else np.inf

    def offer(self, outcome: Outcome, multipliers: Multipliers) -> None:
        if outcome.feasible and outcome.cost < self.cost:
            self.best = Tuned(outcome, multipliers)

    def start_from(self, policy: Policy) -> None:
        """Try a policy from elsewhere, feasible or not: as it is, and with its Q and r set anew."""
        outcome = outcome_of(self.problem, policy)
        self.offer(outcome, Multipliers.zero(self.problem))
        self.try_options(self.problem.options.in_modes(policy.stocked), outcome.fill_rate, None)

    def try_options(
        self, allowed: Bools, fill: Floats | None, start: Multipliers | None, within: Problem | None = None
    ) -> Tuned | None:
        """As in `tune`. `within` is the problem with narrower ranges of Q and r."""
        problem = within or self.problem
        tuned = tune(problem, allowed, fill, start, _TRIAL_TURNS)
        if tuned and tuned.outcome.cost < self.cost:
            self.offer(tuned.outcome, tuned.multipliers)
            tuned = tune(problem, allowed, tuned.outcome.fill_rate, tuned.multipliers) or tuned
            self.offer(tuned.outcome, tuned.multipliers)
        return tuned

    def descend(self, fill: Floats) -> None:
        """Price iteration without limits: respond to the last fill rates, while that lowers the cost."""
        problem, multipliers, last_cost = self.problem, Multipliers.zero(self.problem), self.cost
        for _ in range(_MOST_DESCENTS):
            outcome = outcome_of(problem, respond(problem, fill, multipliers).policy)
            self.offer(outcome, multipliers)
            if outcome.cost >= last_cost * (1 - _CONVERGED):
                break
            fill, last_cost = outcome.fill_rate, outcome.cost

    def round_off(self, local: Problem, point: DualPoint, fill: Floats, worth: float) -> None:
        """Try options near the dual point's, if they might cost less than `worth` above its value."""
        if local.is_discrete.any() or not local.has_plain_limits:
            self._pack(local, point, fill)
            return
        parts = local.parts
        ranges = np.array([parts.least_quantity, parts.most_quantity, parts.least_point, parts.most_point])
        for wanted in roundings(point):
            chosen, excess_cost = fit_jit_limits(local, point, wanted)
            allowed = local.options.marked(chosen)
            key = (np.packbits(allowed).tobytes(), np.round(fill, 2).tobytes(), hash(ranges.tobytes()))
            if excess_cost < worth and key not in self._tried:
                self._tried.add(key)
                self.try_options(allowed, fill, point.multipliers, local)

    def _pack(self, local: Problem, point: DualPoint, fill: Floats) -> None:
        """Tuning among separate values is slow, so it is spent only on a policy that is much the best."""
        known, together = self.cost, local.size > _PACKED_SINGLY
        outcome = within_limits(self.problem, aim_inside(local), point, fill, together=together)
        if outcome:
            self.offer(outcome, point.multipliers)
            if (
                local.has_plain_limits
                and outcome.cost < known * (1 - _MUCH_BETTER)
                and np.abs(outcome.fill_rate - fill).max() > _MUCH_BETTER
            ):
                allowed = local.options.in_modes(outcome.policy.stocked)
                self.try_options(allowed, outcome.fill_rate, point.multipliers, local)
