"""Plants with more rules than any list of policies could hold, whose optimum is known in another way."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import atobench
from formulations.model import matrices
from instances.json_form import to_document
from instances.rules import Rule
from tests.certified import assert_certified
from tests.formulations.mip.plants import seeds
from tests.plants import plant_of
from tests.tiny_plants import faults_of_solving, ruled_document, supplied_document


def certain_parts(count, seed):
    """Demand is certain, so a part costs sqrt(2 D R H C) stocked and R' D as JIT, whatever the others do."""
    draw, parts, costs = np.random.default_rng(seed), [], []
    for j in range(count):
        demand, price = int(draw.integers(400, 4000)), float(draw.uniform(20, 80))
        stocked = math.sqrt(2 * demand * 50 * 0.2 * price)
        jit = stocked * float(draw.uniform(0.4, 1.2))
        known = {"annual_demand": demand, "lead_time_demand": 10, "lead_time_sd": 0, "order_cost": 50}
        parts.append({"id": f"c{j}", "purchase_price": price, "jit_unit_cost": jit / demand} | known)
        costs.append((jit, stocked))
    return plant_of({"annual_demand": 1000, "price": 9000}, *parts), np.array(costs)


def vans(count, size, seed):
    """Suppliers with a fixed cost and a van of so many units, and the sum of their optima by enumeration."""
    document, costs = certain_parts(count * size, seed)
    document |= {"suppliers": [], "rules": []}
    by_jit, least = np.array(list(itertools.product((0, 1), repeat=size))), 0.0
    for s, own in enumerate(costs.reshape(count, size, 2)):
        parts, name, fixed = document["components"][s * size : (s + 1) * size], f"s{s}", 150.0 * (s % 7)
        for part in parts:
            part["supplier"] = name
        demand = np.array([part["annual_demand"] for part in parts])
        room, one_mode = int(demand.sum() * 0.45), s % 5 == 4
        document["suppliers"].append({"id": name, "jit_fixed_cost": fixed, "same_mode": one_mode})
        allowed = by_jit.std(axis=1) == 0 if one_mode else by_jit @ demand <= room
        if not one_mode:
            document["rules"].append(
                {"name": name, "measure": "jit_units", "supplier": name, "at_most": room}
            )
        least += (by_jit @ own[:, 0] + (1 - by_jit) @ own[:, 1] + fixed * by_jit.any(axis=1))[allowed].min()
    return document, least


def details_of(solution):
    return [
        step for node in solution.to_dict(proof=True)["proof"]["nodes"] for step in node.get("details", [])
    ]


@pytest.mark.parametrize("count", [12, pytest.param(150, marks=pytest.mark.slow)])
def test_the_gaps_of_many_vans_are_closed_one_by_one(count):
    document, least = vans(count, 7, seed=count)
    solution = atobench.solve(document)
    assert_certified(document, solution, least * (1 + 1e-12))
    assert solution.controllable_cost == pytest.approx(least, rel=1e-6)
    assert len(solution.to_dict(proof=True)["proof"]["nodes"]) == 1
    assert any(len(step.get("gains", [])) > count / 3 for step in details_of(solution))


def test_a_chain_of_overlapping_rules_has_the_optimum_of_dynamic_programming():
    document, costs = certain_parts(400, seed=3)
    for j, part in enumerate(document["components"]):
        part["groups"] = [f"pair {j}", f"pair {j + 1}"]
    document["rules"] = [
        {"name": f"pair {j}", "measure": "jit_components", "group": f"pair {j}", "at_most": 1}
        for j in range(1, 400)
    ]
    ends_jit = ends_stocked = 0.0
    for jit, stocked in costs:
        ends_jit, ends_stocked = ends_stocked + jit, min(ends_jit, ends_stocked) + stocked
    assert_certified(document, atobench.solve(document), min(ends_jit, ends_stocked) * (1 + 1e-12))


@pytest.mark.slow
def test_stores_with_budgets_cost_what_each_costs_by_itself():
    """By the closed form for a budget on economic order quantities, over every string of modes."""
    document, costs = certain_parts(60, seed=5)
    document["rules"], least = [], 0.0
    for store, own in enumerate(costs.reshape(10, 6, 2)):
        for part in document["components"][6 * store : 6 * store + 6]:
            part["groups"] = [f"store {store}"]
            part["jit_unit_cost"] *= 1.8
        # Half of a stocked part's cost is holding, at 0.2 of its value. Shrinking every Q alike is best.
        budget, options = 0.5 * own[:, 1].sum() / 0.4, []
        for stocked in map(np.array, itertools.product((False, True), repeat=6)):
            free = own[stocked, 1].sum()
            shrunk = min(budget / (free / 0.4), 1) if free else 1
            options.append(1.8 * own[~stocked, 0].sum() + free * (shrunk + 1 / shrunk) / 2)
        name = f"store {store}"
        document["rules"].append(
            {"name": name, "measure": "inventory_value", "group": name, "at_most": budget}
        )
        least += min(options)
    solution = atobench.solve(document)
    assert_certified(document, solution, least * (1 + 1e-12))
    assert solution.controllable_cost == pytest.approx(least, rel=1e-6)
    assert any("gains" in step for step in details_of(solution))


def test_a_proof_lists_only_the_multipliers_that_are_not_zero():
    document, _ = certain_parts(200, seed=1)
    for j, part in enumerate(document["components"]):
        part["groups"] = [f"g{j // 2}"]
    document["rules"] = [
        {"name": f"g{g}", "measure": "jit_components", "group": f"g{g}", "at_most": 2 - (g < 20)}
        for g in range(100)
    ]
    stored = json.loads(json.dumps(atobench.solve(document).to_dict(proof=True)))
    first = stored["proof"]["nodes"][0]["steps"][0]
    assert 0 < len(first["at"]) <= 20
    assert atobench.verify(document, stored).verified_gap <= 1e-6


def test_two_rules_that_conflict_are_found_among_hundreds():
    document, _ = vans(100, 3, seed=0)
    document["rules"] += [
        {"name": f"cap {s}", "measure": "jit_components", "supplier": f"s{s}", "at_most": 1 + (s != 40)}
        for s in range(100)
    ]
    document["rules"] = [rule for rule in document["rules"] if rule["name"] != "s40"]
    document["rules"].append({"name": "floor", "measure": "jit_components", "supplier": "s40", "at_least": 2})
    solution = atobench.solve(document)
    assert (solution.status, solution.conflict) == ("infeasible", ("cap 40", "floor"))
    assert atobench.verify(document, solution).valid


@pytest.mark.parametrize("seed", seeds(4, 40))
@pytest.mark.parametrize("make", [ruled_document, supplied_document])
def test_a_tiny_plant_in_sparse_matrices_is_solved_and_proven(seed, make, monkeypatch):
    """Only plants too large to enumerate would otherwise have them."""
    for module in ("formulations.model.matrices", "formulations.model.problem"):
        monkeypatch.setattr(f"{module}.FEW_ROWS", 0)
    monkeypatch.setattr(matrices, "_FEW_ENTRIES", 0)
    assert faults_of_solving(make(seed)) == []


@pytest.mark.slow
def test_suppliers_under_a_budget_close_although_one_mode_is_an_equation():
    free = atobench.generate(600, seed=1, suppliers=True)
    budget = 0.8 * atobench.solve(free).evaluation.use_of("max_inventory_value")
    instance = replace(free, rules=(*free.rules, Rule("budget", "inventory_value", at_most=budget)))
    assert_certified(to_document(instance), atobench.solve(instance, gap=1e-5), gap=1e-5)
