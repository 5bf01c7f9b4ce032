"""The relaxation as a Pyomo model, in natural units and indexed by the user's ids.

Every policy is feasible in it at no more than its true cost. Each constant of a component is multiplied
by its binary y, so that all of it is zero under JIT. docs/formulation.md has the mathematics.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from formulations.clock import Clock
from formulations.mip import envelopes
from formulations.mip.envelopes import MAX_SHORTFALL, Line
from formulations.mip.grid import ComponentGrid, Grid, Standpoint
from formulations.mip.presolve import Core
from instances.arrays import Floats
from instances.instance import Instance
from instances.policy import Policy

Model = Any
"""A Pyomo `ConcreteModel`. Pyomo has no type annotations."""

# With more packs in Q, or more units in σ, rounding costs a component under about 1e-4 of its own cost.
_FINE_PACKS, _FINE_UNITS = 50, 20
# A last chord of less than this share of the range of w would add a binary and no accuracy.
_SHORTEST_CHORD = 1e-6


@dataclass(frozen=True, eq=False)
class ModelData:
    instance: Instance
    core: Core
    grid: Grid
    caution: float = 0.0
    """Overstates stock and shortfall by this share, to find a policy safely inside the limits.
    A model with caution is no relaxation, and bounds nothing."""

    @cached_property
    def position(self) -> dict[str, int]:
        """Of each component in the core's columns."""
        return {self.instance.components.ids[j]: k for k, j in enumerate(self.core.components.tolist())}

    @cached_property
    def needs(self) -> dict[str, list[str]]:
        """Each product's components in the core that may be stocked."""
        problem, ids = self.core.problem, list(self.position)
        rows = np.split(problem.uses.indices, problem.uses.indptr[1:-1])
        stockable = [[ids[k] for k in row[problem.parts.can_stock[row]]] for row in rows]
        return dict(zip(self.instance.products.ids, stockable, strict=True))

    def by_component(self, column: Any) -> dict[str, Any]:
        return dict(zip(self.position, column.tolist(), strict=True))

    def by_product(self, column: Any) -> dict[str, Any]:
        return dict(zip(self.instance.products.ids, column.tolist(), strict=True))

    @cached_property
    def grids(self) -> dict[str, ComponentGrid]:
        """Of the components that may be stocked."""
        stockable = self.core.problem.parts.can_stock
        return {
            j: self.grid.components[int(self.core.components[k])]
            for j, k in self.position.items()
            if stockable[k]
        }


def build_relaxation(data: ModelData, clock: Clock) -> Model:
    model = pyo.ConcreteModel(name="atobench")
    model.components = pyo.Set(initialize=list(data.position))
    model.products = pyo.Set(initialize=data.instance.products.ids)
    for define in (
        define_decisions,
        define_terms,
        define_ordering,
        define_stock,
        define_root_loss,
        define_shortage,
        define_hull,
        define_lost_margin,
        define_limits,
        define_objective,
    ):
        clock.check()
        define(model, data)
    return model


def define_decisions(model: Model, data: ModelData) -> None:
    """y binary, 0 ≤ Q ≤ D y, 0 ≤ r ≤ D y, or up to what the terms allow in place of D."""
    parts = data.core.problem.parts
    most_quantity, most_point = data.by_component(parts.most_quantity), data.by_component(parts.most_point)
    whole = data.by_component(parts.whole_point)
    lowest, highest = data.by_component(1 - parts.can_jit), data.by_component(1 * parts.can_stock)
    model.stocked = pyo.Var(model.components, domain=pyo.Binary, bounds=lambda _, j: (lowest[j], highest[j]))
    model.order_quantity = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    model.reorder_point = pyo.Var(
        model.components, domain=lambda _, j: pyo.NonNegativeIntegers if whole[j] else pyo.NonNegativeReals
    )
    model.quantity_within_demand = pyo.Constraint(
        model.components, rule=lambda m, j: m.order_quantity[j] <= most_quantity[j] * m.stocked[j]
    )
    model.point_within_demand = pyo.Constraint(
        model.components, rule=lambda m, j: m.reorder_point[j] <= most_point[j] * m.stocked[j]
    )


def define_terms(model: Model, data: ModelData) -> None:
    """Q is a whole number of packs, and at least the minimum order."""
    parts = data.core.problem.parts
    step, least, most = (
        data.by_component(x) for x in (parts.step, parts.least_quantity, parts.most_quantity)
    )
    in_packs = [j for j in data.grids if step[j]]
    model.packs = pyo.Var(in_packs, domain=pyo.Integers, bounds=lambda _, j: (0, round(most[j] / step[j])))
    model.quantity_in_packs = pyo.Constraint(
        in_packs, rule=lambda m, j: m.order_quantity[j] == step[j] * m.packs[j]
    )
    model.minimum_order = pyo.Constraint(
        [j for j in data.grids if least[j]], rule=lambda m, j: m.order_quantity[j] >= least[j] * m.stocked[j]
    )


