"""Make mode strings obey given modes, `same_mode` and the limits on JIT, without looking at any cost."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import coo_array, csr_array

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from heuristics.bands import Band, bands_of, entries, total
from heuristics.scopes import Scopes
from heuristics.sources import least_use, sole_links
from instances.arrays import Bools, Floats, Indices

# Strings are repaired in blocks of about this many genes, which stay in the processor's cache.
_BLOCK_GENES = 50_000
# Mending one rule can break another, so a string is gone over up to this many times.
_MOST_PASSES = 12


def without_impossible_modes(problem: Problem) -> Problem:
    """Rule out each option that would break a limit, a minimum fill rate or `same_mode` all by itself."""
    options, links, slack = problem.options, problem.links, 1 + ROUNDING
    use = coo_array(problem.option_use)
    too_big = options.marked(use.col[use.data > problem.allowance[use.row] * slack].astype(np.intp))
    most_shortfall = problem.strictest(problem.max_shortfall)
    too_late = options.shortfall > most_shortfall[options.component] * slack
    problem = problem.restricted(~too_big & ~too_late)
    while links.same_mode.any():
        # A component with one mode and one supplier settles that supplier's mode.
        by_jit, in_stock = sole_links(problem)
        settled = in_stock[~problem.can_jit], by_jit[~problem.can_stock]
        one_mode = np.flatnonzero(links.same_mode)
        mixes = np.concatenate([np.isin(links.of_way, np.intersect1d(each, one_mode)) for each in settled])
        if not (mixes & problem.is_open).any():
            break
        problem = problem.restricted(~mixes)
    return problem


class Repair:
    """`unplaced` gives the components of each string for which no offer of their mode has room."""

    def __init__(self, problem: Problem, scopes: Scopes, unplaced: Callable[[Bools], Bools] | None) -> None:
        can_stock, can_jit, size = problem.can_stock, problem.can_jit, problem.size
        self.is_free = can_stock & can_jit
        self._must_stock, self._unplaced = ~can_jit, unplaced
        self._all_free = bool(self.is_free.all())
        least = least_use(problem)
        by_jit, in_stock = least[:, :size], least[:, size:]
        room = problem.allowance * (1 + ROUNDING / 2) - by_jit.minimum(in_stock).sum(axis=1)
        extra = csr_array(by_jit - in_stock)
        on_modes, is_floor = abs(extra).sum(axis=1) > 0, (extra < 0).sum(axis=1) > 0
        self._impossible = int((~can_stock & ~can_jit).sum() + (room[~on_modes] < 0).sum())
        self._caps, self._floors = (
            [
                _Limits(
                    band, entries(extra, at[band.which, None], band.members), room[at[band.which]], problem
                )
                for band in bands_of([scopes.components[k] for k in at], size, [None] * len(at))
            ]
            for at in (np.flatnonzero(on_modes & ~is_floor), np.flatnonzero(is_floor))
        )
        self._one_mode = _OneMode(problem) if problem.links.same_mode.any() else None
        self._may_undo = bool(self._floors or unplaced or (self._one_mode and problem.has_offers))

    def __call__(self, strings: Bools, rng: np.random.Generator) -> Bools:
        strings = strings.copy() if self._all_free else strings & self.is_free | self._must_stock
        self._mend(strings, rng)
        rows = np.arange(len(strings))
        for _ in range(_MOST_PASSES if self._may_undo else 0):
            some = strings[rows]
            flips = self._unplaced(some) & self.is_free if self._unplaced else np.zeros_like(some)
            if not (broken := flips.any(axis=1) | (self.violation(some) > self._impossible)).any():
                break
            rows, some = rows[broken], (some ^ flips)[broken]
            self._mend(some, rng)
            strings[rows] = some
        return strings

    def _mend(self, strings: Bools, rng: np.random.Generator) -> None:
        if self._one_mode:
            self._one_mode.mend(strings, rng)
        for bands, stocked in ((self._floors, False), (self._caps, True)):
            # The rest of a supplier's components follow those that a limit has changed.
            if sum(limits.mend(strings, rng) for limits in bands) and self._one_mode:
                self._one_mode.mend(strings, rng, stocked=stocked)

    def violation(self, strings: Bools) -> Floats:
        """Zero for a string whose modes break nothing, and growing with what they break."""
        broken = np.full(len(strings), float(self._impossible))
        if not self._all_free:
            broken += ((strings != self._must_stock) & ~self.is_free).sum(axis=1)
        for limits in self._caps + self._floors:
            broken += limits.violation(strings)
        if self._one_mode:
            broken += np.minimum(*self._one_mode.counts(strings)).sum(axis=0)
        return broken


class _Limits:
    """A band of limits. Each member uses a limit in one mode: JIT under a cap, and stocked under a floor."""

    def __init__(self, band: Band, extra: Floats, room: Floats, problem: Problem) -> None:
        """`extra` is what each member takes under JIT, less what it takes if stocked."""
        use, can_stock, can_jit = np.abs(extra) * band.is_real, problem.can_stock, problem.can_jit
        self._band, spares = band, extra >= 0
        self._spares = None if spares.all() else spares[:, None]
        """The gene with which each member uses nothing. None if that is always 1."""
        self._use = use * (can_stock & can_jit)[band.members]
        given = use * ~np.where(spares, can_stock[band.members], can_jit[band.members])
        self._room, self._total = (room - given.sum(axis=1))[:, None], use.sum(axis=1)[:, None]

    def _using(self, strings: Bools) -> tuple[Bools, Floats]:
        genes = self._band.of(strings)
        using = ~genes if self._spares is None else genes ^ self._spares
        return using, np.einsum("lpn,ln->lp", using, self._use)

    def violation(self, strings: Bools) -> Floats:
        return total(np.maximum(self._using(strings)[1] - self._room, 0) / self._total)

    def mend(self, strings: Bools, rng: np.random.Generator) -> bool:
        """From a random member on, change genes in place until the rest fit. Whether any limit was broken."""
        band, (using, used) = self._band, self._using(strings)
        limits, over = (used > self._room).nonzero()
        if not over.size:
            return False
        sizes, width = band.sizes, using.shape[2]
        starts = rng.integers(sizes[limits] if len(sizes) > 1 else sizes[0], size=len(over))
        step = max(_BLOCK_GENES // width, 1)
        for first in range(0, len(over), step):
            rows, start = over[first : first + step], starts[first : first + step, None]
            limit: Indices | int = limits[first : first + step] if len(sizes) > 1 else 0
            # What stays is counted from `start` round the members; whatever comes too late goes.
            use = using[limit, rows] * self._use[limit]
            so_far = np.cumsum(use, axis=1)
            wrapped = (np.arange(width) <= start) * so_far[:, -1:]
            wrapped += so_far
            goes = (wrapped > so_far[np.arange(len(rows))[:, None], start] + self._room[limit]) & (use > 0)
            if band.is_whole:
                strings[rows] ^= goes
            else:
                at, member = np.nonzero(goes)
                strings[rows[at], band.members[limits[first + at], member]] ^= True
        return True


class _OneMode:
    """The suppliers with `same_mode`. A component is tied to one in a mode in which it has no other."""

    def __init__(self, problem: Problem) -> None:
        link, one_mode = sole_links(problem), np.flatnonzero(problem.links.same_mode)
        is_tied = np.isin(link, one_mode)
        self._tied = np.flatnonzero(is_tied.any(axis=0))
        self._is_free = (problem.can_stock & problem.can_jit)[self._tied, None]
        # One more supplier, with no components, stands for none.
        self._supplier = np.where(is_tied, np.searchsorted(one_mode, link), len(one_mode))[:, self._tied]
        self._members = [
            csr_array(
                (ties.astype(np.float32), (supplier, np.arange(len(supplier)))),
                shape=(len(one_mode) + 1, len(supplier)),
            )
            for supplier, ties in zip(self._supplier, is_tied[:, self._tied], strict=True)
        ]

    def counts(self, strings: Bools) -> tuple[Floats, Floats]:
        """For each supplier (row) and string: its components that are JIT, and those that are stocked."""
        stocked = strings.T[self._tied].astype(np.float32)
        return self._members[0] @ (1 - stocked), self._members[1] @ stocked

    def mend(self, strings: Bools, rng: np.random.Generator, *, stocked: bool | None = None) -> None:
        """A supplier with both modes gets this one, or else that of a component drawn at random."""
        by_jit, in_stock = self.counts(strings)
        if not (mixed := (by_jit > 0) & (in_stock > 0)).any():
            return
        stocks = mixed.copy()
        if stocked is None:
            stocks[mixed] = rng.random(mixed.sum()) * (by_jit + in_stock)[mixed] < in_stock[mixed]
        else:
            stocks &= stocked
        genes = strings.T[self._tied]
        flips = genes & (mixed & ~stocks)[self._supplier[1]] | ~genes & stocks[self._supplier[0]]
        strings.T[self._tied] = genes ^ (flips & self._is_free)
