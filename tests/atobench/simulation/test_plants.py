"""Odd plants and policies."""

import json
import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import atobench
from atobench.simulation import schedule
from benchmarks.simulation_cases import erlang, one_order_at_a_time
from tests.atobench.simulation.plants import fill, one_part, plant, policy, warned

INSTANT = {"lead_time_demand": 0, "lead_time_sd": 0}


def test_all_jit_costs_exactly_what_the_model_says():
    instance = atobench.load("huang2014-20")
    found = atobench.simulate(instance, policy(**dict.fromkeys(instance.components.ids)))
    assert found.profit == pytest.approx(found.model.profit, rel=1e-13)
    for row in found.to_dict()["costs"]:
        assert row["simulated"] == pytest.approx(row["model"], rel=1e-13)
    assert (found.half_width, found.verdict, found.orders) == (0, "holds", 0)
    assert found.effort.endswith("the figures are exact.")
    assert (fill(found)["fill_rate"], fill(found)["half_width"]) == (1, 0)


def test_with_ample_stock_every_cost_is_the_models():
    rows = atobench.solve("huang2014-20").components
    found = atobench.simulate("huang2014-20", rows.assign(reorder_point=rows.reorder_point * 5), years=1000)
    for row in found.to_dict()["costs"]:
        assert row["simulated"] == pytest.approx(row["model"], rel=0.005, abs=1e-6)
    assert found.profit + found.controllable_cost == pytest.approx(2_214_278.6591 + 276_421.3409)
    assert fill(found)["fill_rate"] == 1
    assert 0 < fill(found)["half_width"] < 1e-3
    assert "No margin was lost, but rare stockouts could still cost" in found.findings[1]


@pytest.mark.parametrize("unit", [0.1, 1 / 3, 0.007, 2.5, 1000])
def test_the_unit_of_a_component_changes_nothing(unit):
    def run(size):
        instance = one_part(quantity=size, lead_time_demand=5 * size, lead_time_sd=3 * size)
        return atobench.simulate(instance, policy(c=(3 * size, 3 * size)), years=100)

    assert fill(run(unit))["fill_rate"] == fill(run(1))["fill_rate"]
    assert run(unit).estimates.average_stock == pytest.approx(unit * run(1).estimates.average_stock)


def test_a_fraction_in_r_alone_changes_nothing():
    costs = [
        atobench.simulate(one_part(), policy(c=(8, r)), years=100).controllable_cost for r in (4, 4.9, 5)
    ]
    assert costs[0] == costs[1] != costs[2]


def test_a_fractional_quantity_is_ordered_as_given():
    found = atobench.simulate(one_part(), policy(c=(math.pi, 40.5)), years=2000).estimates
    assert found.replenishments[0] == pytest.approx(100 / math.pi, rel=0.01)
    assert found.average_stock[0] == pytest.approx(40.5 + math.pi / 2 - 5, abs=0.05)


def test_a_tiny_quantity_keeps_the_position_at_r():
    found = atobench.simulate(one_part(), policy(c=(1e-7, 40)), years=300).estimates
    assert found.replenishments[0] == pytest.approx(1e9, rel=0.02)
    assert found.average_stock[0] == pytest.approx(35, abs=0.15)


@pytest.mark.parametrize("quantity", [1, 7, 7.25, math.pi])
@pytest.mark.parametrize("product", [{}, {"monthly_demand_sd": 30}])
def test_instant_deliveries_lose_nothing(quantity, product):
    found = atobench.simulate(one_part(product, **INSTANT), policy(c=(quantity, 0)), years=300)
    assert (fill(found)["fill_rate"], fill(found)["half_width"], found.warnings) == (1, 0, ())
    assert found.estimates.replenishments[0] * quantity == pytest.approx(found.orders / 300, rel=0.01)


