import itertools
import math

import numpy as np
import pytest

import atobench
from heuristics.fitness import Fitness
from tests.oracle import BEST_KNOWN, Oracle, case, random_document


def every_string(size):
    return np.array(list(itertools.product((False, True), repeat=size)))


def as_list(policy):
    columns = zip(policy.stocked, policy.order_quantity.tolist(), policy.reorder_point.tolist(), strict=True)
    return [(q, r) if stocked else None for stocked, q, r in columns]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_a_score_is_the_true_profit_of_a_feasible_policy_or_a_penalty(seed):
    document = random_document(seed, components=4, limits=seed % 4 > 0, odd=seed % 3 == 0)
    fitness, oracle, strings = Fitness(atobench.load(document)), Oracle(document), every_string(4)
    for string, score in zip(strings, fitness(strings), strict=True):
        policy = as_list(fitness.policy(string))
        assert math.isfinite(score)
        if score > fitness.floor:
            expected = fitness.problem.base_profit - oracle.cost_if_feasible(policy, 1e-9)
            assert score == pytest.approx(expected, rel=1e-9, abs=1e-12 * fitness.problem.margin.sum())
        elif all(demand > 0 for demand, stocked in zip(oracle.demand, string, strict=True) if stocked):
            assert oracle.cost_if_feasible(policy, -1e-9) == math.inf


@pytest.mark.parametrize("name", [name for name in BEST_KNOWN if not name.startswith("huang")])
def test_the_best_score_belongs_to_the_optimal_modes_and_tunes_to_the_optimum(name):
    fitness, known = Fitness(atobench.load(case(name))), BEST_KNOWN[name]
    strings = every_string(len(known["modes"]))
    outcome = fitness.exact(strings[fitness(strings).argmax()])
    assert outcome.policy.modes == known["modes"]
    assert outcome.cost == pytest.approx(known["controllable_cost"], rel=1e-6)


def test_under_a_budget_stock_shrinks_to_nearly_its_best():
    fitness = Fitness(atobench.load(case("huang2014-20-budget")))
    strings = np.random.default_rng(0).random((12, 20)) < np.linspace(0.3, 1, 12)[:, None]
    outcomes = [fitness.exact(string) for string in strings]
    assert sum(outcome.usage[0] > 0.999 * fitness.problem.allowance[0] for outcome in outcomes) >= 4
    for score, outcome in zip(fitness(strings), outcomes, strict=True):
        assert -1e-9 < (outcome.profit - score) / outcome.cost < 1e-3


@pytest.mark.parametrize("limits", [{}, {"max_inventory_value": 2e5, "max_storage_space": 1000}])
def test_a_score_does_not_depend_on_the_rest_of_the_batch(limits):
    fitness = Fitness(atobench.load(atobench.generate(501), limits=limits))
    strings = np.random.default_rng(0).random((101, 501)) < 0.5
    assert fitness(strings).tolist() == [fitness(string[None])[0] for string in strings]


def test_the_tables_know_nothing_of_what_jit_costs():
    document = case("huang2014-20-budget")
    policy = Fitness(atobench.load(document)).policy(np.ones(20, dtype=bool))
    for part in document["components"][::2]:
        part["jit_unit_cost"] *= 10
    assert as_list(Fitness(atobench.load(document)).policy(np.ones(20, dtype=bool))) == as_list(policy)


def test_random_starts_lean_to_the_limits_and_know_nothing_of_what_jit_costs():
    document = case("huang2014-20-budget")
    document["limits"]["max_jit_units"] = 5000
    chances = Fitness(atobench.load(document)).chances
    assert 0.1 < chances.min() < chances.max() < 1
    for part in document["components"][::2]:
        part["jit_unit_cost"] *= 10
    assert (Fitness(atobench.load(document)).chances == chances).all()


def test_the_penalty_grows_with_the_excess():
    fitness = Fitness(atobench.load("huang2014-20", limits={"max_jit_components": 3}))
    scores = fitness(np.arange(20) >= np.arange(21)[:, None])
    assert (scores[:4] > fitness.floor).all()
    assert scores[4] < fitness.floor
    assert (np.diff(scores[4:]) < 0).all()


def test_repair_meets_given_modes_and_both_dock_limits_and_changes_no_more():
    limits = {"max_jit_components": 6, "max_jit_units": 8000, "mode": {"p1": "jit", "p2": "qr"}}
    instance, rng = atobench.load("huang2014-20", limits=limits), np.random.default_rng(0)
    demand, strings = instance.components.annual_demand, rng.random((2000, 20)) < 0.6
    repaired = Fitness(instance).repair(strings, rng)
    strings[:, :2] = False, True
    fitted = ((~strings).sum(axis=1) <= 6) & (~strings @ demand <= 8000)
    assert 100 < fitted.sum() < 1900
    assert (repaired[fitted] == strings[fitted]).all()
    assert (repaired[:, :2] == (False, True)).all()
    assert (repaired >= strings).all()
    assert (~repaired).sum(axis=1).max() == 6
    assert (~repaired @ demand).max() <= 8000
    assert (
        (~repaired[~fitted] @ demand > 8000 - demand.max()) | ((~repaired[~fitted]).sum(axis=1) == 6)
    ).all()


def test_repair_favours_no_component():
    fitness = Fitness(atobench.load("huang2014-20", limits={"max_jit_components": 5}))
    repaired = fitness.repair(np.zeros((8000, 20), dtype=bool), np.random.default_rng(0))
    assert (~repaired).mean(axis=0) == pytest.approx(0.25, abs=0.02)
