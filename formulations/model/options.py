"""The table of options. An option is one way to buy a component, in one mode; a policy takes one for each."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from instances.arrays import Bools, Floats, Indices
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Options:
    """With N ways to buy, option k has way k delivered JIT, and option N + k stocks it.

    A stocked option costs its constant, and what its Q and r cost by row k of the problem's `parts`.
    """

    component: Indices
    offer: Indices
    """k"""
    stocked: Bools
    constant: Floats
    """A year's cost that does not depend on Q and r: JIT, and what c D is above the component's least."""
    shortfall: Floats
    """The t that does not depend on Q and r: -log of the on-time rate under JIT, which may be infinite."""

    @classmethod
    def of(cls, component: Indices, constant: Floats, shortfall: Floats) -> Self:
        """From the component of each way to buy, and the columns of the options."""
        count = len(component)
        stocked = np.arange(2 * count) >= count
        return cls(np.tile(component, 2), np.tile(np.arange(count), 2), stocked, constant, shortfall)

    @property
    def stocking(self) -> slice:
        """The stocked options, in the order of the ways to buy."""
        return slice(len(self.offer) // 2, None)

    def of_policy(self, policy: Policy) -> Indices:
        return np.where(policy.stocked, policy.offer + self.stocking.start, policy.offer)

    def policy(self, chosen: Indices, quantity: Floats, point: Floats) -> Policy:
        """From each component's option. Q and r are dropped where it is JIT."""
        stocked = self.stocked[chosen]
        return Policy(stocked, stocked * quantity, stocked * point, self.offer[chosen])

    def marked(self, chosen: Indices) -> Bools:
        marks = np.zeros_like(self.stocked)
        marks[chosen] = True
        return marks

    def in_modes(self, stocked: Bools) -> Bools:
        """The options that have their component's mode in this string."""
        return np.asarray(self.stocked == stocked[self.component])


def least_by(owner: Indices, values: Floats, count: int) -> Floats:
    """For each of `count` owners, the least of its values, or infinity."""
    least = np.full(count, np.inf)
    np.minimum.at(least, owner, values)
    return least


def best_by(owner: Indices, values: Floats, count: int) -> Indices:
    """For each of `count` owners, which all have a value, the position of the first that is least."""
    tied = np.flatnonzero(~(values > least_by(owner, values, count)[owner]))
    first = np.full(count, len(values))
    np.minimum.at(first, owner[tied], tied)
    return first
