"""Which Pyomo constraints keep the proof, how a solution holds them, and what `verify` makes of them."""

import copy
import json
import pickle
import re

import pyomo.environ as pyo
import pytest

import atobench
from formulations.mip import rounds
from formulations.mip.light_model import ESTIMATES, stated_by
from formulations.mip.user_constraints import sorted_constraints
from instances import added
from instances.json_form import to_document
from tests.formulations.mip.plants import one_part

PLANT = "huang2014-10"


def adding(rule):
    return lambda model: model.add_component("mine", pyo.Constraint(rule=rule))


def house_rules(model):
    model.same = pyo.Constraint(expr=model.stocked["p1"] == model.stocked["p2"])
    model.shelf = pyo.Constraint(expr=2 * model.average_stock["p3"] + model.average_stock["p4"] <= 400)
    model.reorder_point["p5"].setlb(150)


@pytest.fixture(scope="module")
def solution():
    return atobench.solve(PLANT, constraints=house_rules)


@pytest.fixture
def document(solution):
    return solution.to_dict(proof=True)


LINES = (
    "'reorder_point[p5]': stocked['p5'] >= 1",
    "'same': stocked['p1'] - stocked['p2'] = 0",
    "'shelf': 2 average_stock['p3'] + average_stock['p4'] <= 400",
    "'reorder_point[p5]': reorder_point['p5'] >= 150, if stocked",
)


def test_the_solution_and_its_verification_list_the_constraints(solution, document):
    checked, table = atobench.verify(PLANT, document), solution.components.set_index("id")
    assert (checked.valid, solution.status) == (True, "optimal")
    assert not any("HiGHS" in warning or "within a year" in warning for warning in solution.warnings)
    assert checked.verified_gap <= 1e-6
    assert (
        checked.constraints
        == solution.constraints
        == pickle.loads(pickle.dumps(solution)).constraints
        == LINES
    )
    assert table.reorder_point["p5"] == pytest.approx(150, rel=1e-12)
    assert 2 * table.average_stock["p3"] + table.average_stock["p4"] == pytest.approx(400, rel=1e-6)
    assert table.break_even_jit_cost.notna().any()
    assert document["constraints"]["bounds"] == [
        {
            "name": "reorder_point[p5]",
            "at_least": 150,
            "terms": [{"variable": "reorder_point", "component": "p5", "coefficient": 1}],
        }
    ]


def test_it_does_not_pass_for_the_plain_optimum(solution, document, cli, tmp_path):
    plain = atobench.solve(solution.instance)
    assert plain.profit == atobench.solve(PLANT).profit > solution.bound + 100
    assert solution.limits.empty
    del document["constraints"]
    assert not atobench.verify(PLANT, document).valid
    solution.save(tmp_path)
    printed = " ".join(cli("verify", PLANT, "solution.json").stdout.split())
    assert "holds only for the instance with these constraints" in printed
    assert all(line in printed for line in LINES)
    evaluated = json.loads(cli("evaluate", PLANT, "solution.json", "--json").stdout)
    assert evaluated["left_on_table"] == pytest.approx(plain.profit - solution.profit)


@pytest.mark.parametrize("add", [lambda _: None, adding(lambda m: m.stocked["p1"] + m.stocked["p2"] <= 2)])
def test_adding_nothing_changes_nothing(add):
    plain, same = (atobench.solve(PLANT, constraints=each).to_dict(proof=True) for each in (None, add))
    assert same | {"seconds": 0} == plain | {"seconds": 0}
    assert "constraints" not in plain


