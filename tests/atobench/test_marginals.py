"""Break-even charges and the prices of limits, against certified optima of changed instances."""

import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import atobench
from tests.oracle import case
from tests.plants import one_part

CHARGE = "break_even_jit_cost"


def plant(changes=(), **top):
    """The paper's instance, with changes by position: {0: {"mode": "qr"}}. None drops a field."""
    document = case("huang2014-20") | top
    for position, fields in dict(changes).items():
        part = document["components"][position] | fields
        document["components"][position] = {key: value for key, value in part.items() if value is not None}
    return document


def optimum(document, **limits):
    solution = atobench.solve(atobench.load(document, limits=limits), gap=1e-8)
    assert solution.status == "optimal"
    return solution


def mode_at(document, position, charge, **limits):
    changed = copy.deepcopy(document)
    changed["components"][position]["jit_unit_cost"] = charge
    return atobench.solve(atobench.load(changed, limits=limits)).components["mode"][position]


@pytest.mark.parametrize(
    ("document", "positions", "limits"),
    [
        (plant(), (0, 12), {}),
        (plant(), (0, 15), {"max_jit_components": 3}),
        (plant({0: {"order_multiple": 250}, 12: {"min_order_quantity": 900}}, whole_units=True), (0,), {}),
        (plant(distribution="gamma"), (0, 12), {}),
    ],
    ids=["plain", "a count of JIT parts", "packs", "gamma"],
)
@pytest.mark.slow
def test_the_optimal_mode_changes_at_the_break_even_charge(document, positions, limits):
    charges = optimum(document, **limits).components[CHARGE]
    for j in positions:
        modes = [mode_at(document, j, charges[j] * factor, **limits) for factor in (0.999, 1.001)]
        assert modes == ["jit", "qr"]


@pytest.mark.slow
def test_a_switch_that_only_seems_to_pay_under_a_budget_is_worked_out():
    instance = atobench.load(Path(__file__).parents[2] / "examples" / "grinders")
    solution = atobench.solve(atobench.load(instance, limits={"max_inventory_value": 30_000}), gap=1e-4)
    modes = dict(zip(instance.components.ids, solution.components["mode"], strict=True))
    switched = atobench.solve(atobench.load(solution.instance, limits={"mode": modes | {"MOT-150": "jit"}}))
    extra_a_unit = (solution.profit - switched.profit) / instance.components.annual_demand[0]
    assert modes["MOT-150"] == "qr"
    assert solution.components[CHARGE][0] == pytest.approx(2.40 - extra_a_unit, rel=0.005)


def test_stock_is_costed_within_a_minimum_fill_rate_that_has_room_under_jit():
    document = one_part(mode=None, jit_unit_cost=1, purchase_price=200, lead_time_demand=10, lead_time_sd=6)
    document["products"][0] |= {"price": 60, "min_fill_rate": 0.99}
    document["distribution"] = "normal"
    charge = optimum(document).components[CHARGE][0]
    assert [mode_at(document, 0, charge * factor) for factor in (0.999, 1.001)] == ["jit", "qr"]


def test_a_given_mode_or_a_missing_offer_leaves_the_break_even_charge_as_it_was():
    changes = {0: {"mode": "jit"}, 12: {"mode": "qr"}, 1: {"mode": "qr", "jit_unit_cost": None}}
    free, given = (optimum(document).components[CHARGE] for document in (plant(), plant(changes)))
    assert given.tolist() == pytest.approx(free.tolist(), rel=1e-4)


def test_there_is_no_charge_where_none_would_change_the_mode():
    # Nothing is used of the first, and the lead time of the second is too long for any r.
    document = plant({0: {"annual_demand": 0}, 1: {"lead_time_demand": 1e5}})
    charges = [row[CHARGE] for row in optimum(document).to_dict()["components"]]
    assert charges[:2] == [None, None]
    assert None not in charges[2:]
    assert optimum(plant(), max_jit_components=0).components[CHARGE].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("limits", "varied"),
    [
        (
            {"max_inventory_value": 350_000, "max_jit_components": 0, "min_fill_rate": 0.99},
            "max_inventory_value",
        ),
        ({"max_inventory_value": 400_000, "max_jit_components": 6}, "max_inventory_value"),
    ],
)
def test_the_price_of_a_limit_on_stock_is_the_slope_of_the_optimum(limits, varied):
    step = limits[varied] * 1e-4
    less, solution, more = (
        optimum(plant(), **limits | {varied: limits[varied] + k * step}) for k in (-1, 0, 1)
    )
    slope = (more.profit - less.profit) / (2 * step)
    assert slope > 0
    assert solution.limits.set_index("limit")["price"][varied] == pytest.approx(slope, rel=2e-3)


