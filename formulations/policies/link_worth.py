"""What each supplier's JIT deliveries are worth together, which no single move tells.

A supplier's members are the components that could be bought from it. Each has three settings: JIT from it,
something else while it delivers JIT, and something else while it does not. The last two differ only under
`same_mode`. Sets of members that go JIT are costed as wholes, with the room that they take.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Self

import numpy as np
from scipy.sparse import csc_array, csr_array

from formulations.policies.room import Room, Steps
from instances.arrays import Bools, Floats, Indices
from instances.links import Links

_JIT, _BESIDE, _WITHOUT = range(3)
# Every set is tried of this many members that are most in doubt. For a supplier of thousands they are
# fewer, so that its sets times its members stay below the second figure.
_MOST_IN_DOUBT, _MOST_CELLS = 8, 200_000
# Room is costed for a set as a whole under this many limits, and under any others move by move.
_MOST_SHARED = 4

_CostOfRoom = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class LinkWorth:
    worth: Floats
    """Of each link: the most that its JIT deliveries save, before the fixed cost. Infinite if needed."""
    side_cost: Floats
    """Of each move: the room, the fixed costs, and the supplier's other components that would follow."""
    price: Floats
    """Of each limit, where one more unit would also let a link pay."""

    @classmethod
    def of(cls, room: Room, extra_cost: Floats, links: Links) -> Self:
        """`extra_cost` is as for `Room.of`."""
        moves, for_room = room.moves, room.costs()
        alone = for_room.sum(axis=0) + moves.fixed_cost - moves.fixed_cost[moves.now]
        alone[moves.mixes_modes] = np.inf
        worth, price = np.zeros(len(links.suppliers)), room.price.copy()
        if not links.suppliers:
            return cls(worth, alone, price)
        members = _Members.of(room, for_room, extra_cost, links)
        curves, together = _Curves(room), np.zeros(len(members.link))
        # Each entry of `change` for the members' settings, in the order of the members.
        change = moves.change
        place = csc_array(csr_array((np.arange(change.nnz) + 1, change.indices, change.indptr), change.shape))
        place = place[:, members.option.ravel()]
        setting = np.repeat(np.arange(members.option.size), np.diff(place.indptr))

        for link, (first, end) in enumerate(pairwise(np.searchsorted(members.link, range(len(worth) + 1)))):
            own, entries = slice(first, end), slice(*place.indptr[[3 * first, 3 * end]])
            if first == end:
                continue
            at, rows, column = place.data[entries] - 1, place.indices[entries], setting[entries] - 3 * first
            shared = _shared_limits(room, rows.astype(np.intp), change.data[at])
            is_shared, size = rows == shared[:, None], 3 * (end - first)
            apart = np.bincount(column, np.where(is_shared.any(axis=0), 0, for_room.data[at]), size)
            side = members.other_links[own] + apart.reshape(-1, 3)
            use = [np.bincount(column, change.data[at] * mask, size).reshape(-1, 3) for mask in is_shared]
            sets = _Sets(
                np.stack([members.extra_cost[own] + side, *use], axis=2),
                [curves.of(k, members.component[own]) for k in shared.tolist()],
                float(links.fixed_cost[link]),
            )
            if (tried := sets.to_try(members.is_jit[own], room.price[shared])) is None:
                continue
            worth[link], gains = sets.worth(tried)
            price[shared] = np.maximum(price[shared], gains)
            if not links.same_mode[link]:
                with np.errstate(invalid="ignore"):
                    joining = sets.cost_of_joining(tried) + side[:, _JIT] - side[:, _BESIDE]
                    other = np.where(members.is_jit[own], *members.option[own, [_BESIDE, _JIT]].T)
                    correction = np.where(members.is_jit[own], -joining, joining) - alone[other]
                together[own] = np.where(correction > -np.inf, correction, 0)
        member, option = members.crossings
        return cls(worth, alone + np.bincount(option, together[member], len(alone)), price)


@dataclass(frozen=True, eq=False)
class _Members:
    """A row for each link and each of its members, in the order of the links. A column for each setting."""

    link: Indices
    component: Indices
    is_jit: Bools
    """Whether the link delivers it JIT now."""
    option: Indices
    extra_cost: Floats
    """Infinite where it has no such setting."""
    other_links: Floats
    """The change in other suppliers' fixed costs."""
    crossings: tuple[Indices, Indices]
    """Each member with each of its options that would start or end its JIT deliveries by this link."""

    @classmethod
    def of(cls, room: Room, for_room: csr_array, extra_cost: Floats, links: Links) -> Self:
        moves, options, size = room.moves, room.moves.problem.options, room.moves.problem.size
        sold_by, count = links.of_way[options.offer], len(options.offer)
        link, component = np.divmod(np.unique((sold_by * size + options.component)[sold_by >= 0]), size)
        owned = csr_array((np.ones(count), (options.component, np.arange(count))))[component]
        member, option = np.repeat(np.arange(len(link)), np.diff(owned.indptr)), owned.indices.astype(np.intp)

        now, own = moves.now[option], link[member]
        is_own, was_own = sold_by[option] == own, sold_by[now] == own
        is_jit, was_jit = is_own & ~options.stocked[option], was_own & ~options.stocked[now]
        other_links = moves.fixed_cost[option] * ~is_own - moves.fixed_cost[now] * ~was_own
        cost = np.where(moves.mixes_modes[option] & ~is_own, np.inf, extra_cost[option])
        ranks = cost + other_links, cost + other_links + for_room.sum(axis=0)[option], option != now
        settings = np.array([is_jit, ~is_jit & ~(is_own & links.same_mode[own]), ~is_jit])
        best = np.array([np.lexsort((*ranks, ~among, member))[owned.indptr[:-1]] for among in settings])
        return cls(
            link=link,
            component=component,
            is_jit=was_jit[owned.indptr[:-1]],
            option=option[best].T,
            extra_cost=np.where(np.take_along_axis(settings, best, axis=1), cost[best], np.inf).T,
            other_links=other_links[best].T,
            crossings=(member[is_jit != was_jit], option[is_jit != was_jit]),
        )


