"""Try a policy in a simulated plant, and put the model's figures beside what happens."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from atobench.api.evaluate import Result, evaluate
from atobench.api.load import InstanceSource
from atobench.output.simulation import save_simulation
from atobench.results.promise import promise_of
from atobench.results.simulation import Simulation
from atobench.simulation.caveats import caveats_of
from atobench.simulation.experiment import Experiment, Goal, Progress
from atobench.simulation.plant import plant_of
from instances.errors import InputError, naming, quoted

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
    """Simulate a policy, whether or not it is feasible. `instance` and `policy` are as for `evaluate`.

    `years` is the total to simulate after the warm-up. Without it, the simulation runs until the half-width
    of the controllable cost is at most the share `precision` of it. `time_limit` (seconds) ends it sooner:
    by default after 30, or never if `years` is given. So does Ctrl-C. The same `seed` and years give the same
    result. `progress` is called about once a second.
    """
    goal = _checked_goal(years, seed, precision, time_limit)
    model = evaluate(instance, policy)
    loaded, chosen = model.instance, model.outcome.policy
    parts = loaded.components
    if faults := naming([(~chosen.stocked & ~parts.offers_jit, parts.ids, "no one offers JIT for")]):
        raise InputError(f"policy: {faults[0]}, so it has no cost to simulate; give a Q and r instead")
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
        warnings=(*loaded.warnings, *model.warnings, *violations, *caveats.warnings),
        estimates=estimates,
        _save=save_simulation,
    )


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