def changed(document, path, value):
    *way, last = path
    owner = document = copy.deepcopy(document)
    for key in ("constraints", *way):
        owner = owner[key]
    owner[last] = value
    return document


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        (("rows", 2, "at_most"), 399, "exceeds shelf"),
        (("rows", 2, "at_most"), 500, "does not reach"),
        (("rows", 1, "at_least"), 1, "falls short of same"),
        (("bounds", 0, "at_least"), 151, "terms for 'p5'"),
        (("bounds", 0, "at_most"), 149, "'p5'"),
        (("bounds",), [], "does not reach"),
        (("rows", 2, "terms", 0, "coefficient"), -2, "only be limited from above"),
        (("rows", 2, "at_least"), 1, "only be limited from above"),
        *(
            (("rows", 2, "at_most"), x, "must be a number")
            for x in (float("nan"), 1e400, 10**400, "4", True, None)
        ),
        (("rows", 2, "terms", 0, "coefficient"), float("inf"), r"terms\[0\], coefficient: must be a number"),
        (("rows", 2, "terms", 0, "component"), "p99", r"has no average_stock\['p99'\]"),
        (("rows", 2, "terms", 0, "component"), ["p1"], "must be text"),
        (("rows", 2, "terms", 0, "offer"), "", "cannot have the key 'offer'"),
        (("rows", 2, "terms", 0, "variable"), "order_quantity", "must be one of"),
        (("rows", 0, "terms", 0, "variable"), "takes_option", "offer: must be text"),
        (("rows", 0, "terms"), {}, "must be a list"),
        (("rows", 0, "name"), 3, "must be text"),
        (("rows", 0, "at_best"), 3, "cannot have the key"),
        (("rows", 0), {"name": "x", "terms": []}, "needs at_least or at_most"),
        (("rows", 0), "x", "must be an object"),
        (("bounds", 0, "terms", 0, "coefficient"), -1, "a coefficient of 1"),
        (("bounds", 0, "terms", 0, "variable"), "stocked", "must be one of"),
        (("rows", 2, "terms", 0, "coefficient"), 0, "a coefficient other than 0"),
        (("rows", 1, "terms", 0, "component"), "p2", "each variable must stand once"),
        (("without_proof",), [1], "must be text"),
    ],
)
def test_verify_believes_nothing_about_them(document, path, value, cause):
    checked = atobench.verify(PLANT, changed(document, path, value))
    assert not checked.valid
    assert re.search(cause, "; ".join(checked.problems))


@pytest.mark.parametrize("limit", ["MOST_ROWS", "MOST_TERMS"])
def test_their_size_is_limited(document, monkeypatch, limit):
    monkeypatch.setattr(added, limit, 2)
    assert "at most" in atobench.verify(PLANT, document).problems[0]


def test_constraints_that_cannot_be_met_have_a_proof():
    def add(model):
        model.order_quantity["p1"].setlb(10)
        model.stocked["p1"].fix(0)

    solution = atobench.solve(PLANT, constraints=add)
    checked, document = atobench.verify(PLANT, solution), solution.to_dict(proof=True)
    assert (solution.status, checked.valid, len(checked.constraints)) == ("infeasible", True, 3)
    del document["constraints"]
    assert not atobench.verify(PLANT, document).valid


def test_the_constraint_that_cost_the_proof_is_named():
    def add(model):
        house_rules(model)
        model.truck = pyo.Constraint(expr=model.order_quantity["p6"] + model.order_quantity["p7"] <= 300)

    solution = atobench.solve(PLANT, constraints=add)
    checked = atobench.verify(PLANT, solution)
    assert (solution.status, solution.proven_bound, solution.has_proof) == ("optimal", None, False)
    assert "HiGHS alone, because of the constraint 'truck'." in solution.warnings[0]
    assert solution.to_dict()["constraints"]["without_proof"] == ["truck"]
    assert (checked.valid, checked.solver_bound) == (True, solution.bound)
    assert checked.constraints == (*LINES, "'truck': not stored, so verify cannot check it")


@pytest.mark.parametrize(
    ("rule", "lines"),
    [
        (
            lambda m: m.order_quantity["p1"] <= 290 * m.stocked["p1"],
            ["order_quantity['p1'] <= 290, if stocked"],
        ),
        (
            lambda m: m.order_quantity["p1"] <= 290 + 1e12 * (1 - m.stocked["p1"]),
            ["order_quantity['p1'] <= 290, if stocked"],
        ),
        (
            lambda m: 10 * m.stocked["p1"] <= 2 * m.reorder_point["p1"],
            ["reorder_point['p1'] >= 5, if stocked"],
        ),
        (
            lambda m: -m.reorder_point["p1"] <= -5,
            ["stocked['p1'] >= 1", "reorder_point['p1'] >= 5, if stocked"],
        ),
        (lambda m: m.order_quantity["p1"] <= 1e30, []),
        (lambda m: m.reorder_point["p1"] + 0.1 + 0.2 <= 0.3, ["reorder_point['p1'] <= 0, if stocked"]),
        (lambda m: 9 - m.average_stock["p1"] >= 0, ["average_stock['p1'] <= 9"]),
        (lambda m: m.takes_offer["p1", ""] == 0, ["0 <= -1"]),
        (lambda m: sum(m.stocked.values()) <= 5, ["stocked['p9'] + stocked['p10'] <= 5"]),
        (lambda m: m.stocked["p1"] - 3 * m.stocked["p2"] <= 0, ["3 stocked['p2'] + stocked['p1'] <= 0"]),
        (lambda m: m.stocked["p1"] / 2 + m.stocked["p2"] / 2 == 0.5, ["0.5 stocked['p2'] = 0.5"]),
        (lambda m: m.order_quantity["p1"] <= 290 * m.stocked["p2"], ["cannot check it"]),
        (lambda m: m.average_stock["p1"] <= m.order_quantity["p1"], ["cannot check it"]),
        (lambda m: m.average_stock["p1"] <= 9 + 1e10 * m.stocked["p2"], ["cannot check it"]),
        (lambda m: m.stocked["p1"] + 1e13 * m.stocked["p2"] <= 1e13, ["cannot check it"]),
    ],
)
def test_what_a_constraint_becomes(rule, lines):
    instance = atobench.load(PLANT)
    found = sorted_constraints(instance, stated_by(adding(rule), instance))[0].lines
    assert [line[-len(end) :] for line, end in zip(found, lines, strict=True)] == lines


