"""Where the piecewise-linear functions touch the true ones."""

import itertools
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from formulations.mip.envelopes import STEEPEST_SHORTFALL, LossCurve, Plane, under_settings
from formulations.model.matrices import columns, has_any
from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.pricing import Response
from instances.arrays import Bools, Floats, Indices
from instances.policy import Policy

# Between tangents this far apart, as a share or in σ, a function is off by about 1e-10.
_SPACING = 2e-5
# A normal's tangents are taken within this many σ, beyond which the functions are straight to a float.
_FARTHEST_FACTOR = 8.9

Steps = list[tuple[int, int]]
"""Each a number of packs and a number of units of r."""
NEXT_STEPS: Steps = list(itertools.product((-1, 0, 1), (-1, 0, 1)))
# Between tangents at steps that double, the model keeps most of what a step costs above the best response.
WIDE_STEPS: Steps = [
    *NEXT_STEPS,
    *((sign * packs, 0) for packs in (2, 3, 4, 6, 8, 16, 32) for sign in (-1, 1)),
    *((0, units) for units in (-4, -2, 2, 4)),
]


class Axis:
    """Sorted points. Points closer than `spacing` would add rows and no accuracy."""

    def __init__(self, spacing: float = _SPACING) -> None:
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
class StockGrid:
    """Of one way to buy, stocked."""

    curve: LossCurve
    root_point: Axis
    """r, for the surplus as a function of ℓ"""
    point: Axis
    """r, for the functions of r.

    They tie r to ℓ and the surplus. Unless r is whole, they do not affect the cost.
    """
    concave_end: float
    """The r at which the concave side of the root loss ends; 0 if there is none."""
    log_quantity: Axis = field(default_factory=Axis)
    log_ratio: Axis = field(default_factory=Axis)
    """log(ℓ/Q)"""
    root_shortfall: Axis = field(default_factory=lambda: Axis(1e-4))
    """sqrt(t)"""
    concave_share: Axis = field(default_factory=lambda: Axis(1e-9))
    """Breakpoints of r on the concave side of the root loss, as shares of that side's length."""
    planes: list[Plane] = field(default_factory=list)
    """Under the allowed settings, where Q or r has separate values."""

    def concave_breaks(self) -> Floats:
        breaks = self.concave_end * self.concave_share.points
        return np.union1d(0.0, np.round(breaks) if self.curve.demand.is_count[0] else breaks)


@dataclass(frozen=True, eq=False)
class Standpoint:
    """Where a solution of the MIP stands, for the components of its core."""

    policy: Policy
    """Its Q and r need not be allowed ones. Its ways to buy are numbered as in the whole plant."""
    root_loss: Floats
    shortage_probability: Floats
    product_shortfall: Floats
    """The core's part of w, per product."""


