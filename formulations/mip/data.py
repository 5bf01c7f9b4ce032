"""What the model is built from, under the user's ids."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from formulations.mip.grid import Grid, StockGrid
from formulations.mip.presolve import Core
from formulations.model.problem import Problem
from instances.added import OWN_ROW
from instances.arrays import Bools, Indices
from instances.instance import Instance
from instances.links import Linked

Way = str | tuple[str, str]
"""A way to buy: (component, offer), or just the component if it has no offers."""


@dataclass(frozen=True, eq=False)
class ModelData:
    """Components and ways to buy are the core's real ones. Each of its links is just a binary."""

    linked: Linked
    core: Core
    grid: Grid
    caution: float = 0.0
    """Overstates stock, orders and shortfall by this share, to find a policy safely inside the limits.
    A model with caution is no relaxation, and bounds nothing."""

    @property
    def instance(self) -> Instance:
        return self.linked.instance

    @cached_property
    def positions(self) -> Indices:
        """Of the components, in the whole problem."""
        return self.core.components[self.core.components < len(self.linked.stated.components.ids)]

    @cached_property
    def is_link(self) -> Bools:
        """For each way to buy of `core.problem`."""
        return self.instance.offer_component[self.core.offers] >= len(self.linked.stated.components.ids)

    @cached_property
    def way_positions(self) -> Indices:
        return self.core.offers[~self.is_link]

    @cached_property
    def links(self) -> dict[str, int]:
        """The suppliers whose links the core has, each with its link's position in `core.problem`."""
        suppliers, size = self.linked.links.suppliers, len(self.linked.stated.components.ids)
        return {suppliers[self.core.offers[k] - size]: k for k in np.flatnonzero(self.is_link).tolist()}

    @cached_property
    def problem(self) -> Problem:
        """The core without its links."""
        return self.core.problem.only(np.arange(len(self.positions))) if self.links else self.core.problem

    @cached_property
    def components(self) -> list[str]:
        return [self.instance.components.ids[j] for j in self.positions.tolist()]

    @cached_property
    def offers(self) -> list[tuple[str, str]]:
        """The component and the offer of each of the core's ways to buy."""
        ids, owner = self.instance.components.ids, self.instance.offer_component
        return [(ids[owner[k]], self.instance.offer_ids[k] or OWN_ROW) for k in self.way_positions.tolist()]

    @cached_property
    def ways(self) -> list[Way]:
        """The same, as the model's index."""
        has_offers = {j for j, offer in self.offers if offer != OWN_ROW}
        return [(j, offer) if j in has_offers else j for j, offer in self.offers]

    @cached_property
    def ways_of(self) -> dict[str, list[Way]]:
        listed: dict[str, list[Way]] = {j: [] for j in self.components}
        for (j, _), way in zip(self.offers, self.ways, strict=True):
            listed[j].append(way)
        return listed

    @cached_property
    def grids(self) -> dict[Way, StockGrid]:
        """Of the ways to buy that may be stocked."""
        _, can_stock = self.by_option(self.problem.is_open)
        return {k: self.grid.ways[at] for k, at in self.by_way(self.way_positions).items() if can_stock[k]}

    def needs(self, among: Any) -> dict[str, list[str]]:
        """Each product's components in the core, of those that are marked."""
        uses = self.problem.uses
        rows = np.split(uses.indices, uses.indptr[1:-1])
        listed = [[self.components[j] for j in row[among[row]]] for row in rows]
        return dict(zip(self.instance.products.ids, listed, strict=True))

    def by_product(self, column: Any) -> dict[str, Any]:
        return dict(zip(self.instance.products.ids, column.tolist(), strict=True))

    def by_component(self, column: Any) -> dict[str, Any]:
        return dict(zip(self.components, column.tolist(), strict=True))

    def by_way(self, column: Any) -> dict[Way, Any]:
        return dict(zip(self.ways, column.tolist(), strict=True))

    def by_option(self, column: Any) -> tuple[dict[Way, Any], dict[Way, Any]]:
        """For each way to buy delivered JIT, and for each stocked."""
        if_jit, if_stocked = np.split(column, 2)
        return self.by_way(if_jit), self.by_way(if_stocked)
