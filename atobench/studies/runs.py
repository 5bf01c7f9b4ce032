"""One run of a study: what a worker is sent, and what it sends back."""

import pickle
from dataclasses import dataclass
from typing import Any, NamedTuple

from heuristics.fitness import Fitness
from heuristics.record import Improvement
from heuristics.run import HeuristicError, described, run
from heuristics.stopping import StopRules


class Key(NamedTuple):
    """A run's place in its study. Instances and methods are counted from 0."""

    instance: int
    method: int
    seed: int


@dataclass(frozen=True)
class RunRecord:
    """The fields of a stored run."""

    status: str
    """`ok`, `no_policy` or `failed`"""
    error: str | None = None
    profit: float | None = None
    controllable_cost: float | None = None
    modes: str | None = None
    generations: int = 0
    evaluations: int = 0
    seconds: float = 0.0
    stopped_by: str | None = None
    found: Improvement | None = None
    trace: tuple[Improvement, ...] = ()


@dataclass(frozen=True)
class RunJob:
    key: Key
    instance_hash: str
    heuristic: bytes
    """Pickled, so that every run starts from the same state."""
    runs_user_code: bool
    rules: StopRules

    @property
    def instance_index(self) -> int:
        return self.key.instance

    def __call__(self, instance: bytes, kept: dict[str, Any]) -> RunRecord:
        # The tables of Q and r serve the next run on the same instance too.
        if "fitness" not in kept or kept["fitness"].instance.content_hash != self.instance_hash:
            kept["fitness"] = Fitness(pickle.loads(instance))
        try:
            heuristic = pickle.loads(self.heuristic)
        except Exception as error:
            return RunRecord("failed", f"the worker cannot load the function: {described(error)}")
        try:
            done = run(kept["fitness"], heuristic, self.rules, self.key.seed)
        except HeuristicError as error:
            return RunRecord("failed", str(error))
        if done.stopped_by == "interrupted":
            raise KeyboardInterrupt
        outcome = done.outcome
        return RunRecord(
            status="ok" if outcome else "no_policy",
            profit=outcome.profit if outcome else None,
            controllable_cost=outcome.cost if outcome else None,
            modes=outcome.policy.modes if outcome else None,
            generations=done.generations,
            evaluations=done.evaluations,
            seconds=done.seconds,
            stopped_by=done.stopped_by,
            found=done.found,
            trace=done.trace,
        )
