"""What a user can do with the model of a plant with offers, against a list of every policy."""

import json
import math
import random

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import atobench
from atobench.api.certify import certify_all
from atobench.api.export import export
from tests.formulations.mip.plants import best_row, both_ways, one_part, seeds, without_proof
from tests.oracle import Oracle
from tests.tiny_plants import Policies, tiny_document

BULK = {"id": "bulk", "purchase_price": 2, "min_order_quantity": 8, "order_cost": 1}


def rules_against(every, j):
    """Each as what it does to the model, and the policies that it allows. Most rule the optimum out."""
    best, oracle, name = best_row(every), Oracle(every.document), f"c{j}"
    y, quantity, point, stock, way = (
        column[:, j] for column in (every.stocked, every.quantity, every.point, every.stock, every.offer)
    )
    offer = oracle.parts[way[best]]["id"] if way[best] != j else ""
    option = (name, offer, "qr" if y[best] else "jit")

    def row(rule):
        return lambda model: model.add_component("mine", pyo.Constraint(rule=rule))

    return {
        "mode": (lambda m: m.stocked[name].fix(int(not y[best])), y != y[best]),
        "Q": (lambda m: m.order_quantity[name].setlb(quantity[best] + 1), quantity >= quantity[best] + 1),
        "r": (lambda m: m.reorder_point[name].fix(abs(point[best] - 1)), point == abs(point[best] - 1)),
        "stock": (row(lambda m: m.average_stock[name] <= 0.77 * stock[best]), stock <= 0.77 * stock[best]),
        "all Q": (row(lambda m: sum(m.order_quantity.values()) == 4), every.quantity.sum(axis=1) == 4),
        "offer": (row(lambda m: m.takes_offer[name, offer] == 0), way != way[best]),
        "option": (lambda m: m.takes_option[option].fix(0), every.option[:, j] != every.option[best, j]),
    }


@pytest.mark.parametrize("rule", ["mode", "Q", "r", "stock", "all Q", "offer", "option"])
@pytest.mark.parametrize("seed", seeds(1, 10))
@both_ways
def test_a_constraint_gives_the_best_policy_that_meets_it(seed, rule, form):
    plants = (Policies(tiny_document(100 * seed + n, 2, seed % 2, offers=True)) for n in range(100))
    every = next(each for each in plants if each.document["offers"] and each.best_cost < math.inf)
    j = int(random.Random(seed).choice(every.document["offers"])["component"][1:])
    add, allowed = rules_against(every, j)[rule]
    solution = atobench.solve(every.document, constraints=form(add))
    best = every.cost[every.feasible & allowed].min(initial=np.inf)
    assert solution.status == ("optimal" if best < math.inf else "infeasible")
    if best < math.inf:
        assert solution.controllable_cost == pytest.approx(best, rel=1.001e-6, abs=1e-9)
        assert solution.bound >= Oracle(every.document).profit(best) - 1e-9


@both_ways
def test_a_ceiling_on_continuous_stock_equals_the_limit(form):
    """With its default `small_matrix_value`, HiGHS cuts this optimum off."""
    document = one_part([BULK | {"min_order_quantity": 4}], unit_space=1, mode="qr") | {"whole_units": False}

    def ceiling(model):
        model.ceiling = pyo.Constraint(expr=model.average_stock["c"] <= 3)

    solution = atobench.solve(document, constraints=form(ceiling))
    limited = atobench.solve(document | {"limits": {"max_storage_space": 3}})
    assert (solution.status, solution.to_dict()["components"][0]["offer"]) == ("optimal", "bulk")
    assert solution.components.average_stock[0] == pytest.approx(3, rel=1e-5)
    assert limited.profit <= solution.bound
    assert solution.profit <= limited.bound


@pytest.mark.parametrize(("taken", "status"), [(1, "optimal"), (0, "infeasible")])
def test_a_component_without_offers_takes_its_own_row(taken, status):
    def add(model):
        model.mine = pyo.Constraint(expr=model.takes_offer["c", ""] == taken)

    assert atobench.solve(one_part(), constraints=add).status == status


