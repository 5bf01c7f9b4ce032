"""Deliveries in order: the lead times, what they do to stock, and the warning where they are assumed."""

import json
from collections import deque

import numpy as np
import pytest
from scipy import stats

import atobench
from atobench.simulation import schedule
from atobench.simulation.plant import plant_of
from atobench.simulation.run import Run, layout_of
from tests.atobench.simulation.plants import fill, one_part, plant, policy, warned
from tests.oracle import case

NOT_STATED = "deliveries is not stated"


def lead_time(variation, mean):
    """For 100 orders a year: a lead time of `mean` pauses between them, whose σ_T/T is `variation`."""
    sd = (mean + (variation * mean) ** 2) ** 0.5
    return {"lead_time_demand": mean, "lead_time_sd": sd, "lead_time_days_sd": 3.65 * mean * variation}


def varying(variation, mean=10, **others):
    return one_part(**lead_time(variation, mean), **others)


def shipments(variation, mean, choice, parts, customers, **settings):
    """For a product of equal parts: each order's part, its lead time over T, and when it is due."""
    ids = [f"c{j}" for j in range(parts)]
    instance = plant(
        {"P": {}}, dict.fromkeys(ids, lead_time(variation, mean)), {"P": dict.fromkeys(ids, 1)}, **settings
    )
    simulated = plant_of(
        instance, atobench.evaluate(instance, policy(**dict.fromkeys(ids, choice))).outcome.policy
    )
    run, seen = Run(simulated, layout_of(simulated), np.random.default_rng(0), 0.0), []

    def time_to_wait(now):
        on_their_way = run.state.shipments[: run.state.clock["shipments"][0]]
        return np.bincount(on_their_way["part"].astype(int), np.maximum(on_their_way["due"] - now, 0), parts)

    # The run pauses at every customer, and what that adds to a part's waiting is the lead time of its order.
    for _ in range(customers):
        now, orders = run.state.clock["next_arrival"][0], run.state.parts["orders"].copy()
        before = time_to_wait(now)
        run.advance(now)
        ordered = np.flatnonzero(run.state.parts["orders"] > orders)
        waits = (time_to_wait(now) - before)[ordered]
        seen.append((ordered, waits / (mean / 100), now + waits))
    return map(np.concatenate, zip(*seen, strict=True))


def overtakes(part, due):
    by_part = np.argsort(part, kind="stable")
    return np.count_nonzero((np.diff(part[by_part]) == 0) & (np.diff(due[by_part]) < -1e-9))


def mean_and_error(values):
    """Neighbouring lead times are alike, so the error comes from the means of long stretches."""
    return np.mean(values), stats.sem([stretch.mean() for stretch in np.array_split(values, 30)])


@pytest.mark.parametrize("variation", [1e-5, 0.05, 0.45, 0.8, 1.5])
@pytest.mark.parametrize(
    ("mean", "choice", "parts", "customers"),
    [
        pytest.param(3, (1, 200), 400, 1000, id="small Q"),
        pytest.param(3, (5, 200), 400, 1000, id="large Q"),
        pytest.param(30, (1, 2000), 200, 12_000, id="thirty open orders", marks=pytest.mark.slow),
        pytest.param(2, (1, 1), 1, 60_000, id="many losses", marks=pytest.mark.slow),
    ],
)
def test_no_order_overtakes_and_lead_times_keep_their_mean_and_deviation(
    variation, mean, choice, parts, customers
):
    part, lead_times, due = shipments(variation, mean, choice, parts, customers)
    assert overtakes(part, due) == 0
    deviations = (lead_times - 1) / variation
    for values, exact in ((deviations, 0), (deviations**2, 1)):
        found, error = mean_and_error(values)
        assert abs(found - exact) < 4 * error < 0.15


def test_independent_orders_do_overtake():
    part, _, due = shipments(0.45, 3, (1, 200), 2, 50, deliveries="independent")
    assert overtakes(part, due) > 10


@pytest.mark.parametrize("shape", [1.5, 1.9, 3.9])
def test_late_deliveries_are_about_as_late_as_the_gammas(shape):
    # A fixed delay in place of the shape's fraction would give 1.16, 1.27 and 1.11 times the gamma's.
    _, lead_times, _ = shipments(shape**-0.5, 1, (1, 200), 1000, 500)
    late = 1 + 2 * shape**-0.5
    expected = stats.gamma(shape, scale=1 / shape).expect(lambda time: time - late, lb=late)
    assert np.maximum(lead_times - late, 0).mean() == pytest.approx(expected, rel=0.09)


def plain_simulation(stages, mean, quantity, point, customers=400_000):
    """Fill rate and stock, with every round of the supplier drawn. Customers come at a rate of 1."""
    random = np.random.default_rng(1)
    arrivals = random.exponential(size=customers).cumsum()
    rounds = random.exponential(mean / stages, size=int(1.1 * customers * stages / mean)).cumsum()
    due_if_ordered = rounds[np.searchsorted(rounds, arrivals) + stages - 1]
    on_hand, open_orders, found = point + quantity, deque(), []
    for now, due in zip(arrivals.tolist(), due_if_ordered.tolist(), strict=True):
        while open_orders and open_orders[0] <= now:
            open_orders.popleft()
            on_hand += quantity
        found.append(on_hand)
        on_hand -= on_hand > 0
        if on_hand + quantity * len(open_orders) <= point:
            open_orders.append(due)
    return np.array(found)


