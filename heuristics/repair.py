"""Make mode strings obey given modes and the limits on JIT, without looking at any cost."""

import numpy as np

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from instances.arrays import Bools, Floats

# Strings are repaired in blocks of about this many genes, which stay in the processor's cache.
_BLOCK_GENES = 50_000


def without_impossible_modes(problem: Problem) -> Problem:
    """Rule out each option that would break a limit or a minimum fill rate all by itself."""
    options, slack = problem.options, 1 + ROUNDING
    too_big = (problem.option_use > problem.allowance[:, None] * slack).any(axis=0)
    most_shortfall = problem.strictest(problem.max_shortfall)
    too_late = options.shortfall > most_shortfall[options.component] * slack
    return problem.restricted(~too_big & ~too_late)


class Repair:
    def __init__(self, problem: Problem) -> None:
        can_stock, can_jit = problem.can_stock, problem.can_jit
        self.is_free = can_stock & can_jit
        self._must_stock = ~can_jit
        self._all_free = bool(self.is_free.all())
        self._impossible = int((~can_stock & ~can_jit).sum())
        use = problem.jit_use[problem.on_jit]
        self._use = use * self.is_free
        given = (use * ~can_stock).sum(axis=1)
        self._room = problem.allowance[problem.on_jit] * (1 + ROUNDING / 2) - given
        self._total = use.sum(axis=1)

    def __call__(self, strings: Bools, rng: np.random.Generator) -> Bools:
        """Set given modes. Then, from a random position on, stock JIT components until the rest fit."""
        strings = strings.copy() if self._all_free else strings & self.is_free | self._must_stock
        for use, room in zip(self._use, self._room, strict=True):
            over = np.flatnonzero(np.einsum("pn,n->p", ~strings, use) > room)
            if not over.size:
                continue
            starts = rng.integers(len(use), size=len(over))
            step = max(_BLOCK_GENES // len(use), 1)
            for first in range(0, len(over), step):
                rows, start = over[first : first + step], starts[first : first + step, None]
                # What stays JIT is counted from `start` round the string; whatever comes too late goes.
                so_far = np.cumsum(~strings[rows] * use, axis=1)
                wrapped = (np.arange(len(use)) <= start) * so_far[:, -1:]
                wrapped += so_far
                strings[rows] |= (wrapped > np.take_along_axis(so_far, start, axis=1) + room) & (use > 0)
        return strings

    def violation(self, strings: Bools) -> Floats:
        """Zero for a string that needs no repair, and growing with what it breaks."""
        broken = np.full(len(strings), float(self._impossible))
        if not self._all_free:
            broken += ((strings != self._must_stock) & ~self.is_free).sum(axis=1)
        for use, room, total in zip(self._use, self._room, self._total, strict=True):
            broken += np.maximum(np.einsum("pn,n->p", ~strings, use) - room, 0) / total
        return broken
