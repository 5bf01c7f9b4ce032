"""Steps and splits as they stand in a solution file. The checker's `proof_form` reads them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from formulations.checker.proof_form import LARGEST
from formulations.checker.region import Split
from formulations.checker.steps import CombinationStep, Step, UnmetStep


def node_as_json(steps: Sequence[Step], split: Split | None) -> dict[str, Any]:
    node: dict[str, Any] = {"steps": [np.atleast_2d(step.multipliers)[0].tolist() for step in steps]}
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
    if isinstance(step, CombinationStep):
        choices = [
            [j, list(packs), list(points)] if packs or points else j for j, packs, points in step.choices
        ]
        return details | {
            "other_sets": step.multipliers[1:].tolist(),
            "choices": choices,
            "width": step.width,
        }
    if step.path:
        details["path"] = {name: column.tolist() for name, column in vars(step.path).items()}
    optional = {"tilts": [list(tilt) for tilt in step.tilts], "reach": step.reach}
    return details | {key: value for key, value in optional.items() if value}
