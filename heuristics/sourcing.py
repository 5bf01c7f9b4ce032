"""Which source each component of a string takes, where its mode has several."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from heuristics.bands import Cell, entries
from heuristics.sources import Sources, binding_links, least_use, slots_of, sole_links
from instances.arrays import Bools, Floats, Indices

# Every component may move once in a round. Nearly all have settled after three.
_MOST_ROUNDS = 6
# Use is counted in whole numbers of up to this many bits, so that running sums are exact in any batch.
_BITS = 60
_UNPLACED = -1


class Sourcing:
    """A slot is a component in a mode that has several sources. Arrays have a row for each slot.

    Their columns are its sources, and then one that stands for none, uses nothing and has no link.
    """

    def __init__(self, problem: Problem, sources: Sources) -> None:
        counts = np.add.reduceat(sources.is_open.astype(np.intp), sources.first, axis=1)
        self.mode, self.component = np.nonzero(counts > 1)
        self._sources, self._links = sources, problem.links
        if not self.has_choices:
            return
        rank = np.arange(counts.max() + 1)
        self.is_real = rank < counts[self.mode, self.component, None]
        self.column = sources.first[self.component, None] + rank * self.is_real
        at, example = np.flatnonzero(problem.is_open), np.zeros(sources.is_open.shape, dtype=np.intp)
        example[problem.options.stocked[at].astype(np.intp), sources.of_option[at]] = at
        option = example[self.mode[:, None], self.column]
        # Link 0 stands for none.
        self.link = (binding_links(problem)[option] + 1) * self.is_real
        self.fixed_cost = np.append(0.0, problem.links.fixed_cost)[self.link] * (self.mode == 0)[:, None]
        self.same_mode = np.append(False, problem.links.same_mode)[self.link]
        self._sole_links = sole_links(problem) + 1
        self._count_use(problem, option)

    def _count_use(self, problem: Problem, option: Indices) -> None:
        """`use` is what a source takes of each `limit` of its slot, above the least that the slot can."""
        least, slots = least_use(problem), len(option)
        above = csr_array(problem.option_use) - least[:, slots_of(problem)]
        limit, place = above[:, option.ravel()].nonzero()
        slot, limit = np.unique([place // option.shape[1], limit], axis=1)
        position = np.arange(len(slot)) - np.searchsorted(slot, slot)
        counted, self.limit = np.zeros((2, slots, position.max(initial=-1) + 1), dtype=np.intp)
        kept, self.limit[slot, position] = np.unique(limit, return_inverse=True)
        counted[slot, position] = 1
        self._least, self._allowance = least[kept], problem.allowance[kept] * (1 + ROUNDING / 2)
        largest = np.maximum(above[kept].sum(axis=1), np.abs(self._allowance))
        self._unit = np.ldexp(1.0, np.frexp(largest)[1] - _BITS)
        use = entries(above, kept[self.limit][:, None], option[:, :, None]) / self._unit[self.limit][:, None]
        self.use = np.ceil(use).astype(np.int64) * counted[:, None] * self.is_real[:, :, None]

    @property
    def has_choices(self) -> bool:
        return bool(len(self.mode))

    def unplaced(self, strings: Bools) -> Bools:
        """The components that find no room with any source, if each tries its own in the order listed."""
        choice, unplaced = _Choice(self, strings), np.zeros_like(strings)
        choice.settle(choice.as_listed)
        unplaced[choice.string, self.component[choice.slot]] = choice.taken == _UNPLACED
        return unplaced

    def __call__(self, strings: Bools, values: Floats) -> tuple[Bools, Indices]:
        """The columns that each string takes, and how many of its components found no room.

        `values` has what each column would cost each string, in the mode that the string gives it.
        """
        taken = np.zeros(values.shape, dtype=np.bool_)
        taken[:, self._sources.first] = True
        if not self.has_choices:
            return taken, np.zeros(len(strings), dtype=np.intp)
        choice = _Choice(self, strings)
        column = self.column[choice.slot]
        value = np.where(self.is_real[choice.slot], values[choice.string[:, None], column], np.inf)
        choice.settle(value)
        if (failed := choice.unplaced > 0).any():
            # Repair has made sure of this order.
            choice.move(np.flatnonzero(failed[choice.string]), _UNPLACED)
            choice.settle(np.where(failed[choice.string, None], choice.as_listed, np.inf))
        if failed.any() or self.fixed_cost.any():
            choice.settle(np.where(choice.unplaced[choice.string, None] > 0, np.inf, value), with_links=True)
        taken[choice.string, column[:, 0]] = False
        taken[choice.string, _along(column, choice.taken)] = True
        return taken, choice.unplaced

    def left(self, strings: Bools) -> Indices:
        """Of each limit (column), once every component has the least that its mode can take."""
        used = (self._least @ np.vstack([~strings.T, strings.T])).T
        return np.asarray(np.maximum(self._allowance - used, 0) / self._unit, dtype=np.int64)

    def users(self, strings: Bools) -> Indices:
        """For each mode, string and link: how many components have no other supplier."""
        links = len(self._links.suppliers) + 1
        link = np.where(strings, self._sole_links[1], self._sole_links[0])
        place = (strings * len(strings) + np.arange(len(strings))[:, None]) * links + link
        return np.bincount(place.ravel(), minlength=2 * len(strings) * links).reshape(2, -1, links)


class _Choice:
    """The sources taken so far. Arrays have a row for each slot of each string."""

    def __init__(self, sourcing: Sourcing, strings: Bools) -> None:
        self.string, self.slot = string, slot = np.nonzero(strings[:, sourcing.component] == sourcing.mode)
        self.taken = np.full(len(slot), _UNPLACED)
        self.as_listed = np.where(sourcing.is_real, np.arange(sourcing.is_real.shape[1]), np.inf)[slot]
        self._use, self._mode, self._strings = sourcing.use[slot], sourcing.mode[slot], len(strings)
        self._fixed_cost, self._same_mode = sourcing.fixed_cost[slot], sourcing.same_mode[slot]
        # Each string has limits and links of its own.
        left, users = sourcing.left(strings), sourcing.users(strings)
        self._left, self._limit = left.ravel(), sourcing.limit[slot] + left.shape[1] * string[:, None]
        self._users, self._link = users.reshape(2, -1), sourcing.link[slot] + users.shape[2] * string[:, None]
        self._is_needed = self._users[0] > 0
        """The links that deliver JIT whatever is chosen here."""

    @property
    def unplaced(self) -> Indices:
        return np.bincount(self.string[self.taken == _UNPLACED], minlength=self._strings)

    def move(self, at: Indices, to: Indices | int) -> None:
        np.add.at(self._left, self._limit[at], self._use[at, self.taken[at]] - self._use[at, to])
        np.add.at(self._users, (self._mode[at], self._link[at, self.taken[at]]), -1)
        np.add.at(self._users, (self._mode[at], self._link[at, to]), 1)
        self.taken[at] = to

    def settle(self, value: Floats, *, with_links: bool = False) -> None:
        """Move components to the source of least value that has room for them."""
        may_gain = _along(value, value.argmin(axis=1)) < _along(value, self.taken)
        if with_links:
            may_gain |= (_along(self._fixed_cost, self.taken) > 0) & ~self._is_needed[
                _along(self._link, self.taken)
            ]
        at = np.flatnonzero(may_gain)
        for _ in range(_MOST_ROUNDS):
            use, taken, left = self._use.take(at, axis=0), self.taken[at], self._left[self._limit[at]]
            extra = use - _along(use, taken)[:, None]
            mixes = self._same_mode[at] & (self._users[1 - self._mode[at, None], self._link[at]] > 0)
            priced = np.where((extra <= left[:, None]).all(axis=2) & ~mixes, value[at], np.inf)
            if with_links:
                priced = self._with_fixed_costs(at, priced)
            best = priced.argmin(axis=1)
            wants = np.flatnonzero(_along(priced, best) < _along(priced, taken))
            if not wants.size:
                return
            # First come those that would lose most without their move, for the room that it takes.
            least, second = np.sort(priced[wants], axis=1)[:, :2].T
            needed = np.maximum(extra[wants, best[wants]], 0)
            share = (needed / np.maximum(left[wants], 1)).max(axis=1, initial=2.0**-_BITS)
            order = np.argsort((least - second) / share, kind="stable")
            movers, to = at[wants[order]], best[wants[order]]
            goes = self._has_room(movers, needed[order]) & self._keeps_one_mode(movers, to)
            self.move(movers[goes], to[goes])
            if not with_links:
                at = np.sort(movers[~goes])

    def _has_room(self, at: Indices, needed: Indices) -> Bools:
        """Whether each of these moves fits, were all those before it made."""
        mover, position = np.nonzero(needed)
        order = np.argsort(self._limit[at[mover], position], kind="stable")
        mover, position = mover[order], position[order]
        limit, amount = self._limit[at[mover], position], needed[mover, position]
        # The running sum may wrap round, which leaves its differences right.
        so_far = np.cumsum(amount)
        so_far -= (so_far - amount)[np.searchsorted(limit, limit)]
        return np.asarray(np.bincount(mover[so_far > self._left[limit]], minlength=len(at)) == 0)

    def _keeps_one_mode(self, at: Indices, to: Indices) -> Bools:
        """Where both modes want a supplier that allows only one, the first to come decides."""
        _, first, link = np.unique(self._link[at, to], return_index=True, return_inverse=True)
        return np.asarray(~self._same_mode[at, to] | (self._mode[at] == self._mode[at[first[link]]]))

    def _with_fixed_costs(self, at: Indices, value: Floats) -> Floats:
        """A link is charged where it would be opened, and where all its users together gain less from it."""
        link, fixed_cost, taken = self._link[at], self._fixed_cost[at], self.taken[at]
        own, now, is_used = _along(link, taken)[:, None], _along(value, taken), self._users[0, link] > 0
        value = value + fixed_cost * ~is_used
        elsewhere = np.where(link == own, np.inf, value).min(axis=1)
        gain = np.clip(elsewhere - np.where(now < np.inf, now, 0), 0, _along(fixed_cost, taken))
        gained = np.bincount(own[:, 0], gain, len(self._is_needed))[link]
        closes = is_used & ~self._is_needed[link] & (gained < fixed_cost)
        # Of two links that would each close in favour of the other, the first stays open.
        return np.asarray(value + fixed_cost * (closes & (link >= own)))


def _along(table: NDArray[Cell], column: Indices) -> NDArray[Cell]:
    """Each row's entry in its own column."""
    return table[np.arange(len(table)), column]
