"""The best feasible policy so far, and the cheap ways to improve on it."""

import numpy as np

from formulations.dual import DualPoint
from formulations.outcome import Outcome, outcome_of
from formulations.pricing import Multipliers, respond
from formulations.problem import Problem
from formulations.tuning import Tuned, tune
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


def fit_jit_limits(problem: Problem, point: DualPoint, wanted: Bools) -> tuple[Bools, float]:
    """Change the cheapest modes until the JIT limits hold, then use up what is left of them.

    Also returns how far above the dual value these modes must cost.
    """
    on_jit = problem.jit_use.any(axis=1)
    use, limit_price = problem.jit_use[on_jit], point.multipliers.limit[on_jit]
    jit_extra = point.response.jit_value - point.response.stocking.value
    stocked = wanted.copy()
    left = problem.allowance[on_jit] - use @ ~stocked
    while (left < 0).any():
        relief = (use[left < 0] / use[left < 0].sum(axis=1, keepdims=True)).sum(axis=0)
        movable = np.flatnonzero(~stocked & problem.parts.can_stock & (relief > 0))
        if not movable.size:
            break
        order = movable[np.argsort(-jit_extra[movable] / relief[movable], kind="stable")]
        cured = ((left[left < 0, None] + np.cumsum(use[left < 0][:, order], axis=1)) >= 0).any(axis=0)
        stocked[order[: np.argmax(cured) + 1] if cured.any() else order] = True
        left = problem.allowance[on_jit] - use @ ~stocked
    charge = limit_price @ use
    gaining = np.flatnonzero(stocked & (jit_extra < charge) & (charge > 0))
    gaining = gaining[np.argsort(jit_extra[gaining] / charge[gaining], kind="stable")]
    while (gaining := gaining[(use[:, gaining] <= left[:, None]).all(axis=0)]).size:
        stocked[gaining[0]] = False
        left, gaining = left - use[:, gaining[0]], gaining[1:]
    reduced_cost = np.maximum(np.where(stocked, -jit_extra, jit_extra), 0).sum()
    return stocked, float(reduced_cost + limit_price @ left)
