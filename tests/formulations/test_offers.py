"""Whole solves with offers, late JIT and shortage costs, against enumeration of offer, mode, Q and r."""

import math

import numpy as np
import pytest

import atobench
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from instances.policy import Policy
from tests.certified import assert_certified
from tests.oracle import case, policy_of, random_document, with_offers
from tests.plants import one_part, plant_of
from tests.tiny_plants import faults_of_solving, tiny_document
from tests.whole_oracle import WholeOracle, random_whole_document


@pytest.mark.parametrize(
    ("name", "best_known"),
    [
        ("offers", 6_246_813.0681),
        ("offers-budget", 1_705_044.9823),
        pytest.param("waiting", 4_074_449.2520, marks=pytest.mark.slow),
    ],
)
def test_best_known_profits(name, best_known):
    solution = atobench.solve(case(name))
    assert solution.profit >= best_known - 5e-5
    assert_certified(case(name), solution, solution.controllable_cost + solution.profit - best_known + 1e-4)


@pytest.mark.parametrize("seed", range(40))
def test_a_tiny_plant_is_solved_and_proven(seed):
    assert faults_of_solving(tiny_document(seed, components=1 + seed % 3, offers=True)) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(48))
@pytest.mark.parametrize("presolve", [True, False])
def test_enumeration_never_beats_the_bound(seed, presolve):
    """Every third plant has continuous Q and r, of which the enumeration takes a grid."""
    whole = seed % 3 > 0
    plain = random_whole_document(seed, 2 if seed % 2 or not whole else 3, limits=seed % 2, whole=whole)
    document = with_offers(plain, seed, quantities=(3, 8, 20, 40))
    known, solution = WholeOracle(document).best_cost(), atobench.solve(document, presolve=presolve)
    if solution.status == "infeasible":
        assert known == math.inf
        assert atobench.verify(document, solution).valid
        return
    assert_certified(document, solution, known)
    assert not whole or solution.controllable_cost == pytest.approx(known, rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_an_offer_that_repeats_its_component_changes_nothing_and_is_not_taken(seed):
    document = random_document(seed, components=4)
    copies = [
        {"component": part["id"], "jit_unit_cost": part["jit_unit_cost"]} for part in document["components"]
    ]
    plain, repeated = atobench.solve(document), atobench.solve(document | {"offers": copies})
    assert repeated.controllable_cost == pytest.approx(plain.controllable_cost, rel=1e-6)
    assert repeated.components["offer"].isna().all()


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("rate", [0.98, 0.5, 0.999])
def test_late_jit_may_fill_a_minimum_fill_rate_exactly(rate, whole):
    """The part that is late leaves no room, so the other must be JIT, however dear."""
    document = one_part(jit_on_time_rate=rate, mode="jit", jit_unit_cost=1)
    document |= {"whole_units": whole, "distribution": "gamma"}
    document["products"][0]["min_fill_rate"] = rate
    late = document["components"][0]
    document["components"].append(
        {**late, "id": "other", "mode": None, "jit_on_time_rate": 1, "jit_unit_cost": 1e3}
    )
    document["components"][1] |= {"lead_time_demand": 30, "lead_time_sd": 15}
    document["bom"].append({**document["bom"][0], "component": "other"})
    solution = atobench.solve(document)
    assert (solution.status, solution.modes) == ("optimal", "00")
    assert atobench.verify(document, solution).verified_gap <= 1e-6


def test_late_jit_that_cannot_meet_a_minimum_fill_rate_is_proven_infeasible():
    document = one_part(jit_on_time_rate=0.97, mode="jit", jit_unit_cost=1)
    document["products"][0]["min_fill_rate"] = 0.98
    solution = atobench.solve(document)
    assert (solution.status, atobench.verify(document, solution).valid) == ("infeasible", True)


@pytest.mark.parametrize("whole", [False, True])
def test_with_free_shortages_a_minimum_fill_rate_is_just_met(whole):
    document = one_part(lead_time_demand=8, distribution="gamma") | {"whole_units": whole}
    document["products"][0] |= {"shortage_cost": 0, "min_fill_rate": 0.98}
    solution = atobench.solve(document)
    assert_certified(document, solution, WholeOracle(document).best_cost())
    assert 0.98 <= solution.products["fill_rate"].iloc[0] < (0.99 if whole else 0.98 + 1e-8)


@pytest.mark.parametrize("price", [999_999_999, 1e16])
def test_a_prohibitive_offer_with_free_orders_does_not_flatter_the_gap(price):
    document = random_document(3, components=3)
    plain = atobench.solve(atobench.load(document, limits={"mode": "jit"}))
    poor = plain.to_dict(proof=True) | {"proof": None}
    document["offers"] = [{"component": "c0", "purchase_price": price, "order_cost": 0, "setup_cost": 0}]
    instance = atobench.load(document)
    assert Problem.of(instance).negligible_cost < 1e-9 * plain.controllable_cost + 1e-12
    checked = atobench.verify(instance, poor | {"instance_hash": instance.content_hash})
    assert checked.verified_gap == pytest.approx(1)


def test_a_shortage_that_passes_the_order_quantity_by_a_rounding_is_no_policy():
    """At Q = 1 and r = 0, L is 1 + 1.5e-13. Shortages are free, so that would be the cheapest."""
    document = one_part(
        purchase_price=1, order_cost=0, lead_time_demand=1, lead_time_sd=0.148, jit_unit_cost=2, mode=None
    )
    document |= {"distribution": "normal", "whole_units": True}
    document["products"][0] |= {"annual_demand": 3, "shortage_cost": 0}
    solution = atobench.solve(document)
    assert_certified(document, solution, WholeOracle(document).best_cost())
    assert policy_of(solution) == [(1, 1)]


def two_late_parts(first, second, min_fill_rate):
    part = {"purchase_price": 15, "order_cost": 30, "lead_time_demand": 6, "jit_unit_cost": 0.1}
    product = {"annual_demand": 786, "price": 2130, "min_fill_rate": min_fill_rate}
    return plant_of(product, part | {"id": "a"} | first, part | {"id": "b"} | second)


@pytest.mark.parametrize(("rate", "both"), [(0.5, 0.25), (0.9, 0.81), (0.99, 0.9801), (0.999, 0.998001)])
def test_on_time_rates_may_meet_a_minimum_fill_rate_exactly(rate, both):
    late = {"lead_time_sd": 1, "jit_on_time_rate": rate, "mode": "jit"}
    document = two_late_parts(late, late, both)
    assert_certified(document, atobench.solve(document), 2 * 78.6 + (1 - both) * 786 * 2130)


@pytest.mark.parametrize(("point", "is_met"), [(12.8, False), (20, True)])
def test_stock_may_not_run_short_on_the_rounding_of_late_deliveries(point, is_met):
    """The late part takes the whole minimum. The other's t is 1e-13 at r = 12.8, and 1e-46 at r = 20."""
    document = two_late_parts({"lead_time_sd": 1, "jit_on_time_rate": 0.5}, {"lead_time_sd": 1}, 0.5)
    policy = Policy(np.array([False, True]), np.array([0, 8.0]), np.array([0, point]))
    assert outcome_of(Problem.of(atobench.load(document)), policy).feasible == is_met


def test_a_minimum_fill_rate_may_be_the_best_one_to_thirteen_digits():
    only = {"purchase_price": 10, "order_cost": 3, "lead_time_demand": 5, "lead_time_sd": 2, "mode": "qr"}
    document = two_late_parts(only, only | {"lead_time_sd": 0}, 0.9340678141996)
    document["products"][0]["annual_demand"] = 6
    assert atobench.solve(document).status == "optimal"
