"""Whole solves with rules and suppliers, as data and in Pyomo, against enumeration."""

import math
import random
from collections import Counter

import pytest

import atobench
from tests.certified import assert_certified
from tests.formulations.mip.plants import best_row, seeds
from tests.oracle import MEASURES, WITH_FLOORS, Oracle, case, policy_of, random_document
from tests.plants import one_part
from tests.pyomo_rules import in_pyomo
from tests.tiny_plants import (
    Policies,
    faults_of_solving,
    ruled_document,
    supplied_document,
    tiny_document,
    with_rules,
)
from tests.whole_oracle import WholeOracle, random_whole_document

MAKERS = (ruled_document, supplied_document)


@pytest.mark.slow
def test_the_random_rules_are_of_every_kind_and_often_decide_the_optimum():
    seen = Counter()
    for document in (make(seed) for make in MAKERS for seed in range(80)):
        every, oracle = Policies(document), WholeOracle(document)
        assert oracle.best_cost() == pytest.approx(every.best_cost, rel=1e-12)
        for measure in {rule["measure"] for rule in document["rules"]}:
            rest = [rule for rule in document["rules"] if rule["measure"] != measure]
            seen[measure] += WholeOracle(document | {"rules": rest}).best_cost() < every.best_cost - 1e-6
        if every.best_cost == math.inf:
            seen["infeasible"] += 1
            continue
        best = best_row(every)
        seen["fixed cost"] += every.paid[best] > 0
        seen["same_mode"] += (every.mixed & ~every.breaks.any(axis=1) & (every.cost < every.best_cost)).any()
        for (rule, sign, size), excess in zip(oracle.bounds, every.excess[best], strict=False):
            if size and abs(excess) <= 1e-12 * size:
                seen["on a floor" if sign < 0 else "on a ceiling"] += 1
                seen["on a ceiling on stock or orders"] += rule["measure"] not in WITH_FLOORS
                seen["equality"] += sign > 0 and rule.get("at_least") == size
    assert len(seen) == len(MEASURES) + 7
    assert min(seen.values()) >= 5, seen


@pytest.mark.parametrize("seed", seeds(10, 80))
@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("presolve", [True, False])
def test_a_tiny_plant_is_solved_and_proven(seed, make, presolve):
    assert faults_of_solving(make(seed), presolve=presolve) == []


@pytest.mark.parametrize("seed", seeds(10, 80))
@pytest.mark.parametrize("make", MAKERS)
def test_the_same_rules_in_pyomo_are_solved_and_proven(seed, make):
    document = make(seed)
    assert faults_of_solving(document, *in_pyomo(document)) == []


def rows_of_policy(oracle, every, row):
    settings = zip(every.offer[row], every.stocked[row], every.quantity[row], every.point[row], strict=True)
    return [
        {"id": oracle.parts[j]["id"], "offer": oracle.parts[k]["id"] if k != j else None}
        | {"mode": "qr" if y else "jit"}
        | {"order_quantity": float(q) if y else None, "reorder_point": float(r) if y else None}
        for j, (k, y, q, r) in enumerate(settings)
    ]


@pytest.mark.parametrize("seed", seeds(16, 60))
def test_evaluate_gives_each_policy_its_cost_its_use_of_the_rules_and_its_verdict(seed):
    document = ruled_document(seed)
    instance, every, oracle = atobench.load(document), Policies(document), WholeOracle(document)
    for row in every.sample(10):
        found = atobench.evaluate(instance, {"components": rows_of_policy(oracle, every, row)})
        cost, use, _ = oracle.evaluate(policy_of(found), oracle.ways_of(found))
        assert [every.cost[row], found.controllable_cost, found.profit] == pytest.approx(
            [cost, cost, oracle.profit(cost)], rel=1e-12, abs=1e-12 * every.margin.sum()
        )
        assert found.feasible == every.feasible[row]
        assert dict(zip(found.limits["limit"], found.limits["used"], strict=True)) == pytest.approx(
            use, rel=1e-11
        )
        told = " ".join(found.violations)
        for (rule, *_), is_broken in zip(oracle.bounds, every.breaks[row], strict=True):
            assert not is_broken or rule["name"] in told
        assert ("same_mode" in told) == every.mixed[row]


def loosened(document, factor):
    """Each rule keeps one bound. A factor below 1 makes the plant tighter and dearer."""
    rules = []
    for rule in document["rules"]:
        side, scale = ("at_most", factor) if "at_most" in rule else ("at_least", 1 / factor)
        rules.append({key: rule[key] for key in rule.keys() - {"at_least"}} | {side: rule[side] * scale})
    suppliers = [each | {"jit_fixed_cost": each["jit_fixed_cost"] / factor} for each in document["suppliers"]]
    return document | {"rules": rules, "suppliers": suppliers}


