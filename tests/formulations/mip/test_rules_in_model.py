"""How rules and suppliers read in the model and in its file."""

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

import atobench
from atobench.api.export import export
from formulations.solver import Settings, Solver
from tests.formulations.mip.plants import best_row, one_part
from tests.oracle import Oracle
from tests.tiny_plants import Policies


@pytest.fixture
def plant():
    """Each part would go JIT by itself."""
    document = one_part(order_cost=30, supplier="north")
    part = document["components"][0]
    document["products"][0]["annual_demand"] = 4
    document["components"] = [part | {"id": "a"}, part | {"id": "b", "order_cost": 40}, part | {"id": "c"}]
    document["components"][2] |= {"supplier": "south", "order_cost": 20}
    document["bom"] = [{"product": "P", "component": name, "quantity": 1} for name in "abc"]
    document["suppliers"] = [{"id": "north", "jit_fixed_cost": 3, "same_mode": True}]
    document["rules"] = [
        {"name": "dock", "measure": "jit_components", "at_least": 1, "at_most": 2},
        {"name": "buyer", "measure": "orders_per_year", "at_most": 1.5},
        {"name": "no choice", "measure": "spend", "at_most": 60},
    ]
    return document


def test_rules_have_their_own_names_terms_and_bounds(plant):
    model, every = atobench.build_model(plant), Policies(plant)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-8})
    assert pyo.value(model.controllable_cost) == pytest.approx(every.best_cost, rel=1e-6)
    assert list(model.components) == list(model.stocked) == ["a", "b", "c"]
    assert (
        [round(y.value) for y in model.stocked.values()]
        == every.stocked[best_row(every)].tolist()
        == [0, 0, 1]
    )
    assert {name: each.upper for name, each in model.within_limit.items()} == {"dock": 2, "buyer": 1.5}
    assert {name: each.lower for name, each in model.above_floor.items()} == {"dock": 1}
    assert pyo.value(model.use["dock"]) == pytest.approx(2)
    assert {name: round(each.value) for name, each in model.jit_link.items()} == {"north": 1}
    assert len(model.supplier_tie) == 4


def test_the_export_has_them_too(plant, tmp_path):
    exported, highs = export(plant, tmp_path / "model.mps", 1e-6, None), highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    profit = pytest.approx(Oracle(plant).profit(Policies(plant).best_cost), abs=1e-4)
    assert (highs.getInfo().objective_function_value, exported.bound) == (profit, profit)
    assert {"within_limit(dock)", "above_floor(dock)", "within_limit(buyer)"} < set(highs.getLp().row_names_)
    assert [name for name in highs.getLp().col_names_ if "link" in name] == ["jit_link(north)"]


def test_links_are_not_counted_as_components(plant):
    solution = atobench.solve(plant)
    assert (solution.decided_by_highs, solution.settled_by_presolve) == (3, 0)


def test_a_rule_alone_holds_free_orders_down():
    document = one_part(order_cost=0, lead_time_sd=0, mode="qr") | {"whole_units": False}
    document["rules"] = [{"name": "buyer", "measure": "orders_per_year", "at_most": 4}]
    run, oracle = Solver(atobench.load(document), Settings(presolve=False)), Oracle(document)
    assert run.run() == "optimal"
    best = minimize_scalar(lambda r: oracle.evaluate([(2.5, r)])[0], bounds=(2, 3), method="bounded")
    least = min(best.fun, oracle.evaluate([(2.5, 2)])[0])
    assert least * (1 - 1e-6) <= run.mip.bound <= least
    assert np.isclose(run.incumbent.best.outcome.policy.order_quantity[0], 2.5)
