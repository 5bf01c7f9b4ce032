"""Certified optima along a limit, a rule, the holding rate, the cost of a shortage or JIT charges."""

import pickle
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from atobench.api.load import InstanceSource, load
from atobench.api.solve import checked_settings
from atobench.api.sweep_points import solve_points
from atobench.output.sweep import save_sweep
from atobench.results.solution import Solution
from atobench.results.sweep import Sweep
from atobench.studies.execution.executors import executor_for
from atobench.studies.execution.jobs import Failure
from atobench.studies.variation import variation_of
from instances.cells import LARGEST_NUMBER, SMALLEST_NUMBER
from instances.errors import InputError
from instances.instance import Instance


def sweep(
    instance: InstanceSource,
    vary: str,
    values: Iterable[float] | None = None,
    *,
    gap: float = 1e-6,
    time_limit: float | None = 60,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], object] | None = None,
) -> Sweep:
    """Solve an instance at each of several values of one quantity.

    A point that is not proven optimal is solved once more if a neighbour's policy leads to a better one.
    A point that fails gets the status `failed`, and the others go on. On Ctrl-C the finished points are
    returned, and the rest have the status `interrupted`.

    Args:
        instance: Anything that `load` takes.
        vary: A plant-wide limit, a rule's name, `min_fill_rate` or `shortage_cost` (of every product),
            `holding_rate`, or `jit_cost_scale`, which multiplies every `jit_unit_cost`, those of offers too.
            Without `values`, write "NAME=A,B,C" or "NAME=FROM:TO:COUNT".
        values: One number for each point.
        gap: For each point, as for `solve`.
        time_limit: For each solve of a point, in seconds. None is no limit.
        jobs: How many local processes to use. By default, one for each processor; 1 is this process.
        scheduler: The address of a Dask scheduler, whose workers are then used instead.
        progress: Called with "points" or "open points", how many are done, and their total.
    """
    loaded = load(instance)
    variation = variation_of(vary, values, loaded.rules)
    settings, executor = checked_settings(gap, time_limit), executor_for(jobs, scheduler)
    instances = [_varied(loaded, variation.name, value) for value in variation.values]
    results: dict[int, Solution | Failure] = {}
    interrupted, tell = False, progress or (lambda *_: None)
    try:
        with executor([pickle.dumps(each, pickle.HIGHEST_PROTOCOL) for each in instances]) as run:
            solve_points(run, variation.values, settings, results, tell)
    except KeyboardInterrupt:
        interrupted = True
    ordered = [results.get(index) for index in range(len(instances))]
    return Sweep(
        instance=loaded,
        vary=variation.name,
        values=variation.values,
        solutions=tuple(result if isinstance(result, Solution) else None for result in ordered),
        interrupted=interrupted,
        _errors=tuple(result.cause if isinstance(result, Failure) else None for result in ordered),
        _save=save_sweep,
    )


def _varied(instance: Instance, name: str, value: float) -> Instance:
    if name == "holding_rate":
        _check_range(name, value, [value])
        return replace(instance, holding_rate=value)
    if name == "jit_cost_scale":
        parts = instance.by_offer.components
        charges = parts.jit_unit_cost.copy()
        with np.errstate(over="ignore"):
            charges[parts.offers_jit] *= value
        _check_range(name, value, charges[parts.offers_jit].tolist())
        own, offered = np.split(charges, [len(instance.components.ids)])
        return replace(
            instance,
            components=replace(instance.components, jit_unit_cost=own),
            offers=replace(instance.offers, numbers={**instance.offers.numbers, "jit_unit_cost": offered}),
        )
    if name == "shortage_cost":
        return load(instance, shortage_cost=value)
    return load(instance, limits={name: value})


def _check_range(name: str, value: float, numbers: list[float]) -> None:
    """A point's instance must be one that can be read back."""
    if any(number and not SMALLEST_NUMBER <= number <= LARGEST_NUMBER for number in numbers):
        raise InputError(
            f"{name}: {value:g} gives a number that is not between {SMALLEST_NUMBER:g} and {LARGEST_NUMBER:g}"
        )
