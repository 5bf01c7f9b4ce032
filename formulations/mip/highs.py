"""Everything that touches HiGHS."""

import re
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import highspy
import numpy as np

from formulations.clock import Clock
from formulations.mip.matrix import Matrix

_Status = highspy.HighsModelStatus
_STOPPED_EARLY = (_Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt)
# The objective is scaled to about this, so that HiGHS's absolute tolerances are 1e-11 of it.
_OBJECTIVE_SIZE = 1e4


@dataclass(frozen=True)
class Effort:
    absolute_gap: float
    clock: Clock
    nodes: int | None = None
    presolve: bool = True
    seek_policies: bool = False
    """Whether HiGHS should search around its LP solutions, which pays where limits must be packed."""


@dataclass(frozen=True)
class Answer:
    bound: float
    """On the objective: infinite if the model is infeasible, minus infinity if HiGHS has none."""
    has_solution: bool
    """If so, it is loaded into the Pyomo variables."""
    interrupted: bool


def solve_matrix(matrix: Matrix, effort: Effort, typical_cost: float) -> Answer:
    scale = float(np.exp2(np.round(np.log2(_OBJECTIVE_SIZE / typical_cost))))
    highs = _loaded(_as_lp(matrix, scale))
    options: dict[str, bool | int | float | str] = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": effort.absolute_gap * scale,
        "mip_feasibility_tolerance": 1e-8,
        "time_limit": effort.clock.left,
        "presolve": "on" if effort.presolve else "off",
        # Otherwise these searches take most of HiGHS's time on this model.
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_rins": effort.seek_policies,
        "mip_heuristic_run_rens": effort.seek_policies,
        "mip_heuristic_run_root_reduced_cost": False,
    }
    if effort.nodes is not None:
        options["mip_max_nodes"] = effort.nodes
    for name, value in options.items():
        _require(highs.setOptionValue(name, value), f"set {name}")
    interrupted = _run(highs)
    status, info = highs.getModelStatus(), highs.getInfo()
    if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
        return Answer(np.inf, False, interrupted)
    bound = -np.inf
    if matrix.integer.any() and (status == _Status.kOptimal or status in _STOPPED_EARLY):
        bound = info.mip_dual_bound if info.mip_node_count >= 0 else -np.inf
    elif status == _Status.kOptimal:
        bound = info.objective_function_value
    has_solution = info.primal_solution_status == int(highspy.kSolutionStatusFeasible)
    if has_solution:
        values = np.clip(highs.getSolution().col_value, matrix.lower, matrix.upper)
        values = np.where(matrix.integer, np.round(values), values) * matrix.unit
        for variable, number in zip(matrix.variables, values.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
    return Answer(bound / scale + matrix.offset if np.isfinite(bound) else -np.inf, has_solution, interrupted)


def write_matrix(matrix: Matrix, base_profit: float, path: Path) -> None:
    """Write MPS or LP, by the suffix, as a maximisation whose optimum is the bound on profit."""
    lp = _as_lp(matrix, -1.0)
    lp.sense_, lp.offset_ = highspy.ObjSense.kMaximize, base_profit - matrix.offset
    lp.col_names_ = _safe_names([variable.name for variable in matrix.variables])
    lp.row_names_ = _safe_names([constraint.name for constraint in matrix.constraints])
    if _loaded(lp).writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError("HiGHS could not write the file")


def _safe_names(names: list[str]) -> list[str]:
    """Names that both formats allow. One that had to change gets its number, to stay unique."""
    plain = [name.replace("[", "(").replace("]", ")") for name in names]
    safe = [re.sub(r"[^A-Za-z0-9_(),.]", "_", name)[:200] for name in plain]
    seen: dict[str, int] = {}
    return [
        name if seen.setdefault(name, index) == index else f"{name}#{index}"
        for index, name in enumerate(safe)
    ]


def _as_lp(matrix: Matrix, objective_scale: float) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.rows.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = matrix.cost * objective_scale, matrix.lower, matrix.upper
    lp.row_lower_, lp.row_upper_ = np.full_like(matrix.rhs, -np.inf), matrix.rhs
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.rows.indptr, matrix.rows.indices
    lp.a_matrix_.value_ = matrix.rows.data
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    lp.integrality_ = [kinds[flag] for flag in matrix.integer.tolist()]
    return lp


def _loaded(lp: highspy.HighsLp) -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    _require(highs.passModel(lp), "take the model")
    return highs


def _require(status: highspy.HighsStatus, action: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused to {action}")


def _run(highs: highspy.Highs) -> bool:
    """Solve in a thread, so that Ctrl-C reaches Python and stops HiGHS with its bound intact."""
    finished, interrupted = Event(), False
    highs.HandleUserInterrupt = True

    def work() -> None:
        try:
            highs.run()
        finally:
            finished.set()

    Thread(target=work).start()
    while True:
        try:
            if finished.wait(0.1):
                return interrupted
        except KeyboardInterrupt:
            interrupted = True
            highs.cancelSolve()
