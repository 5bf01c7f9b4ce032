"""Run instances x methods x seeds."""

import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from itertools import count, product
from pathlib import Path

from atobench.api.load import InstanceSource, load
from atobench.output.comparison import COMPARISON_FILES, save_comparison
from atobench.results.comparison import Comparison
from atobench.studies.callables import packed
from atobench.studies.execution.executors import Executor, executor_for
from atobench.studies.execution.jobs import Failure
from atobench.studies.measures import Sample
from atobench.studies.methods import Method, Methods, methods_of
from atobench.studies.references import Reference, stored_reference
from atobench.studies.runs import Key, RunJob, RunRecord
from atobench.studies.store import Store
from formulations.model.problem import Problem
from heuristics.methods import BuiltIn
from heuristics.run import check_size
from heuristics.stopping import StopRules, checked_rules, finite_number, whole_number
from instances.errors import InputError
from instances.files import check_folder
from instances.instance import Instance

MAX_RUNS = 1_000_000


def compare(
    instances: InstanceSource | Iterable[InstanceSource],
    methods: Methods = ("hgsaa", "ga"),
    *,
    runs: int = 20,
    seed: int = 0,
    generations: int | None = None,
    evaluations: int | None = None,
    stagnation: int | None = None,
    time_limit: float | None = None,
    solve_time_limit: float = 60,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Comparison:
    """Run each method on each instance with many seeds, and measure it against the optimum.

    Args:
        instances: One or several of anything that `load` takes.
        methods: Each as for `search`: in a list, as text with commas, or in a mapping from your own labels.
        runs: For each instance and method.
        seed: Of the first run. The others follow on.
        generations: A stop rule for each run, as for `search`.
        evaluations: Likewise.
        stagnation: Likewise.
        time_limit: Likewise, in seconds.
        solve_time_limit: The most seconds to spend solving each instance that has no stored optimum.
        jobs: How many local processes to use. By default, one for each processor.
        scheduler: The address of a Dask scheduler, whose workers are then used instead.
        out: A folder for the results. Each run is kept as it ends, and the same call resumes the study.
        progress: Called with "optima" or "runs", how many are done, and their total.

    Raises:
        SolverError: A run beat a bound.
    """
    is_one = isinstance(instances, str | Mapping) or not isinstance(instances, Iterable)
    sources: list[InstanceSource] = [instances] if is_one else list(instances)  # type: ignore[list-item, arg-type]
    samples = run_study(
        [(load(source), _path_of(source)) for source in sources],
        methods,
        runs=runs,
        seed=seed,
        rules=checked_rules(generations, evaluations, stagnation, time_limit),
        solve_time_limit=solve_time_limit,
        executor=executor_for(jobs, scheduler),
        out=None if out is None else Path(out),
        progress=progress or (lambda *_: None),
    )
    comparison = comparison_of(samples)
    if out is not None:
        comparison.save(out)
    return comparison


def comparison_of(samples: tuple[Sample, ...]) -> Comparison:
    return Comparison(samples, save_comparison)


def _path_of(source: InstanceSource) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def run_study(
    instances: list[tuple[Instance, Path | None]],
    given_methods: Methods,
    *,
    runs: int,
    seed: int,
    rules: StopRules,
    solve_time_limit: float,
    executor: Executor,
    out: Path | None,
    progress: Callable[[str, int, int], object],
) -> tuple[Sample, ...]:
    """The runs of `compare`, for instances that are loaded already. Each comes with its path, if any."""
    methods, loaded = methods_of(given_methods), [instance for instance, _ in instances]
    runs, seed = whole_number("runs", runs, 1), whole_number("seed", seed, 0)
    _check_size(loaded, methods, runs)
    heuristics = [packed(method.label, method.heuristic) for method in methods]
    labels, seeds = _labels(loaded), range(seed, seed + runs)
    settings = {
        "instances": [
            {"label": label, "content_hash": instance.content_hash}
            for label, instance in zip(labels, loaded, strict=True)
        ],
        "methods": [method.settings() for method in methods],
        "runs": runs,
        "seed": seed,
        **{name: value for name, value in asdict(rules).items() if name != "target"},
        "solve_time_limit": finite_number("solve time limit", solve_time_limit, 0),
    }
    if out:
        check_folder(out, COMPARISON_FILES)
    store = Store(out, settings)
    for instance, path in instances[len(store.references) :]:
        progress("optima", len(store.references), len(instances))
        store.add_reference(stored_reference(instance, path) or _solved(instance, solve_time_limit))

    records: dict[Key, RunRecord] = {}

    def accept(key: Key, record: RunRecord) -> None:
        if record.profit is not None and record.controllable_cost is not None:
            store.references[key.instance].check(record.profit, record.controllable_cost)
        records[key] = record

    keys = [Key(*place) for place in product(range(len(loaded)), range(len(methods)), seeds)]
    for key in keys:
        # A run may have failed for want of memory or of a worker, so it gets another chance.
        if (stored := store.finished_run(key)) and stored.status != "failed":
            accept(key, stored)
    users_own = [not isinstance(method.heuristic, BuiltIn) for method in methods]
    pending = [
        RunJob(key, loaded[key.instance].content_hash, heuristics[key.method], users_own[key.method], rules)
        for key in keys
        if key not in records
    ]
    progress("runs", len(records), len(keys))
    if pending:
        store.check_can_extend()
        with executor([pickle.dumps(instance, pickle.HIGHEST_PROTOCOL) for instance in loaded]) as run:
            for position, result in run(pending):
                record = RunRecord("failed", result.cause) if isinstance(result, Failure) else result
                store.add_run(pending[position].key, record)
                accept(pending[position].key, record)
                progress("runs", len(records), len(keys))

    return tuple(
        Sample(label, method.label, store.references[i], {s: records[Key(i, m, s)] for s in seeds})
        for i, label in enumerate(labels)
        for m, method in enumerate(methods)
    )


def _solved(instance: Instance, time_limit: float) -> Reference:
    # A study of instances with stored optima does not wait for the solver to load.
    from atobench.api.solve import solve

    problem, solution = Problem.of(instance), solve(instance, time_limit=time_limit)
    if solution.status == "interrupted":
        raise KeyboardInterrupt
    cost = solution.controllable_cost
    if cost is None:
        cost = 0.0 if solution.bound is None else problem.base_profit - solution.bound
    cost = max(cost, problem.negligible_cost)
    return Reference("solve", solution.status, solution.profit, solution.bound, cost)


def _check_size(instances: list[Instance], methods: list[Method], runs: int) -> None:
    if not instances:
        raise InputError("instances: at least one is needed")
    if (total := len(instances) * len(methods) * runs) > MAX_RUNS:
        raise InputError(f"runs: {total:,} in all is above the limit of {MAX_RUNS:,}")
    for method in methods:
        if isinstance(method.heuristic, BuiltIn):
            check_size(method.heuristic.parameters, max(len(each.components.ids) for each in instances))


def _labels(instances: list[Instance]) -> list[str]:
    """Their names, numbered where they repeat, as they do between what-if versions of one plant."""
    labels: list[str] = []
    for instance in instances:
        options = (instance.name if number == 1 else f"{instance.name} ({number})" for number in count(1))
        labels.append(next(label for label in options if label not in labels))
    return labels
