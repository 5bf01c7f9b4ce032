"""The offers, Q and r that one ladder gives to many strings at once, and what they cost."""

import numpy as np
from numpy.typing import NDArray

from formulations.model.problem import Problem
from heuristics.bands import Band, Cell, bands_of
from heuristics.budgets import Budgets, overflow_of
from heuristics.late_jit import lateness
from heuristics.scopes import Scopes
from heuristics.sources import Sources
from heuristics.tables import Ladder
from instances.arrays import Floats, Indices

# Keeps t finite where a component is given up.
_BELOW_ONE = 1 - 1e-16


def zone_bands(problem: Problem, scopes: Scopes, sources: Sources) -> list[tuple[Band, Indices]]:
    """The limits on stock and on orders that a policy can use: bands of zones, with each zone's limits."""
    can_use = (problem.stock_use + problem.reciprocal_use) @ problem.is_open[problem.options.stocking] > 0
    by_kind = (np.flatnonzero(can_use & (problem.on_orders == kind)) for kind in (False, True))
    zones = [zone for limits in by_kind for zone in scopes.zones(limits)]
    columns = [sources.columns_of(scopes.components[zone[0]]) for zone in zones]
    bands = bands_of(columns, len(sources.owner), [(len(zone), problem.on_orders[zone[0]]) for zone in zones])
    return [(band, np.array([zones[k] for k in band.which])) for band in bands]


