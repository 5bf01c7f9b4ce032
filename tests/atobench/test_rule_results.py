"""Rules and suppliers in an evaluation, a solution's tables, the terminal and the report."""

import json
import math
import random
import re

import pyomo.environ as pyo
import pytest

import atobench
from tests.atobench.ruled_plants import STOCKED, count, link, pins, policy
from tests.oracle import MEASURES, Oracle, random_document, with_offers

RULES = [
    count(supplier="N", at_most=1),
    {"name": "desk", "measure": "orders_per_year", "at_most": 50},
    count("promise", supplier="E", at_least=1),
]
SUPPLIERS = [link(80), link(70, "S", same_mode=True)]
# The van takes a and leaves out b. c and d would gain 60 together, and e is forced at a loss of 20.
PLANT = pins(
    (150, 100, 90, -30, -20), "NNSSE", rules=RULES, suppliers=SUPPLIERS, limits={"max_storage_space": 900}
)


@pytest.fixture(scope="module")
def solution():
    return atobench.solve(PLANT)


@pytest.mark.parametrize("seed", range(12))
def test_any_policy_has_the_oracles_cost_and_use_and_breaks_the_same_rules(seed):
    draw, document = random.Random(seed), with_offers(random_document(seed, components=4), seed)
    for way in document["components"] + document["offers"]:
        way["supplier"] = draw.choice("NS")
    sellers = sorted({way["supplier"] for way in document["components"]})
    document["suppliers"] = [link(draw.uniform(1, 500), name) for name in sellers]
    rules = [
        {"name": measure + x, "measure": measure, "supplier": x} for measure in MEASURES for x in sellers
    ]
    oracle = Oracle(document)
    ways = [draw.choice(oracle.ways(j)) for j in range(4)]
    settings = [
        None if oracle.can_jit(k) and draw.random() < 0.5 else (oracle.demand[k] / 3, 2) for k in ways
    ]
    use = {rule["name"]: oracle.use(rule, settings, ways) for rule in rules}
    document["rules"] = [rule | {"at_most": use[rule["name"]] * draw.choice((0.9, 1, 2))} for rule in rules]
    rows = [
        {
            "id": part["id"],
            "offer": None if k < 4 else oracle.parts[k]["id"],
            "mode": "qr" if setting else "jit",
        }
        | ({"order_quantity": setting[0], "reorder_point": setting[1]} if setting else {})
        for part, k, setting in zip(document["components"], ways, settings, strict=True)
    ]
    found = atobench.evaluate(document, {"components": rows})
    assert found.controllable_cost == pytest.approx(oracle.evaluate(settings, ways)[0])
    revenue, *costs = vars(found.breakdown).values()
    assert revenue - sum(costs) == pytest.approx(found.profit)
    assert found.breakdown.jit_fixed_cost == pytest.approx(found.suppliers["paid"].sum())
    assert {name: found.use_of(name) for name in use} == pytest.approx(use)
    broken = [rule["name"] for rule in document["rules"] if rule["at_most"] < use[rule["name"]]]
    assert re.findall(r"rule '(\w+)'", " ".join(found.violations)) == broken


def test_each_violation_names_its_bound_and_use():
    found = atobench.evaluate(PLANT, policy(PLANT, "00011", quantity=20))
    assert found.violations == (
        "some components are JIT and some stocked, in spite of same_mode, for supplier 'S'",
        "rule 'van' allows jit_components of at most 1, but the policy uses 2",
        "rule 'desk' allows orders_per_year of at most 50, but the policy uses 100",
        "rule 'promise' needs jit_components of at least 1, but the policy uses 0",
    )
    assert found.breakdown.jit_fixed_cost == 150


def test_many_broken_rules_are_counted():
    document = pins((1, 1), rules=[count(f"r{k}", at_most=k % 2) for k in range(3000)])
    found = atobench.evaluate(document, policy(document, "01"))
    assert len(found.violations) == 51
    assert found.violations[-1].startswith("1,500 limits and rules are broken in all")
    assert len(found.limits) == 3000


def test_use_of_knows_limits_that_are_not_set_and_refuses_other_names(solution):
    assert solution.evaluation.use_of("max_jit_units") == 2000
    with pytest.raises(KeyError, match="no limit or rule is named 'vann'"):
        solution.evaluation.use_of("vann")


