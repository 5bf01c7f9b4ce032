"""The refined MIP as a Pyomo model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from atobench.api.load import InstanceSource, load
from atobench.api.solve import checked_settings
from formulations.clock import Clock
from formulations.mip.light_model import add_to, make_room, stated_by
from formulations.mip.matrix import units_of
from formulations.mip.model import build_relaxation
from formulations.mip.presolve import whole
from formulations.mip.user_constraints import sorted_constraints
from formulations.solver import Solver
from instances.errors import InputError


@dataclass(frozen=True)
class Refined:
    run: Solver
    model: Any
    units: dict[int, float]


def build_model(
    instance: InstanceSource,
    *,
    gap: float = 1e-6,
    time_limit: float | None = None,
    constraints: Callable[[Any], object] | None = None,
) -> Any:
    """The whole relaxation as a Pyomo `ConcreteModel`, refined until its optimum is within `gap`.

    Its objective bounds the controllable cost from below. It is refined around one optimum, and leaves
    out policies far worse than that, so add constraints through `constraints` and not afterwards.

    Args:
        instance: Anything that `load` takes.
        gap: A share of controllable cost. At least 1e-9.
        time_limit: Stop refining after about this many seconds. The model is then a looser relaxation.
        constraints: Called with the model, to add linear constraints, as for `solve`.
    """
    refined = refined_model(instance, gap, time_limit, constraints)
    if refined.run.clock.interrupted:
        raise KeyboardInterrupt
    return refined.model


def refined_model(
    instance: InstanceSource,
    gap: float,
    time_limit: float | None,
    constraints: Callable[[Any], object] | None,
) -> Refined:
    """At the time limit or on Ctrl-C, the model so far."""
    loaded = load(instance)
    settings = checked_settings(gap, time_limit, presolve=False, wants_proof=False)
    stated = None if constraints is None else stated_by(constraints, loaded)
    added, others = sorted_constraints(loaded, stated)
    run = Solver(added.applied_to(loaded), replace(settings, constraints=others))
    status = run.run()
    if status == "infeasible" and not run.mip.count:
        unmet = "limits and your constraints" if added else "limits"
        raise InputError(f"{loaded.name}: its {unmet} cannot be met; solve names those that conflict")
    data = run.mip.refinement.data(whole(run.problem, run.incumbent.cost))
    model = build_relaxation(data, Clock())
    make_room(model, stated)
    if constraints:
        add_to(model, constraints)
    return Refined(run, model, units_of(model, data, run.mip.refinement.response))
