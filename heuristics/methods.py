"""The built-in methods by name, written as `ga` or `ga:elitism=false:mutation=gene`."""

from dataclasses import dataclass
from typing import Any

from numpy.random import Generator

from heuristics.baselines import local_search, random_search, simulated_annealing
from heuristics.genetic import genetic_algorithm, hgsaa
from heuristics.parameters import Parameters, parse_parameters
from heuristics.task import Task
from instances.errors import InputError, quoted
from instances.schema import suggestion

_BREEDING = ("crossover_probability", "mutation_probability", "crossover", "mutation", "elitism")
_SCHEDULE = ("start_temperature", "end_temperature", "cooling", "generations_per_step")
_METHODS = {
    "hgsaa": (hgsaa, ("population", *_BREEDING, "rival", *_SCHEDULE)),
    "ga": (genetic_algorithm, ("population", *_BREEDING)),
    "sa": (simulated_annealing, ("population", *_SCHEDULE)),
    "local": (local_search, ("population",)),
    "random": (random_search, ("population",)),
}
NAMES = tuple(_METHODS)


@dataclass(frozen=True)
class BuiltIn:
    name: str
    parameters: Parameters

    def __call__(self, task: Task, rng: Generator) -> None:
        _METHODS[self.name][0](task, rng, self.parameters)

    def settings(self) -> dict[str, Any]:
        """The parameters that this method uses."""
        return {name: getattr(self.parameters, name) for name in _METHODS[self.name][1]}


def built_in(text: str) -> BuiltIn:
    name, *settings = (part.strip() for part in text.split(":"))
    if name not in _METHODS:
        raise InputError(
            f"unknown method {quoted(name)}{suggestion(name, NAMES)}; "
            f"the methods are {', '.join(NAMES)} and FILE.py:FUNCTION"
        )
    known, owner = _METHODS[name][1], f"method {quoted(text)}"
    texts: dict[str, str] = {}
    for setting in settings:
        key, is_set, value = setting.partition("=")
        key = key.replace("-", "_")
        if key not in known:
            raise InputError(f"{owner}: {name} has no parameter {quoted(key)}; it has {', '.join(known)}")
        if not is_set or key in texts:
            raise InputError(f"{owner}: write {key}=VALUE, once")
        texts[key] = value
    return BuiltIn(name, parse_parameters(texts, owner))