def test_the_tables_and_the_document_of_a_solution(solution):
    document = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    limits = [
        ["max_storage_space", 900, None, 300, 0, None],
        ["van", 1, None, 1, 100, "at_most"],
        ["desk", 50, None, 15, 0, None],
        ["promise", None, 1, 1, 20, "at_least"],
    ]
    assert list(solution.limits) == ["limit", "allowed", "at_least", "used", "price", "binds"]
    for row, (_, of_frame), expected in zip(
        document["limits"], solution.limits.iterrows(), limits, strict=True
    ):
        assert [row[key] for key in solution.limits] == pytest.approx(expected, abs=0.1)
        assert [x if x == x else None for x in of_frame] == list(row.values())
    assert document["suppliers"] == solution.suppliers.to_dict("records")
    assert [list(row.values()) for row in document["suppliers"]] == [
        ["N", 80, False, ["a"], ["b"], 80, pytest.approx(150)],
        ["S", 70, True, [], ["c", "d"], 0, pytest.approx(60)],
    ]
    assert [math.isnan(x) for x in solution.components["break_even_jit_cost"]] == [
        False,
        False,
        True,
        True,
        True,
    ]
    assert solution.controllable_cost == pytest.approx(5 * STOCKED - 150 + 80 + 20)
    assert atobench.evaluate(PLANT, document).warnings == ()


def test_a_plant_without_rules_keeps_its_columns():
    solution = atobench.solve(pins((5,), limits={"max_jit_components": 1}))
    assert (
        list(solution.limits)
        == list(solution.to_dict()["limits"][0])
        == ["limit", "allowed", "used", "price"]
    )
    assert solution.suppliers.empty


def test_a_rule_on_orders_can_be_why_a_higher_q_would_cost_less():
    """One order a year is all that is left for a, and b would gladly have some of that."""
    document = pins((-1e6, -1e6), rules=[{"name": "desk", "measure": "orders_per_year", "at_most": 3}])
    document["components"][1]["purchase_price"] = 200
    warnings = atobench.solve(document).warnings
    assert [text[-30:] for text in warnings if "keeps Q within" in text] == ["her Q would cost less, for 'a'"]


def test_without_a_policy_the_tables_are_empty_and_the_report_names_the_rules(solution, report):
    nothing = atobench.solve(PLANT | {"rules": [count("few", at_most=1), count("many", at_least=2)]})
    assert (list(nothing.limits), list(nothing.suppliers)) == (
        list(solution.limits),
        list(solution.suppliers),
    )
    assert (len(nothing.limits), nothing.to_dict()["suppliers"]) == (0, [])
    assert "The rule many : jit_components at least 2" in report(nothing)["conflict"]


def test_the_report(solution, report):
    page = report(solution)
    assert (
        "van Binds JIT components from N 1 1 100.00 at most "
        "promise Binds JIT components from E 1 1 20.00 at least desk Slack Orders a year 50"
    ) in page["rules"]
    assert "N Mixed a 1 1 80.00 80.00 150.00 S Stocked 0 2 yes 70.00 0.00 60.00" in page["suppliers"]
    assert "Suppliers' fixed costs of JIT 80.00" in page["costs"]
    assert "All JIT is not allowed as shown: it breaks the rule 'van'" in page["comparison"]
    assert "a JIT to stocked 70.00" in page["calls"]
    assert "2 components cannot switch alone: the supplier has one mode" in page["calls"]
    assert "2 components cannot switch alone: a limit or a rule" in page["calls"]
    assert "So it has no break-even figure" in page["components"]
    assert "Storage space 300.00 900.00" in page["limits"]


@pytest.mark.slow
def test_a_rule_keeps_its_price_beside_a_pyomo_constraint(report):
    def constraints(model):
        model.add_component("no_b", pyo.Constraint(expr=model.stocked["b"] + model.stocked["c"] >= 2))

    found = atobench.solve(PLANT, constraints=constraints)
    assert found.limits["limit"].tolist() == ["max_storage_space", "van", "desk", "promise"]
    assert found.limits["price"][3] == pytest.approx(20, abs=0.01)
    assert "promise Binds" in report(found)["rules"]


def test_the_terminal(cli, tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(PLANT))
    printed = " ".join(cli("solve", "plant.json", "--out", "plan").stdout.split())
    assert "van 1.00 1.00 100.0% 100.00 at most" in printed
    assert "promise 1.00 1.00 20.00 at least" in printed
    assert "N a 80.00 80.00 150.00 S 70.00 0.00 60.00" in printed
    assert "cannot switch alone" in printed
    assert "JIT fixed cost -80.00" in " ".join(
        cli("evaluate", "plant.json", "plan/policy.csv").stdout.split()
    )


def test_the_terminal_shows_the_binding_ones_of_many_rules(cli, tmp_path):
    rules = [*(count(f"loose {k}", at_most=9) for k in range(40)), count(at_most=1)]
    (tmp_path / "plant.json").write_text(json.dumps(pins((50, 40), rules=rules)))
    printed = cli("solve", "plant.json").stdout
    assert printed.index("van") < printed.index("loose")
    assert "and 26 more; --json lists them all" in printed
