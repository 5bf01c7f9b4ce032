"""The root region and the evaluation of a policy, against every policy of tiny plants."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import atobench
from formulations.checker.evaluation import evaluate
from formulations.checker.plant import Plant
from instances.policy import Policy
from instances.terms import Bounds
from tests.formulations.checker.trials import Trial
from tests.plants import plant_of
from tests.tiny_plants import Policies, tiny_document


@cache
def listed(seed):
    document = tiny_document(seed, components=1 + seed % 2, offers=seed >= 40) | {"whole_units": seed % 3 > 0}
    return atobench.load(document), Policies(document)


@pytest.fixture(scope="module")
def plants():
    with np.errstate(all="ignore"):
        return [Trial(Plant.of(listed(seed)[0]), listed(seed)[1], seed) for seed in range(80)]


def test_the_root_holds_every_feasible_policy(plants):
    for trial in plants:
        assert trial.holds(trial.root, 1e-12)[trial.policies.feasible].all(), trial
    assert sum(trial.root.is_empty for trial in plants) >= 2


def test_components_share_a_family_if_they_serve_the_same_products(plants):
    for trial in plants:
        families, needs = trial.plant.families, trial.policies.needs
        assert (families.products.toarray()[families.of_component] == needs.T).all()
        assert (
            families.members.toarray() == (families.of_component == np.c_[: families.products.shape[0]])
        ).all()
        assert families.products.shape[0] == len({*map(tuple, needs.T)})


def test_a_policy_has_the_cost_the_fill_rates_and_the_faults_of_the_list(plants):
    feasible = []
    for trial in plants:
        policies = trial.policies
        for k in np.flatnonzero(policies.cost < np.inf)[:: len(policies.cost) // 5 + 1]:
            policy = Policy(policies.stocked[k], policies.quantity[k], policies.point[k], policies.offer[k])
            cost, fills, faults = evaluate(trial.plant, policy)
            expected = pytest.approx(policies.cost[k], rel=1e-12, abs=1e-12 * policies.margin.sum() + 1e-200)
            assert (cost.low, cost.high) == (expected, expected), trial
            assert fills.middle == pytest.approx(policies.fill[k], abs=1e-12), trial
            assert (not faults) == policies.feasible[k], trial
            feasible.append(not faults)
    assert 0.2 < np.mean(feasible) < 0.8


def one_part(limits=None, product=None, whole=False, factor=1, offers=(), rule=None, bounds=None, **fields):
    """D is 10. `bounds` are the least and the most Q, and then r."""
    part = {"id": "a", "purchase_price": 10, "order_cost": 1, "jit_unit_cost": 2, "unit_space": 2}
    document = plant_of(
        {"annual_demand": 10, "price": 50} | (product or {}),
        part | {"lead_time_demand": 3, "lead_time_sd": 0} | fields,
        whole_units=whole,
        jit_supplier_cost_factor=factor,
        limits=limits or {},
        offers=[{"component": "a"} | offer for offer in offers],
        rules=[{"name": "the rule"} | rule] if rule else [],
    )
    added = bounds and Bounds(*np.array(bounds, float)[:, None])
    return Plant.of(replace(atobench.load(document), added_bounds=added))


def faults_of(plant, quantity=0.0, point=0.0, stocked=True, offer=0):
    return " ".join(
        evaluate(plant, Policy(*(np.array([x]) for x in (stocked, 1.0 * quantity, 1.0 * point, offer))))[2]
    )


SUPPLIER = {"setup_cost": 5, "supplier_holding_rate": 0.1, "production_cost": 9}


@pytest.mark.parametrize(
    ("fields", "jit_cost", "stocked_cost"),
    [
        (SUPPLIER, 20 + 90**0.5, 12 + 5),
        (SUPPLIER | {"factor": 0.5}, 20 + 0.5 * 90**0.5, 12 + 5),
        (SUPPLIER | {"capacity": 40}, 20 + 67.5**0.5, 12 + 5 + 0.5625),
        (SUPPLIER | {"capacity": 10}, 20, 12 + 5 + 2.25),
        ({"order_multiple": 0.5}, 20, 2 + 5),
    ],
)
def test_costs_by_hand(fields, jit_cost, stocked_cost):
    """Stocked, Q is 5 and r is μ."""
    plant = one_part(**fields)
    for stocked, cost in ((False, jit_cost), (True, stocked_cost)):
        found, _, faults = evaluate(plant, Policy(np.array([stocked]), np.array([5.0]), np.array([3.0])))
        assert (found.middle, faults) == (pytest.approx(cost), [])


CHEAPER = {"purchase_price": 8, "min_order_quantity": 5}


@pytest.mark.parametrize(
    ("plant", "stocked", "offer", "cost"),
    [
        ({"offers": [CHEAPER]}, False, 0, 20 + 20),
        ({"offers": [CHEAPER]}, True, 0, 20 + 2 + 5),
        ({"offers": [CHEAPER]}, True, 1, 2 + 4),
        ({"offers": [CHEAPER], "production_cost": 7}, True, 0, 2 + 5),
        ({"offers": [{"purchase_price": 11, "jit_unit_cost": 0.5}]}, False, 1, 10 + 5),
        ({"jit_on_time_rate": 0.9}, False, 0, 20 + 50),
        ({"jit_on_time_rate": 0.9}, True, 0, 2 + 5),
        ({"jit_on_time_rate": 0}, False, 0, 20 + 500),
        ({"jit_on_time_rate": 0.9, "offers": [{"jit_unit_cost": 3, "jit_on_time_rate": 1}]}, False, 1, 30),
        ({"jit_on_time_rate": 0.9, "product": {"shortage_cost": 4}}, False, 0, 20 + 4),
        ({"jit_on_time_rate": 0.9, "product": {"shortage_cost": 0}}, False, 0, 20),
        ({"jit_on_time_rate": 0.9, "product": {"min_fill_rate": 0.9}}, False, 0, 20 + 50),
    ],
)
def test_costs_of_offers_and_late_jit_by_hand(plant, stocked, offer, cost):
    found, _, faults = evaluate(
        one_part(**plant), Policy(*(np.array([x]) for x in (stocked, 5.0, 3.0, offer)))
    )
    assert (found.middle, faults) == (pytest.approx(cost), [])


@pytest.mark.parametrize("rate", [1, 1 - 2**-53, 0.98, 1e-20, 0])
def test_the_shortfall_of_late_jit_is_enclosed_and_its_low_end_is_finite(rate):
    shortfall = one_part(jit_on_time_rate=rate).options.shortfall
    assert (shortfall.low[1], shortfall.high[1]) == (0, 0)
    assert shortfall.low[0] <= -np.log(rate) <= shortfall.high[0]
    assert shortfall.low[0] == pytest.approx(-np.log(rate or 1e-21), rel=1e-12, abs=0)


def test_a_shortage_of_a_whole_order_gives_the_product_up():
    cost, fills, faults = evaluate(one_part(), Policy(np.array([True]), np.array([3.0]), np.array([0.0])))
    assert (cost.middle, fills.middle, faults) == (pytest.approx(500 + 10 / 3 + 3), pytest.approx(0), [])


def test_q_is_counted_in_packs_however_small():
    assert np.array(one_part(order_multiple=0.5, min_order_quantity=2).ranges)[:2, 0].tolist() == [4, 20]


def test_a_min_fill_rate_has_a_multiplier_unless_it_is_0_or_1():
    assert [one_part(product={"min_fill_rate": x}).multiplier_count for x in (0, 0.5, 1)] == [0, 1, 0]


def test_without_costs_every_policy_is_free():
    free = one_part(product={"min_fill_rate": 0.5}, capacity=40, **SUPPLIER).without_costs
    for stocked in (False, True):
        assert evaluate(free, Policy(np.array([stocked]), np.array([5.0]), np.array([1.0])))[0].high < 1e-200


BOUNDS, TERMS = "breaks 0 < Q ≤ D", "breaks whole units or the supplier's terms"


# Each setting meets a condition exactly at x = 1.
NEARLY_MET = [
    ({}, lambda x: (10 * x, 3), BOUNDS),
    ({}, lambda x: (5, 10 * x), BOUNDS),
    ({}, lambda x: (2 / x, 1), BOUNDS),
    ({"max_order_quantity": 6}, lambda x: (6 * x, 3), BOUNDS),
    ({"min_order_quantity": 6}, lambda x: (6 / x, 3), TERMS),
    ({"order_multiple": 2}, lambda x: (6 * x, 3), TERMS),
    ({"order_multiple": 2}, lambda x: (6 / x, 3), TERMS),
    ({"limits": {"max_inventory_value": 30}}, lambda x: (6 * x, 3), "exceeds max_inventory_value"),
    ({"limits": {"max_storage_space": 6}}, lambda x: (6 * x, 3), "exceeds max_storage_space"),
    ({"product": {"min_fill_rate": 0.5}}, lambda x: (4 / x, 1), "below its min_fill_rate"),
    ({"rule": {"measure": "orders_per_year", "at_most": 2}}, lambda x: (5 / x, 3), "exceeds the rule"),
    ({"bounds": (2, 6, 2, 4)}, lambda x: (2 / x, 3), TERMS),
    ({"bounds": (2, 6, 2, 4)}, lambda x: (6 * x, 3), BOUNDS),
    ({"bounds": (2, 6, 2, 4)}, lambda x: (5, 2 / x), TERMS),
    ({"bounds": (2, 6, 2, 4)}, lambda x: (5, 4 * x), BOUNDS),
]


@pytest.mark.parametrize(("plant", "setting", "cause"), NEARLY_MET)
def test_a_condition_may_be_passed_by_rounding_and_no_more(plant, setting, cause):
    assert faults_of(one_part(**plant), *setting(1 + 5e-13)) == ""
    assert cause in faults_of(one_part(**plant), *setting(1 + 3e-12))


@pytest.mark.parametrize(
    ("plant", "setting", "cause"),
    [
        ({}, (0, 3), BOUNDS),
        ({}, (-4, 3), BOUNDS),
        ({}, (5, -1e-9), BOUNDS),
        ({"whole": True}, (5, 3.5), TERMS),
        ({"whole": True}, (4.5, 3), TERMS),
        ({"order_multiple": 2, "min_order_quantity": 3}, (2, 3), TERMS),
        ({"mode": "jit"}, (5, 3), "mode is not allowed"),
        ({"mode": "qr"}, (0, 0, False), "mode is not allowed"),
        ({"offers": [CHEAPER]}, (0, 0, False, 1), "mode is not allowed"),
        ({"offers": [CHEAPER]}, (4, 3, True, 1), TERMS),
        ({"offers": [{"lead_time_demand": 9}]}, (5, 3, True, 1), BOUNDS),
        (
            {"offers": [{"purchase_price": 13}], "limits": {"max_inventory_value": 30}},
            (5, 3, True, 1),
            "exceeds",
        ),
        (
            {"jit_on_time_rate": 1 - 1e-15, "product": {"min_fill_rate": 1}},
            (0, 0, False),
            "mode is not allowed",
        ),
        (
            {"jit_on_time_rate": 0.9, "product": {"min_fill_rate": 0.91}},
            (0, 0, False),
            "below its min_fill_rate",
        ),
        ({"limits": {"max_jit_components": 0}}, (0, 0, False), "exceeds max_jit_components"),
        ({"limits": {"max_jit_units": 9.99}}, (0, 0, False), "exceeds max_jit_units"),
        ({"rule": {"measure": "jit_components", "at_least": 1}}, (5, 3), "falls short of the rule"),
        ({"rule": {"measure": "spend", "at_least": 90, "at_most": 99}}, (5, 3), "exceeds the rule"),
        ({"rule": {"measure": "spend", "at_least": 101, "at_most": 200}}, (5, 3), "falls short of the rule"),
        ({"rule": {"measure": "orders_per_year", "at_most": 1e20}}, (1e-320, 3), "exceeds the rule"),
        ({"bounds": (3, 9, 0, 9), "order_multiple": 2}, (2, 3), TERMS),
        ({"bounds": (0, 5, 0, 9), "order_multiple": 2}, (6, 3), BOUNDS),
        ({"bounds": (0, 5, 0, 9), "offers": [{}]}, (6, 3, True, 1), BOUNDS),
        ({"bounds": (0, 9, 4, 9), "offers": [{}]}, (6, 3, True, 1), TERMS),
        ({"product": {"min_fill_rate": 1}}, (5, 2.99), "below its min_fill_rate"),
        ({"product": {"min_fill_rate": 1}, "lead_time_sd": 0.01}, (5, 10), "mode is not allowed"),
    ],
)
def test_a_fault_is_named(plant, setting, cause):
    assert cause in faults_of(one_part(**plant), *setting)


@pytest.mark.parametrize(
    ("plant", "can_stock", "least_point"),
    [
        ({"lead_time_demand": 20}, True, 0),
        ({"lead_time_demand": 20.001}, False, 0),
        ({"lead_time_demand": 12, "max_order_quantity": 1.9}, False, 0),
        ({"lead_time_demand": 9, "lead_time_sd": 9, "max_order_quantity": 3.2}, True, 0),
        ({"lead_time_demand": 9, "lead_time_sd": 9, "max_order_quantity": 3.1}, False, 0),
        ({"limits": {"max_storage_space": 0}}, False, 0),
        ({"limits": {"max_storage_space": 0}, "unit_space": 0}, True, 0),
        ({"limits": {"max_storage_space": 1, "max_jit_units": 0}}, True, 0),
        ({"product": {"min_fill_rate": 1}, "lead_time_demand": 2.5}, True, 2.5),
        ({"product": {"min_fill_rate": 1}, "lead_time_demand": 2.5, "whole": True}, True, 3),
        ({"product": {"min_fill_rate": 1}, "lead_time_demand": 10}, True, 10),
        ({"product": {"min_fill_rate": 1}, "lead_time_demand": 10.5}, False, 0),
        ({"product": {"min_fill_rate": 0.999}, "lead_time_sd": 1}, True, 0),
        ({"rule": {"measure": "orders_per_year", "at_most": 0}}, False, 0),
        ({"rule": {"measure": "orders_per_year", "at_most": 1}}, True, 0),
        ({"bounds": (0, 9, 3.5, 9)}, True, 3.5),
        ({"bounds": (5, 4, 0, 9)}, False, 0),
        ({"bounds": (0, 1, 0, 2)}, True, 0),
        ({"bounds": (0, 1, 0, 1.9)}, False, 0),
        ({"bounds": (0, 9, 4, 9), "product": {"min_fill_rate": 1}}, True, 4),
        ({"bounds": (0, 9, 1, 3), "product": {"min_fill_rate": 1}}, True, 3),
        ({"bounds": (0, 9, 1, 2.9), "product": {"min_fill_rate": 1}}, False, 1),
    ],
)
def test_stocking_is_barred_only_where_it_is_impossible(plant, can_stock, least_point):
    found = one_part(**plant)
    assert (found.is_open[1], found.ranges.least_point[0]) == (can_stock, least_point)
