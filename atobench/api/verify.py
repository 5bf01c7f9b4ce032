"""Check a solution without a solver."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from atobench.api.load import InstanceSource, load
from atobench.results.verification import Verification
from formulations.checker.verdict import check, check_infeasible
from instances.added import NOTHING_ADDED, Added
from instances.errors import InputError, quoted
from instances.files import read_json
from instances.instance import Instance
from instances.policy import SOLUTION_FORMAT
from instances.sources import policy_in_document

if TYPE_CHECKING:
    from atobench.results.solution import Solution


def verify(
    instance: InstanceSource, solution: "Solution | str | os.PathLike[str] | Mapping[str, Any]"
) -> Verification:
    """Recompute a solution's profit and replay its proof, in interval arithmetic.

    A wrong solution gives `valid=False`. One that cannot be read raises `InputError`. If the solution
    holds constraints, the verdict is about the instance with those, and the result lists them.

    Args:
        instance: Anything that `load` takes. It must have the what-if changes that the solve had.
        solution: A `Solution`, its solution.json, or its `to_dict(proof=True)`.
    """
    loaded, source = load(instance), "solution"
    if isinstance(solution, str | os.PathLike):
        source, document = str(solution), read_json(Path(solution))
    else:
        document = dict(solution) if isinstance(solution, Mapping) else solution.to_dict(proof=True)
    if not isinstance(document, dict) or document.get("format") != SOLUTION_FORMAT:
        raise InputError(f"{source}: not a solution file: its format must be {SOLUTION_FORMAT!r}")
    if missing := [key for key in ("instance_hash", "profit", "components") if key not in document]:
        raise InputError(f"{source}, {key}: is required but missing" for key in missing)
    if document["instance_hash"] != loaded.content_hash:
        cause = f"the solution belongs to another instance than {quoted(loaded.name)}, or to other limits"
        return Verification(False, problems=(cause,))
    try:
        place = f"{source}, constraints"
        added = Added.read(document["constraints"], place) if "constraints" in document else NOTHING_ADDED
        found = _replayed(added.applied_to(loaded, place), document, source)
    except InputError as error:
        return Verification(False, problems=error.problems[:20])
    return replace(found, constraints=added.lines)


def _replayed(instance: Instance, document: dict[str, Any], source: str) -> Verification:
    if document.get("status") == "infeasible":
        problems = check_infeasible(instance, document).problems
        return Verification(not problems, problems=problems)
    verdict = check(instance, policy_in_document(instance, document, source), document)
    valid, claimed = not verdict.problems, document.get("bound")
    tighter = valid and claimed is not None and verdict.bound is not None and claimed < verdict.bound
    return Verification(
        valid, verdict.profit, verdict.bound, verdict.gap, claimed if tighter else None, verdict.problems
    )
