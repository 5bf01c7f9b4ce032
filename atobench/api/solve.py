"""Solve an instance to a certified optimum."""

from collections.abc import Callable
from typing import Any

import numpy as np

from atobench.api.evaluate import evaluation_of
from atobench.api.load import InstanceSource, load
from atobench.output.solution import save_solution
from atobench.results.doubts import doubts_of
from atobench.results.solution import Solution
from formulations.conflicts import find_conflict
from formulations.policies.marginals import Marginals, marginals_of
from formulations.solver import Progress, Settings, Solver
from instances.errors import InputError
from instances.instance import Instance

# Below this, floating point can no longer tell a bound from a policy.
LEAST_GAP = 1e-9


def solve(
    instance: InstanceSource,
    *,
    gap: float = 1e-6,
    time_limit: float | None = None,
    presolve: bool = True,
    constraints: Callable[[Any], object] | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Solution:
    """Find the most profitable policy, and a bound that shows it.

    At the time limit or on Ctrl-C, the best policy so far is returned with a valid bound.

    Args:
        instance: Anything that `load` takes.
        gap: Stop when the bound is this close, as a share of controllable cost. At least 1e-9.
        time_limit: In seconds. None is no limit.
        presolve: False gives HiGHS the whole model, which is slower.
        constraints: Called with the Pyomo model of every round, to add linear constraints. The bound then
            rests on HiGHS alone.
        progress: Called after each round, with its `round`, `profit`, `bound`, `gap` and `seconds`.

    Raises:
        SolverError: A real policy beat a bound.
    """
    return solve_with(
        load(instance),
        checked_settings(gap, time_limit, presolve=presolve, constraints=constraints, progress=progress),
    )


def solve_with(loaded: Instance, settings: Settings) -> Solution:
    run = Solver(loaded, settings)
    status = run.run()
    conflict = find_conflict(loaded, settings, run.clock.left) if status == "infeasible" else []
    problem, best = run.result()
    marginals: Marginals | None = None
    # Prices would know nothing of the user's constraints.
    if best and not settings.constraints:
        try:
            marginals = marginals_of(
                loaded, problem, best.outcome, best.multipliers, is_optimal=status == "optimal"
            )
        except KeyboardInterrupt:
            status = "interrupted"
    doubts = doubts_of(loaded, problem, best.outcome, marginals) if best else []

    def on_profit(cost_bound: float) -> float | None:
        return (
            problem.base_profit - cost_bound if status != "infeasible" and np.isfinite(cost_bound) else None
        )

    def gap_to(cost_bound: float) -> float | None:
        return problem.gap(best.outcome.cost, cost_bound) if best and np.isfinite(cost_bound) else None

    in_core = run.mip.core_size
    presolved = best and settings.presolve and not settings.constraints
    return Solution(
        instance=loaded,
        status=status,
        evaluation=evaluation_of(loaded, problem, best.outcome) if best else None,
        bound=on_profit(run.bound),
        gap=gap_to(run.bound),
        target_gap=float(settings.gap),
        proven_bound=None if settings.constraints else on_profit(run.proven_bound),
        solver_bound=on_profit(run.mip.bound),
        rounds=run.mip.count,
        decided_by_highs=in_core,
        settled_by_presolve=len(loaded.components.ids) - in_core if presolved and run.mip.core else 0,
        seconds=run.clock.elapsed,
        conflict=tuple(conflict),
        warnings=(*loaded.warnings, *doubts),
        marginals=marginals,
        gaps=(None if settings.constraints else gap_to(run.proven_bound), gap_to(run.mip.bound)),
        _proof=run.proof(),
        _save=save_solution,
    )


def checked_settings(gap: float, time_limit: float | None, **others: Any) -> Settings:
    problems = []
    if not LEAST_GAP <= gap < 1:
        problems.append(f"gap: must be at least {LEAST_GAP:g} and below 1, not {gap:g}")
    if time_limit is not None and not time_limit >= 0:
        problems.append(f"time limit: must be 0 seconds or more, not {time_limit:g}")
    if problems:
        raise InputError(problems)
    return Settings(gap=gap, time_limit=np.inf if time_limit is None else time_limit, **others)