def define_ordering(model: Model, data: ModelData) -> None:
    """reciprocal ≥ 1/Q."""
    ordering = data.by_component(data.core.problem.parts.ordering)
    model.reciprocal = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    lines = {
        j: envelopes.under_reciprocal(np.exp(grid.log_quantity.points))
        for j, grid in data.grids.items()
        if ordering[j]
    }
    model.reciprocal_tangents = _above(lines, model.reciprocal, model.order_quantity, model.stocked)


def define_stock(model: Model, data: ModelData) -> None:
    """stock = Q/2 + surplus, with surplus ≥ r - μ + L as a function both of r and of ℓ = sqrt(L)."""
    model.surplus = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    model.root_loss = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    grids = data.grids.items()
    by_point = {j: envelopes.under_surplus_by_point(grid.curve, grid.point.points) for j, grid in grids}
    by_root = {j: envelopes.under_surplus_by_root(grid.curve, grid.root_point.points) for j, grid in grids}
    model.surplus_by_point = _above(by_point, model.surplus, model.reorder_point, model.stocked)
    model.surplus_by_root = _above(by_root, model.surplus, model.root_loss, model.stocked)
    model.average_stock = pyo.Expression(
        model.components, rule=lambda m, j: (1 + data.caution) * (m.order_quantity[j] / 2 + m.surplus[j])
    )


def define_root_loss(model: Model, data: ModelData) -> None:
    """sqrt(L(D)) y ≤ ℓ ≤ sqrt(L(0)) y, and ℓ ≥ sqrt(L(r)), by chords with binaries where that is concave."""
    parts = data.core.problem.parts
    most_point = data.by_component(parts.most_point)
    at_zero, at_most = (
        data.by_component(np.sqrt(parts.lead_time.at(r).loss)) for r in (0 * parts.demand, parts.most_point)
    )
    model.most_root_loss = pyo.Constraint(
        model.components, rule=lambda m, j: m.root_loss[j] <= at_zero[j] * m.stocked[j]
    )
    lines = {
        j: [Line(at_most[j], 0.0), *envelopes.under_root_loss(grid.curve, grid.point.points, 0.0)]
        for j, grid in data.grids.items()
    }
    model.root_loss_tangents = _above(lines, model.root_loss, model.reorder_point, model.stocked)

    def define_pieces(block: Model, j: str) -> None:
        grid = data.grids[j]
        breaks, end = grid.concave_breaks(), grid.concave_end
        chords = envelopes.chords_of_root_loss(grid.curve, breaks)
        tangents = [
            Line(0.0, 0.0),
            *envelopes.under_root_loss(grid.curve, grid.point.points, end),
        ]
        edges, last = [*breaks.tolist(), most_point[j]], len(chords)
        block.pieces = pyo.RangeSet(0, last)
        block.chosen = pyo.Var(block.pieces, domain=pyo.Binary)
        block.point = pyo.Var(block.pieces, domain=pyo.NonNegativeReals)
        block.one_piece = pyo.Constraint(expr=pyo.quicksum(block.chosen.values()) == model.stocked[j])
        block.whole_point = pyo.Constraint(expr=pyo.quicksum(block.point.values()) == model.reorder_point[j])
        block.from_edge = pyo.Constraint(block.pieces, rule=lambda b, k: b.point[k] >= edges[k] * b.chosen[k])
        block.to_edge = pyo.Constraint(
            block.pieces, rule=lambda b, k: b.point[k] <= edges[k + 1] * b.chosen[k]
        )
        block.under_curve = pyo.Constraint(
            range(len(tangents)),
            rule=lambda b, t: (
                model.root_loss[j]
                >= sum(c * b.chosen[k] + g * b.point[k] for k, (c, g) in enumerate([*chords, tangents[t]]))
            ),
        )

    broken_up = [j for j, grid in data.grids.items() if grid.concave_share.points.size]
    model.concave_side = pyo.Block(broken_up, rule=define_pieces)


