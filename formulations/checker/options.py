"""The table of options. An option is one way to buy a component, in one mode; a policy takes one for each."""

from dataclasses import dataclass

import numpy as np

from formulations.checker.intervals import Interval
from instances.arrays import Bools, Floats, Indices


@dataclass(frozen=True, eq=False)
class Options:
    """With N ways to buy, option k has way k delivered JIT, and option N + k stocks it."""

    component: Indices
    offer: Indices
    """k, which is also its row in the plant's `parts` and in `Ranges`."""
    stocked: Bools
    constant: Interval
    """A year's cost that does not depend on Q and r: JIT, and what c D is above the component's least."""
    shortfall: Interval
    """The t that does not depend on Q and r. Its high end is infinite where JIT is never on time."""
    component_count: int

    def position(self, offer: Indices, stocked: Bools | bool) -> Indices:
        return np.where(stocked, offer + len(self.offer) // 2, offer)

    def any_of(self, flags: Bools) -> Bools:
        """Whether each component has an option that is flagged."""
        return np.bincount(self.component[flags], minlength=self.component_count) > 0

    def least(self, figure: Floats) -> Floats:
        """Over each component's options."""
        return least_by(self.component, figure, self.component_count)

    def first_least(self, figure: Floats) -> Indices:
        """Each component's first option at which a figure is least."""
        places = np.where(figure > self.least(figure)[self.component], np.inf, np.arange(len(figure)))
        return self.least(places).astype(np.intp)


def least_by(owner: Indices, rows: Floats, count: int) -> Floats:
    """For each of `count` owners, the least of its rows. Infinite if it has none, and NaN if one is NaN."""
    least = np.full((*rows.shape[1:], count), np.inf)
    # NumPy is many times as quick at this in one dimension.
    for found, column in zip(np.atleast_2d(least), np.atleast_2d(rows.T), strict=True):
        np.minimum.at(found, owner, column)
    return least.T