def test_a_solve_that_is_stopped_at_once_still_has_the_bound_of_the_relaxed_problem():
    add = adding(lambda m: m.order_quantity["p6"] + m.order_quantity["p7"] <= 300)
    solution, plain = (atobench.solve(PLANT, constraints=each, time_limit=0) for each in (add, None))
    assert (solution.status, solution.proven_bound) == ("time_limit", None)
    assert solution.bound == solution.solver_bound == plain.proven_bound


def test_the_rounding_of_a_constant_rules_out_no_policy():
    def add(model):
        model.dock = pyo.Constraint(
            expr=0.1 * (1 - model.stocked["p1"]) + 0.2 * (1 - model.stocked["p2"]) <= 0.3
        )
        model.stocked["p1"].fix(0)
        model.stocked["p2"].fix(0)

    solution = atobench.solve(PLANT, constraints=add)
    assert (solution.status, solution.modes[:2]) == ("optimal", "00")


def test_a_constraint_may_have_the_name_of_a_rule():
    document = one_part(mode="qr") | {
        "rules": [{"name": "mine", "measure": "inventory_value", "at_most": 30}]
    }
    add = adding(lambda m: m.average_stock["c"] <= 4)
    solution, model = (
        atobench.solve(document, constraints=add),
        atobench.build_model(document, constraints=add),
    )
    assert (solution.status, list(solution.limits["limit"])) == ("optimal", ["mine"])
    assert solution.components.average_stock[0] <= 4
    assert sorted(each.upper for each in model.within_limit.values()) == [4, 30]
    assert model.mine.upper == 4


def test_the_built_model_keeps_a_given_mode_that_the_function_lifts():
    def add(model):
        model.stocked["c"].bounds = (0, 1)
        model.pallets = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.whole = pyo.Constraint(expr=model.order_quantity["c"] == 3 * model.pallets)

    model = atobench.build_model(one_part(mode="qr"), constraints=add)
    pyo.SolverFactory("highs").solve(model)
    assert (model.stocked["c"].value, model.pallets.value) == pytest.approx((1, 3))


def test_every_estimate_of_the_relaxation_is_refused_by_name():
    suppliers = [{"id": "north", "jit_fixed_cost": 5}]
    model = atobench.build_model(one_part(supplier="north") | {"suppliers": suppliers})
    documented = {
        "stocked",
        "order_quantity",
        "reorder_point",
        "average_stock",
        "takes_offer",
        "takes_option",
    }
    assert {
        each.name for each in model.component_objects((pyo.Var, pyo.Expression))
    } == ESTIMATES | documented
    with pytest.raises(atobench.InputError, match="controllable_cost is only an estimate"):
        atobench.solve(PLANT, constraints=adding(lambda m: m.controllable_cost.expr <= 5))
    with pytest.raises(atobench.InputError, match="only an estimate"):
        atobench.solve(PLANT, constraints=lambda m: m.average_stock["p1"].expr.setlb(400))
    with pytest.raises(AttributeError, match="stoked"):
        atobench.solve(PLANT, constraints=lambda m: m.stoked)


def test_a_long_row_is_listed_whole_but_shortened_on_the_screen_and_the_page(cli, tmp_path):
    add = adding(lambda m: sum((2 + int(j[1:])) * y for j, y in m.stocked.items()) <= 249)
    atobench.solve("huang2014-20", constraints=add).save(tmp_path)
    terms = [f"{2 + j} stocked['p{j}']" for j in range(20, 0, -1)]
    listed = json.loads(cli("verify", "huang2014-20", "solution.json", "--json").stdout)["constraints"]
    assert listed == [f"'mine': {' + '.join(terms)} <= 249"]
    printed = " ".join(cli("verify", "huang2014-20", "solution.json").stdout.split())
    assert all(text in printed for text in (terms[0], "<= 249 (shortened)", "--json lists every term"))
    assert terms[12] not in printed
    assert "249 (shortened)" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("with_pallets", [True, False])
