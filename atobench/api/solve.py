"""Solve an instance to a certified optimum."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from atobench.api.evaluate import evaluation_of
from atobench.api.load import InstanceSource, load
from atobench.output.solution import save_solution
from atobench.results.doubts import doubts_of
from atobench.results.solution import Solution
from formulations.conflicts import find_conflict
from formulations.mip.light_model import Stated, stated_by
from formulations.mip.user_constraints import sorted_constraints
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from formulations.policies.marginals import Marginals, marginals_of
from formulations.solver import Progress, Settings, Solver
from instances.errors import InputError, some_of
from instances.instance import Instance

# Below this, floating point can no longer tell a bound from a policy.
LEAST_GAP = 1e-9
_NO_PROOF = (
    "the bound rests on HiGHS alone, because of the constraint {}. For a proof, each must be a bound on one "
    "Q or r, or be linear in stocked, average_stock, takes_offer and takes_option, with no big M"
)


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
        constraints: Called with a Pyomo model, to add linear constraints. A warning names any for which
            there can be no proof.
        progress: Called after each round, with its `round`, `profit`, `bound`, `gap` and `seconds`.

    Raises:
        SolverError: A real policy beat a bound.
    """
    loaded, settings = load(instance), checked_settings(gap, time_limit, presolve=presolve, progress=progress)
    return solve_with(loaded, settings, None if constraints is None else stated_by(constraints, loaded))


def solve_with(loaded: Instance, settings: Settings, stated: Stated | None = None) -> Solution:
    added, others = sorted_constraints(loaded, stated)
    constrained, settings = added.applied_to(loaded), replace(settings, constraints=others)
    run = Solver(constrained, settings)
    status = run.run()
    conflict = find_conflict(run) if status == "infeasible" else []
    problem, best = run.result()
    marginals: Marginals | None = None
    # Prices would know nothing of constraints that are not rows or bounds.
    if best and not settings.constraints:
        try:
            marginals = marginals_of(
                constrained, problem, best.outcome, best.multipliers, is_optimal=status == "optimal"
            )
        except KeyboardInterrupt:
            status = "interrupted"
    plain = problem if constrained is loaded else Problem.of(loaded)
    chosen = best and (best.outcome if plain is problem else outcome_of(plain, best.outcome.policy))
    if stated and chosen:
        stated.fill_in(loaded, chosen, run.mip.refinement.own_values if others else {})
    # The marginal figures go with the rows, but a user's own bound on Q or r is no cause for doubt.
    doubts = doubts_of(loaded, problem.with_parts(plain.parts), chosen, marginals) if chosen else []
    if chosen and added.without_proof:
        doubts.insert(0, _NO_PROOF.format(some_of(added.without_proof)))

    def on_profit(cost_bound: float) -> float | None:
        return (
            problem.base_profit - cost_bound if status != "infeasible" and np.isfinite(cost_bound) else None
        )

    def gap_to(cost_bound: float) -> float | None:
        return problem.gap(best.outcome.cost, cost_bound) if best and np.isfinite(cost_bound) else None

    # Without a proof, any bound is the solver's word.
    proven_bound, solver_bound = (
        (-np.inf, run.bound) if settings.constraints else (run.proven_bound, run.mip.bound)
    )
    in_core = run.mip.core_size
    return Solution(
        instance=loaded,
        status=status,
        evaluation=evaluation_of(loaded, plain, chosen) if chosen else None,
        bound=on_profit(run.bound),
        gap=gap_to(run.bound),
        target_gap=float(settings.gap),
        proven_bound=on_profit(proven_bound),
        solver_bound=on_profit(solver_bound),
        rounds=run.mip.count,
        decided_by_highs=in_core,
        settled_by_presolve=len(loaded.components.ids) - in_core if best and run.mip.core else 0,
        seconds=run.clock.elapsed,
        conflict=tuple(conflict),
        warnings=(*loaded.warnings, *doubts),
        marginals=marginals,
        added=added,
        gaps=(gap_to(proven_bound), gap_to(solver_bound)),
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