@pytest.mark.parametrize(
    "limits",
    [
        {"max_jit_components": 0},
        {"max_jit_components": 3},
        {"max_jit_components": 12},
        pytest.param({"max_jit_components": 6, "max_inventory_value": 400_000}, marks=pytest.mark.slow),
        pytest.param({"max_jit_components": 2, "max_inventory_value": 400_000}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_price_of_a_count_is_what_one_more_jit_part_earns(limits):
    solution = optimum(plant(), **limits)
    more = optimum(plant(), **limits | {"max_jit_components": limits["max_jit_components"] + 1})
    assert solution.limits["price"][0] == pytest.approx(more.profit - solution.profit, rel=1e-4, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("limit", "packs"), [("max_jit_units", False), ("max_inventory_value", True)])
def test_where_choices_are_lumpy_the_price_is_the_slope_over_many_of_them(limit, packs):
    instance = atobench.generate(600, seed=3, packs=packs)
    allowed = 0.6 * atobench.solve(instance).evaluation.use_of(limit)
    less, solution, more = (
        atobench.solve(atobench.load(instance, limits={limit: allowed * factor}), gap=1e-4)
        for factor in (0.9, 1, 1.1)
    )
    # The optimum is all but concave in the allowance, so its slope lies between those of the two sides.
    after, before = ((b.profit - a.profit) / (0.1 * allowed) for a, b in ((solution, more), (less, solution)))
    assert 0 < after < solution.limits["price"][0] < before


def test_a_limit_with_room_has_no_price_and_charges_agree_with_the_modes():
    solution = optimum(plant(), max_inventory_value=300_000, max_jit_units=1e6)
    assert solution.limits["price"][0] == 0
    table, charges = solution.components, solution.instance.components.jit_unit_cost
    assert np.where(table["mode"] == "jit", charges <= table[CHARGE], charges >= table[CHARGE]).all()


def test_there_are_no_marginal_figures_without_a_policy_or_without_a_proof(tmp_path):
    def whole(model):
        model.order_quantity["p1"].domain = pyo.NonNegativeIntegers

    instance = atobench.load("huang2014-10", limits={"max_jit_components": 5})
    solution = atobench.solve(instance, gap=1e-3, constraints=whole)
    document = solution.to_dict()
    assert {row[CHARGE] for row in document["components"]} == {document["limits"][0]["price"]} == {None}
    solution.save(tmp_path)
    assert "break-even" not in (tmp_path / "report.html").read_text("utf-8").lower()

    nothing = atobench.solve(atobench.load(instance, limits={"mode": "jit"}))
    assert nothing.status == "infeasible"
    assert nothing.components[CHARGE].empty
    assert nothing.limits["price"].empty


def test_every_form_shows_the_figures_and_reads_back_without_a_warning(cli, tmp_path):
    printed = cli("solve", "huang2014-10", "--max-inventory-value", 200_000, "--out", "plan").stdout
    folder, instance = (
        tmp_path / "plan",
        atobench.load("huang2014-10", limits={"max_inventory_value": 200_000}),
    )
    document = json.loads((folder / "solution.json").read_text("utf-8"))
    table = pd.read_csv(folder / "policy.csv")
    assert table[CHARGE].tolist() == pytest.approx([row[CHARGE] for row in document["components"]])
    for text in (printed, (folder / "report.html").read_text("utf-8")):
        assert f"{table[CHARGE][0]:.2f}" in text
        assert f"{document['limits'][0]['price']:.2f}"[:3] in text
        assert text.count("marginal") == 2

    table.to_excel(folder / "policy.xlsx", index=False)
    for policy in (
        document,
        table,
        *(folder / name for name in ("solution.json", "policy.csv", "policy.xlsx")),
    ):
        evaluation = atobench.evaluate(instance, policy)
        assert evaluation.warnings == ()
        assert evaluation.profit == pytest.approx(document["profit"], rel=1e-12)
    assert atobench.verify(instance, document).valid
