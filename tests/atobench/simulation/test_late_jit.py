"""JIT parts that are late. Twice a half-width is about four deviations."""

import pytest

import atobench
from atobench.simulation import schedule
from benchmarks.simulation_cases import erlang
from tests.atobench.simulation.plants import costs, fill, one_part, plant, policy, waits, warned

WAIT = {"shortage_cost": 20, "backorder_share": 1}


def two_late_parts(product):
    """They come after 7.3 and 18.25 days."""
    parts = {
        "j": {"jit_on_time_rate": 0.9, "lead_time_demand": 2},
        "k": {"jit_on_time_rate": 0.8},
        "sure": {},
    }
    parts = {name: fields | {"annual_demand": 100} for name, fields in parts.items()}
    return plant({"P": product}, parts, {"P": {"j": 1, "k": 3, "sure": 1}})


def is_near(row, exact, within):
    return abs(row["fill_rate"] - exact) < 2 * row["half_width"] < within


@pytest.mark.parametrize("monthly", [None, 5, 50], ids=["single", "batches", "groups"])
def test_each_part_fails_each_order_independently(monthly):
    instance = two_late_parts({"monthly_demand_sd": monthly})
    found = atobench.simulate(instance, policy(j=None, k=None, sure=None), years=20_000)
    assert is_near(fill(found), 0.72, 0.003)
    # The 2% that lack both are split.
    assert found.estimates.lost_orders * 20_000 / found.orders == pytest.approx([0.09, 0.19, 0], abs=0.003)
    assert costs(found)["lost_margin"] == pytest.approx(200 * found.estimates.lost_orders.sum())
    assert "nothing is left to chance" not in found.findings[0]
    assert "'k' (68%) and 'j' (32%)" in found.findings[2]


def test_an_order_waits_for_the_last_of_its_late_parts():
    found = atobench.simulate(two_late_parts(WAIT), policy(j=None, k=None, sure=None), years=10_000)
    row, exact = waits(found), (0.2 * 18.25 + 0.08 * 7.3) / 0.28
    assert abs(row["mean_days"] - exact) < 2 * row["mean_days_half_width"] < 0.1
    assert row["p95_days_low"] < row["p95_days"] <= row["longest_days"] == pytest.approx(18.25)
    assert [row["jit_delay_days"] for row in found.to_dict()["components"]] == pytest.approx(
        [7.3, 18.25, None]
    )
    assert "which here is 7.3 to 18.2 days" in found.findings[-1]


def test_an_order_lost_to_a_late_part_takes_no_stock():
    parts = {"c": {"lead_time_sd": 5**0.5}, "j": {"jit_on_time_rate": 0.8}}
    instance = plant({"P": {}}, parts, {"P": {"c": 1, "j": 1}})
    found = atobench.simulate(instance, policy(c=(1, 4), j=None), years=10_000)
    assert is_near(fill(found), 0.8 * erlang(4, 0.8 * 5, 0).fill_rate, 0.005)


def test_the_rate_is_nothing_to_a_stocked_part():
    late, sure = (
        atobench.simulate(one_part(jit_on_time_rate=rate), policy(c=(9, 4)), years=50) for rate in (0.5, 1)
    )
    assert late.profit == sure.profit


def test_a_rate_too_high_to_see_leaves_an_interval():
    found = atobench.simulate(one_part(jit_on_time_rate=1 - 1e-7), policy(c=None), years=10)
    assert fill(found)["low"] < 1 - 1e-7 < fill(found)["fill_rate"] == 1
    assert found.half_width > 0


@pytest.mark.parametrize("rate", [0, 0.998])
def test_huge_demand_in_lots(rate, monkeypatch):
    monkeypatch.setattr(schedule, "MOST_SETTLING_WORK", 1e6)
    parts = {"c": {"lead_time_demand": 0, "lead_time_sd": 0}, "j": {"jit_on_time_rate": rate}}
    instance = plant({"P": {"annual_demand": 1e12}}, parts, {"P": {"c": 1, "j": 1}})
    found = atobench.simulate(instance, policy(c=(1e9, 0), j=None), years=0.01)
    assert abs(fill(found)["fill_rate"] - rate) <= 2 * fill(found)["half_width"] < 1e-4


@pytest.mark.parametrize(("product", "warns"), [(WAIT, True), ({}, False)])
def test_a_late_part_with_no_lead_time_is_named(product, warns):
    instance = one_part(product, jit_on_time_rate=0.9, lead_time_demand=0, lead_time_sd=0)
    found = atobench.simulate(instance, policy(c=None), years=50)
    assert warned(found, "component 'c' has no lead time") == warns
    assert found.waits.mean_days.tolist() == [0] * warns
