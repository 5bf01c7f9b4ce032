"""One run of a study: what a worker is sent, and what it sends back."""

import pickle
from dataclasses import dataclass
from typing import NamedTuple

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
class Job:
    """Its instance travels beside it, pickled once for all the jobs that share it."""

    key: Key
    instance_hash: str
    heuristic: bytes
    """Pickled, so that every run starts from the same state."""
    is_built_in: bool
    rules: StopRules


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


class Performer:
    """Does jobs, and keeps the last instance's tables of Q and r for the next."""

    def __init__(self) -> None:
        self._fitness: Fitness | None = None

    def __call__(self, job: Job, instance: bytes) -> RunRecord:
        if self._fitness is None or self._fitness.instance.content_hash != job.instance_hash:
            self._fitness = Fitness(pickle.loads(instance))
        try:
            heuristic = pickle.loads(job.heuristic)
        except Exception as error:
            return RunRecord("failed", f"the worker cannot load the function: {described(error)}")
        try:
            done = run(self._fitness, heuristic, job.rules, job.key.seed)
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