class Grid:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.parts = problem, problem.parts
        self.ways: dict[int, StockGrid] = {}
        self.log_shortfall: defaultdict[int, Axis] = defaultdict(lambda: Axis(1e-4))
        """Breakpoints of each product's w."""
        self.size = 0

    def surround(
        self, ways: Indices, response: Response, limit_price: Floats, factors: list[tuple[float, float]]
    ) -> None:
        """Start the grids of these ways to buy, at the best responses to these multiples of η and π."""
        parts, owner = self.parts.take(ways), self.problem.options.component[ways]
        orders = columns(self.problem.reciprocal_use, ways)
        parts = replace(parts, ordering=parts.ordering + limit_price @ orders)
        for n, (k, inflection) in enumerate(
            zip(ways.tolist(), parts.lead_time.inflection().tolist(), strict=True)
        ):
            curve = LossCurve(parts.lead_time[np.array([n])], bool(parts.whole_point[n]), inflection)
            spacing = max(_SPACING * parts.lead_time.sd[n], 0.5 * curve.whole, 1e-300)
            self.ways[k] = StockGrid(
                curve, Axis(spacing), Axis(spacing), min(inflection, parts.most_point[n])
            )
        for on_holding, on_price in factors:
            holding, price = response.holding[ways] * on_holding, response.price[owner] * on_price
            best = best_stocking(parts, holding, price)
            self.touch(ways, best.order_quantity, best.reorder_point, cost_only=True)
            # Where Q and r are continuous, the tangents at the best response say as much as its plane.
            at = np.flatnonzero(parts.is_discrete)
            planes = under_settings(parts.take(at), holding[at], price[at], best.value[at])
            for k, plane in zip(ways[at].tolist(), planes, strict=True):
                self.ways[k].planes.append(plane)
        # Free orders with no price put every tangent near Q = 0, from where each round would only double it.
        for k in ways[has_any(orders, 0)].tolist():
            self.ways[k].log_quantity.add(float(np.log(self.parts.most_quantity[k])))

    def touch(
        self,
        ways: Indices,
        quantity: Floats,
        point: Floats,
        around: bool = False,
        cost_only: bool = False,
    ) -> None:
        """Make the functions of these ways to buy exact at Q and r.

        `cost_only` leaves out those of a continuous r, and that of u where it is all but straight.
        """
        parts = self.parts.take(ways)
        demand, shortage = parts.lead_time, parts.lead_time.at(point).loss
        # A tangent at a Q far below the others cuts just as well from here, without huge coefficients.
        quantity = np.maximum(quantity, 1e-9 * parts.most_quantity)
        with np.errstate(divide="ignore", invalid="ignore"):
            log_ratio = np.where(shortage > 1e-18 * quantity, np.log(np.sqrt(shortage) / quantity), np.nan)
            shortfall = np.minimum(-np.log1p(-np.minimum(shortage / quantity, 1)), STEEPEST_SHORTFALL)
        root_shortfall = np.sqrt(np.where(shortfall > 1e-3 * cost_only, shortfall, np.nan))
        near = np.clip(point, *(demand.mean + sign * _FARTHEST_FACTOR * demand.sd for sign in (-1, 1)))
        point = np.where(parts.whole_point | (demand.kind > 0), point, np.where(demand.sd > 0, near, np.nan))
        own_point = np.where(parts.whole_point | (not cost_only), point, np.nan)
        columns = (np.log(quantity), point, own_point, log_ratio, root_shortfall)
        for k, *values in zip(ways.tolist(), *columns, strict=True):
            grid = self.ways[k]
            axes = (
                grid.log_quantity,
                grid.root_point,
                grid.point,
                grid.log_ratio,
                grid.root_shortfall,
            )
            self.size += sum(axis.add(float(x), around) for axis, x in zip(axes, values, strict=True))

    def touch_beside(self, policy: Policy, steps: Steps) -> None:
        """Make the functions exact at these steps from a policy, where its closest rivals are."""
        at = policy.stocked & self.parts.is_discrete[policy.offer]
        ways, quantity, point = policy.offer[at], policy.order_quantity[at], policy.reorder_point[at]
        parts = self.parts.take(ways)
        for packs, units in steps:
            beside = parts.rounded_up(quantity + packs * parts.step, point + units * parts.whole_point)
            self.touch(ways, *beside)

    def break_at(self, shortfall: Floats, factors: tuple[float, ...] = (1.0,)) -> None:
        """Make each product's lost margin exact at these multiples of its w."""
        for product in np.flatnonzero((shortfall > 1e-12) & np.isfinite(shortfall)).tolist():
            for factor in factors:
                self.size += self.log_shortfall[product].add(float(np.log(shortfall[product] * factor)))

    def refine(self, standpoint: Standpoint, point_matters: Bools) -> None:
        """Cut off a solution of the MIP. `point_matters` for each way whose r a constraint may hold."""
        policy, stocked = standpoint.policy, standpoint.policy.stocked
        ways, parts = policy.offer[stocked], self.parts.take(policy.offer[stocked])
        root, point = standpoint.root_loss[stocked], policy.reorder_point[stocked]
        largest = np.maximum(policy.order_quantity[stocked], 0)
        # Q = 0 has no tangent: step towards it.
        smallest_known = np.array([np.exp(self.ways[k].log_quantity.points[0]) for k in ways.tolist()])
        quantity = np.maximum(largest, np.minimum(smallest_known / 8, parts.most_quantity))
        implied = np.where(
            parts.whole_point, point, np.minimum(parts.lead_time.point_at(root**2), parts.most_point)
        )
        self.touch(ways, quantity, implied, around=True, cost_only=True)
        with np.errstate(divide="ignore"):
            claimed = -np.log1p(-np.clip(standpoint.shortage_probability[stocked], 0, 1))
        for k, shortfall in zip(ways.tolist(), claimed.tolist(), strict=True):
            self.size += self.ways[k].root_shortfall.add(
                min(shortfall, STEEPEST_SHORTFALL) ** 0.5, around=True
            )
        self.break_at(standpoint.product_shortfall)
        if (held := point_matters[ways]).any():
            self.touch(ways[held], quantity[held], point[held], around=True)
        for k, r, s in zip(ways.tolist(), point.tolist(), root.tolist(), strict=True):
            if point_matters[k] or self.ways[k].curve.whole:
                self._break_concave_side(self.ways[k], r, s)

    def _break_concave_side(self, grid: StockGrid, point: float, root: float) -> None:
        """If ℓ stands below its curve at an r where lines are lowered, which is up to about μ + 2 σ."""
        curve, end = grid.curve, grid.concave_end
        understated = root < curve.root_loss(np.array([point]))[0] * (1 - 1e-8) - 1e-9
        if end > 0 and understated and point < curve.mean + 2 * curve.demand.sd[0] + curve.whole:
            self.size += grid.concave_share.add(1.0) + grid.concave_share.add(min(max(point / end, 0), 1))
