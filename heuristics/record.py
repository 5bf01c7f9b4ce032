"""What a search has evaluated so far, and whether it must stop."""

import math
import time
from typing import NamedTuple

from heuristics.stopping import StopRules
from instances.arrays import Bools, Floats


class Improvement(NamedTuple):
    generation: int
    evaluations: int
    profit: float


class Record:
    def __init__(self, rules: StopRules, population: int, floor: float) -> None:
        self.rules, self.population, self.floor = rules, population, floor
        self.evaluations = 0
        self.best: Bools | None = None
        self.best_score = -math.inf
        self.found = Improvement(0, 0, -math.inf)
        self.trace: list[Improvement] = []
        """The last improvement of each generation that had one. Feasible strings only."""
        self.stopped_by: str | None = None
        self.started = time.perf_counter()
        by_generations = math.inf if rules.generations is None else population * (rules.generations + 1)
        self._budget, self._budget_name = min(
            (by_generations, "generations"), (rules.evaluations or math.inf, "evaluations")
        )

    @property
    def generation(self) -> int:
        """Of the latest evaluation. The initial population is generation 0."""
        return max(self.evaluations - 1, 0) // self.population

    def allowed(self, wanted: int) -> int:
        return int(min(wanted, self._budget - self.evaluations))

    def add(self, strings: Bools, scores: Floats) -> None:
        top = int(scores.argmax())
        if scores[top] > self.best_score:
            count = self.evaluations + top + 1
            self.best, self.best_score = strings[top].copy(), float(scores[top])
            self.found = Improvement((count - 1) // self.population, count, self.best_score)
            if self.best_score > self.floor:
                if self.trace and self.trace[-1].generation == self.found.generation:
                    self.trace.pop()
                self.trace.append(self.found)
        self.evaluations += len(scores)
        self.stopped_by = self._rule_met()

    def _rule_met(self) -> str | None:
        rules = self.rules
        if rules.target is not None and self.trace and self.best_score >= rules.target:
            return "target"
        if self.evaluations >= self._budget:
            return self._budget_name
        completed = self.evaluations // self.population - 1
        if rules.stagnation and completed - self.found.generation >= rules.stagnation:
            return "stagnation"
        if rules.time_limit is not None and time.perf_counter() - self.started >= rules.time_limit:
            return "time_limit"
        return None
