"""One seeded run of a heuristic."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from formulations.model.outcome import Outcome
from heuristics.fitness import Fitness
from heuristics.methods import BuiltIn
from heuristics.parameters import Parameters
from heuristics.record import Improvement, Record
from heuristics.stopping import StopRules
from heuristics.task import BudgetSpent, Task, as_strings
from instances.arrays import Bools
from instances.errors import InputError

Heuristic = Callable[[Task, np.random.Generator], object]

# A gene takes a byte, and a generation holds a few copies of the population.
_MOST_GENES = 1_000_000_000
_LONGEST_MESSAGE = 500
_CALLERS = ("atobench.", "heuristics.", "contextlib")


@dataclass(frozen=True, eq=False)
class Run:
    outcome: Outcome | None
    """The final string with its offers, Q and r set exactly. None if no feasible policy was found."""
    generations: int
    evaluations: int
    seconds: float
    stopped_by: str
    """A stop rule, `returned` or `interrupted`."""
    trace: tuple[Improvement, ...]
    found: Improvement | None
    """When the final string was found, with its exact profit."""


class HeuristicError(Exception):
    """A user's heuristic raised the `__cause__` of this, or returned something other than a mode string."""


def run(fitness: Fitness, heuristic: Heuristic, rules: StopRules, seed: int) -> Run:
    parameters = heuristic.parameters if isinstance(heuristic, BuiltIn) else Parameters()
    check_size(parameters, len(fitness.instance.components.ids))
    rng = np.random.default_rng(seed)
    record = Record(rules, parameters.population, fitness.floor)
    task = Task(fitness, record, rng)
    returned = None
    try:
        if isinstance(heuristic, BuiltIn):
            heuristic(task, rng)
        else:
            returned = _answer_of(heuristic, task, rng)
    except BudgetSpent:
        pass
    except KeyboardInterrupt:
        record.stopped_by = "interrupted"
    seconds = time.perf_counter() - record.started
    string = record.best if returned is None else returned
    outcome = None if string is None else fitness.exact(string)
    was_best = string is not None and record.best is not None and np.array_equal(string, record.best)
    when = record.found[:2] if was_best else (record.generation, record.evaluations)
    return Run(
        outcome=outcome,
        generations=record.generation,
        evaluations=record.evaluations,
        seconds=seconds,
        stopped_by=record.stopped_by or "returned",
        trace=tuple(record.trace),
        found=Improvement(*when, outcome.profit) if outcome else None,
    )


def check_size(parameters: Parameters, components: int) -> None:
    if parameters.population * components > _MOST_GENES:
        raise InputError(
            f"population: {parameters.population:,} strings of {components:,} genes is above "
            f"the limit of {_MOST_GENES:,} genes"
        )


def _answer_of(heuristic: Heuristic, task: Task, rng: np.random.Generator) -> Bools:
    size = task.size
    try:
        answer = heuristic(task, rng)
    except (BudgetSpent, KeyboardInterrupt):
        raise
    except BaseException as error:
        raise HeuristicError(described(error)) from error
    try:
        string = as_strings(answer, size)
    except Exception as error:
        raise HeuristicError(f"bad return value: {error}") from None
    if string.ndim != 1:
        raise HeuristicError(f"bad return value: one mode string is needed, not {len(string):,} rows")
    return string


def described(error: BaseException) -> str:
    """An error in one line, with the last place in the user's own code that it passed."""
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith(_CALLERS)
    ]
    own = [f" ({Path(file).name}, line {line})" for file, line in frames if file == frames[0][0]]
    text = " ".join(traceback.format_exception_only(error)[-1].split())
    return text[:_LONGEST_MESSAGE] + "".join(own[-1:])
