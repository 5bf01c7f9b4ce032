"""What room under the limits on options is worth. It comes in lumps, so no multiplier tells."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from formulations.policies.moves import Moves
from instances.arrays import Floats, Indices

# The prices of limits that share a component depend on each other, and are set in turn this many times.
_PASSES = 3


class Steps(NamedTuple):
    """Moves that all free room under one limit, or all take some, the cheapest for each unit first."""

    component: Indices
    amount: Floats
    cost: Floats

    @classmethod
    def of(cls, component: Indices, amount: Floats, cost: Floats) -> Self:
        """From any moves. A component's further move counts for what it adds to its earlier ones."""
        order = np.flatnonzero((amount > 0) & np.isfinite(cost))
        order = order[np.lexsort((cost[order] / amount[order], component[order]))]
        steps = cls(component[order], amount[order], cost[order])
        if not np.diff(steps.component).all():
            size = steps.component * len(order) + np.unique(steps.amount, return_inverse=True)[1]
            steps = steps.take(np.flatnonzero(np.diff(np.maximum.accumulate(size), prepend=-1)))
            is_further = np.diff(steps.component, prepend=-1) == 0
            steps = cls(steps.component, *(x - np.roll(x, 1) * is_further for x in steps[1:]))
        return steps.take(np.argsort(steps.cost / steps.amount, kind="stable"))

    def take(self, index: Indices) -> Self:
        return type(self)(self.component[index], self.amount[index], self.cost[index])

    def loss(self, needed: Floats) -> Floats:
        """What freeing this much costs. Infinite if these steps cannot."""
        return np.asarray(np.interp(needed, *_totals(self.amount, self.cost), right=np.inf))

    def gain(self, free: Floats) -> Floats:
        """What these steps earn in this much room."""
        return np.asarray(np.interp(free, *_totals(self.amount, -self.cost)))


@dataclass(frozen=True, eq=False)
class Room:
    moves: Moves
    price: Floats
    """Of each limit."""
    priced: Floats
    """What each move costs with its room at those prices. Infinite if it cannot be made."""

    @classmethod
    def of(cls, moves: Moves, extra_cost: Floats) -> Self:
        """`extra_cost` is that of each move, without the suppliers' fixed costs."""
        fixed_cost, change = moves.fixed_cost - moves.fixed_cost[moves.now], moves.change
        room = cls(
            moves, np.zeros_like(moves.left), np.where(moves.mixes_modes, np.inf, extra_cost + fixed_cost)
        )
        # A limit has a price only if it keeps out a move that would gain.
        binding = np.unique(moves.rows[moves.lacks_room & (room.priced[change.indices] < 0)])
        entries = change[binding].tocoo()
        pairs = np.unique(entries.row.astype(np.int64) * len(moves.now) + moves.now[entries.col])
        place, owner = np.divmod(pairs, len(moves.now))
        sharing = binding[np.unique(place[np.bincount(owner)[owner] > 1])]
        for k in binding.tolist() + sharing.tolist() * (_PASSES - 1):
            # A component that makes way for another of its supplier's frees no fixed cost.
            at, amount, cost = room._entries(k)
            component, kept = moves.problem.options.component[at], np.maximum(-fixed_cost[at], 0)
            taking, freeing = Steps.of(component, amount, cost), Steps.of(component, -amount, cost + kept)
            room.price[k] = _first_left_out(taking, freeing, moves.left[k])
            room.priced[at] = cost + room.price[k] * amount
        return room

    def steps(self, limit: int, sign: int) -> Steps:
        """Those that take room, or with the sign -1 those that free it. The other limits are priced."""
        at, amount, cost = self._entries(limit)
        return Steps.of(self.moves.problem.options.component[at], sign * amount, cost)

    def costs(self) -> csr_array:
        """For each entry of `change`: what others lose by making that room, or less what they gain by it."""
        moves, change = self.moves, self.moves.change
        costs = self.price[moves.rows] * np.minimum(change.data, 0)
        for k in np.unique(moves.rows[moves.lacks_room]).tolist():
            entries = slice(*change.indptr[k : k + 2])
            costs[entries] += self.steps(k, -1).loss(change.data[entries] - max(moves.left[k], 0))
        return csr_array((costs, change.indices, change.indptr), change.shape)

    def _entries(self, limit: int) -> tuple[Indices, Floats, Floats]:
        """The moves that change its use, by how much, and their costs with the other limits priced."""
        change = self.moves.change
        entries = slice(*change.indptr[limit : limit + 2])
        at, amount = change.indices[entries].astype(np.intp), change.data[entries]
        return at, amount, self.priced[at] - self.price[limit] * amount


def _first_left_out(taking: Steps, freeing: Steps, left: float) -> float:
    """If all that can move were to ask for room anew: what the first that finds none would gain, per unit."""
    amount, gain = np.append(freeing.amount, taking.amount), np.append(freeing.cost, -taking.cost)
    order = np.argsort(-gain / amount, kind="stable")
    left_out = order[np.cumsum(amount[order]) > left + freeing.amount.sum()]
    return max(float(gain[left_out[0]] / amount[left_out[0]]), 0.0) if left_out.size else 0.0


def _totals(amount: Floats, money: Floats) -> tuple[Floats, Floats]:
    return np.append(0.0, np.cumsum(amount)), np.append(0.0, np.cumsum(np.maximum(money, 0)))
