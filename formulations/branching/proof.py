"""Steps and splits as they stand in a solution file. The checker's `proof_form` reads them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from formulations.checker.proof_form import LARGEST
from formulations.checker.region import Split
from formulations.checker.steps import ClusterStep, CombinationStep, Step, UnmetStep
from instances.arrays import Floats

# Up to this many multipliers are always listed in full.
_SHORT_LIST = 64


def node_as_json(steps: Sequence[Step], split: Split | None) -> dict[str, Any]:
    node: dict[str, Any] = {"steps": [_listed(np.atleast_2d(step.multipliers)[0]) for step in steps]}
    if steps:
        node["details"] = [_details_of(step) for step in steps]
    if split:
        node["split"] = {split.kind: split.position} | (
            {} if split.kind in ("component", "offer") else {"at": split.at}
        )
    return node


def _details_of(step: Step) -> dict[str, Any]:
    if isinstance(step, UnmetStep):
        return {"unmet": True}
    details: dict[str, Any] = {"ceiling": min(step.ceiling, LARGEST)}
    if isinstance(step, ClusterStep):
        details = {"limits": step.limits.tolist(), "gains": step.gains.tolist(), "near": list(step.near)}
    if isinstance(step, CombinationStep | ClusterStep):
        choices = [
            [j, list(packs), list(points)] if packs or points else j for j, packs, points in step.choices
        ]
        others = list(map(_listed, step.multipliers[1:]))
        return details | {"other_sets": others, "choices": choices, "width": step.width}
    if step.path:
        details["path"] = {name: column.tolist() for name, column in vars(step.path).items()}
    optional = {"tilts": [list(tilt) for tilt in step.tilts], "reach": step.reach}
    return details | {key: value for key, value in optional.items() if value}


def _listed(multipliers: Floats) -> list[float] | dict[str, Any]:
    at = np.flatnonzero(multipliers)
    if len(multipliers) <= max(_SHORT_LIST, 2 * len(at)):
        return list(multipliers.tolist())
    return {"at": at.tolist(), "prices": multipliers[at].tolist()}
