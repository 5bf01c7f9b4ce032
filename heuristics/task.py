"""What a heuristic is handed."""

import numpy as np
from numpy.typing import ArrayLike

from heuristics.fitness import Fitness
from heuristics.operators import random_strings
from heuristics.record import Record
from instances.arrays import Bools, Floats, Indices
from instances.errors import quoted
from instances.instance import Instance


class BudgetSpent(BaseException):
    """Ends a heuristic that evaluates after `Task.done`. `except Exception` does not catch it."""


class Task:
    """One run's view of an instance. A string has a gene for each component: 1 is (Q, r), 0 is JIT."""

    def __init__(self, fitness: Fitness, record: Record, rng: np.random.Generator) -> None:
        self._fitness, self._record, self._rng = fitness, record, rng
        self.instance: Instance = fitness.instance
        self.size: int = len(fitness.instance.components.ids)
        """The length of a string."""
        self.free: Indices = np.flatnonzero(fitness.repair.is_free)
        """The positions at which either mode is allowed."""

    @property
    def done(self) -> bool:
        """Whether a stop rule has been met."""
        return self._record.stopped_by is not None

    @property
    def evaluations(self) -> int:
        return self._record.evaluations

    def sample(self, count: int) -> Bools:
        """Rows of random strings, repaired."""
        return self.repair(random_strings(count, self.size, self._rng, self._fitness.chances))

    def repair(self, strings: ArrayLike) -> Bools:
        """A copy of one string, or of rows, mended to obey given modes, `same_mode` and the rules on JIT.

        Where rules pull against each other it may still break one, which `evaluate` then penalises.
        """
        genes = as_strings(strings, self.size)
        return self._fitness.repair(np.atleast_2d(genes), self._rng).reshape(genes.shape)

    def evaluate(self, strings: ArrayLike) -> Floats:
        """The profit of one string, or of each row. One that breaks a limit scores below all that do not.

        Rows beyond the budget score minus infinity. A call after `done` ends the run.
        """
        genes = as_strings(strings, self.size)
        rows = np.atleast_2d(genes)
        scores = self._scores(rows)
        if len(scores):
            self._record.add(rows, scores)
        if len(scores) < len(rows):
            scores = np.concatenate([scores, np.full(len(rows) - len(scores), -np.inf)])
        return scores if genes.ndim == 2 else scores[0]

    def _first_above(self, strings: Bools, thresholds: Floats | float) -> tuple[int, float | None]:
        """Evaluate rows in turn until one passes its threshold: how many that took, and its score if so.

        The rows are scored together for speed. Those after it are dropped unseen, and so are not counted.
        """
        scores = self._scores(strings)
        passed = scores > np.broadcast_to(thresholds, len(strings))[: len(scores)]
        used = int(passed.argmax()) + 1 if passed.any() else len(scores)
        self._record.add(strings, scores[:used])
        return used, float(scores[used - 1]) if passed[used - 1] else None

    def _scores(self, rows: Bools) -> Floats:
        if self.done:
            raise BudgetSpent
        return self._fitness(rows[: self._record.allowed(len(rows))]) if len(rows) else np.empty(0)


def as_strings(strings: object, size: int) -> Bools:
    """One string or rows of them, from booleans, zeros and ones, or text such as "1011"."""
    try:
        genes = np.array([int(c) for c in strings]) if isinstance(strings, str) else np.asarray(strings)
    except ValueError:
        genes = np.empty(())
    if genes.ndim not in (1, 2) or genes.shape[-1] != size:
        given = f"an array of shape {genes.shape}" if genes.ndim else quoted(strings)
        raise ValueError(f"a mode string must have {size:,} genes, each 0 or 1, not {given}")
    if genes.dtype != np.bool_ and not (genes.dtype.kind in "iuf" and ((genes == 0) | (genes == 1)).all()):
        raise ValueError("every gene of a mode string must be 0 or 1")
    return genes.astype(np.bool_, copy=False)
