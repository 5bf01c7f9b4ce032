"""One run of a heuristic."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from atobench.api.evaluate import Evaluation, evaluation_of
from atobench.api.load import InstanceSource, load
from atobench.results.frames import frame
from atobench.results.policy_views import PolicyViews
from atobench.studies.methods import method_of
from heuristics.fitness import Fitness
from heuristics.record import Improvement
from heuristics.run import Heuristic, HeuristicError, run
from heuristics.stopping import checked_rules, whole_number
from instances.errors import InputError, quoted
from instances.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "atobench-search/1"


@dataclass(frozen=True, eq=False)
class SearchResult(PolicyViews):
    """A feasible policy with no claim to be optimal. If none was found, its figures are None."""

    instance: Instance
    method: str
    seed: int
    evaluation: Evaluation | None = field(repr=False)
    generations: int
    evaluations: int
    seconds: float
    """For the search alone: without loading, the tables of Q and r, or the final tuning."""
    stopped_by: str
    """`generations`, `evaluations`, `stagnation`, `time_limit`, `target`, `returned` or `interrupted`."""
    _trace: tuple[Improvement, ...] = field(repr=False)

    @property
    def trace(self) -> pd.DataFrame:
        """`generation`, `evaluations` and the best `profit` so far, as it rose."""
        return frame(list(self._trace), Improvement._fields)

    def to_dict(self) -> dict[str, Any]:
        """What `search --json` prints."""
        figures = self.evaluation.to_dict() if self.evaluation else {}
        return {
            "format": FORMAT,
            "instance": self.instance.name,
            **{key: getattr(self, key) for key in _SCALARS},
            **{key: figures.get(key, []) for key in ("limits", "products", "components")},
            "trace": [point._asdict() for point in self._trace],
        }


_SCALARS = (
    *("method", "seed", "profit", "controllable_cost", "modes"),
    *("generations", "evaluations", "seconds", "stopped_by"),
)


def search(
    instance: InstanceSource,
    method: str | Heuristic = "hgsaa",
    *,
    seed: int = 0,
    generations: int | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    time_limit: float | None = None,
    target: float | None = None,
) -> SearchResult:
    """Run one heuristic, and set Q and r exactly for the modes that it ends with.

    `method` is a name with any parameters, as in "ga:elitism=false", or "FILE.py:FUNCTION", or a function
    of a `Task` and a random generator. The first stop rule met ends the run; with no `generations`,
    `evaluations` or `time_limit` it has 300 generations. Ctrl-C returns the best policy so far.
    """
    loaded, chosen = load(instance), method_of(method)
    rules = checked_rules(generations, evaluations, stagnation, time_limit, target)
    seed = whole_number("seed", seed, 0)
    fitness = Fitness(loaded)
    try:
        done = run(fitness, chosen.heuristic, rules, seed)
    except HeuristicError as error:
        raise InputError(f"method {quoted(chosen.label)} failed: {error}") from error.__cause__
    return SearchResult(
        instance=loaded,
        method=chosen.label,
        seed=seed,
        evaluation=evaluation_of(loaded, fitness.problem, done.outcome) if done.outcome else None,
        generations=done.generations,
        evaluations=done.evaluations,
        seconds=done.seconds,
        stopped_by=done.stopped_by,
        _trace=done.trace,
    )