class LadderCosts:
    """`stocked` and `by_jit` have a row for each string, with 1.0 at its sources in that mode."""

    def __init__(
        self, problem: Problem, ladder: Ladder, sources: Sources, zones: list[tuple[Band, Indices]]
    ) -> None:
        parts, options, can_stock = problem.parts, problem.options, sources.is_open[1]
        offer, quantity, self._ladder = ladder.offer, ladder.order_quantity, ladder
        self._jit_cost, self._lateness = (
            options.constant[ladder.jit_offer],
            lateness(problem)[ladder.jit_offer],
        )
        self._is_late = bool(self._lateness.any())
        most_quantity = np.where(can_stock, parts.most_quantity[offer], 1.0)
        quantity_rate = (parts.supplier_holding + parts.holding / 2)[offer]
        self._fixed_cost = parts.holding[offer] * ladder.surplus + options.constant[options.stocking][offer]
        self._cost = parts.ordering[offer] / quantity + quantity_rate * quantity + self._fixed_cost
        self._shortfall = -np.log1p(-np.minimum(ladder.shortage / quantity, _BELOW_ONE))
        dearest = self._cost.max(axis=0) + (quantity_rate * most_quantity).max(axis=0)
        self.most_cost = float(dearest.sum() + self._jit_cost.sum())
        """No string's components cost more."""
        in_zones = np.concatenate([np.zeros(0, dtype=np.intp), *(band.columns for band, _ in zones)])
        all_climb = all(problem.on_orders[limits].any() == ladder.on_orders for _, limits in zones)
        self._are_apart = all_climb and np.bincount(in_zones).max(initial=0) <= 1
        """Whether each zone's rung settles its limits, whatever the others take."""
        is_smooth = (offer == offer[0]).all() and not parts.step[offer[0, can_stock]].any()
        self._stretches = bool(zones and self._are_apart and not ladder.on_orders and is_smooth)
        self.budgets = [
            Budgets(problem, ladder, *each, can_stock, stretches=self._stretches) for each in zones
        ]
        self._climbing = [each for each in self.budgets if each.on_orders == ladder.on_orders]
        # Stretching needs these, which are then the same on every rung.
        self._ordering = parts.ordering[offer[0]]
        self._quantity_rate, self._most_quantity = quantity_rate[0].copy(), most_quantity[0].copy()

    def __call__(self, stocked: Floats, by_jit: Floats) -> tuple[Floats, Floats, Floats | float]:
        """Per string: the components' cost, each source's t = -log(1 - u), and the overflow of the limits."""
        cost, shortfall, overflow = self._of_stocked(stocked)
        cost += np.einsum("pn,n->p", by_jit, self._jit_cost)
        if self._is_late:
            shortfall += by_jit * self._lateness
        return cost, shortfall, overflow

    def settings(self, stocked: Floats) -> tuple[Indices, Floats, Floats]:
        """The way to buy, Q and r of each source, for one string."""
        ladder = self._ladder
        if self._stretches:
            rung, quantity, _ = self._stretched(stocked)
        else:
            rung, _ = self._mixed(stocked)
            quantity = _on_rung(ladder.order_quantity, rung)
        offer = np.where(stocked, _on_rung(ladder.offer, rung), ladder.jit_offer)
        return offer[0], quantity[0], _on_rung(ladder.reorder_point, rung)[0]

    def values(self, stocked: Floats) -> tuple[Floats, Floats]:
        """What each source is worth under JIT, and stocked on the rung that each of these strings takes."""
        return self._ladder.jit_value, _on_rung(self._ladder.value, self._mixed(stocked)[0])

    def _of_stocked(self, stocked: Floats) -> tuple[Floats, Floats, Floats | float]:
        if not self.budgets:
            return np.einsum("pn,n->p", stocked, self._cost[0]), stocked * self._shortfall[0], 0.0
        if not self._stretches:
            rung, overflow = self._mixed(stocked)
            cost = np.einsum("pn,pn->p", stocked, _on_rung(self._cost, rung))
            return cost, stocked * _on_rung(self._shortfall, rung), overflow
        rung, quantity, overflow = self._stretched(stocked)
        cost = np.einsum("pn,pn,n->p", stocked, quantity, self._quantity_rate)
        cost += np.einsum("pn,pn->p", stocked, _on_rung(self._fixed_cost, rung))
        # One array holds Q, then 1/Q, then u, which spares two large allocations.
        inverse = np.divide(stocked, quantity, out=quantity)
        cost += np.einsum("pn,n->p", inverse, self._ordering)
        probability = np.multiply(inverse, _on_rung(self._ladder.shortage, rung), out=inverse)
        return cost, -np.log1p(-np.minimum(probability, _BELOW_ONE, out=probability)), overflow

    def _stretched(self, stocked: Floats) -> tuple[Indices, Floats, Floats]:
        """Per string: its rungs, Q after using what they leave, and the overflow."""
        if (only := self.budgets[0]).band.is_whole:
            rung, quantity, left = only.stretched(stocked[None])
            return rung[0], np.minimum(quantity, self._most_quantity, out=quantity)[0], overflow_of(left)
        rung, overflow = np.zeros(stocked.shape, dtype=np.intp), np.zeros(len(stocked))
        quantity = np.tile(self._ladder.order_quantity[0], (len(stocked), 1))
        for each in self.budgets:
            band = each.band
            by_zone, stretched, left = each.stretched(band.of(stocked))
            rung[:, band.columns] = np.repeat(by_zone.T, band.sizes, axis=1)
            quantity[:, band.columns] = band.by_column(stretched)
            overflow += overflow_of(left)
        return rung, np.minimum(quantity, self._most_quantity, out=quantity), overflow

    def _mixed(self, stocked: Floats) -> tuple[Indices, Floats]:
        """Per string: each source's rung, the highest that its zones ask for, and the overflow."""
        if self._are_apart and self.budgets and (only := self.budgets[0]).band.is_whole:
            rung, left = only.mixed(stocked[None])
            return rung[0], overflow_of(left)
        rung, lefts = np.zeros(stocked.shape, dtype=np.intp), []
        for each in self._climbing:
            band = each.band
            asked, left = each.mixed(band.of(stocked))
            rung[:, band.columns] = np.maximum(rung[:, band.columns], band.by_column(asked))
            lefts.append(left)
        if not self._are_apart:
            lefts = [each.left(each.band.of(stocked), each.band.of(rung)) for each in self.budgets]
        return rung, sum(map(overflow_of, lefts), np.zeros(len(stocked)))


def _on_rung(table: NDArray[Cell], rung: Indices) -> NDArray[Cell]:
    """A row for each string, whether that has one rung or one for each source."""
    if rung.ndim == 1:
        return table.take(rung, axis=0)
    columns = table.shape[1]
    values: NDArray[Cell] = table.take(rung * columns + np.arange(columns))
    return values
