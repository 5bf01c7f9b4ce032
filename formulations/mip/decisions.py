"""The model's decisions: a binary for each option, and the Q and r of each way to buy.

A component's `stocked`, `order_quantity` and `reorder_point` are the sums over its ways to buy. Where it has
only one, they are that way's own variables, and its JIT binary is 1 - stocked.
"""

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from formulations.mip.data import ModelData, Way
from formulations.mip.grid import Standpoint
from formulations.mip.indexing import Model, for_each, index
from formulations.model.options import best_by, least_by
from instances.arrays import Floats
from instances.policy import Policy

# With more packs in Q, or more units in σ, rounding costs a component under about 1e-4 of its own cost.
_FINE_PACKS, _FINE_UNITS = 50, 20

Values = dict[int, float]
"""Of variables, by their `id`."""


class Decisions(NamedTuple):
    """Of each way to buy."""

    jit: dict[Way, Any]
    """x"""
    stocked: dict[Way, Any]
    """y"""
    quantity: dict[Way, Any]
    point: dict[Way, Any]

    @classmethod
    def of(cls, model: Model) -> "Decisions":
        def variables(k: Way) -> tuple[Any, ...]:
            if isinstance(k, str):
                return 1 - model.stocked[k], model.stocked[k], model.order_quantity[k], model.reorder_point[k]
            binaries = model.takes_option[*k, "jit"], model.takes_option[*k, "qr"]
            return *binaries, model.offer_quantity[k], model.offer_point[k]

        ways = list(model.ways_to_buy)
        return cls(*(dict(zip(ways, each, strict=True)) for each in zip(*map(variables, ways), strict=True)))


def define_components(model: Model, data: ModelData) -> None:
    """Each component's mode, Q and r, whichever way it is bought."""
    problem = data.problem
    whole = data.by_component(problem.parts.whole_point[: problem.size])
    lowest, highest = data.by_component(1 - problem.can_jit), data.by_component(1 * problem.can_stock)
    model.stocked = pyo.Var(model.components, domain=pyo.Binary, bounds=lambda _, j: (lowest[j], highest[j]))
    model.order_quantity = pyo.Var(model.components, domain=pyo.NonNegativeReals)
    model.reorder_point = pyo.Var(
        model.components, domain=lambda _, j: pyo.NonNegativeIntegers if whole[j] else pyo.NonNegativeReals
    )


def define_links(model: Model, data: ModelData) -> None:
    """Whether each supplier with a fixed cost or one mode delivers JIT."""
    can_jit, can_stock = np.split(1 * data.core.problem.is_open, 2)
    bounds = {name: (int(1 - can_stock[k]), int(can_jit[k])) for name, k in data.links.items()}
    model.jit_link = pyo.Var(list(bounds), domain=pyo.Binary, bounds=lambda _, name: bounds[name])


def define_offers(model: Model, data: ModelData) -> None:
    """Σ (x + y) = 1 over a component's ways to buy, and its mode, Q and r are Σ y, Σ Q and Σ r."""
    offers = [k for k in data.ways if isinstance(k, tuple)]
    is_open = dict(zip(("jit", "qr"), data.by_option(1 * data.problem.is_open), strict=True))
    model.takes_option = pyo.Var(
        [(*k, mode) for k in offers for mode in is_open],
        domain=pyo.Binary,
        bounds=lambda _, j, offer, mode: (0, is_open[mode][j, offer]),
    )
    model.offer_quantity = pyo.Var(offers, domain=pyo.NonNegativeReals)
    model.offer_point = pyo.Var(offers, domain=pyo.NonNegativeReals)
    x, y, quantity, point = Decisions.of(model)
    taken = {k: x[k] + y[k] for k in offers}
    model.takes_offer = pyo.Expression(data.offers, rule=lambda _, *k: taken.get(k, 1))

    def adds_up(parts: dict[Any, Any], total: Any) -> Any:
        return for_each(several, lambda j: sum(parts[k] for k in data.ways_of[j]) == total[j])

    several = dict.fromkeys((j for j, _ in offers), 1)
    model.one_option_each = adds_up(taken, several)
    model.stocked_on_offer = adds_up(y, model.stocked)
    model.quantity_on_offer = adds_up(quantity, model.order_quantity)
    model.point_on_offer = adds_up(point, model.reorder_point)