def define_shortage(model: Model, data: ModelData) -> None:
    """ℓ²/Q ≤ u ≤ y, which also gives L ≤ Q, and t ≥ -log(1 - u)."""
    model.shortage_probability = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    model.shortfall = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    ratios = {j: np.exp(grid.log_ratio.points).tolist() for j, grid in data.grids.items()}
    model.probability_tangents = _family(
        ratios,
        lambda j, a: (
            model.shortage_probability[j] >= 2 * a * model.root_loss[j] - a * a * model.order_quantity[j]
        ),
    )
    model.probability_within_one = pyo.Constraint(
        model.components, rule=lambda m, j: m.shortage_probability[j] <= m.stocked[j]
    )
    lines = {
        j: envelopes.under_shortfall(np.union1d(0.0, grid.root_shortfall.points**2))
        for j, grid in data.grids.items()
    }
    model.shortfall_tangents = _above(lines, model.shortfall, model.shortage_probability, model.stocked)


def define_hull(model: Model, data: ModelData) -> None:
    """A/Q + supplier_holding Q + η stock + π t ≥ V y: no whole Q and r beat the best response to η and π."""
    parts = data.core.problem.parts
    ordering, supplier_holding = data.by_component(parts.ordering), data.by_component(parts.supplier_holding)
    model.no_better_response = _family(
        {j: grid.planes for j, grid in data.grids.items()},
        lambda j, plane: (
            ordering[j] * model.reciprocal[j]
            + supplier_holding[j] * model.order_quantity[j]
            + plane.holding * (model.order_quantity[j] / 2 + model.surplus[j])
            + plane.price * model.shortfall[j]
            >= plane.value * model.stocked[j]
        ),
    )


def define_lost_margin(model: Model, data: ModelData) -> None:
    """w = Σ t, and lost share ≥ 1 - exp(-w) by chords that binaries fill from left to right."""
    margin, most = data.by_product(data.core.problem.margin), data.by_product(data.core.max_shortfall)
    least, segments = data.by_product(data.core.min_shortfall), {}
    for index, i in enumerate(model.products):
        start, end = least[i], max(min(most[i], MAX_SHORTFALL * len(data.needs[i])), least[i])
        inner = np.exp(data.grid.log_shortfall[index].points) if margin[i] else np.array([])
        inner = inner[(inner > start) & (inner < end - _SHORTEST_CHORD * (end - start))]
        segments[i] = envelopes.lost_share_segments(np.union1d([start, end], inner))
    model.segments = pyo.Set(dimen=2, initialize=[(i, k) for i in segments for k in range(len(segments[i]))])
    model.joints = pyo.Set(dimen=2, initialize=[(i, k) for i, k in model.segments if k])
    model.filled = pyo.Var(model.segments, bounds=(0, 1))
    model.reached = pyo.Var(model.joints, domain=pyo.Binary)
    model.lost_share = pyo.Var(model.products, domain=pyo.NonNegativeReals)
    model.product_shortfall = pyo.Expression(
        model.products,
        rule=lambda m, i: (1 + data.caution) * pyo.quicksum(m.shortfall[j] for j in data.needs[i]),
    )
    exposed = [i for i in model.products if data.needs[i]]
    model.shortfall_in_segments = pyo.Constraint(
        exposed,
        rule=lambda m, i: (
            m.product_shortfall[i]
            <= least[i] + sum(size * m.filled[i, k] for k, (size, _) in enumerate(segments[i]))
        ),
    )
    model.lost_share_chords = pyo.Constraint(
        exposed,
        rule=lambda m, i: (
            m.lost_share[i]
            >= -math.expm1(-least[i])
            + sum(size * slope * m.filled[i, k] for k, (size, slope) in enumerate(segments[i]))
        ),
    )
    model.earlier_is_full = pyo.Constraint(
        model.joints, rule=lambda m, i, k: m.filled[i, k - 1] >= m.reached[i, k]
    )
    model.later_is_empty = pyo.Constraint(
        model.joints, rule=lambda m, i, k: m.filled[i, k] <= m.reached[i, k]
    )
    # Exact where a product is given up, at u = 1, which no finite t can express.
    starving = {j for j, grid in data.grids.items() if (grid.root_shortfall.points > 1).any()}
    model.lost_to_one_component = _family(
        {i: [j for j in data.needs[i] if j in starving] for i in exposed if margin[i]},
        lambda i, j: model.lost_share[i] >= model.shortage_probability[j],
    )


