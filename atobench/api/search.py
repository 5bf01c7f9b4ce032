"""One run of a heuristic."""

from atobench.api.evaluate import evaluation_of
from atobench.api.load import InstanceSource, load
from atobench.results.search_result import SearchResult
from atobench.studies.methods import method_of
from heuristics.fitness import Fitness
from heuristics.run import Heuristic, HeuristicError, run
from heuristics.stopping import checked_rules, whole_number
from instances.errors import InputError, quoted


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
    """Run one heuristic, and set the offers, Q and r exactly for the modes that it ends with.

    The first stop rule met ends the run. With no `generations`, `evaluations` or `time_limit` it has 300
    generations. Ctrl-C returns the best policy so far.

    Args:
        instance: Anything that `load` takes.
        method: A name with any parameters, as in "ga:elitism=false"; or "FILE.py:FUNCTION"; or a function
            of a `Task` and a NumPy random generator.
        seed: Of the random numbers. It repeats a run, unless `time_limit` ends it.
        generations: Stop after this many, beyond the initial one.
        evaluations: Stop after this many mode strings have been evaluated.
        stagnation: Stop after this many generations with no better string.
        time_limit: Stop after this many seconds.
        target: Stop at a string that earns this profit.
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
