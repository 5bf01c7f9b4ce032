"""Try a policy in a simulated plant, and put the model's figures beside what happens."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from atobench.api.evaluate import Result, evaluate
from atobench.api.load import InstanceSource
from atobench.output.simulation import save_simulation
from atobench.results.promise import promise_of
from atobench.results.simulation import Simulation
from atobench.simulation.caveats import caveats_of
from atobench.simulation.experiment import Experiment, Goal, Progress
from atobench.simulation.plant import plant_of
from instances.errors import InputError, quoted
from instances.files import read_json
from instances.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_SECONDS = 30.0
# About half a minute of the plant's time. Far below it, yearly figures would overflow.
LEAST_YEARS = 1e-6


def simulate(
    instance: InstanceSource,
    policy: str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | Result,
    *,
    years: float | None = None,
    seed: int = 0,
    precision: float = 0.01,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Simulation:
    """Simulate a policy, whether or not it is feasible. Ctrl-C ends it with the years so far.

    Args:
        instance: Anything that `load` takes.
        policy: Anything that `evaluate` takes.
        years: The total to simulate after the warm-up.
        seed: The same seed and years give the same result.
        precision: Without `years`, stop when the half-width is at most this share of the controllable cost.
        time_limit: Stop after about this many seconds: by default 30, or never if `years` is given.
        progress: Called about once a second.
    """
    goal = _checked_goal(years, seed, precision, time_limit)
    model = evaluate(instance, policy)
    loaded, chosen = model.instance, model.outcome.policy
    experiment = Experiment(plant_of(loaded, chosen), int(seed), goal, progress)
    stopped = experiment.run()
    estimates = experiment.estimates()
    caveats = caveats_of(experiment.plant, experiment.schedule, estimates)
    promise = promise_of(model, estimates, caveats)
    violations = (f"the policy is not feasible: {violation}" for violation in model.violations)
    return Simulation(
        instance=loaded,
        model=model,
        verdict=promise.verdict,
        findings=promise.findings,
        seed=int(seed),
        years=experiment.years,
        stopped=stopped,
        precision=goal.precision,
        seconds=experiment.seconds,
        warnings=(
            *loaded.warnings,
            *model.warnings,
            *_other_origin(loaded, policy),
            *violations,
            *caveats.warnings,
        ),
        estimates=estimates,
        _save=save_simulation,
    )


def _other_origin(instance: Instance, policy: Any) -> list[str]:
    """A forgotten --distribution would otherwise hold a policy to a promise that was never made."""
    if isinstance(policy, str | os.PathLike) and Path(policy).suffix.lower() == ".json":
        policy = read_json(Path(policy))
    if isinstance(policy, Mapping):
        origin = policy.get("instance_hash")
    else:
        origin = getattr(getattr(policy, "instance", None), "content_hash", None)
    if not isinstance(origin, str) or origin == instance.content_hash:
        return []
    return [
        "the policy was found for other data or what-if flags; the promise here is what the model makes of "
        f"it with these, and {instance.distribution} demand; to test its own promise, give the same ones"
    ]


def _checked_goal(years: Any, seed: Any, precision: Any, time_limit: Any) -> Goal:
    def is_number(value: Any) -> bool:
        return isinstance(value, Real) and not isinstance(value, bool)

    problems = []
    if years is not None and not (is_number(years) and LEAST_YEARS <= years < math.inf):
        problems.append(f"years: must be a finite number, {LEAST_YEARS:g} or more, not {quoted(years)}")
    if not (is_number(seed) and isinstance(seed, Integral) and int(seed) >= 0):
        problems.append(f"seed: must be a whole number from 0 up, not {quoted(seed)}")
    if not (is_number(precision) and 0 < precision < 1):
        problems.append(
            f"precision: must be above 0 and below 1, such as 0.01 for 1%, not {quoted(precision)}"
        )
    if time_limit is not None and not (is_number(time_limit) and time_limit >= 0):
        problems.append(f"time limit: must be 0 seconds or more, not {quoted(time_limit)}")
    if problems:
        raise InputError(problems)
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if years is None else math.inf
    return Goal(None if years is None else float(years), float(precision), float(time_limit))