@pytest.mark.parametrize("seed", seeds(8, 60))
def test_a_solution_under_other_rules_proves_nothing_false(seed):
    """Passed off as the plant's own, it may break a rule, or claim a bound that a policy beats."""
    document = ruled_document(seed)
    instance, oracle, known = atobench.load(document), WholeOracle(document), Policies(document).best_cost
    for factor in (2, 0.5):
        other = atobench.solve(loosened(document, factor))
        checked = atobench.verify(
            instance, other.to_dict(proof=True) | {"instance_hash": instance.content_hash}
        )
        if checked.valid and other.status == "infeasible":
            assert known == math.inf
        elif checked.valid:
            cost = oracle.cost_if_feasible(policy_of(other), 1e-11, oracle.ways_of(other))
            assert other.controllable_cost == pytest.approx(cost, rel=1e-9)
            assert cost * (1 - checked.verified_gap) <= known + 1e-11 * (1 + known)


def assert_no_worse_than(known, document):
    solution = atobench.solve(document, time_limit=30)
    if solution.status == "infeasible":
        assert (known, atobench.verify(document, solution).valid) == (math.inf, True)
    else:
        assert_certified(document, solution, known * (1 + 1e-12))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_enumeration_never_beats_the_bound_with_dozens_of_units_a_year(seed):
    document = with_rules(random_whole_document(seed, 2, limits=seed % 4 == 0), seed)
    assert_no_worse_than(WholeOracle(document).best_cost(), document)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(12), 105])
def test_a_grid_never_beats_the_bound_of_a_tiny_plant_with_continuous_q(seed):
    """9 and 105 have free orders, which only a rule keeps from being endless."""
    plain = tiny_document(seed, 2, limits=seed % 3 == 0, offers=seed % 2) | {"whole_units": False}
    document = with_rules(plain, seed)
    assert_no_worse_than(Policies(document).best_cost, document)


@pytest.mark.parametrize("order_cost", [0, 1])
def test_a_ceiling_on_orders_sets_the_order_quantity(order_cost):
    """Four orders of 10 leave 5 in stock, at 10 a year each."""
    document = one_part(order_cost=order_cost, lead_time_sd=0, distribution="normal")
    document["rules"] = [{"name": "desk", "measure": "orders_per_year", "at_most": 4}]
    assert_no_worse_than(50 + 4 * order_cost, document)


def continuous_document(seed):
    """Ceilings on orders and on stock, which pull Q both ways, below what it would use without them."""
    document, draw = random_document(seed, 2 + seed % 2, margins=(15, 60, 500)), random.Random(seed)
    for part in document["components"]:
        part["jit_unit_cost"] *= draw.choice((1, 5, 50))
        part |= {"supplier": draw.choice(("north", "south")), "groups": ["cold"] * (draw.random() < 0.6)}
    document["components"][0]["groups"] = ["cold"]
    oracle, free = Oracle(document), policy_of(atobench.solve(document))
    rules = [
        {"name": "desk", "measure": "orders_per_year"} | draw.choice(({}, {"group": "cold"})),
        {"name": "store", "measure": draw.choice(("inventory_value", "storage_space"))}
        | draw.choice(({}, {"group": "cold"}, {"supplier": oracle.parts[-1]["supplier"]})),
    ]
    supplier = {"id": oracle.parts[0]["supplier"], "same_mode": draw.random() < 0.3}
    return document | {
        "rules": [rule | {"at_most": oracle.use(rule, free) * draw.uniform(0.5, 1)} for rule in rules],
        "suppliers": [supplier | {"jit_fixed_cost": oracle.jit_cost(0) * draw.choice((0, 0.3))}],
    }


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_an_optimiser_over_every_mode_string_never_beats_the_bound(seed):
    document = continuous_document(seed)
    known = Oracle(document).best_cost()
    for presolve in (True, False):
        solution = atobench.solve(document, presolve=presolve)
        assert_certified(document, solution, known)
        # The oracle is of no use unless it finds the optimum too.
        assert known <= solution.controllable_cost * 1.001


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "best_known", "gap"), [("suppliers", 19_914_863.4377, 1e-6), ("rules", 6_285_707.1275, 1e-4)]
)
def test_best_known_profits(name, best_known, gap):
    solution = atobench.solve(case(name), gap=gap)
    assert solution.profit >= best_known - 5e-5
    assert_certified(
        case(name), solution, solution.controllable_cost + solution.profit - best_known + 1e-4, gap
    )
