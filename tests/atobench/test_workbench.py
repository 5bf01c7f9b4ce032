import json

import highspy
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

import atobench
from atobench.api.export import export
from tests.formulations.mip.plants import both_ways
from tests.oracle import BEST_KNOWN, Oracle, case, policy_of


def adding(rule):
    def add(model):
        model.mine = pyo.Constraint(rule=rule)

    return add


def with_modes(**modes):
    return atobench.solve(atobench.load("huang2014-20", limits={"mode": modes}))


def test_two_parts_share_a_mode():
    solution = atobench.solve(
        "huang2014-20", constraints=adding(lambda m: m.stocked["p1"] == m.stocked["p2"])
    )
    best = max((with_modes(p1=mode, p2=mode) for mode in ("jit", "qr")), key=lambda each: each.profit)
    assert (solution.status, solution.modes) == ("optimal", best.modes)
    assert best.profit <= solution.bound <= solution.proven_bound
    checked = atobench.verify("huang2014-20", solution)
    assert checked.valid
    assert checked.verified_gap <= 1e-6


@pytest.fixture
def one_part():
    document = case("thin-margin")
    document["components"] = [document["components"][1] | {"mode": "qr"}]
    document["bom"] = [line for line in document["bom"] if line["component"] == "c1"]
    document["products"][0]["price"] = 160
    return document


@pytest.mark.parametrize("point", [20, 150, 700], ids=["deep on the concave side", "near its end", "high"])
@both_ways
def test_a_given_reorder_point(one_part, point, form):
    solution = atobench.solve(one_part, constraints=form(lambda m: m.reorder_point["c1"].fix(point)))
    oracle = Oracle(one_part)
    best = minimize_scalar(lambda q: oracle.evaluate([(q, point)])[0], bounds=(230, 1498), method="bounded")
    assert solution.status == "optimal"
    assert policy_of(solution)[0][1] == pytest.approx(point, rel=1e-9)
    assert (
        solution.controllable_cost * (1 - solution.gap) <= best.fun <= solution.controllable_cost * (1 + 1e-9)
    )


def test_whole_pallets_with_a_variable_of_the_users(one_part):
    def pallets(model):
        model.pallets = pyo.Var(domain=pyo.PositiveIntegers)
        model.whole = pyo.Constraint(expr=model.order_quantity["c1"] == 120 * model.pallets)

    solution, oracle = atobench.solve(one_part, constraints=pallets), Oracle(one_part)
    costs = {
        q: minimize_scalar(
            lambda r, q=q: oracle.evaluate([(q, r)])[0], bounds=(150, 900), method="bounded"
        ).fun
        for q in range(120, 1498, 120)
    }
    assert policy_of(solution)[0][0] == pytest.approx(min(costs, key=costs.get), rel=1e-9)
    assert solution.controllable_cost == pytest.approx(min(costs.values()), rel=1e-6)


@both_ways
def test_a_ceiling_on_stock_is_met_exactly_and_equals_the_limit(one_part, form):
    solution = atobench.solve(one_part, constraints=form(adding(lambda m: m.average_stock["c1"] <= 200)))
    limited = atobench.solve(atobench.load(one_part, limits={"max_inventory_value": 200 * 102.82}))
    assert solution.status == "optimal"
    assert solution.components.average_stock[0] <= 200 * (1 + 1e-9)
    assert limited.profit <= solution.bound
    assert solution.profit <= limited.bound


@both_ways
def test_a_quantity_below_the_shortage_raises_the_reorder_point(one_part, form):
    one_part["products"][0]["price"] = 100.5
    solution = atobench.solve(one_part, constraints=form(lambda m: m.order_quantity["c1"].setub(60)))
    assert solution.status == "optimal"
    assert Oracle(one_part).cost_if_feasible(policy_of(solution), 1e-11) == pytest.approx(
        solution.controllable_cost
    )
    assert policy_of(solution)[0][0] <= 60 * (1 + 1e-9)


@pytest.mark.slow
def test_constraints_and_a_budget_both_hold():
    document = case("limit-budget")
    solution = atobench.solve(document, constraints=adding(lambda m: sum(m.order_quantity.values()) <= 1200))
    policy = policy_of(solution)
    assert solution.status == "optimal"
    assert sum(setting[0] for setting in policy if setting) <= 1200 * (1 + 1e-9)
    assert (
        Oracle(document).cost_if_feasible(policy, 1e-11) > BEST_KNOWN["limit-budget"]["controllable_cost"] + 1
    )


