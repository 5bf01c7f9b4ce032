"""A move is one component's taking another option, while all the others keep theirs."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csc_array, csr_array

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from instances.arrays import Bools, Floats, Indices
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Moves:
    """What each move from a policy does to the limits and the suppliers, apart from its Q and r."""

    problem: Problem
    now: Indices
    """For each option, the one that its component has."""
    change: csr_array
    """How much more of each limit (row) an option (column) takes than that one."""
    left: Floats
    """Of each limit, by the options of the policy."""
    fixed_cost: Floats
    """Of each option: its supplier's, if it is JIT and no other component's deliveries pay that."""
    mixes_modes: Bools
    """The options whose supplier has one mode, and delivers another component in the other."""

    @classmethod
    def of(cls, problem: Problem, policy: Policy) -> Self:
        options, links, use = problem.options, problem.links, csc_array(problem.option_use)
        chosen = options.of_policy(policy)
        now, link = chosen[options.component], links.of_way[options.offer]
        left = problem.allowance * (1 + ROUNDING) - use @ options.marked(chosen).astype(np.float64)

        def others(stocked: Bools) -> Indices:
            """For each option, how many other components its supplier delivers in this mode."""
            own, asked = 2 * (link + 1) + options.stocked, 2 * (link + 1) + stocked
            count = np.bincount(own[chosen], minlength=2 * len(links.suppliers) + 2)
            return np.asarray(count[asked] - (own[now] == asked))

        # The link -1 is that of a supplier with no terms.
        is_first = ~options.stocked & (others(options.stocked) == 0)
        fixed_cost = np.append(links.fixed_cost, 0.0)[link] * is_first
        mixes_modes = np.append(links.same_mode, False)[link] & (others(~options.stocked) > 0)
        return cls(problem, now, csr_array(use - use[:, now]), left, fixed_cost, mixes_modes)

    @property
    def rows(self) -> Indices:
        """The limit of each entry of `change`."""
        return np.repeat(np.arange(len(self.left)), np.diff(self.change.indptr))

    @property
    def lacks_room(self) -> Bools:
        """For each entry of `change`."""
        return np.asarray(self.change.data > np.maximum(self.left, 0)[self.rows])

    @property
    def fits(self) -> Bools:
        """The options that the limits have room for."""
        return ~self.problem.options.marked(self.change.indices[self.lacks_room].astype(np.intp))

    @property
    def keeps_links(self) -> Bools:
        """The options that need no further link, and mix no supplier's modes."""
        is_chosen = self.now == np.arange(len(self.now))
        return np.asarray(is_chosen | ((self.fixed_cost == 0) & ~self.mixes_modes))