def _shared_limits(room: Room, rows: Indices, change: Floats) -> Indices:
    """Of the limits with these entries that could matter, those with the most."""
    limits, place, count = np.unique(rows, return_inverse=True, return_counts=True)
    could_bind = np.bincount(place, np.maximum(change, 0), len(limits)) > room.moves.left[limits]
    at = np.flatnonzero(could_bind | (room.price[limits] > 0))
    return limits[at[np.argsort(-count[at], kind="stable")[:_MOST_SHARED]]]


class _Curves:
    """What it costs the components that are not members if the members change their use of a limit."""

    def __init__(self, room: Room) -> None:
        largest = np.zeros_like(room.price)
        np.maximum.at(largest, room.moves.rows, np.abs(room.moves.change.data))

        @cache
        def steps(limit: int, sign: int) -> tuple[Steps, Floats, float]:
            found = room.steps(limit, sign)
            return found, np.cumsum(found.amount), float(largest[limit])

        self._room, self._steps = room, steps

    def of(self, limit: int, members: Indices) -> _CostOfRoom:
        left = max(float(self._room.moves.left[limit]), 0.0)

        def of_others(sign: int) -> Steps:
            """Only as many as could be reached: a plant-wide limit has far more."""
            steps, so_far, largest = self._steps(limit, sign)
            near = steps.component[: np.searchsorted(so_far, left + 1 + 2 * len(members) * largest) + 1]
            place = np.minimum(np.searchsorted(members, near), len(members) - 1)
            return steps.take(np.flatnonzero(members[place] != near))

        freeing = of_others(-1)
        if not self._room.price[limit]:
            return lambda change: freeing.loss(change - left)
        taking = of_others(1)
        by_now = taking.gain(np.array(left))
        return lambda change: freeing.loss(change - left) + by_now - taking.gain(left - np.minimum(change, 0))


@dataclass(frozen=True, eq=False)
class _Sets:
    """Sets of one supplier's members that go JIT. A set is a row of flags."""

    figures: Floats
    """For each member and setting: its cost, and then its change of each shared limit."""
    curves: list[_CostOfRoom]
    fixed_cost: float

    def to_try(self, now: Bools, price: Floats) -> Bools | None:
        """None if the supplier cannot deliver JIT."""
        can_join, can_stay_out = np.isfinite(self.figures[:, [_JIT, _BESIDE], 0]).T
        if not (can_join | can_stay_out).all():
            return None
        least, free = ~can_stay_out, np.flatnonzero(can_join & can_stay_out)
        most = int(np.clip(np.log2(_MOST_CELLS / len(now)), 1, _MOST_IN_DOUBT))
        taken, first = least.copy(), 0
        if len(free) > most:
            steps = self.figures[free, _JIT] - self.figures[free, _BESIDE]
            order = np.argsort(steps @ np.append(1, price), kind="stable")
            so_far = np.vstack([self._own(least).sum(axis=0), steps[order]]).cumsum(axis=0)
            first = int(np.clip(self._cost(so_far).argmin() - most // 2, 0, len(free) - most))
            free = free[order]
            taken[free[:first]] = True
        in_doubt = free[first : first + most]
        sets = np.tile(taken, (2 ** len(in_doubt), 1))
        sets[:, in_doubt] = np.arange(len(sets))[:, None] >> np.arange(len(in_doubt)) & 1
        return np.vstack([sets, least, now | least])

    def worth(self, sets: Bools) -> tuple[float, Floats]:
        """And what one more unit of each shared limit would earn, where it would change the best set."""
        totals = np.vstack([self._own(sets).sum(axis=1), self.figures[:, _WITHOUT].sum(axis=0)])
        delivers = np.append(sets.any(axis=1), False)
        costs, fixed = self._cost(totals), self.fixed_cost * delivers
        best, with_link = (costs + fixed).argmin(), costs[delivers].min(initial=np.inf)
        gains = np.zeros(len(self.curves))
        for k, unit in enumerate(np.eye(totals.shape[1])[1:]):
            if (roomier := self._cost(totals - unit) + fixed).min() < roomier[best]:
                gains[k] = costs[best] + fixed[best] - roomier.min()
        return max(costs[~delivers].min() - with_link, 0.0) if with_link < np.inf else 0.0, gains

    def cost_of_joining(self, sets: Bools) -> Floats:
        """For each member: the best set with it less the best without it, leaving out its own cost."""
        own = self._own(sets)
        others, use = own.sum(axis=1, keepdims=True) - own, self.figures.copy()
        use[..., 0] = 0
        is_alone = sets.sum(axis=1, keepdims=True) == sets
        without = (self._cost(others + use[:, _BESIDE]) - self.fixed_cost * is_alone).min(axis=0)
        return np.asarray(self._cost(others + use[:, _JIT]).min(axis=0) - without)

    def _own(self, sets: Bools) -> Floats:
        return np.where(sets[..., None], self.figures[:, _JIT], self.figures[:, _BESIDE])

    def _cost(self, totals: Floats) -> Floats:
        return np.asarray(totals[..., 0] + sum(f(totals[..., k + 1]) for k, f in enumerate(self.curves)))
