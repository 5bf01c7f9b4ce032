"""The best feasible policy so far, and the cheap ways to improve on it."""

import numpy as np

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from formulations.policies.rounding import best_fit, fit_jit_limits
from formulations.policies.tuning import Tuned, tune
from formulations.prices.dual import DualPoint
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Bools, Floats


class Incumbent:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.best: Tuned | None = None
        self._tried: set[bytes] = set()

    @property
    def cost(self) -> float:
        return self.best.outcome.cost if self.best else np.inf

    def offer(self, outcome: Outcome, multipliers: Multipliers) -> None:
        if outcome.feasible and outcome.cost < self.cost:
            self.best = Tuned(outcome, multipliers)

    def try_modes(self, stocked: Bools, fill: Floats | None, start: Multipliers | None) -> Tuned | None:
        if tuned := tune(self.problem, stocked, fill, start):
            self.offer(tuned.outcome, tuned.multipliers)
        return tuned

    def descend(self, fill: Floats) -> None:
        """Price iteration without limits: respond to the last fill rates, while that lowers the cost."""
        problem, multipliers, last_cost = self.problem, Multipliers.zero(self.problem), self.cost
        for _ in range(500):
            outcome = outcome_of(problem, respond(problem, fill, multipliers).policy)
            self.offer(outcome, multipliers)
            if outcome.cost >= last_cost * (1 - 1e-12):
                break
            fill, last_cost = outcome.fill_rate, outcome.cost

    def round_off(self, node: Problem, point: DualPoint, fill: Floats, worth: float) -> None:
        """Try modes near the dual point's, if they might cost less than `worth` above its value."""
        share = point.stocked_share
        for wanted in (share > 0.5, share > 0.999):
            stocked, excess_cost = fit_jit_limits(node, point, wanted)
            key = np.packbits(stocked).tobytes() + np.round(fill, 1).tobytes()
            if excess_cost < worth and key not in self._tried:
                self._tried.add(key)
                self.try_modes(stocked, fill, point.multipliers)

    def pack(self, point: DualPoint, fill: Floats) -> None:
        """A more thorough rounding, for the root. `point.value` must be a bound on the whole cost."""
        if (stocked := best_fit(self.problem, point, self.cost - point.value)) is not None:
            self.try_modes(stocked, fill, point.multipliers)
