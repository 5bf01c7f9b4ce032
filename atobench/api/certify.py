"""Solve and verify a set of instances, ask HiGHS to confirm each, and write the index of a library."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from atobench.api.solve import checked_settings, solve
from atobench.api.verify import verify
from atobench.results.solution import Solution
from formulations.errors import SolverError
from formulations.mip.witness import Witness
from instances import library
from instances.errors import InputError
from instances.files import check_folder, json_text, write_together
from instances.sources import read_instance

INDEX_NAME = "library.json"
# Seconds for an instance. An open problem of the library uses all that it is given, so it gets less.
TIME_LIMIT, OPEN_TIME_LIMIT = 120.0, 15.0


def certify_all(
    folder: Path | None, out: Path | None, gap: float, time_limit: float | None, tell: Callable[[str], None]
) -> tuple[list[dict[str, Any]], list[str]]:
    """The index rows of a folder's instances, or of the bundled ones, and what went wrong.

    One instance's failure does not stop the others, and the index is rewritten after each.
    """
    checked_settings(gap, time_limit)
    if folder is None:
        work = {entry.name: (entry.family, entry.source) for entry in library.entries().values()}
    else:
        work = {
            path.name: (folder.resolve().name, {"file": path.name}) for path in _instances_in(folder, out)
        }
    if out:
        check_folder(out, [INDEX_NAME])
        check_folder(out / "solutions", map(_solution_file, work))
    rows: list[dict[str, Any]] = []
    problems: list[str] = []
    for number, (name, (family, source)) in enumerate(work.items(), 1):
        tell(f"{number}/{len(work)}  {name}")
        try:
            instance = read_instance(folder / name) if folder else library.build(name, source)
        except InputError as error:
            problems.append(str(error))
            continue
        default_limit = OPEN_TIME_LIMIT if folder is None and library.entries()[name].is_open else TIME_LIMIT
        seconds = default_limit if time_limit is None else time_limit
        try:
            solution = solve(instance, gap=gap, time_limit=seconds)
            if solution.status == "interrupted":
                raise KeyboardInterrupt
            entry = _certified(solution, name, family, source, seconds - solution.seconds)
        except SolverError as error:
            problems.append(f"{name}: {error}")
            continue
        if isinstance(entry, str):
            problems.append(f"{name}: {entry}")
        else:
            rows.append(entry.to_dict())
            if folder is None:
                problems += [f"{name}: {fault}" for fault in _disagreements(library.entries()[name], entry)]
        if out:
            stored = json_text(solution.to_dict(proof=True)) if solution.evaluation else None
            index = json_text({"format": library.FORMAT, "instances": rows})
            write_together({out / "solutions" / _solution_file(name): stored, out / INDEX_NAME: index})
    return rows, problems


def _solution_file(name: str) -> str:
    return f"{name}.solution.json"


def _instances_in(folder: Path, out: Path | None) -> list[Path]:
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder")
    paths = [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith((".", "~$"))
        and path.name != INDEX_NAME
        and not (out and path.resolve() == out.resolve())
        if path.suffix.lower() in (".json", ".xlsx", ".xlsm") or any(path.glob("*.[cC][sS][vV]"))
    ]
    if not paths:
        raise InputError(f"{folder}: holds no JSON file, workbook or folder of CSV tables")
    return paths


def _certified(
    solution: Solution, name: str, family: str, source: dict[str, Any], seconds_left: float
) -> library.Entry | str:
    """The index entry, or why there is none."""
    instance = solution.instance
    if solution.evaluation is None or solution.bound is None or solution.gap is None:
        return f"no policy: {solution.status}" + "".join(f"; {limit}" for limit in solution.conflict)
    checked = verify(instance, solution)
    if not checked.valid or checked.verified_gap is None:
        return "the proof was rejected: " + "; ".join(checked.problems)
    witness = Witness(instance, solution.evaluation.outcome.policy, solution.target_gap, seconds_left)
    witness.run()
    problem, best = witness.problem, witness.incumbent.best
    if best and best.outcome.profit > solution.bound:
        return f"HiGHS found a profit of {best.outcome.profit:.12g}, above the bound of {solution.bound:.12g}"
    answered = math.isfinite(witness.bound)
    return library.Entry(
        name=name,
        family=family,
        source=source,
        components=len(instance.components.ids),
        products=len(instance.products.ids),
        content_hash=instance.content_hash,
        status=solution.status,
        profit=solution.evaluation.profit,
        bound=solution.bound,
        controllable_cost=solution.evaluation.controllable_cost,
        gap=solution.gap,
        verified_gap=checked.verified_gap,
        solver_bound=problem.base_profit - witness.bound if answered else None,
        solver_gap=problem.gap(witness.known.cost, witness.bound) if answered else None,
    )


def _disagreements(stored: library.Entry, fresh: library.Entry) -> list[str]:
    faults = {
        "the instance is not the one that was certified": stored.content_hash != fresh.content_hash,
        "a policy beats the stored bound": fresh.profit > _lowest_bound(stored),
        "the stored profit is above the new bound": stored.profit > _lowest_bound(fresh),
    }
    return [fault for fault, found in faults.items() if found]


def _lowest_bound(entry: library.Entry) -> float:
    return entry.bound if entry.solver_bound is None else min(entry.bound, entry.solver_bound)
