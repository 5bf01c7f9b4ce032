"""Rules and suppliers in the simulated plant."""

import json

import pytest

import atobench
from tests.atobench.ruled_plants import count, link, pins, policy


def rule(measure, most, **fields):
    return {"name": measure, "measure": measure, "at_most": most} | fields


def simulated(document, modes, years=100):
    return atobench.simulate(document, policy(document, modes), years=years)


def test_a_fixed_cost_is_paid_and_promised_and_changes_nothing_else():
    plain = pins((50, 50, 50), "NNS")
    without, found = (simulated(x, "001") for x in (plain, plain | {"suppliers": [link(80), link(7, "S")]}))
    assert found.to_dict()["costs"] == [
        *without.to_dict()["costs"],
        {"cost": "jit_fixed_cost", "simulated": 80, "half_width": 0, "low": 80, "high": 80, "model": 80},
    ]
    assert found.controllable_cost - without.controllable_cost == pytest.approx(80)
    assert without.profit - found.profit == pytest.approx(80)
    assert found.costs["model"].sum() == pytest.approx(found.model.controllable_cost)


def test_each_rule_counts_what_was_simulated_of_its_own_components():
    rules = [rule(measure, 1e5, supplier="N") for measure in ("orders_per_year", "inventory_value", "spend")]
    document = pins((50,) * 4, "NNNS", rules=[*rules, count(at_least=1)])
    document["components"][1]["annual_demand"] = 1500
    found = simulated(document, "1101")
    parts, limits = found.components[:2], found.limits
    expected = [parts["orders_per_year"].sum(), 10 * parts["average_stock"].sum(), 35_000, 1]
    assert limits["used"].tolist() == pytest.approx(expected)
    assert limits["model_used"].tolist() == pytest.approx([12.5, 2000, 35_000, 1])
    assert limits["used"][0] == pytest.approx(12.5, rel=0.03)
    assert (limits["half_width"] > 0).tolist() == [True, True, False, False]
    assert limits["at_least"].fillna(0).tolist() == [0, 0, 0, 1]


def test_a_rule_counts_the_supplier_of_the_offer_that_is_taken():
    offers = [{"component": "a", "id": "far", "supplier": "S", "purchase_price": 8}]
    rules = [rule("inventory_value", 1e5, supplier=name, name=name) for name in "NS"]
    document = pins((50,), offers=offers, rules=rules)
    taken = {"components": [policy(document, "1")["components"][0] | {"offer": "far"}]}
    found = atobench.simulate(document, taken, years=20)
    assert found.limits["used"].tolist() == pytest.approx([0, 8 * found.components["average_stock"][0]])


def test_rules_that_only_the_model_keeps_fail_the_promise_and_are_counted():
    """The model takes demand as certain, so it has no stock left when a delivery of 2 comes."""
    document = pins((50,), rules=[rule("storage_space", 1, name=f"shelf {k}") for k in range(8)])
    found = atobench.simulate(document, policy(document, "1", quantity=2), years=20)
    assert found.model.feasible
    assert found.verdict == "fails"
    assert found.findings[-6].startswith("The rule 'shelf 0' allows 1, and it uses")
    assert found.findings[-1] == "Of the other rules, it breaks 3, and may break 0."


def test_the_terminal_and_the_page_show_both_bounds(cli, tmp_path):
    document = pins((50, 50), rules=[count("<b>van", at_least=1), rule("spend", 3e4)], suppliers=[link(80)])
    for name, content in (("plant", document), ("policy", policy(document, "01"))):
        (tmp_path / f"{name}.json").write_text(json.dumps(content))
    printed = " ".join(
        cli("simulate", "plant.json", "policy.json", "--years", 5, "--out", "run").stdout.split()
    )
    assert "JIT fixed cost 80.00 exact 80.00" in printed
    assert "<b>van 1.00 exact 1.00 1.00 spend 20,000.00 exact 20,000.00 30,000.00" in printed
    page = (tmp_path / "run" / "simulation.html").read_text("utf-8")
    assert all(text in page for text in ("&lt;b&gt;van", "<th>At least</th>", "fixed costs of JIT"))