def test_stock_that_comes_to_rest_above_r_is_reported():
    found = atobench.simulate(one_part(quantity=4, **INSTANT), policy(c=(10, 1)), years=100)
    assert (fill(found)["fill_rate"], found.verdict) == (0, "fails")
    assert found.estimates.average_stock[0] == pytest.approx(2)
    assert warned(found, "is never replenished")
    # Twelve is three orders' worth, and leaves nothing over.
    assert not atobench.simulate(one_part(quantity=4, **INSTANT), policy(c=(12, 1)), years=100).warnings


def test_a_stall_that_is_still_to_come_keeps_a_promise_from_holding():
    instance = one_part(quantity=2, lead_time_demand=0, lead_time_sd=0)
    found = atobench.simulate(instance, policy(c=(50.000001, 1.999998)), years=3000, seed=1)
    assert (fill(found)["fill_rate"], found.verdict) == (1, "unclear")
    assert found.findings[-1] == "The true cost may be higher: see the warnings."


def test_nothing_is_claimed_of_a_product_with_no_demand():
    instance = plant(
        {"A": {"annual_demand": 0}, "B": {}}, {"a": INSTANT, "b": {}}, {"A": {"a": 1}, "B": {"b": 1}}
    )
    found = atobench.simulate(instance, policy(a=(4, 1), b=None))
    assert (fill(found, 0)["low"], fill(found, 1)["low"]) == (0, 1)
    assert (found.controllable_cost, found.half_width) == pytest.approx((4 * 10 + 100, 0))


def test_a_spare_part_has_its_stated_demand():
    parts = {"c": {}, "spare": {"annual_demand": 100}}
    instance = plant({"P": {}}, parts, {"P": {"c": 1}}, deliveries="independent")
    found = atobench.simulate(instance, policy(c=None, spare=(1, 6)), years=3000).estimates
    assert found.lost_orders[1] / 100 == pytest.approx(1 - erlang(6, 5, 0).fill_rate, rel=0.03)
    assert found.costs["lost_margin"].high == 0


def test_losses_go_to_the_components_that_are_short():
    instance = plant({"P": {}}, {"a": {}, "ample": {}, "twin": {}}, {"P": {"a": 1, "ample": 1, "twin": 1}})
    found = atobench.simulate(instance, policy(a=(1, 3), ample=(9, 90), twin=(1, 3)), years=1000)
    lost = found.estimates.lost_margin
    assert lost[1] == 0
    assert lost[0] == pytest.approx(lost[2], rel=0.03)
    assert lost.sum() == pytest.approx(found.estimates.costs["lost_margin"].value)
    assert "'a' (50%)" in found.findings[2]
    assert "ample" not in found.findings[2]


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"lead_time_sd": 1}, "of 1 in the model, but the orders alone give 2.236"),
        ({"lead_time_sd": 2.23}, None),
        ({"lead_time_sd": 9}, None),
        ({"lead_time_sd": 0, "distribution": "poisson"}, None),
        ({"lead_time_sd": 1, "distribution": "negative_binomial"}, None),
        ({"lead_time_sd": 4, "distribution": "poisson"}, "the data give 4, which Poisson demand ignores"),
        ({"lead_time_sd": 9, "lead_time_days_sd": 0}, "independent between products give 2.236"),
        ({"lead_time_sd": 3, "lead_time_days_sd": 7.3}, None),
        ({"lead_time_sd": 3, "lead_time_days_sd": 36.5}, "independent between products give 10.25"),
        ({"lead_time_demand": 0}, "with no lead time or no demand it is 0"),
        ({"product": {"monthly_demand_sd": 1}}, "vary more than the monthly_demand_sd of 'P'"),
        ({"product": {"monthly_demand_sd": 10}}, "the orders alone give 7.746"),
    ],
)
def test_data_that_cannot_be_matched_is_named(fields, warning):
    found = atobench.simulate(one_part(**fields), policy(c=(20, 9)), years=1)
    assert [warning in text for text in found.warnings] == ([True] if warning else [])


def test_the_distribution_changes_the_promise_and_not_the_plant():
    costs = {
        atobench.simulate(one_part(distribution=name), policy(c=(20, 9)), years=50).controllable_cost
        for name in ("normal", "gamma", "poisson", "negative_binomial")
    }
    assert len(costs) == 1


