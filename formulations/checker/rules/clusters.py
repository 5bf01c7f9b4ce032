"""Rule 9: rule 7 for each cluster of components by itself, so that their gains add up."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import block_array, csr_array

from formulations.checker.intervals import EPSILON, Interval
from formulations.checker.plant import SLACK, Plant
from formulations.checker.region import Region
from formulations.checker.rules.combinations import Tally, Walk
from formulations.checker.rules.penalties import Penalties
from instances.arrays import Floats, Indices
from instances.rows import least_per_owner

NONE = -1
# A cluster with more limits than this is passed over: each partial combination has a figure for each.
MOST_LIMITS = 200


@dataclass(frozen=True, eq=False)
class Clusters:
    """Two of the `limits` are in one cluster if they count the same component, or are so joined by others."""

    limits: Indices
    """Rising. The clusters are numbered in the order of their first limits."""
    of_limit: Indices
    of_component: Indices
    """`NONE` if none of the limits counts an option that is open to it."""

    @classmethod
    def of(cls, plant: Plant, region: Region, limits: Indices) -> Self:
        from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

        options, rows = plant.options, plant.limits.take(limits)
        on_options, on_ways = rows.per_option.tocoo(), (rows.per_stock + rows.per_reciprocal).tocoo()
        limit = np.append(on_options.row, on_ways.row)
        option = np.append(
            on_options.col, options.position(on_ways.col.astype(np.intp), stocked=True)
        ).astype(np.intp)
        at, shape = region.is_open[option], (len(limits), options.component_count)
        counts = csr_array((np.ones(at.sum()), (limit[at], options.component[option[at]])), shape)
        blocks: list[Any] = [[None, counts], [counts.T, None]]
        count, label = connected_components(block_array(blocks), directed=False)
        in_order = list(dict.fromkeys(label[: len(limits)].tolist()))
        number = np.full(count, NONE)
        number[in_order] = np.arange(len(in_order))
        return cls(limits, *np.split(number[label], [len(limits)]))

    @property
    def count(self) -> int:
        return int(self.of_limit.max(initial=NONE)) + 1

    def members(self, cluster: Indices) -> csr_array:
        """From the cluster of each column: 1 where a cluster (row) has it."""
        at = np.flatnonzero(cluster != NONE)
        return csr_array((np.ones(len(at)), (cluster[at], at)), (self.count, len(cluster)))

    def walks(
        self, plant: Plant, region: Region, penalties: Penalties, sets: Floats, gains: Floats
    ) -> Iterator[tuple[int, Walk, float]]:
        """The number, walk and gain of each cluster with a choice. A walk bounds what it adds to Z."""
        cases, lines, prices = penalties.cases, penalties.lines, sets[:, self.limits]
        of_limits, of_choices = self.members(self.of_limit), self.members(self.of_component[cases.listed])
        rise = (Interval(penalties.wholes) - penalties.wholes[0]).low
        credit = ((Interval(prices) - prices[0]) * plant.limits.at_most[self.limits]).high
        in_all = Interval(rise.T).summed_by(self.members(self.of_component))
        bounds = np.fmax((in_all - Interval(credit.T).summed_by(of_limits)).low, -np.inf)
        # The square of a sum of n terms is at most n times the sum of their squares.
        curvature = (Interval(lines.curvature) * (of_choices @ penalties.serves > 0).sum(axis=0)).high
        square = Interval(curvature).summed_by(penalties.serves)

        single, option = cases.singles
        choice, change = cases.choice[single], Interval(lines.change[single])
        cluster = self.of_component[cases.component[single]]
        lowest = penalties.table[:, single] - change * change * square[choice] * SLACK + bounds[cluster].T
        in_play = (cluster != NONE) & ~(np.fmax.reduce(lowest.low) >= gains[cluster])
        order = np.flatnonzero(in_play)[np.argsort(choice[in_play], kind="stable")]
        by_choice = np.split(order, np.searchsorted(choice[order], np.arange(1, len(cases.listed))))

        use = _Use.of(plant, region, self.limits)
        for number in range(self.count):
            rows, choices = (
                x.indices[x.indptr[number] : x.indptr[number + 1]].astype(np.intp)
                for x in (of_limits, of_choices)
            )
            if choices.size and len(rows) <= MOST_LIMITS:
                own = [by_choice[k] for k in choices.tolist()]
                tally = use.tally(rows, cases.listed[choices], [option[at] for at in own], prices[:, rows])
                listed = [single[at] for at in own]
                walk = Walk.of(penalties, choices, listed, bounds[number], curvature, tally)
                yield number, walk, gains[number]


@dataclass(frozen=True, eq=False)
class _Use:
    """What is taken of some limits (rows) by being chosen."""

    per_option: csr_array
    least: csr_array
    most: csr_array
    """Among each component's open options."""
    room: Floats
    """At least what is left with every component at its least."""
    unused: Floats
    """At most what is left with every component at its most. -∞ if stock or orders may take the rest."""

    @classmethod
    def of(cls, plant: Plant, region: Region, limits: Indices) -> Self:
        rows, option = plant.limits.take(limits), np.flatnonzero(region.is_open)
        taken, owner = rows.per_option[:, option], plant.options.component[option]
        least, most = least_per_owner(taken, owner), -least_per_owner(-taken, owner)
        lowest, highest = (Interval(np.ones(each.shape[1])).summed_by(each) for each in (least, most))
        # The tally adds up in plain floats, with a few roundings for each component that a limit counts.
        rounding = (highest + np.abs(rows.at_most)) * (4 * (np.diff(most.indptr) + 2) * EPSILON)
        room, unused = rows.at_most * SLACK - lowest + rounding, rows.at_most - highest - rounding
        is_exact = np.diff(rows.per_stock.indptr + rows.per_reciprocal.indptr) == 0
        return cls(rows.per_option, least, most, room.high, np.where(is_exact, unused.low, -np.inf))

    def tally(
        self, rows: Indices, components: Indices, options: list[Indices], prices: Floats
    ) -> Tally | None:
        """`options` are those of each component's cases."""
        if not (taken := self.per_option[rows]).nnz:
            return None
        least, most = (each[rows][:, components].toarray().T for each in (self.least, self.most))
        ends = np.cumsum([len(each) for each in options])[:-1]
        by_case = np.split(taken[:, np.concatenate(options)].toarray().T, ends)
        return Tally(
            extra=[use - lowest for use, lowest in zip(by_case, least, strict=True)],
            room=self.room[rows],
            unused=self.unused[rows] + (most - least).cumsum(axis=0),
            prices=prices * (1 - 4 * (len(rows) + 4) * EPSILON),
        )
