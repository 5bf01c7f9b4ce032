"""Customers who wait. Twice a half-width is about four deviations."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import atobench
from atobench.simulation import run as running
from atobench.simulation import schedule
from atobench.simulation.plant import plant_of
from atobench.simulation.run import Run, layout_of
from atobench.simulation.stock_history import stock_histories
from benchmarks.simulation_cases import everyone_waits
from benchmarks.simulation_coverage import coverage
from benchmarks.simulation_peer import simpy_plant
from tests.atobench.simulation.plants import costs, fill, one_part, plant, policy, waits, warned
from tests.oracle import case as stored_case

WAIT = {"shortage_cost": 20, "backorder_share": 1}
FIXED = {"lead_time_sd": 5**0.5, "lead_time_days_sd": 0}


def simulated_plant(instance, chosen):
    return plant_of(instance, atobench.evaluate(instance, chosen).outcome.policy)


def agrees(row, name, exact, within):
    return abs(row[name] - exact) < 2 * row[f"{name}_half_width"] < within


def test_the_exact_results_by_hand():
    # With Q = 1 and r = 0 an order waits if another came within the lead time, for what is left of that.
    case = everyone_waits(1, 0, 2)
    assert case.fill_rate == pytest.approx(math.exp(-2))
    assert case.mean_wait_days == pytest.approx(3.65 * (1 + math.exp(-2)) / (1 - math.exp(-2)))


@pytest.mark.parametrize(("quantity", "point", "mean"), [(1, 6, 5), (12, 4, 5), (5, 0, 12), (40, 8, 10)])
def test_one_part_and_littles_law(quantity, point, mean):
    case, next_point = everyone_waits(quantity, point, mean), everyone_waits(quantity, point + 1, mean)
    found = atobench.simulate(case.instance, case.policy, years=40_000)
    # Each interval is narrow enough to tell r from r + 1.
    assert agrees(waits(found), "served_at_once", case.fill_rate, (next_point.fill_rate - case.fill_rate) / 2)
    assert agrees(
        waits(found), "mean_days", case.mean_wait_days, (case.mean_wait_days - next_point.mean_wait_days) / 2
    )
    assert abs(found.controllable_cost - case.controllable_cost) < 2 * found.half_width
    assert waits(found)["waited"] == pytest.approx(1 - fill(found)["fill_rate"])
    assert (waits(found)["lost"], waits(found)["lost_high"], costs(found)["lost_margin"]) == (0, 0, 0)
    assert waits(found)["longest_days"] <= 3.65 * mean * (1 + 1e-9)


@pytest.mark.parametrize("points", [(6, 4), (4, 6), (5, 5)])
def test_two_parts_serve_as_the_one_with_the_lower_point(points):
    instance = plant({"P": WAIT}, {"a": FIXED, "b": FIXED}, {"P": {"a": 1, "b": 1}})
    found = atobench.simulate(instance, policy(a=(1, points[0]), b=(1, points[1])), years=5000)
    assert agrees(waits(found), "served_at_once", stats.poisson.cdf(min(points), 5), 0.02)
    # A waiting order has taken the part that was there.
    on_hand = [stats.poisson(5).expect(lambda x, r=r: np.maximum(r + 1 - x, 0)) for r in points]
    assert found.estimates.average_stock == pytest.approx(on_hand, abs=0.03)


def test_the_percentile():
    # With Q = 1 an order gets the part ordered r + 1 customers earlier: it waits T less a gamma time.
    case, earlier = everyone_waits(1, 6, 5), stats.gamma(7, scale=3.65)
    exact = 18.25 - earlier.ppf(0.05 * earlier.cdf(18.25))
    row = waits(atobench.simulate(case.instance, case.policy, years=10_000))
    assert row["p95_days"] == pytest.approx(exact, rel=0.015)
    assert 0.83 * exact < row["p95_days_low"] < exact < row["p95_days_high"] < 1.2 * exact


@pytest.mark.slow
def test_intervals_cover_about_95_percent():
    assert coverage(everyone_waits(12, 4, 5), 100, 300) == pytest.approx((0.95,) * 3, abs=0.038)


def unit_by_unit(arrivals, needs, parts):
    """Each order's wait, with no queue: the n-th unit asked for is the n-th that the plant ever has.

    A part is (on hand at first, Q, r, lead time).
    """
    available = [[-math.inf] * int(part[0]) for part in parts]
    asked, found = [0] * len(parts), []
    for now, product in arrivals:
        ready = now
        for j, (_, quantity, point, lead_time) in enumerate(parts):
            if needs[product][j]:
                asked[j] += needs[product][j]
                while len(available[j]) - asked[j] <= point:
                    available[j] += [now + lead_time] * quantity
                ready = max(ready, available[j][asked[j] - 1])
        found.append((product, now, ready))
    return np.array(found)


@pytest.mark.parametrize("seed", range(4))
def test_every_wait_of_a_history(seed):
    needs, choices = [(1, 2, 0), (3, 0, 1), (2, 1, 5)], {"a": (7, 20), "b": (1, 9), "c": (13, 0)}
    days = {"a": 15, "b": 11, "c": 4}
    instance = plant(
        dict.fromkeys("ABC", WAIT),
        {
            name: {"lead_time_demand": None, "lead_time_sd": None, "lead_time_days": days[name]}
            for name in days
        },
        {
            i: {j: n for j, n in zip("abc", row, strict=True) if n}
            for i, row in zip("ABC", needs, strict=True)
        },
    )
    simulated = simulated_plant(instance, policy(**choices))
    run, arrivals = Run(simulated, layout_of(simulated), np.random.default_rng(seed), 0.0), []
    parts = [
        (start, *choices[name], days[name] / 365)
        for start, name in zip(run.state.stock["on_hand"].tolist(), "abc", strict=True)
    ]
    for _ in range(2000):
        now, before = run.state.clock["next_arrival"][0], run.state.streams["orders"].copy()
        run.advance(now)
        arrivals.append((now, (run.state.streams["orders"] - before).argmax()))
    product, came, ready = unit_by_unit(arrivals, needs, parts).T
    for i, tally in enumerate(run.queue.waits):
        waited = (product == i) & (ready > came)
        ended = (ready - came)[waited & (ready <= now)]
        assert 50 < waited.sum() == run.state.streams["waited"][i] < (product == i).sum()
        assert (tally["bins"].sum(), tally["years"], tally["longest"]) == pytest.approx(
            (len(ended), ended.sum(), ended.max()), rel=1e-9
        )


@pytest.mark.slow
def test_against_simpy_with_batches_late_jit_and_some_who_leave():
    instance = plant(
        {
            "A": WAIT | {"backorder_share": 0.6, "monthly_demand_sd": 5},
            "B": WAIT | {"annual_demand": 30},
            "C": {"annual_demand": 50, "monthly_demand_sd": 4},
        },
        {
            "a": {"lead_time_demand": 12, "lead_time_sd": 9},
            "b": {"lead_time_demand": 10, "lead_time_sd": 8},
            "j": {"jit_on_time_rate": 0.9, "lead_time_demand": 3},
            "k": {"jit_on_time_rate": 0.8, "lead_time_demand": 8},
        },
        {"A": {"a": 1, "j": 1, "k": 2}, "B": {"a": 2, "b": 3}, "C": {"a": 1, "b": 1, "j": 1}},
        deliveries="independent",
    )
    model = atobench.evaluate(instance, policy(a=(5, 13), b=(14, 9), j=None, k=None))
    ours, peers = (
        atobench.simulate(instance, model, years=50_000),
        [simpy_plant(model, 250, n) for n in range(20)],
    )

    def close(value, of_peers):
        return abs(value - np.mean(of_peers)) < 4 * stats.sem(of_peers) < 0.06 * value

    for i in range(3):
        sold = [peer.products[i] for peer in peers]
        assert close(
            fill(ours, i)["fill_rate"], [1 - (each.lost + len(each.waits)) / each.orders for each in sold]
        )
        if i < 2:
            assert close(waits(ours, i)["waited"], [len(each.waits) / each.orders for each in sold])
            assert close(waits(ours, i)["mean_days"], [365 * np.mean(each.waits) for each in sold])
    assert close(
        waits(ours, 1)["p95_days"], [365 * np.quantile(peer.products[1].waits, 0.95) for peer in peers]
    )
    assert close(costs(ours)["holding"], [0.2 * peer.stock_value for peer in peers])
    assert close(ours.estimates.replenishments.sum(), [peer.replenishments for peer in peers])


@pytest.mark.slow
def test_the_promise_to_waiting_customers_is_within_2_percent():
    solution = atobench.solve(stored_case("waiting"))
    found = atobench.simulate(solution.instance, solution, years=20_000)
    promised = solution.controllable_cost
    assert abs(found.controllable_cost - promised) + found.half_width < 0.02 * found.controllable_cost
    assert (found.verdict, found.costs.model.sum()) == ("holds", pytest.approx(promised))
    assert found.waits.served_at_once.tolist() == pytest.approx([0.98] * 3, abs=0.002)


def test_the_share_who_wait_and_what_is_charged():
    instance = one_part({"shortage_cost": 150, "backorder_share": 0.3})
    found = atobench.simulate(instance, policy(c=(6, 3)), years=3000)
    row, part = waits(found), found.to_dict()["components"][0]
    assert row["served_at_once"] + row["waited"] + row["lost"] == pytest.approx(1)
    assert row["waited"] / (row["waited"] + row["lost"]) == pytest.approx(0.3, abs=0.007)
    assert part["waited_orders"] * 3000 == pytest.approx(row["waited"] * found.orders)
    assert costs(found)["shortage"] == pytest.approx(150 * (part["waited_orders"] + part["lost_orders"]))
    assert costs(found)["shortage"] == pytest.approx(part["shortage"])
    assert part["orders_per_year"] * 6 == pytest.approx(found.orders * (1 - row["lost"]) / 3000, rel=1e-3)


def test_claims_do_not_let_a_delivery_overtake():
    # r is below Q, and yet several orders are open. In order, an exponential lead time brings them together.
    instance = one_part(WAIT, lead_time_demand=10, lead_time_sd=110**0.5)
    found = atobench.simulate(instance, policy(c=(2, 0)), years=20_000)
    # The demand since then is geometric, and must be below the position, which is 1 or 2.
    assert agrees(waits(found), "served_at_once", 1 - (10 / 11 + (10 / 11) ** 2) / 2, 0.005)
    assert agrees(waits(found), "mean_days", 36.5, 1.5)
    assert warned(found, "deliveries is not stated")


def test_an_order_that_waits_ends_a_stall():
    instance = one_part(WAIT, quantity=4, lead_time_demand=20, lead_time_sd=9)
    found = atobench.simulate(instance, policy(c=(10, 1)), years=300)
    assert found.estimates.replenishments[0] == pytest.approx(40, rel=0.03)
    assert not warned(found, "never replenished")


@pytest.mark.parametrize("unit", [0.1, 1 / 3, 1000])
def test_the_unit_of_a_component_changes_nothing(unit):
    def run(size):
        instance = one_part(WAIT, quantity=size, lead_time_demand=5 * size, lead_time_sd=3 * size)
        return waits(atobench.simulate(instance, policy(c=(3 * size, 3 * size)), years=100))

    assert run(unit) == pytest.approx(run(1))


@pytest.mark.parametrize("quantity", [math.pi, 1e-7])
def test_a_fractional_quantity_leaves_no_claim_behind(quantity):
    found = atobench.simulate(one_part(WAIT, **FIXED), policy(c=(quantity, 0)), years=1000)
    assert waits(found)["longest_days"] <= 18.25 * (1 + 1e-9)
    assert found.estimates.replenishments[0] * quantity == pytest.approx(found.orders / 1000, rel=1e-3)


def test_large_batches_in_groups():
    # Batches of 200 on average, each long after the last: the first 100 orders are served, the others wait.
    product = WAIT | {"annual_demand": 2000, "monthly_demand_sd": (2000 * 399 / 12) ** 0.5}
    instance = one_part(product, lead_time_demand=0.02, lead_time_days_sd=0)
    row = waits(atobench.simulate(instance, policy(c=(1, 99)), years=5000))
    assert agrees(row, "waited", (199 / 200) ** 100, 0.015)
    assert row["mean_days"] == pytest.approx(365e-5, rel=1e-3)


def test_where_a_run_pauses_changes_nothing(monkeypatch):
    instance = plant(
        {"P": WAIT | {"backorder_share": 0.8, "monthly_demand_sd": 20}},
        {"c": {"lead_time_sd": 20}, "j": {"jit_on_time_rate": 0.9}},
        {"P": {"c": 1, "j": 1}},
    )
    whole = atobench.simulate(instance, policy(c=(3, 9), j=None), years=500).to_dict()
    monkeypatch.setattr(schedule, "SLICE_WORK", 1e5)
    assert atobench.simulate(instance, policy(c=(3, 9), j=None), years=500).to_dict() == whole


def test_the_queue_uses_its_places_again():
    simulated = simulated_plant(one_part(WAIT, **FIXED), policy(c=(1, 0)))
    run = Run(simulated, layout_of(simulated), np.random.default_rng(0), 0.0)
    run.advance(1000)
    assert run.state.streams["waited"][0] > 90_000
    assert len(run.queue.claims) == len(run.queue.waiters) < 50


def test_a_queue_that_is_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(running, "MOST_CLAIMS", 100)
    instance = plant({"P": WAIT}, {"a": {}, "slow": {"lead_time_demand": 200}}, {"P": {"a": 1, "slow": 1}})
    with pytest.raises(atobench.InputError, match=r"more than 100 claims.*for component 'slow'; raise its"):
        atobench.simulate(instance, policy(a=(9, 3), slow=(9, 3)), years=1)


def test_nothing_is_claimed_of_waits_that_were_not_seen():
    never = atobench.simulate(one_part(WAIT), policy(c=(20, 90)), years=10)
    assert [waits(never)[name] for name in ("waited", "mean_days", "p95_days", "longest_days")] == [
        0,
        *[None] * 3,
    ]
    assert waits(never)["waited_high"] > 0
    assert math.isnan(never.waits.mean_days[0])
    seldom = waits(atobench.simulate(one_part(WAIT, **FIXED), policy(c=(20, 10)), years=20))
    assert 0 < seldom["mean_days"] <= seldom["longest_days"]
    assert (seldom["mean_days_high"], seldom["p95_days_high"]) == (None, None)
    nobody = atobench.simulate(one_part(), policy(c=(20, 9)), years=1).waits
    assert (len(nobody), list(nobody.columns)) == (0, list(never.waits.columns))


@pytest.mark.parametrize(("share", "cost", "warns"), [(0.5, 20, True), (0.5, 100, False), (1, 0, False)])
def test_lost_margin_that_is_not_charged_is_named(share, cost, warns):
    instance = one_part({"shortage_cost": cost, "backorder_share": share}, **FIXED)
    found = atobench.simulate(instance, policy(c=(20, 3)), years=100)
    uncharged = float(f"{(1 - fill(found)['fill_rate']) * 100 * (100 - 20):.3g}")
    assert [f"'P' have a margin about {uncharged:,g} a year" in text for text in found.warnings] == [
        True
    ] * warns


def test_a_plot_counts_claims_against_the_position():
    (history,) = stock_histories(simulated_plant(one_part(WAIT, **FIXED), policy(c=(4, 1))), 0, [0])
    assert (history.position.min(), history.position.max(), history.on_hand.min()) == (2, 5, 0)
    assert history.short.sum() > 10


def test_the_command_and_the_page(cli, tmp_path):
    name = "<b>[red]P"
    document = {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "products": [
            {"id": name, "annual_demand": 100, "price": 200, "shortage_cost": 0, "backorder_share": 1},
            {"id": "unsold", "annual_demand": 0, "price": 200} | WAIT,
        ],
        "components": [
            {"id": part, "purchase_price": 50, "lead_time_demand": 5, "order_cost": 10, "jit_unit_cost": 1}
            | {"jit_on_time_rate": 0.99}
            | FIXED
            for part in "cj"
        ],
        "bom": [{"product": i, "component": j, "quantity": 1} for i in (name, "unsold") for j in "cj"],
    }
    (tmp_path / "plant.json").write_text(json.dumps(document))
    (tmp_path / "policy.json").write_text(json.dumps(policy(c=(9, 4), j=None)))
    printed = cli("simulate", "plant.json", "policy.json", "--years", 200, "--out", ".").stdout
    row = json.loads((tmp_path / "simulation.json").read_text())["waits"][0]
    page = (tmp_path / "simulation.html").read_text(encoding="utf-8")
    for text in (
        f"{row['waited']:.3%}",
        f"{row['mean_days_low']:.2f} to {row['mean_days_high']:.2f}",
        f"{row['p95_days']:.1f}",
        "after its mean lead time, which here is 18.2 days",
    ):
        assert text in printed
        assert text in page
    assert name in printed
    assert "<b>" not in page
    assert "JIT, 18.25 days when late" in page
    assert "never late" not in page
