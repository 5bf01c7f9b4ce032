"""The paper's parameters, and the choices that it leaves open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from instances.errors import InputError, quoted

MAX_POPULATION = 100_000

_WORDS = {
    "crossover": ("one-point", "two-point", "uniform"),
    "mutation": ("string", "gene"),
    "rival": ("parent", "slot"),
}
_TRUTHS = {"true": True, "false": False}


@dataclass(frozen=True)
class Parameters:
    population: int = 100
    """S. For every method, a generation is this many evaluations."""
    crossover_probability: float = 0.8
    """p_c"""
    mutation_probability: float = 0.05
    """p_m"""
    crossover: str = "one-point"
    mutation: str = "string"
    """What p_m applies to: a `string`, which then has one gene flipped, or each `gene`."""
    elitism: bool = True
    """Whether the best string takes the place of the worst when a generation would lose it."""
    rival: str = "parent"
    """Whom a child must beat: its own `parent`, or whoever held its `slot` before selection."""
    start_temperature: float = 100.0
    """T_0"""
    end_temperature: float = 1.0
    """T_e"""
    cooling: float = 0.95
    """The annealing rate."""
    generations_per_step: int = 10
    """I"""

    def temperature(self, generation: int) -> float:
        """t while the given generation, counted from 1, is being made. It stays at T_e once there."""
        steps = max(generation - 1, 0) // self.generations_per_step
        return max(self.start_temperature * self.cooling**steps, self.end_temperature)


def parse_parameters(texts: Mapping[str, str], owner: str) -> Parameters:
    """Parameters from their text. `owner` opens every message."""
    values = {name: _parsed(name, text) for name, text in texts.items()}
    if problems := [
        f"{owner}: {name} must be {expected}, not {quoted(texts[name])}"
        for name, (value, expected) in values.items()
        if value is None
    ]:
        raise InputError(problems)
    parameters = Parameters(**{name: value for name, (value, _) in values.items()})
    if parameters.end_temperature > parameters.start_temperature:
        raise InputError(f"{owner}: end_temperature must not be above start_temperature")
    return parameters


def _parsed(name: str, text: str) -> tuple[Any, str]:
    """The value, or None, and what was expected."""
    if name in _WORDS:
        return text if text in _WORDS[name] else None, " or ".join(_WORDS[name])
    if name == "elitism":
        return _TRUTHS.get(text.lower()), "true or false"
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if name in ("population", "generations_per_step"):
        least, most = (2, MAX_POPULATION) if name == "population" else (1, 10**9)
        whole = least <= number <= most and number.is_integer()
        return int(number) if whole else None, f"a whole number from {least} to {most:,}"
    if name.endswith("temperature"):
        return number if 0 < number < 1e100 else None, "a number above 0"
    return number if 0 <= number <= 1 else None, "a number from 0 to 1"
