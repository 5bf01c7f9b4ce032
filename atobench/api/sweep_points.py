"""The solves of a sweep: every point by itself, and then the open ones from their neighbours' policies.

A start does not speed up a point that closes, so none has to wait for its neighbours.
"""

import pickle
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from atobench.api.solve import solve_with
from atobench.results.solution import Solution
from atobench.studies.execution.jobs import Failure, RunJobs
from formulations.errors import SolverError
from formulations.solver import Settings
from instances.policy import Policy

Results = dict[int, Solution | Failure]


def solve_points(
    run: RunJobs,
    values: Sequence[float],
    settings: Settings,
    results: Results,
    progress: Callable[[str, int, int], object],
) -> None:
    """Fill in `results` by position as points end, so that it holds the finished ones after Ctrl-C."""
    progress("points", 0, len(values))
    for index, result in run([_FirstSolve(index, settings) for index in range(len(values))]):
        results[index] = result
        if isinstance(result, Solution) and result.status == "interrupted":
            raise KeyboardInterrupt
        progress("points", len(results), len(values))

    jobs = [
        _SecondSolve(index, replace(settings, starts=starts), first.controllable_cost, first.gap or 0.0)
        for index, first in sorted(results.items())
        if isinstance(first, Solution) and first.status in ("time_limit", "stalled")
        if (starts := _neighbours(index, values, results))
    ]
    if not jobs:
        return
    progress("open points", 0, len(jobs))
    for done, (position, second) in enumerate(run(jobs), 1):
        if isinstance(second, Solution):
            results[jobs[position].instance_index] = second
        elif isinstance(second, SolverError):
            results[jobs[position].instance_index] = _failure(second)
        progress("open points", done, len(jobs))


def _neighbours(index: int, values: Sequence[float], results: Results) -> tuple[Policy, ...]:
    """The policy of the nearest point on each side that has one."""
    order = sorted(results, key=values.__getitem__)
    place, policies = order.index(index), []
    for side in (reversed(order[:place]), order[place + 1 :]):
        found = (each.evaluation for each in map(results.get, side) if isinstance(each, Solution))
        if nearest := next(filter(None, found), None):
            policies.append(nearest.outcome.policy)
    return tuple(policies)


@dataclass(frozen=True)
class _FirstSolve:
    instance_index: int
    settings: Settings
    runs_user_code = False

    def __call__(self, instance: bytes, kept: dict[str, Any]) -> Solution | Failure:
        try:
            return solve_with(pickle.loads(instance), self.settings)
        except Exception as error:
            return _failure(error)


@dataclass(frozen=True)
class _SecondSolve:
    instance_index: int
    settings: Settings
    first_cost: float | None
    first_gap: float
    runs_user_code = False

    def __call__(self, instance: bytes, kept: dict[str, Any]) -> Solution | SolverError | None:
        """None leaves the first solution standing. An error says that no bound here can be trusted."""
        loaded = pickle.loads(instance)
        try:
            # With no time, a solve only tries its starts: that tells whether a whole one is worth it.
            for settings in (replace(self.settings, time_limit=0.0), self.settings):
                solution = solve_with(loaded, settings)
                if solution.status == "interrupted":
                    raise KeyboardInterrupt
                if not self._is_better(solution.controllable_cost):
                    return None
        except SolverError as error:
            return error
        except Exception:
            return None
        return solution

    def _is_better(self, cost: float | None) -> bool:
        if cost is None or self.first_cost is None:
            return cost is not None
        margin, first_bound = self.settings.gap * self.first_cost, self.first_cost * (1 - self.first_gap)
        if cost < first_bound - margin:
            raise SolverError("The point's first solve", first_bound, cost)
        return cost < self.first_cost - margin


def _failure(error: Exception) -> Failure:
    return Failure(f"{type(error).__name__}: {error}")
