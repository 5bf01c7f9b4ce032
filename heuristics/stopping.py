"""When a search stops."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from instances.errors import InputError, quoted

PAPER_GENERATIONS = 300


@dataclass(frozen=True)
class StopRules:
    """The first rule that is met ends the search. None means that a rule does not apply."""

    generations: int | None = None
    """After the initial population."""
    evaluations: int | None = None
    stagnation: int | None = None
    """Generations in a row without a better string."""
    time_limit: float | None = None
    target: float | None = None
    """A profit."""


def checked_rules(
    generations: int | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
) -> StopRules:
    """Rules that are sure to end a search: the paper's 300 generations, unless another budget is given."""
    if generations is None and evaluations is None and time_limit is None:
        generations = PAPER_GENERATIONS

    def count(name: str, value: int | None, least: int) -> int | None:
        return None if value is None else whole_number(name, value, least)

    return StopRules(
        count("generations", generations, 0),
        count("evaluations", evaluations, 1),
        count("stagnation", stagnation, 1),
        None if time_limit is None else finite_number("time limit", time_limit, 0),
        None if target is None else finite_number("target", target),
    )


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < 2**63:
        raise InputError(f"{name}: must be a whole number from {least} up, below 2^63, not {quoted(value)}")
    return int(value)


def finite_number(name: str, value: object, least: float = -math.inf) -> float:
    if not isinstance(value, Real) or not math.isfinite(value) or float(value) < least:
        expected = "a finite number" + (f", {least:g} or more" if math.isfinite(least) else "")
        raise InputError(f"{name}: must be {expected}, not {quoted(value)}")
    return float(value)
