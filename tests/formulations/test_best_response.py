"""The solver's best response and the checker's bound on it, against a grid search and plain enumeration."""

import itertools

import numpy as np
import pytest

from atobench import load
from formulations.checker.component.bound import Hint, lower_bound
from formulations.checker.component.hints import find_hints
from formulations.checker.component.value import stocked_value
from formulations.checker.plant import Plant
from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from instances.json_form import to_document
from tests.oracle import case, random_document
from tests.plants import one_part
from tests.tiny_plants import settings_of, tiny_document
from tests.whole_oracle import WholeOracle, losses, random_whole_document

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def least_value(oracle, j, price, most_shortfall=np.inf):
    """Over every allowed Q and r, or over a grid of those that are continuous."""
    part, demand = oracle.parts[j], oracle.demand[j]
    mean, sd = part["lead_time_demand"], part["lead_time_sd"]
    points = np.clip([*np.linspace(0, demand, 80), *(mean + sd * np.linspace(-6, 8, 141))], 0, demand)
    points = np.arange(np.ceil(demand) + 1) if oracle.is_whole(part) else np.unique(points)
    shortage = np.maximum(losses(oracle.distribution(part), mean, sd, points), 0)[:, None]
    quantity = oracle.quantities(j)
    if not oracle.is_whole(part) and "order_multiple" not in part:
        quantity = np.clip(
            shortage + demand * np.geomspace(1e-9, 1, 400), part.get("min_order_quantity", 0), quantity[-1]
        )
    value = oracle.stocked_cost(j, quantity, quantity / 2 + points[:, None] - mean + shortage)
    value = value - (price * np.maximum(np.log1p(-shortage / quantity), -most_shortfall) if price else 0)
    return np.where(shortage <= quantity, value, np.inf).min()


def documents(seed):
    if seed < 12:
        return random_document(seed, components=6, odd=seed % 2)
    if seed < 16:
        return random_document(seed, components=6) | {"distribution": "gamma"}
    return random_whole_document(seed, components=6, whole=seed % 3 > 0)


@pytest.mark.parametrize("seed", range(32))
@pytest.mark.parametrize("price_level", [0, 1e-3, 1, 1e4])
def test_no_setting_beats_the_response_and_the_checker_confirms_it(seed, price_level):
    instance = load(documents(seed))
    oracle, plant, problem = WholeOracle(to_document(instance)), Plant.of(instance), Problem.of(instance)
    parts = problem.parts
    price = price_level * (problem.options.constant[:6] + parts.holding * parts.demand)
    best = best_stocking(parts, parts.holding, price)
    bounds = stocked_value(plant.parts, plant.ranges, parts.holding, price, price + np.inf).bound
    hint, draw = find_hints(plant.parts, plant.ranges, parts.holding, price)[0], np.random.default_rng(seed)
    astray = [
        lower_bound(plant.parts, plant.ranges, parts.holding, price, Hint(*(hint * factors)))
        for factors in draw.choice([1, 1, 1, 1.01, 0.5, -2, 30, 0, np.nan], (10, 5, 6))
    ]
    for j in np.flatnonzero(problem.can_stock):
        reference, exact = least_value(oracle, j, price[j]), oracle.is_whole(oracle.parts[j])
        noise = 1e-12 * (
            reference + (parts.holding[j] + parts.supplier_holding[j]) * parts.demand[j] + price[j]
        )
        assert max(best.value[j], bounds[j], *np.array(astray)[:, j]) <= reference + noise
        # Where L(r) = Q exactly, t is infinite. Solver and checker both take it for 29 or more.
        capped = least_value(oracle, j, price[j], 29) if exact else best.value[j]
        assert min(best.value[j], bounds[j]) >= capped * (1 - 3e-10 * exact) - 10 * noise


@pytest.mark.parametrize("seed", ["tiny-budget", *range(12)])
def test_the_response_of_a_tiny_component_is_its_best_setting_at_any_prices(seed):
    """Dear stock starts the search at r = 0, where a gamma's equation has a pole."""
    document = case(seed) if seed == "tiny-budget" else tiny_document(seed, components=6, limits=False)
    oracle, problem = WholeOracle(document), Problem.of(load(document))
    parts, settings = problem.parts, {j: settings_of(oracle, j) for j in np.flatnonzero(problem.can_stock)}
    for factor, price in ((1, 0), (1, 1e3), (1e4, 1e3), (1e8, 1e10), (1e12, 1)):
        found = best_stocking(parts, factor * parts.holding, 0 * parts.holding + price).value
        for j, rows in settings.items():
            *_, cost, stock, available = rows[rows[:, 0] > 0].T
            value = (
                cost + (factor - 1) * parts.holding[j] * stock - price * np.log(np.maximum(available, 2**-53))
            )
            assert found[j] == pytest.approx(value.min(), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("price", [0, 1e-6, 0.01, 14])
def test_a_mean_just_above_a_pack_is_no_root_at_the_gammas_pole(price):
    """At r = 0 the equation is then nearly met and infinitely steep, but L is above Q."""
    part = {"purchase_price": 10, "order_cost": 0, "order_multiple": 60, "mode": "qr"}
    figures = itertools.product(
        (60 + 1e-8, 60.0001, 60.13, 60.5), (70, 315), ({}, {"max_order_quantity": 60})
    )
    document = one_part() | {"distribution": "gamma", "whole_units": True}
    document["components"] = [
        part | {"id": f"c{j}", "lead_time_demand": mean, "lead_time_sd": sd} | terms
        for j, (mean, sd, terms) in enumerate(figures)
    ]
    document["bom"] = [
        {"product": "P", "component": each["id"], "quantity": 5} for each in document["components"]
    ]
    oracle, parts = WholeOracle(document), Problem.of(load(document)).parts
    found = best_stocking(parts, parts.holding, 0 * parts.holding + price).value
    assert found == pytest.approx([least_value(oracle, j, price) for j in range(len(found))], rel=1e-7)
