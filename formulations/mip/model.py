"""The relaxation as a Pyomo model, in natural units and indexed by the user's ids.

Every policy is feasible in it at no more than its true cost. i is a product, j a component and k a way to buy
it, with the binaries x for JIT and y for stock. Each constant of a stocked option is multiplied by its y, so
that all of it is zero unless it is taken. docs/formulation.md has the mathematics.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from formulations.clock import Clock
from formulations.mip import envelopes
from formulations.mip.data import ModelData, Way
from formulations.mip.decisions import Decisions, define_components, define_links, define_offers, define_terms
from formulations.mip.envelopes import MAX_SHORTFALL, Line
from formulations.mip.indexing import Model, family, for_each, index
from formulations.mip.limits import define_cuts, define_limits
from formulations.model.matrices import has_any
from instances.arrays import Floats

# A last chord of less than this share of the range of w would add a binary and no accuracy.
_SHORTEST_CHORD = 1e-6
# From this t on, a component's u bounds its products' lost share about as well as their chords do.
_STARVING = 1.0


def build_relaxation(data: ModelData, clock: Clock) -> Model:
    model = pyo.ConcreteModel(name="atobench")
    model.components = pyo.Set(initialize=data.components)
    model.products = pyo.Set(initialize=data.instance.products.ids)
    model.ways_to_buy = index(data.ways)
    for define in (
        define_components,
        define_links,
        define_offers,
        define_terms,
        define_ordering,
        define_stock,
        define_root_loss,
        define_shortage,
        define_hull,
        define_lost_margin,
        define_giving_up,
        define_limits,
        define_cuts,
        define_objective,
    ):
        clock.check()
        define(model, data)
    return model


def define_ordering(model: Model, data: ModelData) -> None:
    """reciprocal ≥ 1/Q, where orders cost something or a limit counts them."""
    problem, (_, y, quantity, _) = data.problem, Decisions.of(model)
    matters = data.by_way((problem.parts.ordering > 0) | has_any(problem.reciprocal_use, 0))
    model.reciprocal = pyo.Var(model.ways_to_buy, domain=pyo.NonNegativeReals, initialize=0)
    lines = {
        k: envelopes.under_reciprocal(np.exp(grid.log_quantity.points))
        for k, grid in data.grids.items()
        if matters[k]
    }
    model.reciprocal_tangents = _above(lines, model.reciprocal, quantity, y)


def define_stock(model: Model, data: ModelData) -> None:
    """stock = Q/2 + surplus, with surplus ≥ r - μ + L as a function both of r and of ℓ = sqrt(L)."""
    grids, (_, y, _, point) = data.grids.items(), Decisions.of(model)
    model.surplus = pyo.Var(model.ways_to_buy, domain=pyo.NonNegativeReals, initialize=0)
    model.root_loss = pyo.Var(model.ways_to_buy, domain=pyo.NonNegativeReals)
    by_point = {k: envelopes.under_surplus_by_point(grid.curve, grid.point.points) for k, grid in grids}
    by_root = {k: envelopes.under_surplus_by_root(grid.curve, grid.root_point.points) for k, grid in grids}
    model.surplus_by_point = _above(by_point, model.surplus, point, y)
    model.surplus_by_root = _above(by_root, model.surplus, model.root_loss, y)
    model.average_stock = pyo.Expression(
        model.components,
        rule=lambda m, j: (
            (1 + data.caution) * (m.order_quantity[j] / 2 + sum(m.surplus[k] for k in data.ways_of[j]))
        ),
    )


def define_root_loss(model: Model, data: ModelData) -> None:
    """ℓ within what the range of r allows, and ℓ ≥ sqrt(L(r)), by chords with binaries where concave."""
    parts, (_, y, _, point) = data.problem.parts, Decisions.of(model)
    most_point = data.by_way(parts.most_point)
    at_least, at_most = (
        data.by_way(np.sqrt(parts.lead_time.at(r).loss)) for r in (parts.least_point, parts.most_point)
    )
    model.most_root_loss = for_each(data.ways, lambda k: model.root_loss[k] <= at_least[k] * y[k])
    lines = {
        k: [Line(at_most[k], 0.0), *envelopes.under_root_loss(grid.curve, grid.point.points, 0.0)]
        for k, grid in data.grids.items()
    }
    model.root_loss_tangents = _above(lines, model.root_loss, point, y)

    def define_pieces(block: Model, k: Way) -> None:
        grid = data.grids[k]
        breaks, end = grid.concave_breaks(), grid.concave_end
        chords = envelopes.chords_of_root_loss(grid.curve, breaks)
        tangents = [Line(0.0, 0.0), *envelopes.under_root_loss(grid.curve, grid.point.points, end)]
        edges, last = [*breaks.tolist(), most_point[k]], len(chords)
        block.pieces = pyo.RangeSet(0, last)
        block.chosen = pyo.Var(block.pieces, domain=pyo.Binary)
        block.point = pyo.Var(block.pieces, domain=pyo.NonNegativeReals)
        block.one_piece = pyo.Constraint(expr=pyo.quicksum(block.chosen.values()) == y[k])
        block.whole_point = pyo.Constraint(expr=pyo.quicksum(block.point.values()) == point[k])
        block.from_edge = pyo.Constraint(block.pieces, rule=lambda b, n: b.point[n] >= edges[n] * b.chosen[n])
        block.to_edge = pyo.Constraint(
            block.pieces, rule=lambda b, n: b.point[n] <= edges[n + 1] * b.chosen[n]
        )
        block.under_curve = pyo.Constraint(
            range(len(tangents)),
            rule=lambda b, t: (
                model.root_loss[k]
                >= sum(c * b.chosen[n] + g * b.point[n] for n, (c, g) in enumerate([*chords, tangents[t]]))
            ),
        )

    broken_up = [k for k, grid in data.grids.items() if grid.concave_share.points.size]
    model.concave_side = pyo.Block(index(broken_up))
    for k in broken_up:
        define_pieces(model.concave_side[k], k)


def define_shortage(model: Model, data: ModelData) -> None:
    """ℓ²/Q ≤ u ≤ y, which also gives L ≤ Q, and t ≥ -log(1 - u)."""
    _, y, quantity, _ = Decisions.of(model)
    model.shortage_probability = u = pyo.Var(model.ways_to_buy, domain=pyo.NonNegativeReals)
    model.shortfall = pyo.Var(model.ways_to_buy, domain=pyo.NonNegativeReals)
    ratios = {k: np.exp(grid.log_ratio.points).tolist() for k, grid in data.grids.items()}
    model.probability_tangents = family(
        ratios, lambda k, a: u[k] >= 2 * a * model.root_loss[k] - a * a * quantity[k]
    )
    model.probability_within_one = for_each(data.ways, lambda k: u[k] <= y[k])
    lines = {
        k: envelopes.under_shortfall(np.union1d(0.0, grid.root_shortfall.points**2))
        for k, grid in data.grids.items()
    }
    model.shortfall_tangents = _above(lines, model.shortfall, u, y)


def define_hull(model: Model, data: ModelData) -> None:
    """A/Q + supplier_holding Q + η stock + π t ≥ V y: no whole Q and r beat the best response to η and π."""
    parts, (_, y, quantity, _) = data.problem.parts, Decisions.of(model)
    supplier_holding = data.by_way(parts.supplier_holding)
    model.no_better_response = family(
        {k: grid.planes for k, grid in data.grids.items()},
        lambda k, plane: (
            plane.ordering * model.reciprocal[k]
            + supplier_holding[k] * quantity[k]
            + plane.holding * (quantity[k] / 2 + model.surplus[k])
            + plane.price * model.shortfall[k]
            >= plane.value * y[k]
        ),
    )


def define_lost_margin(model: Model, data: ModelData) -> None:
    """w = Σ t, and lost share ≥ 1 - exp(-w) by chords that binaries fill from left to right."""
    problem = data.problem
    # The most that the model lets t be, with each option and for each component. Under JIT it is just that.
    capped = np.minimum(np.where(problem.options.stocked, np.inf, problem.options.shortfall), MAX_SHORTFALL)
    highest = np.maximum(-problem.least(-capped), 0)
    shortfall = _of_components(model, data, capped, model.shortfall, 1 + data.caution)
    margin, needs = data.by_product(problem.margin), data.needs(highest > 0)
    most = data.by_product(np.minimum(data.core.max_shortfall, problem.uses @ highest))
    least, segments = data.by_product(data.core.min_shortfall), {}
    for position, i in enumerate(model.products):
        start, end = least[i], max(most[i], least[i])
        inner = np.exp(data.grid.log_shortfall[position].points) if margin[i] else np.array([])
        inner = inner[(inner > start) & (inner < end - _SHORTEST_CHORD * (end - start))]
        segments[i] = envelopes.lost_share_segments(np.union1d([start, end], inner))
    model.segments = pyo.Set(dimen=2, initialize=[(i, n) for i in segments for n in range(len(segments[i]))])
    model.joints = pyo.Set(dimen=2, initialize=[(i, n) for i, n in model.segments if n])
    model.filled = pyo.Var(model.segments, bounds=(0, 1))
    model.reached = pyo.Var(model.joints, domain=pyo.Binary)
    model.lost_share = pyo.Var(model.products, domain=pyo.NonNegativeReals)
    model.product_shortfall = pyo.Expression(
        model.products, rule=lambda _, i: pyo.quicksum(shortfall[j] for j in needs[i])
    )
    exposed = [i for i in model.products if needs[i]]
    model.shortfall_in_segments = pyo.Constraint(
        exposed,
        rule=lambda m, i: (
            m.product_shortfall[i]
            <= least[i] + sum(size * m.filled[i, n] for n, (size, _) in enumerate(segments[i]))
        ),
    )
    model.lost_share_chords = pyo.Constraint(
        exposed,
        rule=lambda m, i: (
            m.lost_share[i]
            >= -math.expm1(-least[i])
            + sum(size * slope * m.filled[i, n] for n, (size, slope) in enumerate(segments[i]))
        ),
    )
    model.earlier_is_full = pyo.Constraint(
        model.joints, rule=lambda m, i, n: m.filled[i, n - 1] >= m.reached[i, n]
    )
    model.later_is_empty = pyo.Constraint(
        model.joints, rule=lambda m, i, n: m.filled[i, n] <= m.reached[i, n]
    )


def define_giving_up(model: Model, data: ModelData) -> None:
    """lost share ≥ each u of the product. That is exact at u = 1, which no finite t can express."""
    problem, margin = data.problem, data.by_product(data.problem.margin)
    late = problem.options.shortfall
    starving = problem.count(late > _STARVING) > 0
    starving |= [
        any((data.grids[k].root_shortfall.points ** 2 > _STARVING).any() for k in ways if k in data.grids)
        for ways in data.ways_of.values()
    ]
    u = _of_components(model, data, -np.expm1(-late), model.shortage_probability)
    model.lost_to_one_component = family(
        {i: listed for i, listed in data.needs(starving).items() if margin[i]},
        lambda i, j: model.lost_share[i] >= u[j],
    )


def define_objective(model: Model, data: ModelData) -> None:
    problem, parts = data.problem, data.problem.parts
    margin, quantity = data.by_product(problem.margin), Decisions.of(model).quantity
    model.option_cost = pyo.Expression(expr=_on_options(model, data, problem.options.constant))
    fixed_cost = data.core.problem.options.constant
    to_suppliers: Any = 0
    if data.links:
        model.supplier_fixed_cost = to_suppliers = pyo.Expression(
            expr=pyo.quicksum(
                float(fixed_cost[k]) * model.jit_link[name]
                for name, k in data.links.items()
                if data.core.problem.is_open[k]
            )
        )
    model.order_and_setup_cost = pyo.Expression(expr=_total(data, parts.ordering, model.reciprocal))
    model.holding_cost = pyo.Expression(expr=_total(data, parts.holding, _stock(model, data)))
    model.supplier_holding_cost = pyo.Expression(expr=_total(data, parts.supplier_holding, quantity))
    model.lost_margin = pyo.Expression(
        expr=pyo.quicksum(margin[i] * model.lost_share[i] for i in model.products)
    )
    model.outside_cost = pyo.Expression(expr=data.core.outside_cost + model.outside_extra)
    model.controllable_cost = pyo.Objective(
        expr=model.option_cost
        + to_suppliers
        + model.order_and_setup_cost
        + model.holding_cost
        + model.supplier_holding_cost
        + model.lost_margin
        + model.outside_cost
    )


def _above(lines: Mapping[Way, Sequence[Line]], height: Any, argument: Any, y: Any) -> Any:
    """height ≥ intercept y + slope argument, for each line of each way to buy."""
    return family(lines, lambda k, line: height[k] >= line.intercept * y[k] + line.slope * argument[k])


def _stock(model: Model, data: ModelData) -> dict[Way, Any]:
    """The average stock of each way to buy."""
    quantity = Decisions.of(model).quantity
    return {k: (1 + data.caution) * (quantity[k] / 2 + model.surplus[k]) for k in data.ways}


def _total(data: ModelData, rates: Floats, amounts: Any) -> Any:
    """Σ rate × amount over the ways to buy that may be stocked. Another's rate may be prohibitive."""
    return pyo.quicksum(
        rate * amounts[k] for k, rate in data.by_way(rates).items() if rate and k in data.grids
    )


def _on_options(model: Model, data: ModelData, figure: Floats) -> Any:
    """Σ figure × binary over the open options."""
    x, y, _, _ = Decisions.of(model)
    if_jit, if_stocked = data.by_option(np.where(data.problem.is_open, figure, 0.0))
    return pyo.quicksum(
        rates[k] * taken[k] for rates, taken in ((if_jit, x), (if_stocked, y)) for k in data.ways if rates[k]
    )


def _of_components(
    model: Model, data: ModelData, constant: Floats, estimate: Any, factor: float = 1.0
) -> dict[str, Any]:
    """The t or u of each component: a constant of its JIT options, or the estimate of its stocked ones."""
    x, (late, _) = Decisions.of(model).jit, data.by_option(constant * data.problem.is_open)
    return {
        j: sum(late[k] * x[k] for k in ways if late[k])
        + sum(factor * estimate[k] for k in ways if k in data.grids)
        for j, ways in data.ways_of.items()
    }
