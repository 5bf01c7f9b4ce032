"""The refined MIP itself: as a Pyomo model, or as a file for any solver."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from atobench.api.load import InstanceSource, load
from atobench.api.solve import checked_settings
from formulations.clock import Clock
from formulations.mip.highs import write_matrix
from formulations.mip.matrix import compile_model, units_of
from formulations.mip.presolve import whole
from formulations.solver import Solver
from instances.errors import InputError
from instances.files import replacing


@dataclass(frozen=True)
class _Refined:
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
    """
    return _refined(instance, gap, time_limit, constraints).model


def export_model(instance: InstanceSource, path: Path, gap: float, time_limit: float | None) -> Solver:
    if path.suffix not in (".mps", ".lp"):
        raise InputError(f"{path}: the name must end in .mps or .lp")
    refined = _refined(instance, gap, time_limit, None)
    model = refined.model
    # Whoever reads the file's solution wants Q and r in their own units.
    natural = {
        id(each) for variable in (model.order_quantity, model.reorder_point) for each in variable.values()
    }
    matrix = compile_model(model, {key: unit for key, unit in refined.units.items() if key not in natural})
    with replacing(path) as scratch:
        write_matrix(matrix, refined.run.problem.base_profit, scratch)
    return refined.run


def _refined(
    instance: InstanceSource,
    gap: float,
    time_limit: float | None,
    constraints: Callable[[Any], object] | None,
) -> _Refined:
    loaded = load(instance)
    run = Solver(loaded, checked_settings(gap, time_limit, presolve=False, constraints=constraints))
    status = run.run()
    if status == "interrupted":
        raise KeyboardInterrupt
    if run.refinement is None:
        raise InputError(f"{loaded.name}: its limits cannot be met; solve names those that conflict")
    data = run.refinement.data(whole(run.problem, run.incumbent.cost))
    model, _ = run.refinement.build(data, Clock())
    return _Refined(run, model, units_of(model, data, run.refinement.response))