def test_an_option_that_is_not_offered_cannot_be_forced():
    solution = atobench.solve(
        one_part([BULK]), constraints=lambda m: m.takes_option["c", "bulk", "jit"].fix(1)
    )
    assert (solution.status, solution.conflict) == ("infeasible", ("constraints", "takes_option[c,bulk,jit]"))


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda m: m.average_stock["c"] >= 4, "only be limited from above"),
        (lambda m: m.offer_quantity["c", "bulk"] <= 9, "use stocked, .* takes_offer"),
    ],
)
def test_what_cannot_be_checked_is_refused(rule, cause):
    with pytest.raises(atobench.InputError, match=cause):
        atobench.solve(
            one_part([BULK]), constraints=lambda m: m.add_component("x", pyo.Constraint(rule=rule))
        )


def test_the_built_model_reads_by_component_whichever_offer_it_takes():
    document = one_part([BULK])
    model, every = atobench.build_model(document), Policies(document)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-8})
    best, read = (
        best_row(every),
        (model.stocked, model.order_quantity, model.reorder_point, model.average_stock),
    )
    expected = [column[best, 0] for column in (every.stocked, every.quantity, every.point, every.stock)]
    assert [pyo.value(each["c"]) for each in read] == pytest.approx(np.array(expected, dtype=float))
    assert [key for key, each in model.takes_option.items() if each.value > 0.5] == [("c", "bulk", "qr")]
    assert [pyo.value(model.takes_offer["c", offer]) for offer in ("", "bulk")] == pytest.approx([0, 1])
    assert pyo.value(model.controllable_cost) == pytest.approx(every.best_cost, rel=1e-6)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_the_export_keeps_offers_apart_whatever_their_ids(suffix, tmp_path):
    names = ("''", "None", "c", "é", "ü", "qr", "a,b]")
    document = one_part([*(BULK | {"id": name, "purchase_price": 3} for name in names), BULK])
    every, path, highs = Policies(document), tmp_path / f"model{suffix}", highspy.Highs()
    exported = export(document, path, 1e-6, None)
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(path))
    highs.run()
    found = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    profit = pytest.approx(Oracle(document).profit(every.best_cost), abs=1e-6 * every.best_cost)
    assert (highs.getInfo().mip_dual_bound, exported.bound) == (profit, profit)
    assert sum(name.startswith("takes_option") for name in found) == 2 * (len(names) + 2)
    assert found["takes_option(c,bulk,qr)"] == found["stocked(c)"] == pytest.approx(1)
    quantity = pytest.approx(every.quantity[best_row(every), 0])
    assert (found["offer_quantity(c,bulk)"], found["order_quantity(c)"]) == (quantity, quantity)


def test_a_plant_with_offers_is_certified_by_both_witnesses(tmp_path):
    document = one_part([BULK], jit_on_time_rate=0.9)
    (tmp_path / "plant.json").write_text(json.dumps(document))
    (row,), problems = certify_all(tmp_path, None, 1e-6, None, lambda _: None)
    assert not problems
    assert row["controllable_cost"] == pytest.approx(Policies(document).best_cost, rel=1e-6)
    assert max(row["verified_gap"], row["solver_gap"]) <= 1e-6


@pytest.mark.parametrize("figure", [999_999_999, 1e12, 1e16])
@pytest.mark.parametrize("field", ["purchase_price", "jit_unit_cost", "order_cost", "lead_time_sd"])
@pytest.mark.parametrize("cheapness", [1, 1000])
def test_a_prohibitive_offer_does_not_round_the_real_costs_away(field, figure, cheapness):
    part = {"order_cost": 30, "jit_unit_cost": 0.05 / cheapness}
    document = {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "products": [{"id": "P", "annual_demand": 10_000 * cheapness, "price": 300}],
        "components": [
            part | {"id": "a", "purchase_price": 50, "lead_time_demand": 5, "lead_time_sd": 10},
            part | {"id": "b", "purchase_price": 20, "lead_time_demand": 40, "lead_time_sd": 0},
        ],
        "bom": [{"product": "P", "component": name, "quantity": 1} for name in "ab"],
        "offers": [
            {"component": "b", "id": "cheaper", "jit_unit_cost": 0.03 / cheapness},
            {"component": "a", "id": "never", "jit_unit_cost": 1, field: figure},
        ],
    }
    solution = atobench.solve(document, constraints=without_proof(lambda model: None))
    assert (solution.status, solution.controllable_cost) == ("optimal", pytest.approx(500 + 300))
