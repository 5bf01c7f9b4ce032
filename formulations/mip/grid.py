"""Where the piecewise-linear functions touch the true ones."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from formulations.mip.envelopes import INFLECTION, root_loss
from formulations.model.loss import reorder_point_at, shortage_and_surplus
from formulations.model.problem import Parts
from formulations.prices.best_response import best_stocking
from formulations.prices.pricing import Response
from instances.arrays import Bools, Floats, Indices

# Tangents of -log(1 - u) stop here, as their slope is exp of this. At u = 1 none is above one more than this.
STEEPEST_SHORTFALL = 12.0
MAX_SHORTFALL = STEEPEST_SHORTFALL + 1


class Axis:
    """Sorted points. Points closer than `spacing` would add rows and no accuracy."""

    def __init__(self, spacing: float = 2e-5) -> None:
        self.spacing = spacing
        self._points: list[float] = []

    @property
    def points(self) -> Floats:
        return np.array(self._points)

    def add(self, x: float, around: bool = False) -> bool:
        """Add x if it is new. `around` also halves the gaps beside it, to close in faster."""
        place = bisect_left(self._points, x)
        neighbours = self._points[max(place - 1, 0) : place + 1]
        if not np.isfinite(x) or any(abs(x - other) < self.spacing for other in neighbours):
            return False
        self._points.insert(place, x)
        for other in neighbours if around else ():
            self.add((x + other) / 2)
        return True


@dataclass
class ComponentGrid:
    log_quantity: Axis = field(default_factory=Axis)
    safety_factor: Axis = field(default_factory=Axis)
    """z, for the surplus as a function of s"""
    point_factor: Axis = field(default_factory=Axis)
    """z, for the functions of r. They tie r to s and the surplus, and do not affect the cost."""
    log_ratio: Axis = field(default_factory=Axis)
    """log(s/Q)"""
    root_shortfall: Axis = field(default_factory=lambda: Axis(1e-4))
    """sqrt(t)"""
    concave_share: Axis = field(default_factory=lambda: Axis(1e-9))
    """Breakpoints of r on the concave side of the root loss, as shares of that side's length."""


@dataclass(frozen=True, eq=False)
class Standpoint:
    """Where a solution of the MIP stands, for the components of its core."""

    stocked: Bools
    order_quantity: Floats
    reorder_point: Floats
    root_loss: Floats
    shortage_probability: Floats
    shortfall: Floats
    """The core's part of w, per product."""


class Grid:
    def __init__(self, parts: Parts) -> None:
        self.parts = parts
        self.components: defaultdict[int, ComponentGrid] = defaultdict(ComponentGrid)
        self.log_shortfall: defaultdict[int, Axis] = defaultdict(lambda: Axis(1e-4))
        """Breakpoints of each product's w."""
        self.size = 0

    def surround(self, components: Indices, response: Response, factors: list[tuple[float, float]]) -> None:
        """Touch at the best responses to these multiples of the holding rate and the price."""
        components = components[self.parts.can_stock[components]]
        parts = self.parts.take(components)
        for on_holding, on_price in factors:
            best = best_stocking(
                parts, response.holding[components] * on_holding, response.price[components] * on_price
            )
            self.touch(components, best.order_quantity, best.reorder_point, cost_only=True)

    def touch(
        self,
        components: Indices,
        quantity: Floats,
        point: Floats,
        around: bool = False,
        cost_only: bool = False,
    ) -> None:
        """Make the functions of these stocked components exact at Q and r.

        `cost_only` leaves out those of r, and that of u where it is all but straight.
        """
        parts = self.parts.take(components)
        shortage, _ = shortage_and_surplus(point, parts.mean, parts.sd)
        # A tangent at a Q far below the others cuts just as well from here, without huge coefficients.
        quantity = np.maximum(quantity, 1e-9 * parts.demand)
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.where(parts.sd > 0, np.clip((point - parts.mean) / parts.sd, -9, 9), np.nan)
            log_ratio = np.where(shortage > 1e-18 * quantity, np.log(np.sqrt(shortage) / quantity), np.nan)
            shortfall = np.minimum(-np.log1p(-np.minimum(shortage / quantity, 1)), STEEPEST_SHORTFALL)
        root_shortfall = np.sqrt(np.where(shortfall > 1e-3 * cost_only, shortfall, np.nan))
        columns = (np.log(quantity), factor, factor * (np.nan if cost_only else 1), log_ratio, root_shortfall)
        for j, *values in zip(components.tolist(), *columns, strict=True):
            grid = self.components[j]
            axes = (
                grid.log_quantity,
                grid.safety_factor,
                grid.point_factor,
                grid.log_ratio,
                grid.root_shortfall,
            )
            self.size += sum(axis.add(float(x), around) for axis, x in zip(axes, values, strict=True))

    def break_at(self, shortfall: Floats, factors: tuple[float, ...] = (1.0,)) -> None:
        """Make each product's lost margin exact at these multiples of its w."""
        for product in np.flatnonzero((shortfall > 1e-12) & np.isfinite(shortfall)).tolist():
            for factor in factors:
                self.size += self.log_shortfall[product].add(float(np.log(shortfall[product] * factor)))

    def refine(self, core: Indices, standpoint: Standpoint, point_matters: bool) -> None:
        """Cut off a solution of the MIP. `point_matters` if a constraint of the user's may hold r down."""
        stocked = standpoint.stocked
        components, parts = core[stocked], self.parts.take(core[stocked])
        root, point = standpoint.root_loss[stocked], standpoint.reorder_point[stocked]
        largest = np.maximum(standpoint.order_quantity[stocked], 0)
        # Q = 0 has no tangent: step towards it.
        smallest_known = np.array(
            [np.exp(self.components[j].log_quantity.points[0]) for j in components.tolist()]
        )
        quantity = np.maximum(largest, np.minimum(smallest_known / 8, parts.demand))
        implied = np.clip(reorder_point_at(root**2, parts.mean, parts.sd), 0, parts.demand)
        self.touch(components, quantity, implied, around=True, cost_only=True)
        with np.errstate(divide="ignore"):
            claimed = -np.log1p(-np.clip(standpoint.shortage_probability[stocked], 0, 1))
        for j, shortfall in zip(components.tolist(), claimed.tolist(), strict=True):
            self.size += self.components[j].root_shortfall.add(
                min(shortfall, STEEPEST_SHORTFALL) ** 0.5, around=True
            )
        self.break_at(standpoint.shortfall)
        if point_matters:
            self.touch(components, quantity, point, around=True)
            for j, r, s in zip(components.tolist(), point.tolist(), root.tolist(), strict=True):
                mean, sd, end = self.parts.mean[j], self.parts.sd[j], concave_end(self.parts, j)
                grid = self.components[j]
                lowered = end > 0 and s < root_loss(mean, sd, np.array(r)) * (1 - 1e-8) - 1e-9
                if lowered and r < mean + 2 * sd:
                    self.size += grid.concave_share.add(1.0) + grid.concave_share.add(min(max(r / end, 0), 1))


def concave_end(parts: Parts, component: int) -> float:
    """The r at which the concave side of the root loss ends; not above 0 if there is none."""
    return float(min(parts.mean[component] + INFLECTION * parts.sd[component], parts.demand[component]))