def test_impossible_constraints_are_named_with_their_limit():
    instance = atobench.load("huang2014-10", limits={"max_jit_components": 1, "max_inventory_value": 1e9})
    solution = atobench.solve(instance, constraints=adding(lambda m: m.stocked["p1"] + m.stocked["p2"] == 0))
    assert (solution.status, solution.conflict) == (
        "infeasible",
        ("constraints", "max_jit_components", "mine"),
    )


def test_fixing_a_mode_against_the_instance_is_infeasible(one_part):
    assert atobench.solve(one_part, constraints=lambda m: m.stocked["c1"].fix(0)).status == "infeasible"
    assert atobench.solve(one_part, constraints=lambda m: m.stocked["c1"].setub(0)).status == "infeasible"


@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (adding(lambda m: m.stocked["p1"] * m.stocked["p2"] >= 1), "mine is not linear"),
        (adding(lambda m: m.shortfall["p1"] >= 1), "only an estimate"),
        (adding(lambda m: m.average_stock["p1"] >= 400), "only be limited from above"),
        (adding(lambda m: float("nan") * m.stocked["p1"] >= 1), "not finite"),
        (lambda m: m.controllable_cost.deactivate(), "objective must stay"),
    ],
)
def test_what_cannot_be_checked_is_refused(add, cause):
    with pytest.raises(atobench.InputError, match=cause):
        atobench.solve("huang2014-10", constraints=add)


def test_the_model_solves_through_pyomos_own_interface():
    model = atobench.build_model("huang2014-10")
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 1e-8})
    solution = atobench.solve("huang2014-10")
    assert "".join(str(round(y.value)) for y in model.stocked.values()) == solution.modes
    assert pyo.value(model.controllable_cost) == pytest.approx(solution.controllable_cost, rel=1e-5)
    assert model.order_quantity["p1"].value == pytest.approx(policy_of(solution)[0][0], rel=0.01)


@pytest.mark.parametrize(
    ("name", "suffix"),
    [("huang2014-20", ".mps"), ("huang2014-20", ".lp"), ("limit-budget", ".mps"), ("thin-margin", ".mps")],
)
def test_the_export_gives_highspy_the_same_bound(name, suffix, tmp_path):
    text = json.dumps(case(name)).replace('"c0"', '"a b:é"').replace('"c1"', '"a_b__"')
    export(json.loads(text), tmp_path / f"model{suffix}", 1e-6, None)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / f"model{suffix}"))
    highs.run()
    solution = atobench.solve(case(name))
    assert highs.getInfo().mip_dual_bound == pytest.approx(
        solution.bound, abs=1e-6 * solution.controllable_cost
    )


@pytest.mark.parametrize(("bounds", "expected"), [((300, 400), 300), ((100, 250), 250), ((0, 900), 296)])
def test_a_whole_order_quantity(bounds, expected):
    def whole(model):
        model.stocked["p1"].fix(1)
        model.order_quantity["p1"].domain = pyo.NonNegativeIntegers
        model.order_quantity["p1"].bounds = bounds

    solution = atobench.solve("huang2014-10", constraints=whole, gap=1e-7)
    assert (solution.status, policy_of(solution)[0][0]) == ("optimal", expected)


def test_a_big_m_earns_no_tolerance():
    def capped(big):
        # p2 is JIT. Without it, this would be a plain bound on Q.
        return adding(
            lambda m: m.order_quantity["p1"] + m.order_quantity["p2"] <= 290 + big * (1 - m.stocked["p1"])
        )

    # A tolerance of 1e-9 of this M would admit the free optimum, at 296.35.
    solution = atobench.solve("huang2014-10", constraints=capped(1e10))
    assert solution.status == "optimal"
    assert policy_of(solution)[0][0] == pytest.approx(290, rel=1e-9)
    # This one hides Q from HiGHS altogether. Finding no policy is then right, but one above 290 is not.
    solution = atobench.solve("huang2014-10", constraints=capped(1e12), time_limit=0.5)
    assert solution.evaluation is None or (policy_of(solution)[0] or (0,))[0] <= 290.001
