"""The Lagrangian where Q or r is chosen among separate values.

Every change of Q or r is then a kink, and there are far too many to round them all. So each component
chooses from a menu of the settings that were best at nearby prices, and the menu grows with the search.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from formulations.model.problem import Problem
from formulations.prices.lagrangian import DualPoint, point_of, switching, with_fill_rates
from formulations.prices.pricing import Menu, Multipliers, choose_from, respond_to_each
from instances.arrays import Floats

# Up to this many entries, a dense matrix is much the quicker.
_MOST_DENSE = 50_000


@dataclass(frozen=True, eq=False)
class MenuLagrangian:
    problem: Problem
    fill: Floats
    menu: Menu

    @classmethod
    def of(cls, problem: Problem, fill: Floats, multipliers: Sequence[Multipliers]) -> "MenuLagrangian":
        """With the best setting of every option at each of these multipliers."""
        return cls(problem, fill, _merged(respond_to_each(problem, fill, multipliers)))

    def extended(self, multipliers: Sequence[Multipliers]) -> "MenuLagrangian":
        added = respond_to_each(self.problem, self.fill, multipliers)
        return MenuLagrangian(self.problem, self.fill, _merged([self.menu, *added]))

    @cached_property
    def _limited_uses(self) -> csr_array | Floats:
        uses = self.problem.limited_uses
        return uses.toarray() if uses.shape[0] * uses.shape[1] <= _MOST_DENSE else uses

    def at(self, multipliers: Multipliers, softness: float) -> DualPoint:
        response = choose_from(self.menu, self.problem, self.fill, multipliers)
        return point_of(self.problem, multipliers, response, softness)

    def softened(self, point: DualPoint, softness: float) -> DualPoint:
        return point_of(self.problem, point.multipliers, point.response, softness)

    def curvature(self, point: DualPoint, softness: float) -> Floats:
        return with_fill_rates(self._limited_uses, point, *switching(point, softness))


def _merged(menus: Sequence[Menu]) -> Menu:
    """The first, and what is new in the others. Each of those has one setting for every option, in order."""
    menu, *others = menus
    for other in others:
        same = other.order_quantity[menu.option] == menu.order_quantity
        same &= other.reorder_point[menu.option] == menu.reorder_point
        is_new = other.cost < np.inf
        is_new[menu.option[same]] = False
        menu = menu.extended(other, np.flatnonzero(is_new))
    return menu
