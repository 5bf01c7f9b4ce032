"""Hand a compiled model to HiGHS, to solve or to write."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from formulations import highs
from formulations.clock import Clock
from formulations.mip.matrix import Matrix
from instances.arrays import Floats

# The objective is scaled to about this, so that HiGHS's absolute tolerances are 1e-11 of it.
_OBJECTIVE_SIZE = 1e4
# HiGHS stops at this share of the gap asked for, which leaves the rest for what the tangents lose.
SHARE_OF_GAP = 0.6
# A start only saves time, so the search for it ends after this many nodes.
_NODES_FOR_START = 20


@dataclass(frozen=True)
class Effort:
    absolute_gap: float
    clock: Clock
    seconds: float = np.inf
    nodes: int | None = None
    presolve: bool = True
    seek_policies: bool = False
    """Whether HiGHS should search around its LP solutions, which pays where limits must be packed."""
    apart: bool = False
    """Whether HiGHS needs a process of its own."""
    from_known: bool = False
    """Whether HiGHS starts from the known policy. Otherwise it must find as good a one, or be caught out."""
    fine_steps: bool = True
    """Whether packs and r stay whole even where one step hardly matters. If not, HiGHS branches far less."""


@dataclass(frozen=True)
class Answer:
    bound: float
    """On the objective: infinite if the model is infeasible, minus infinity if HiGHS has none."""
    solution: Floats | None
    """Of the matrix's columns. It is also loaded into the Pyomo variables."""
    failed: bool = False

    def repeats(self, other: "Answer") -> bool:
        """Whether both have the same solution, to HiGHS's tolerance."""
        if self.solution is None or other.solution is None:
            return False
        return np.allclose(self.solution, other.solution, rtol=1e-9, atol=1e-9)


def solve_matrix(matrix: Matrix, effort: Effort, typical_cost: float, known: dict[int, float]) -> Answer:
    """`known` holds values of some variables, by their `id`. HiGHS starts from a solution with them."""
    scale = float(np.exp2(np.round(np.log2(_OBJECTIVE_SIZE / typical_cost))))
    options: highs.Options = {
        "mip_rel_gap": 0.0,
        "mip_abs_gap": effort.absolute_gap * scale,
        "mip_feasibility_tolerance": 1e-8,
        # What HiGHS takes for zero. Its default of 1e-9, so near the tolerance, can cut off the optimum.
        "small_matrix_value": 1e-11,
        "presolve": "on" if effort.presolve else "off",
        # Otherwise these searches take most of HiGHS's time on this model.
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_rins": effort.seek_policies,
        "mip_heuristic_run_rens": effort.seek_policies,
        "mip_heuristic_run_root_reduced_cost": False,
    }
    if effort.nodes is not None:
        options["mip_max_nodes"] = effort.nodes
    solve = highs.solve_apart if effort.apart else highs.solve_here

    def run(program: highs.Program, **others: int) -> highs.Result:
        seconds = min(effort.clock.left, effort.seconds)
        return solve(program, {**options, **others, "time_limit": seconds}, effort.clock.interrupt)

    program = _program(matrix, scale)
    if known:
        # HiGHS could complete the start itself. In a run of its own, that bound cannot pass for the model's.
        pinned = _program(matrix.pinned(known), scale)
        program["start"] = run(pinned, mip_max_nodes=_NODES_FOR_START)["solution"]
        effort.clock.check()
    result = run(program)
    values = None
    if result["solution"] is not None:
        values = np.clip(result["solution"], matrix.lower, matrix.upper)
        values = np.where(matrix.integer, np.round(values), values)
        for variable, number in zip(matrix.variables, (values * matrix.unit).tolist(), strict=True):
            variable.set_value(number, skip_validation=True)
    return Answer(result["bound"] / scale + matrix.offset, values, result["status"] == "failed")


def write_matrix(matrix: Matrix, base_profit: float, path: Path) -> None:
    """Write MPS or LP, by the suffix, as a maximisation whose optimum is the bound on profit."""
    columns, rows = (
        _safe_names([each.name for each in listed]) for listed in (matrix.variables, matrix.constraints)
    )
    highs.write(_program(matrix, 1.0), base_profit - matrix.offset, (columns, rows), path)


def _program(matrix: Matrix, objective_scale: float) -> highs.Program:
    return {
        "cost": matrix.cost * objective_scale,
        "lower": matrix.lower,
        "upper": matrix.upper,
        "integer": matrix.integer,
        "starts": matrix.rows.indptr,
        "columns": matrix.rows.indices,
        "coefficients": matrix.rows.data,
        "rhs": matrix.rhs,
        "start": None,
    }


def _safe_names(names: list[str]) -> list[str]:
    """Names that both formats allow. One that had to change gets its number, to stay unique."""
    plain = [name.replace("[", "(").replace("]", ")") for name in names]
    safe = [re.sub(r"[^A-Za-z0-9_(),.]", "_", name)[:200] for name in plain]
    seen: dict[str, int] = {}
    return [
        name if seen.setdefault(name, index) == index else f"{name}#{index}"
        for index, name in enumerate(safe)
    ]