def define_limits(model: Model, data: ModelData) -> None:
    """The plant's limits, and what the core's use of them costs the components outside it."""
    core, problem = data.core, data.core.problem
    row = {name: index for index, name in enumerate(problem.limit_names)}

    def use(m: Model, name: str) -> Any:
        jit, stock = (
            data.by_component(problem.jit_use[row[name]]),
            data.by_component(problem.stock_use[row[name]]),
        )
        return sum(jit[j] * (1 - m.stocked[j]) + stock[j] * m.average_stock[j] for j in m.components)

    model.limits = pyo.Set(initialize=problem.limit_names)
    model.use = pyo.Expression(model.limits, rule=use)
    left = dict(zip(row, (problem.allowance - core.outside_use).tolist(), strict=True))
    model.within_limit = pyo.Constraint(model.limits, rule=lambda m, name: m.use[name] <= left[name])

    def priced_use(m: Model, index: int) -> Any:
        cut = core.cuts[index]
        charge = sum(
            price * m.use[name] for name, price in zip(row, cut.multipliers.limit_price.tolist(), strict=True)
        )
        charge += sum(
            price * m.product_shortfall[i]
            for i, price in data.by_product(cut.multipliers.fill_price).items()
            if price
        )
        return m.outside_extra >= cut.value - cut.multipliers.credit(problem) - core.outside_cost + charge

    model.outside_extra = pyo.Var(domain=pyo.NonNegativeReals)
    model.outside_cuts = pyo.Constraint(range(len(core.cuts)), rule=priced_use)


def define_objective(model: Model, data: ModelData) -> None:
    parts, margin = data.core.problem.parts, data.by_product(data.core.problem.margin)

    def total(rates: Any, amount: Callable[[str], Any]) -> Any:
        return pyo.Expression(
            expr=pyo.quicksum(rate * amount(j) for j, rate in data.by_component(rates).items())
        )

    model.jit_cost = total(parts.jit_cost * parts.can_jit, lambda j: 1 - model.stocked[j])
    model.order_and_setup_cost = total(parts.ordering, lambda j: model.reciprocal[j])
    model.holding_cost = total(parts.holding, lambda j: model.average_stock[j])
    model.supplier_holding_cost = total(parts.supplier_holding, lambda j: model.order_quantity[j])
    model.lost_margin = pyo.Expression(
        expr=pyo.quicksum(margin[i] * model.lost_share[i] for i in model.products)
    )
    model.outside_cost = pyo.Expression(expr=data.core.outside_cost + model.outside_extra)
    model.controllable_cost = pyo.Objective(
        expr=model.jit_cost
        + model.order_and_setup_cost
        + model.holding_cost
        + model.supplier_holding_cost
        + model.lost_margin
        + model.outside_cost
    )


def standpoint_of(model: Model) -> Standpoint:
    """Read a solved model."""

    def column(variable: Any) -> Any:
        return np.array(
            [pyo.value(each, exception=False) or 0.0 for each in variable.values()], dtype=np.float64
        )

    return Standpoint(
        stocked=column(model.stocked) > 0.5,
        order_quantity=column(model.order_quantity),
        reorder_point=column(model.reorder_point),
        root_loss=column(model.root_loss),
        shortage_probability=column(model.shortage_probability),
        product_shortfall=column(model.product_shortfall),
    )


def relax_fine_steps(model: Model, data: ModelData, quantity: Floats) -> None:
    """Let packs and r be fractions where one step is small beside this Q, or beside σ."""
    parts = data.core.problem.parts
    for variable, is_fine in (
        (model.packs, data.by_component(quantity > _FINE_PACKS * parts.step)),
        (model.reorder_point, data.by_component(parts.lead_time.sd > _FINE_UNITS)),
    ):
        for j, each in variable.items():
            if is_fine[j]:
                each.domain = pyo.NonNegativeReals


def whole_values(model: Model, data: ModelData, policy: Policy) -> dict[int, float]:
    """A policy's y, packs and whole r, by the `id` of their variables."""
    inside, parts = data.core.components, data.core.problem.parts
    packs = policy.order_quantity[inside] / np.where(parts.step > 0, parts.step, 1.0)
    columns = (
        (model.stocked, data.by_component(policy.stocked[inside])),
        (model.packs, data.by_component(packs)),
        (model.reorder_point, data.by_component(policy.reorder_point[inside])),
    )
    return {
        id(each): round(values[j])
        for variable, values in columns
        for j, each in variable.items()
        if each.is_integer()
    }


def _family(members: Mapping[str, Sequence[Any]], rule: Callable[[str, Any], Any]) -> Any:
    """One constraint for each member of each id's list."""
    index = [(name, k) for name, listed in members.items() for k in range(len(listed))]
    return pyo.Constraint(index, rule=lambda _, name, k: rule(name, members[name][k]))


def _above(lines: Mapping[str, Sequence[Line]], height: Any, argument: Any, stocked: Any) -> Any:
    """height ≥ intercept y + slope argument, for each of a component's lines."""
    return _family(lines, lambda j, line: height[j] >= line.intercept * stocked[j] + line.slope * argument[j])
