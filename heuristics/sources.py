"""A component's options in one mode, sorted into those that rules and suppliers tell apart."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csc_array, csr_array

from formulations.model.options import best_by
from formulations.model.problem import Problem
from instances.arrays import Bools, Floats, Indices
from instances.rows import least_per_owner


@dataclass(frozen=True, eq=False)
class Sources:
    """The options of a source count alike for every supplier's terms, and in every rule on JIT or spend.

    So the tables can choose among them once for all strings. They have a column for each source: a
    component's first in either mode, then its second, and so on. Without such rules and terms it has one.
    """

    owner: Indices
    """The component of each column, in order."""
    of_option: Indices
    """An option that is not open is put in its component's first column."""
    is_open: Bools
    """Whether each column has an open option under JIT (row 0), and if stocked (row 1)."""

    @classmethod
    def of(cls, problem: Problem) -> Self:
        options, at = problem.options, np.flatnonzero(problem.is_open)
        rank = np.zeros(len(options.offer), dtype=np.intp)
        if problem.has_offers and not (problem.has_plain_limits and not problem.links.suppliers):
            use, link = csc_array(problem.option_use), binding_links(problem).tolist()
            seen: dict[int, dict[tuple[int, bytes, bytes], int]] = {}
            for k, slot in zip(at.tolist(), slots_of(problem)[at].tolist(), strict=True):
                known, column = seen.setdefault(slot, {}), slice(*use.indptr[k : k + 2])
                key = link[k], use.indices[column].tobytes(), use.data[column].tobytes()
                rank[k] = known.setdefault(key, len(known))
        count = np.ones(problem.size, dtype=np.intp)
        np.maximum.at(count, options.component, rank + 1)
        of_option = (np.cumsum(count) - count)[options.component] + rank
        is_open = np.zeros((2, count.sum()), dtype=np.bool_)
        is_open[options.stocked[at].astype(np.intp), of_option[at]] = True
        return cls(np.repeat(np.arange(problem.size), count), of_option, is_open)

    @cached_property
    def first(self) -> Indices:
        """Each component's first column."""
        return np.flatnonzero(np.diff(self.owner, prepend=-1))

    def columns_of(self, components: Indices) -> Indices:
        counts = np.diff(self.first, append=len(self.owner))[components]
        before = np.cumsum(counts) - counts
        return np.asarray(np.repeat(self.first[components] - before, counts) + np.arange(counts.sum()))

    def best(self, figure: Floats, *, stocked: bool) -> Indices:
        """Each column's way to buy with the least figure, or its component's own row if it has none."""
        best = best_by(self.of_option.reshape(2, -1)[int(stocked)], figure, len(self.owner))
        return np.where(best < len(figure), best, self.owner)


def slots_of(problem: Problem) -> Indices:
    """For each option, its component's number, plus the number of components if it is stocked."""
    return problem.options.component + problem.size * problem.options.stocked


def binding_links(problem: Problem) -> Indices:
    """The link of each option, or -1. Stocking has to do with a supplier only if that has one mode."""
    links = problem.links
    return np.append(
        links.of_way, np.where(np.append(links.same_mode, False)[links.of_way], links.of_way, -1)
    )


def least_use(problem: Problem) -> csr_array:
    """The least that each slot (column) takes of each limit (row), among its open options if it has any."""
    slot = slots_of(problem)
    at = np.flatnonzero(problem.is_open | (np.bincount(slot, problem.is_open) == 0)[slot])
    return least_per_owner(csr_array(problem.option_use)[:, at], slot[at])


def sole_links(problem: Problem) -> Indices:
    """The link that all of a component's open options share under JIT (row 0) and if stocked, or -1."""
    slot, link = slots_of(problem)[problem.is_open], binding_links(problem)[problem.is_open]
    lowest, highest = np.full((2, 2 * problem.size), [[len(problem.links.suppliers)], [-1]])
    np.minimum.at(lowest, slot, link)
    np.maximum.at(highest, slot, link)
    return np.where(lowest == highest, lowest, -1).reshape(2, -1)