def test_a_model_that_is_kept_holds_the_solution(with_pallets):
    kept = []

    def add(model):
        kept.append(model)
        model.takes_option["c", "bulk", "qr"].fix(1)
        model.order_quantity["c"].setub(7)
        if with_pallets:
            model.pallets = pyo.Var(domain=pyo.NonNegativeIntegers)
            model.whole = pyo.Constraint(expr=model.order_quantity["c"] == 3 * model.pallets)

    solution = atobench.solve(one_part([{"id": "bulk", "purchase_price": 4}]), constraints=add)
    (model,), row = kept, solution.components.iloc[0]
    assert (model.stocked["c"].value, model.order_quantity["c"].value) == (1, 6 if with_pallets else 7)
    assert not with_pallets or model.pallets.value == 2
    assert model.reorder_point["c"].value == row.reorder_point
    assert pyo.value(model.average_stock["c"]) == row.average_stock
    assert [pyo.value(model.takes_offer["c", offer]) for offer in ("", "bulk")] == [0, 1]
    assert pyo.value(model.controllable_cost) == solution.controllable_cost


@pytest.mark.parametrize(
    ("rule", "conflict"),
    [
        (lambda m: m.stocked["c"] <= 0, ("constraints", "mine")),
        (lambda m: m.order_quantity["c"] <= 0.5, ("constraints", "bounds on Q and r")),
        (lambda m: m.order_quantity["c"] + m.reorder_point["c"] <= 0.5, ("constraints",)),
    ],
)
def test_a_conflict_says_constraints_for_each_kind(rule, conflict):
    solution = atobench.solve(one_part(mode="qr"), constraints=adding(rule))
    assert solution.conflict == ("mode of 'c'", *conflict)


def test_a_conflict_leaves_out_constraints_that_take_no_part():
    instance = atobench.load(one_part(mode="qr"), limits={"max_inventory_value": 0})
    solution = atobench.solve(instance, constraints=adding(lambda m: m.average_stock["c"] <= 9))
    assert solution.conflict == ("mode of 'c'", "max_inventory_value")


def test_the_names_of_newer_parts_of_the_model_are_free():
    names = ["cost_estimate", "stock_estimate", "least_point", "above_floor", "jit_link", "supplier_tie"]
    names += ["supplier_fixed_cost", "own", "conditions"]

    def add(model):
        for least, name in enumerate(reversed(names)):
            model.add_component(name, pyo.Constraint(expr=model.reorder_point["c"] >= least))

    plain, model = (atobench.build_model(one_part(), constraints=each) for each in (None, add))
    assert not any(hasattr(plain, name) for name in names)
    pyo.SolverFactory("highs").solve(model)
    assert model.reorder_point["c"].value == pytest.approx(8)
    assert atobench.solve(one_part(), constraints=add).components.reorder_point[0] == 8


@pytest.mark.slow
def test_only_named_and_doubtful_components_go_to_highs():
    """Whole pallets are an order multiple, for which there is a proof."""
    document = to_document(atobench.generate(300, seed=2))
    table = atobench.solve(document).components
    j = int(table.order_quantity.idxmax())
    name, size = table.id[j], round(0.7 * table.order_quantity[j])

    def pallets(model):
        model.pallets = pyo.Var(domain=pyo.NonNegativeIntegers)
        model.whole = pyo.Constraint(expr=model.order_quantity[name] == size * model.pallets)

    solution = atobench.solve(document, constraints=pallets)
    document["components"][j]["order_multiple"] = size
    proven = atobench.solve(document)
    assert (solution.status, proven.status) == ("optimal", "optimal")
    assert solution.profit <= proven.proven_bound
    assert proven.profit <= solution.bound
    assert 40 <= solution.decided_by_highs == 300 - solution.settled_by_presolve < 170


@pytest.mark.slow
def test_a_poor_first_policy_does_not_raise_the_ceiling(monkeypatch):
    instance, ceilings, seen, region_under = atobench.generate(60, seed=3), [], [], rounds.region_under
    plain = atobench.solve(instance)
    points = plain.components.set_index("id").reorder_point.dropna()[:2]

    def recording(search, ceiling, *others):
        ceilings.append(ceiling)
        return region_under(search, ceiling, *others)

    monkeypatch.setattr(rounds, "region_under", recording)
    add = adding(lambda m: sum(m.reorder_point[j] for j in points.index) <= 0.7 * points.sum())
    solution = atobench.solve(instance, constraints=add, progress=seen.append)
    assert seen[1].gap > 0.5
    assert max(ceilings) < 1.01 * plain.controllable_cost
    # The cost that the whole model reaches, with no ceiling.
    assert (solution.status, solution.controllable_cost) == ("optimal", pytest.approx(231_109.95, rel=1e-6))
