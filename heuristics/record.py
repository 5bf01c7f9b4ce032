"""What a search has evaluated so far, and whether it must stop."""

import math
import time
from typing import NamedTuple

import numpy as np

from heuristics.stopping import StopRules
from instances.arrays import Bools, Floats

# The trace keeps one improvement while evaluations grow by this factor: enough for a logarithmic plot.
_TRACE_GROWTH = 1.1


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
        """Feasible strings only. Of improvements close together, the last is kept."""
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
        if scores.max() > self.best_score:
            before = np.maximum.accumulate(np.concatenate([[self.best_score], scores[:-1]]))
            rises = np.flatnonzero(scores > before).tolist()
            for row in rises:
                self._improve(self.evaluations + row + 1, float(scores[row]))
            self.best = strings[rises[-1]].copy()
        self.evaluations += len(scores)
        self.stopped_by = self._rule_met()

    def _improve(self, evaluations: int, score: float) -> None:
        self.best_score = score
        self.found = Improvement((evaluations - 1) // self.population, evaluations, score)
        if score > self.floor:
            if self.trace and _interval(self.trace[-1]) == _interval(self.found):
                self.trace.pop()
            self.trace.append(self.found)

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


def _interval(point: Improvement) -> tuple[int, int]:
    """A part of a run that lies within one generation, and over which evaluations grow only a little."""
    return point.generation, int(math.log(point.evaluations, _TRACE_GROWTH))
