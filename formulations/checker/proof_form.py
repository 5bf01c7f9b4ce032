"""Read steps and splits from a solution file, and check all that the rules assume of them."""

from collections.abc import Sequence
from functools import partial
from typing import Any, get_args

import numpy as np

from formulations.checker.component.ranges import MOST_WHOLE
from formulations.checker.plant import Plant
from formulations.checker.region import Split, SplitKind
from formulations.checker.rules.bound import Path
from formulations.checker.rules.cases import Choice
from formulations.checker.rules.clusters import MOST_LIMITS
from formulations.checker.steps import ClusterStep, CombinationStep, PriceStep, Step, Tilt, UnmetStep
from instances.arrays import Floats, Indices

# Limits on what one step may ask for, so that a damaged file cannot exhaust the memory.
MOST_LEVELS, MOST_SETS, MOST_CUTS, MOST_CASES, _MOST_FIGURES = 64, 256, 64, 120_000, 10_000_000
# No number of a proof is larger. As a ceiling, this one means none.
LARGEST = 1e300


class ProofError(ValueError):
    """The proof does not have the form of one."""


def most_cases(choices: Sequence[Choice]) -> int:
    """For one way to buy. All are laid out with room for the longest lists of cuts."""
    packs, points = max(len(each.packs) for each in choices), max(len(each.points) for each in choices)
    return (packs + 1) * (points + 1) + 1