def define_terms(model: Model, data: ModelData) -> None:
    """Q ≤ D y and r ≤ D y, or what the terms allow for D. Q is whole packs, and at least the minimum."""
    parts, (_, y, quantity, point) = data.problem.parts, Decisions.of(model)
    step, least, most, most_point = map(
        data.by_way, (parts.step, parts.least_quantity, parts.most_quantity, parts.most_point)
    )
    model.quantity_within_demand = for_each(data.ways, lambda k: quantity[k] <= most[k] * y[k])
    model.point_within_demand = for_each(data.ways, lambda k: point[k] <= most_point[k] * y[k])
    least_point = data.by_way(parts.least_point)
    model.least_point = for_each(
        (k for k in data.grids if least_point[k]), lambda k: point[k] >= least_point[k] * y[k]
    )
    packs = {k: (0, round(most[k] / step[k])) for k in data.grids if step[k]}
    model.packs = pyo.Var(index(packs), domain=pyo.Integers, bounds=packs)
    model.quantity_in_packs = for_each(packs, lambda k: quantity[k] == step[k] * model.packs[k])
    model.minimum_order = for_each(
        (k for k in data.grids if least[k]), lambda k: quantity[k] >= least[k] * y[k]
    )


def relax_fine_steps(model: Model, data: ModelData, quantity: Floats) -> None:
    """Let packs and r be fractions where one step is small beside this Q of a way to buy, or beside σ."""
    problem, parts = data.problem, data.problem.parts
    least_sd = least_by(problem.options.component[problem.options.stocking], parts.lead_time.sd, problem.size)
    for variable, is_fine in (
        (model.packs, data.by_way(quantity > _FINE_PACKS * parts.step)),
        (model.reorder_point, data.by_component(least_sd > _FINE_UNITS)),
    ):
        for key, each in variable.items():
            if is_fine[key]:
                each.domain = pyo.NonNegativeReals


def standpoint_of(model: Model, data: ModelData) -> Standpoint:
    """Read a solved model."""

    def column(*variables: Any) -> Floats:
        return np.array([pyo.value(each, exception=False) or 0.0 for v in variables for each in v.values()])

    problem, (x, y, _, _) = data.problem, Decisions.of(model)
    chosen = best_by(problem.options.component, -column(x, y), problem.size)
    way = problem.options.offer[chosen]
    unused = column(model.jit_link) < 0.5
    nothing = np.zeros(len(unused))
    return Standpoint(
        policy=Policy(
            np.append(problem.options.stocked[chosen], unused),
            np.append(column(model.order_quantity), unused),
            np.append(column(model.reorder_point), nothing),
            np.append(data.way_positions[way], data.core.offers[data.is_link]),
        ),
        root_loss=np.append(column(model.root_loss)[way], nothing),
        shortage_probability=np.append(column(model.shortage_probability)[way], nothing),
        product_shortfall=column(model.product_shortfall),
    )


def binaries_at(model: Model, data: ModelData, policy: Policy) -> Values:
    """The modes and options of a policy for the whole plant."""
    stocked = data.by_component(policy.stocked[data.positions])
    taken = data.by_way(np.isin(data.way_positions, policy.offer))
    unused = policy.stocked[data.core.components]
    return (
        {id(each): float(stocked[j]) for j, each in model.stocked.items()}
        | {id(each): float(not unused[data.links[name]]) for name, each in model.jit_link.items()}
        | {
            id(each): float(taken[j, offer] and stocked[j] == (mode == "qr"))
            for (j, offer, mode), each in model.takes_option.items()
        }
    )


def on_its_way(data: ModelData, policy: Policy, column: Floats) -> dict[Way, float]:
    """A figure of each component of the whole plant, on the way that the policy buys it; 0 on the others."""
    spread = np.zeros(len(data.instance.offer_component))
    spread[policy.offer] = column
    return data.by_way(spread[data.way_positions])


def whole_values(model: Model, data: ModelData, policy: Policy) -> Values:
    """A policy's binaries, packs and whole r."""
    step, quantity = (
        data.by_way(data.problem.parts.step),
        on_its_way(data, policy, policy.order_quantity),
    )
    point = data.by_component(policy.reorder_point[data.positions])
    return (
        binaries_at(model, data, policy)
        | {id(each): round(quantity[k] / step[k]) for k, each in model.packs.items() if each.is_integer()}
        | {id(each): round(point[j]) for j, each in model.reorder_point.items() if each.is_integer()}
    )
