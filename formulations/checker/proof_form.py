"""Steps and splits as they stand in a solution file. Reading checks all that the rules assume of them."""

from typing import Any, get_args

import numpy as np

from formulations.checker.component.components import MOST_WHOLE
from formulations.checker.plant import Plant
from formulations.checker.region import Split, SplitKind
from formulations.checker.rules.bound import Path
from formulations.checker.rules.options import Choice
from formulations.checker.steps import CombinationStep, PriceStep, Step, Tilt, UnmetStep
from instances.arrays import Floats

# Limits on what one step may ask for, so that a damaged file cannot exhaust the memory.
MOST_LEVELS, MOST_SETS, MOST_CUTS, MOST_STATES = 64, 256, 64, 50_000_000
_LARGEST = 1e300


class ProofError(ValueError):
    """The proof does not have the form of one."""


def step_as_json(step: Step) -> Any:
    if isinstance(step, UnmetStep):
        return {"unmet": step.multipliers.tolist()}
    entry: dict[str, Any] = {"multipliers": step.multipliers.tolist(), "ceiling": min(step.ceiling, _LARGEST)}
    if isinstance(step, CombinationStep):
        choices = [
            [j, list(packs), list(points)] if packs or points else j for j, packs, points in step.choices
        ]
        return entry | {"choices": choices, "width": step.width}
    if step.path:
        entry["path"] = {name: column.tolist() for name, column in vars(step.path).items()}
    optional = {"tilts": [list(tilt) for tilt in step.tilts], "reach": step.reach}
    return entry | {key: value for key, value in optional.items() if value}


def split_as_json(split: Split) -> dict[str, Any]:
    return {split.kind: split.position} | ({} if split.kind == "component" else {"at": split.at})


def read_step(plant: Plant, entry: object, cost: float) -> Step:
    """A bare list of multipliers has the policy's `cost` as its ceiling."""
    if not isinstance(entry, dict):
        return PriceStep(_multipliers(plant, entry), cost)
    if "unmet" in entry:
        return UnmetStep(_multipliers(plant, entry["unmet"]))
    ceiling = _number(entry.get("ceiling"), "a step's ceiling", -_LARGEST)
    ceiling = np.inf if ceiling == _LARGEST else ceiling
    if "choices" not in entry:
        pairs = (_listed(pair, "a tilt", 2, 2) for pair in _listed(entry.get("tilts", []), "a step's tilts"))
        tilts = tuple(Tilt(_position(j, plant.can_jit), _number(x, "a tilt", -_LARGEST)) for j, x in pairs)
        path = _path(plant, entry["path"]) if "path" in entry else None
        reach = _number(entry.get("reach", 0), "a step's reach", 0, 1)
        return PriceStep(_multipliers(plant, entry.get("multipliers")), ceiling, path, tilts, reach)
    sets = _listed(entry.get("multipliers"), "a step's sets of multipliers", 1, MOST_SETS)
    choices = tuple(_choice(plant, each) for each in _listed(entry["choices"], "a step's choices"))
    if len({choice.component for choice in choices}) < len(choices):
        raise ProofError("a step chooses for one component twice")
    width = int(
        _number(entry.get("width"), "a step's width", 1, MOST_STATES // (len(sets) + len(plant.min_fill)))
    )
    return CombinationStep(np.array([_multipliers(plant, each) for each in sets]), ceiling, choices, width)


def read_split(plant: Plant, entry: object) -> Split:
    kinds = [kind for kind in get_args(SplitKind) if isinstance(entry, dict) and kind in entry]
    if not kinds or not isinstance(entry, dict):
        raise ProofError("a split names no component and no product")
    kind = kinds[0]
    position = _position(entry[kind], plant.min_fill if kind == "product" else plant.can_jit)
    if kind == "component":
        return Split(kind, position)
    if kind in ("packs", "point"):
        _require_whole(plant, position, kind == "packs")
    most = {"product": 1, "price": _LARGEST}.get(kind, MOST_WHOLE)
    return Split(kind, position, _number(entry.get("at"), "the place of a split", 0, most))


def _multipliers(plant: Plant, entry: object) -> Floats:
    return _numbers(entry, "a step's multipliers", plant.multiplier_count, plant.multiplier_count)


def _path(plant: Plant, entry: object) -> Path:
    if not isinstance(entry, dict):
        raise ProofError("a path is not an object")
    count = len(plant.min_fill)
    through, pace = (_numbers(entry.get(key), f"a path's {key}", count, count) for key in ("through", "pace"))
    return Path(through, pace, _numbers(entry.get("levels"), "a path's levels", 0, MOST_LEVELS, -_LARGEST))


def _choice(plant: Plant, entry: object) -> Choice:
    component, *cuts = _listed(entry, "a choice", 3, 3) if isinstance(entry, list) else (entry, [], [])
    position = _position(component, plant.can_jit)
    packs, points = (tuple(_numbers(each, "a choice's cuts", 0, MOST_CUTS).tolist()) for each in cuts)
    for listed, of_packs in ((packs, True), (points, False)):
        if listed:
            _require_whole(plant, position, of_packs)
    return Choice(position, packs, points)


def _require_whole(plant: Plant, component: int, of_packs: bool) -> None:
    if not (plant.parts.step[component] > 0 if of_packs else plant.parts.whole_point[component]):
        raise ProofError(f"the {'Q' if of_packs else 'r'} of component {component} is cut, but is continuous")


def _listed(entry: object, what: str, fewest: int = 0, most: float = np.inf) -> list[Any]:
    if not isinstance(entry, list) or not fewest <= len(entry) <= most:
        length = f" of {fewest}" if fewest == most else "" if most == np.inf else f" of {fewest} to {most}"
        raise ProofError(f"{what} must be a list{length}")
    return entry


def _numbers(entry: object, what: str, fewest: int, most: int, least: float = 0) -> Floats:
    return np.array([_number(x, f"each of {what}", least) for x in _listed(entry, what, fewest, most)])


def _number(value: object, what: str, least: float, most: float = _LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        kind = (
            "a non-negative number" if least == 0 else "a number" if least < 0 else f"a number from {least}"
        )
        raise ProofError(f"{what} must be {kind}, at most {most:g}")
    return float(value)


def _position(value: object, among: np.ndarray) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < len(among):
        raise ProofError(f"a position must be a whole number from 0 to {len(among) - 1}")
    return value