def most_sets(plant: Plant) -> int:
    return int(np.clip(_MOST_FIGURES // max(plant.multiplier_count, 1), 1, MOST_SETS))


def most_width(plant: Plant, sets: int, choices: Sequence[Choice]) -> int:
    """Each partial combination has a figure for each set, each product and each next case."""
    component = plant.instance.offer_component
    ways = int(np.bincount(component)[component[[each.offer for each in choices]]].max())
    return max(_MOST_FIGURES // (sets + len(plant.min_fill) + ways * most_cases(choices)), 1)


def read_steps(plant: Plant, node: dict[str, Any], cost: float) -> list[Step]:
    """A step without details has the policy's `cost` as its ceiling."""
    steps = [_multipliers(plant, each) for each in _listed(node.get("steps"), "a node's steps")]
    details = _listed(node.get("details", []), "a node's details", 0, len(steps))
    return [
        *map(partial(_step, plant), steps, details),
        *(PriceStep(each, cost) for each in steps[len(details) :]),
    ]


def _step(plant: Plant, multipliers: Floats, details: object) -> Step:
    if not isinstance(details, dict):
        raise ProofError("a step's details are not an object")
    if "unmet" in details:
        return UnmetStep(multipliers)
    # Rule 9 cuts nothing off, and has no ceiling.
    ceiling = LARGEST if "gains" in details else _number(details.get("ceiling"), "a step's ceiling", -LARGEST)
    ceiling = np.inf if ceiling == LARGEST else ceiling
    if "choices" not in details and "gains" not in details:
        path = _path(plant, details["path"]) if "path" in details else None
        pairs = (
            _listed(pair, "a tilt", 2, 2) for pair in _listed(details.get("tilts", []), "a step's tilts")
        )
        tilts = tuple(
            Tilt(_position(j, plant.options.component_count), _number(x, "a tilt", -LARGEST))
            for j, x in pairs
        )
        return PriceStep(
            multipliers, ceiling, path, tilts, _number(details.get("reach", 0), "a step's reach", 0, 1)
        )
    others = _listed(details.get("other_sets"), "a step's other sets", 0, most_sets(plant) - 1)
    sets = np.array([multipliers, *(_multipliers(plant, each) for each in others)])
    choices = tuple(_choice(plant, each) for each in _listed(details.get("choices"), "a step's choices", 1))
    if len({choice.offer for choice in choices}) < len(choices):
        raise ProofError("a step chooses for one component, or one offer, twice")
    if len(choices) * most_cases(choices) > MOST_CASES:
        raise ProofError(f"a step has more than {MOST_CASES:,} cases")
    figures = len(sets) + MOST_LIMITS * ("gains" in details)
    width = int(_number(details.get("width"), "a step's width", 1, most_width(plant, figures, choices)))
    if "gains" not in details:
        return CombinationStep(sets, ceiling, choices, width)
    if not plant.limits.names:
        raise ProofError("a step has gains, but the plant has no limits")
    limits = np.unique(_positions(details.get("limits"), "a step's limits", len(plant.limits.names), 1))
    gains = _numbers(details["gains"], "a step's gains", 0, len(limits))
    near = _positions(details.get("near", []), "a step's near options", len(plant.is_open))
    return ClusterStep(sets, choices, width, limits, gains, tuple(near.tolist()))


def read_split(plant: Plant, entry: object) -> Split:
    kinds = [kind for kind in get_args(SplitKind) if isinstance(entry, dict) and kind in entry]
    if not kinds or not isinstance(entry, dict):
        raise ProofError("a split names no component and no product")
    kind = kinds[0]
    size = plant.options.component_count
    counts = {"product": len(plant.min_fill), "component": size, "price": size}
    position = _position(entry[kind], counts.get(kind, len(plant.parts.step)))
    if kind in ("component", "offer"):
        return Split(kind, position)
    if kind in ("packs", "point"):
        _require_whole(plant, position, kind == "packs")
    most = {"product": 1, "price": LARGEST}.get(kind, MOST_WHOLE)
    return Split(kind, position, _number(entry.get("at"), "the place of a split", 0, most))


def _multipliers(plant: Plant, entry: object) -> Floats:
    """All of them in a list, or an object with the positions and the prices of those that are not 0."""
    count = plant.multiplier_count
    if not (isinstance(entry, dict) and "at" in entry):
        return _numbers(entry, "a step's multipliers", count, count)
    at, multipliers = _positions(entry["at"], "the positions of a step's multipliers", count), np.zeros(count)
    if len(np.unique(at)) < len(at):
        raise ProofError("a step prices one limit twice")
    multipliers[at] = _numbers(entry.get("prices"), "a step's multipliers", len(at), len(at))
    return multipliers


def _path(plant: Plant, entry: object) -> Path:
    if not isinstance(entry, dict):
        raise ProofError("a path is not an object")
    count = len(plant.min_fill)
    through, pace = (_numbers(entry.get(key), f"a path's {key}", count, count) for key in ("through", "pace"))
    return Path(through, pace, _numbers(entry.get("levels"), "a path's levels", 0, MOST_LEVELS, -LARGEST))


def _choice(plant: Plant, entry: object) -> Choice:
    offer, *cuts = _listed(entry, "a choice", 3, 3) if isinstance(entry, list) else (entry, [], [])
    position = _position(offer, len(plant.parts.step))
    packs, points = (tuple(_numbers(each, "a choice's cuts", 0, MOST_CUTS).tolist()) for each in cuts)
    for listed, of_packs in ((packs, True), (points, False)):
        if listed:
            _require_whole(plant, position, of_packs)
    return Choice(position, packs, points)


def _require_whole(plant: Plant, offer: int, of_packs: bool) -> None:
    if not (plant.parts.step[offer] > 0 if of_packs else plant.parts.whole_point[offer]):
        name = plant.instance.name_of(offer)
        raise ProofError(f"the {'Q' if of_packs else 'r'} of {name} is cut, but is continuous")


def _listed(entry: object, what: str, fewest: int = 0, most: float = np.inf) -> list[Any]:
    if not isinstance(entry, list) or not fewest <= len(entry) <= most:
        length = f" of {fewest}" if fewest == most else "" if most == np.inf else f" of {fewest} to {most}"
        raise ProofError(f"{what} must be a list{length}")
    return entry


def _numbers(entry: object, what: str, fewest: int, most: int, least: float = 0) -> Floats:
    return np.array([_number(x, f"each of {what}", least) for x in _listed(entry, what, fewest, most)])


def _number(value: object, what: str, least: float, most: float = LARGEST) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not least <= value <= most:
        kind = (
            "a non-negative number" if least == 0 else "a number" if least < 0 else f"a number from {least}"
        )
        raise ProofError(f"{what} must be {kind}, at most {most:g}")
    return float(value)


def _positions(entry: object, what: str, count: int, fewest: int = 0) -> Indices:
    return np.array([_position(x, count) for x in _listed(entry, what, fewest, count)], dtype=np.intp)


def _position(value: object, count: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or not 0 <= value < count:
        raise ProofError(f"a position must be a whole number from 0 to {count - 1}")
    return value