@pytest.fixture
def little_work(monkeypatch):
    for name in ("MOST_SETTLING_WORK", "MOST_FIRST_WORK"):
        monkeypatch.setattr(schedule, name, 1e6)


@pytest.mark.usefixtures("little_work")
def test_huge_demand_comes_in_lots():
    def run(sd):
        instance = one_part({"annual_demand": 1e12}, lead_time_demand=1e9, lead_time_sd=sd)
        return atobench.simulate(instance, policy(c=(2e9, 1e9)), years=2)

    found = run(1e9)
    # An exponential lead time leaves a shortage of μ/e in each cycle.
    assert abs(fill(found)["fill_rate"] - 2 / (2 + 1 / math.e)) < 2 * fill(found)["half_width"] < 0.1
    assert warned(found, "lots of up to 1,000,000, which adds little")
    # The lots' own variance must not be held against the policy.
    assert run(1e5).verdict == "unclear"


def test_a_warm_up_that_is_cut_short_is_reported(monkeypatch):
    case = one_order_at_a_time(100, 0, 60)
    assert not warned(atobench.simulate(case.instance, case.policy, years=1), "warm up")
    monkeypatch.setattr(schedule, "MOST_SETTLING_WORK", 1000)
    assert warned(atobench.simulate(case.instance, case.policy, years=1), "too large to warm up in full")


def test_too_many_open_orders_are_refused():
    instance = one_part({"annual_demand": 1e7}, lead_time_demand=5e6, lead_time_sd=1e5)
    with pytest.raises(atobench.InputError, match="about 5,000,000 orders open at once"):
        atobench.simulate(instance, policy(c=(1, 5e6)))


amounts = st.sampled_from([1e-9, 0.3, 1, 2, 7.5, 40, 1e12])
or_zero = st.just(0) | amounts


@pytest.mark.slow
@settings(max_examples=30)
@given(
    demand=st.sampled_from([0, 1e-6, 3, 200]),
    monthly=st.none() | or_zero,
    quantities=st.tuples(amounts, amounts),
    stated=st.sampled_from([None, 0, 1, 50]),
    lead=st.tuples(or_zero, or_zero),
    choice=st.tuples(amounts, or_zero),
    waiting=st.sampled_from([0, 0.5, 1]),
    on_time=st.sampled_from([1, 0.9, 0]),
)
def test_any_plant_gives_finite_figures_and_a_page(
    tmp_path_factory, demand, monthly, quantities, stated, lead, choice, waiting, on_time
):
    assume(lead[0] < 1e12 or choice[0] == 1e12)
    part = {"annual_demand": stated, "lead_time_demand": lead[0], "lead_time_sd": lead[1]}
    product = {"annual_demand": demand, "monthly_demand_sd": monthly}
    product |= {"backorder_share": waiting, "shortage_cost": 9} if waiting else {}
    instance = plant(
        {"A": product, "B": {"annual_demand": demand}},
        {"a": part, "b": {}, "j": {"jit_on_time_rate": on_time}},
        {"A": {"a": quantities[0], "j": 1}, "B": {"a": quantities[1], "b": 1}},
    )
    folder = tmp_path_factory.mktemp("any")
    with pytest.MonkeyPatch.context() as patch:
        for name in ("MOST_PIPELINE_WORK", "MOST_SETTLING_WORK"):
            patch.setattr(schedule, name, 1e5)
        patch.setattr("atobench.simulation.stock_history.MOST_WORK", 1e5)
        atobench.simulate(instance, policy(a=choice, b=(5, 5), j=None), years=3).save(folder)
    found = json.loads((folder / "simulation.json").read_text())
    assert 0 <= found["low"] <= found["controllable_cost"] <= found["high"]
    assert all(0 <= row["low"] <= row["fill_rate"] <= row["high"] <= 1 for row in found["products"])
    assert np.min([row["average_stock"] for row in found["components"]]) >= 0
    assert "nan" not in (folder / "simulation.html").read_text(encoding="utf-8").split("<body>")[1].lower()