@pytest.mark.parametrize(
    ("stages", "mean", "choice"), [(3, 10, (1, 12)), (4, 10, (4, 15)), (400, 40, (5, 36))]
)
def test_against_a_plain_simulation(stages, mean, choice):
    stock_found = plain_simulation(stages, mean, *choice).reshape(40, -1)
    found = atobench.simulate(varying(stages**-0.5, mean), policy(c=choice), years=20_000)
    # Customers who come at random see the averages over time. Our own error is under half of the plain one's.
    for ours, plain in (
        (fill(found)["fill_rate"], (stock_found > 0).mean(axis=1)),
        (found.estimates.average_stock[0], stock_found.mean(axis=1)),
    ):
        assert abs(ours - plain.mean()) < 4 * stats.sem(plain) < 0.04 * ours


def test_where_a_run_pauses_changes_nothing(monkeypatch):
    whole = atobench.simulate(varying(0.03, 40), policy(c=(1, 45)), years=500).to_dict()
    monkeypatch.setattr(schedule, "SLICE_WORK", 1e5)
    assert atobench.simulate(varying(0.03, 40), policy(c=(1, 45)), years=500).to_dict() == whole


def two_parts(days_sd, **settings):
    spread = {"lead_time_days_sd": days_sd}
    return plant(
        {"A": {"monthly_demand_sd": 5}, "B": {"annual_demand": 30}},
        {"a": spread, "b": spread},
        {"A": {"a": 1}, "B": {"a": 2, "b": 3}},
        **settings,
    )


@pytest.mark.parametrize(
    ("instance", "chosen", "released"),
    [
        (
            two_parts(9, deliveries="independent"),
            policy(a=(3, 9), b=(1, 8)),
            (4230.083845747326, 221.51568098141797),
        ),
        (two_parts(0), policy(a=(3, 9), b=(1, 8)), (4329.011373181656, 247.20296400177813)),
        (two_parts(9), policy(a=(10, 9), b=(9, 8)), (3385.589364987203, 303.77399872062006)),
    ],
    ids=["independent", "fixed lead times", "one order at a time"],
)
def test_a_seed_gives_what_it_gave_before_there_was_a_choice(instance, chosen, released):
    found = atobench.simulate(instance, chosen, years=200, seed=7)
    # The last digits of a sum depend on the processor.
    assert (found.controllable_cost, found.half_width) == pytest.approx(released, rel=1e-13)


@pytest.mark.slow
def test_overtaking_hides_the_cost_of_thin_stock():
    costs = {}
    for name in ("normal", "gamma"):
        solution = atobench.solve(atobench.load(case("overlap"), distribution=name))
        for deliveries in ("in_order", "independent"):
            instance = atobench.load(solution.instance, deliveries=deliveries)
            found = atobench.simulate(instance, solution, years=1500)
            costs[name, deliveries] = found.controllable_cost
            assert (found.verdict, found.warnings) == (
                "fails" if (name, deliveries) == ("normal", "in_order") else "holds",
                (),
            )
    assert costs["normal", "independent"] < 0.8 * costs["gamma", "independent"]
    assert costs["normal", "in_order"] > 1.3 * costs["gamma", "in_order"]


@pytest.mark.parametrize(
    ("instance", "choice", "matters"),
    [
        pytest.param(varying(0.5), (2, 20), True, id="orders overlap"),
        pytest.param(varying(0.5), (21, 20), False, id="one order at a time"),
        pytest.param(varying(0), (2, 12), False, id="fixed lead time"),
        pytest.param(varying(0.02), (8, 8), False, id="too steady to overtake"),
        pytest.param(varying(0.5), (2, 60), False, id="never short"),
        pytest.param(varying(0.5, product={"price": 0}), (2, 26), False, id="free losses"),
        pytest.param(
            varying(0.5, product={"price": 0, "min_fill_rate": 0.998}), (2, 26), True, id="fill rate"
        ),
    ],
)
def test_the_assumption_is_named_once_where_it_changes_the_result(instance, choice, matters):
    assumed, stated, other = (
        atobench.simulate(atobench.load(instance, deliveries=deliveries), policy(c=choice), years=5000)
        for deliveries in (None, "in_order", "independent")
    )
    assert sum(NOT_STATED in warning for warning in assumed.warnings) == matters
    assert not warned(stated, NOT_STATED)
    assert not warned(other, NOT_STATED)
    assert assumed.profit == stated.profit
    least_fill = instance.products.min_fill_rate[0]
    assert matters == (
        abs(other.controllable_cost / assumed.controllable_cost - 1) > 0.02
        or fill(assumed)["fill_rate"] < least_fill < fill(other)["fill_rate"]
    )


@pytest.mark.parametrize(
    ("flags", "simulated", "on_the_page"),
    [((), "in_order", "come in order"), (("--deliveries", "independent"), "independent", "can overtake an")],
)
def test_the_command_says_what_it_simulated(cli, tmp_path, flags, simulated, on_the_page):
    (tmp_path / "plant.json").write_text(json.dumps(case("overlap")))
    rows = {part["id"]: (10, part["lead_time_demand"]) for part in case("overlap")["components"]}
    (tmp_path / "policy.json").write_text(json.dumps(policy(**rows)))
    done = cli("simulate", "plant.json", "policy.json", "--years", 20, "--out", ".", *flags)
    assert f"deliveries {simulated.replace('_', ' ')}, until" in done.stdout
    assert (done.stdout + done.stderr).count(NOT_STATED) == (not flags)
    assert json.loads((tmp_path / "simulation.json").read_text())["deliveries"] == simulated
    assert on_the_page in (tmp_path / "simulation.html").read_text(encoding="utf-8")
