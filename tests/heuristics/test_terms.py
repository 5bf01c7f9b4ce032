"""The heuristics with skewed demand, whole units, suppliers' terms and parts that no one offers JIT."""

import copy
import math

import numpy as np
import pytest

import atobench
from heuristics.fitness import Fitness
from heuristics.methods import NAMES
from heuristics.operators import cost_ceiling
from instances.json_form import to_document
from tests.heuristics.test_fitness import as_list, every_string
from tests.plants import plant_of
from tests.whole_oracle import WholeOracle, random_whole_document

DEAR_AND_SLOW = {"purchase_price": 100, "lead_time_demand": 3, "lead_time_sd": 2, "order_cost": 40}


def plant(*parts, limits=(), **product):
    parts = [{"id": f"c{j}", **DEAR_AND_SLOW, **part} for j, part in enumerate(parts)]
    product = {"annual_demand": 20, "price": 500} | product
    return plant_of(product, *parts, distribution="negative_binomial", limits=dict(limits))


def with_modes(document, string):
    document = copy.deepcopy(document)
    for part, stocked in zip(document["components"], string, strict=True):
        part["mode"] = "qr" if stocked else "jit"
    return document


def check_every_score(document):
    """Returns how many strings have a feasible policy."""
    fitness, oracle = Fitness(atobench.load(document)), WholeOracle(document)
    strings = every_string(len(oracle.parts))
    scores = fitness(strings)
    assert np.isfinite(scores).all()
    for string, score in zip(strings, scores, strict=True):
        policy = as_list(fitness.policy(string))
        if score > fitness.floor:
            cost = oracle.cost_if_feasible(policy, 1e-9)
            assert fitness.problem.base_profit - score == pytest.approx(cost, rel=1e-9)
        elif (string | fitness.instance.components.offers_jit).all():
            assert oracle.cost_if_feasible(policy) == math.inf
    return int((scores > fitness.floor).sum())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(200, 212))
def test_a_score_is_the_true_profit_of_an_allowed_policy_or_a_penalty(seed):
    check_every_score(random_whole_document(seed, limits=seed % 4 > 0, whole=seed % 3 > 0))


@pytest.mark.parametrize("budget", [4200, 4700, 5300])
def test_using_up_a_budget_keeps_to_the_terms(budget):
    terms = [{"order_multiple": 4}, {"min_order_quantity": 30}, {"max_order_quantity": 5}, {}]
    terms.append({"order_multiple": 2.5, "distribution": "gamma"})
    document = plant(
        *({"jit_unit_cost": 30} | each for each in terms), limits={"max_inventory_value": budget}
    )
    assert check_every_score(document) == 32


@pytest.mark.parametrize("budget", [3000, 3400, 3900])
def test_a_stretched_quantity_stays_between_its_minimum_and_its_maximum(budget):
    terms = [{"min_order_quantity": 30}, {"max_order_quantity": 5}, {}]
    document = plant(
        *({"jit_unit_cost": 30} | each for each in terms), limits={"max_inventory_value": budget}
    )
    assert check_every_score(document | {"distribution": "gamma"}) == 8


@pytest.mark.slow
def test_with_packs_a_score_is_close_to_the_best_for_its_modes_whatever_the_batch():
    fitness = Fitness(atobench.load("packs-budget-200"))
    rng = np.random.default_rng(0)
    strings = fitness.repair(rng.random((4, 200)) < 0.2, rng)
    scores = fitness(strings)
    assert scores.tolist() == [fitness(string[None])[0] for string in strings]
    for string, score in zip(strings, scores, strict=True):
        outcome = fitness.exact(string)
        assert -1e-9 < (outcome.profit - score) / outcome.cost < 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_without_limits_the_final_policy_is_the_best_allowed_for_its_modes(seed):
    document = random_whole_document(seed)
    fitness = Fitness(atobench.load(document))
    string = fitness.problem.can_stock
    outcome, oracle = fitness.exact(string), WholeOracle(with_modes(document, string))
    assert oracle.cost_if_feasible(as_list(outcome.policy), 1e-9) == pytest.approx(outcome.cost, rel=1e-9)
    assert outcome.cost == pytest.approx(oracle.best_cost(), rel=1e-9)


@pytest.mark.parametrize("least", [0.99, 0.99999])
@pytest.mark.parametrize("price", [0, 500])
def test_whole_reorder_points_rise_until_a_minimum_fill_rate_is_met(least, price):
    document = plant({"mode": "qr"}, {"mode": "qr", "order_multiple": 6}, min_fill_rate=least, price=price)
    assert check_every_score(document) == 1


@pytest.mark.slow
def test_a_minimum_fill_rate_out_of_reach_with_all_stocked_is_met_through_jit():
    parts = [{"jit_unit_cost": 30, "lead_time_sd": 9}, {"mode": "qr"}]
    assert check_every_score(plant(*parts, min_fill_rate=0.9999, limits={"max_inventory_value": 2200})) == 1


@pytest.mark.parametrize("method", NAMES)
def test_every_method_reaches_the_enumerated_optimum(method):
    parts = [{"mode": "qr", "min_order_quantity": 25}, {"jit_unit_cost": 9}]
    document = plant(*parts, {"jit_unit_cost": 40, "order_multiple": 6}, limits={"max_inventory_value": 2900})
    result = atobench.search(document, method, generations=2)
    assert result.controllable_cost == pytest.approx(WholeOracle(document).best_cost(), rel=1e-9)


@pytest.mark.parametrize("method", NAMES)
def test_every_method_ends_where_there_is_no_mode_to_choose(method):
    assert atobench.search(plant({"mode": "qr"}), method, generations=2).modes == "1"


def test_the_ceiling_counts_no_delivery_where_no_one_offers_jit():
    # c D + H D C / 2 for each part, and R' D for one.
    expected = 2 * (2000 + 200) + 30 * 20
    assert cost_ceiling(atobench.load(plant({"mode": "qr"}, {"jit_unit_cost": 30}))) == expected


def test_neither_tables_nor_starts_know_what_jit_costs():
    document = to_document(atobench.generate(30, distribution="gamma", packs=True))
    document["limits"] = {"max_inventory_value": 60_000, "max_jit_components": 12}
    cheap = Fitness(atobench.load(document))
    for part in document["components"][::2]:
        if "jit_unit_cost" in part:
            part["jit_unit_cost"] *= 10
    dear = Fitness(atobench.load(document))
    assert 0 < cheap.chances.min() < cheap.chances.max()
    assert (cheap.chances == dear.chances).all()
    for string in np.random.default_rng(0).random((20, 30)) < np.linspace(0.1, 1, 20)[:, None]:
        assert as_list(cheap.policy(string)) == as_list(dear.policy(string))
    assert not math.isclose(cheap.floor, dear.floor)
