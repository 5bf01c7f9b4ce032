"""The simulator against results that are known without it. Twice a half-width is about four deviations."""

import itertools

import numpy as np
import pytest

import atobench
from benchmarks.simulation_cases import all_at_once, erlang, one_order_at_a_time, papers_plant
from benchmarks.simulation_coverage import coverage
from benchmarks.simulation_peer import simpy_plant
from tests.atobench.simulation.plants import fill, one_part, plant, policy, warned


def test_erlangs_formula_as_published():
    # Ten erlangs on ten circuits.
    assert 1 - erlang(9, 10, 0).fill_rate == pytest.approx(0.2146, abs=5e-5)


@pytest.mark.parametrize(
    "case",
    [
        *(erlang(6, 5, variation) for variation in (0, 0.5, 1, 3)),
        erlang(0, 0.7, 1),
        erlang(59, 70, 0.5),
        all_at_once(6, 5),
        all_at_once(20, 8),
        one_order_at_a_time(12, 6, 5),
        one_order_at_a_time(10, 0, 12),
        one_order_at_a_time(100, 8, 10),
    ],
)
def test_the_exact_results(case):
    found = atobench.simulate(case.instance, case.policy, years=10_000)
    assert abs(fill(found)["fill_rate"] - case.fill_rate) < 2 * fill(found)["half_width"] < 0.01
    assert (
        abs(found.controllable_cost - case.controllable_cost)
        < 2 * found.half_width
        < 0.08 * case.controllable_cost
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", [erlang(6, 5, 1), all_at_once(11, 5), one_order_at_a_time(12, 6, 5)])
def test_intervals_cover_about_95_percent(case):
    # Three deviations of a share of 300.
    assert coverage(case, 100, 300) == pytest.approx((0.95, 0.95), abs=0.038)


def test_intervals_cover_losses_that_are_seldom_seen():
    case = one_order_at_a_time(30, 12, 5)
    rows = [fill(atobench.simulate(case.instance, case.policy, years=100, seed=seed)) for seed in range(40)]
    assert sum(row["fill_rate"] == 1 for row in rows) >= 10
    assert sum(row["low"] <= case.fill_rate <= row["high"] for row in rows) >= 38
    assert max(row["half_width"] for row in rows) < 0.005


@pytest.mark.parametrize("case", [one_order_at_a_time(100, 8, 10), one_order_at_a_time(100, 0, 60)])
def test_runs_far_shorter_than_a_cycle_have_no_bias(case):
    runs = [atobench.simulate(case.instance, case.policy, years=2, seed=seed) for seed in range(60)]
    for values, exact in (
        ([run.controllable_cost for run in runs], case.controllable_cost),
        ([run.estimates.replenishments[0] for run in runs], case.fill_rate),
    ):
        assert abs(np.mean(values) - exact) < 3.5 * np.std(values) / np.sqrt(len(runs))


def markov_chain(streams, parts):
    """Lost shares and mean stocks under exponential lead times, from the balance equations.

    A stream is (arrivals a year, mean batch, units of each part). A part is (Q, r, lead time, use share).
    """

    def successors(state):
        for j, (quantity, _, lead_time, _) in enumerate(parts):
            on_hand, open_orders = state[j]
            if open_orders:
                after = (*state[:j], (on_hand + quantity, open_orders - 1), *state[j + 1 :])
                yield open_orders / lead_time, after, None, 0
        for i, (rate, batch, needs) in enumerate(streams):
            for size in range(1, 60 if batch > 1 else 2):
                served = min(
                    size, *(held[0] // need for held, need in zip(state, needs, strict=True) if need)
                )
                for uses in itertools.product((True, False), repeat=len(parts)):
                    chance, after = (1 - 1 / batch) ** (size - 1) / batch, []
                    for (on_hand, open_orders), part, need, used in zip(
                        state, parts, needs, uses, strict=True
                    ):
                        chance *= part[3] if used else 1 - part[3]
                        on_hand -= served * need * used
                        while on_hand + open_orders * part[0] <= part[1]:
                            open_orders += 1
                        after.append((on_hand, open_orders))
                    if chance:
                        yield rate * chance, tuple(after), i, size - served

    states, moves = [tuple((part[0] + part[1], 0) for part in parts)], []
    for k, state in enumerate(states):
        for rate, after, stream, lost in successors(state):
            if after not in states:
                states.append(after)
            moves.append((k, states.index(after), rate, stream, lost))
    balance = np.zeros((len(states), len(states)))
    for start, end, rate, _, _ in moves:
        balance[end, start] += rate
        balance[start, start] -= rate
    balance[0] = 1
    chances = np.linalg.solve(balance, np.eye(len(states))[0])
    lost = [
        sum(chances[k] * rate * units for k, _, rate, stream, units in moves if stream == i)
        / (each[0] * each[1])
        for i, each in enumerate(streams)
    ]
    return lost, chances @ np.array(states)[:, :, 0]


def exponential(demand, days, stated=False):
    fields = {"lead_time_demand": demand * days / 365, "lead_time_days_sd": days}
    return fields | ({"annual_demand": demand} if stated else {})


@pytest.mark.parametrize(
    ("sd", "demands", "streams", "share"),
    [
        ({}, (160, 60), [(100, 1, (1, 0)), (30, 1, (2, 2))], 1),
        # A yearly variance of 12 × 25 = 300 is three times the mean: batches of two on average.
        ({"monthly_demand_sd": 5}, (160, 60), [(50, 2, (1, 0)), (30, 1, (2, 2))], 1),
        ({}, (200, 45), [(100, 1, (1, 0)), (30, 1, (2, 2)), (40, 1, (1, 0))], 0.75),
    ],
    ids=["shared parts", "batches", "stated demands"],
)
def test_against_a_markov_chain(sd, demands, streams, share):
    instance = plant(
        {"A": sd, "B": {"annual_demand": 30}},
        {"a": exponential(demands[0], 10, True), "b": exponential(demands[1], 20, True)},
        {"A": {"a": 1}, "B": {"a": 2, "b": 2}},
        deliveries="independent",
    )
    found = atobench.simulate(instance, policy(a=(3, 4), b=(3, 2)), years=10_000)
    lost, stock = markov_chain(streams, [(3, 4, 10 / 365, 1), (3, 2, 20 / 365, share)])
    for i in range(2):
        assert abs(1 - fill(found, i)["fill_rate"] - lost[i]) < 2 * fill(found, i)["half_width"] < 0.012
    assert found.estimates.average_stock == pytest.approx(stock, rel=0.01)
    assert warned(found, "only 75.0% of them") == warned(found, "40 units a year more") == (share < 1)


def test_orders_placed_together_have_lead_times_of_their_own():
    instance = one_part(quantity=3, settings={"deliveries": "independent"}, **exponential(300, 10))
    found = atobench.simulate(instance, policy(c=(1, 8)), years=10_000)
    lost, _ = markov_chain([(100, 1, (3,))], [(1, 8, 10 / 365, 1)])
    assert abs(1 - fill(found)["fill_rate"] - lost[0]) < 2 * fill(found)["half_width"] < 0.01


@pytest.mark.slow
def test_against_simpy_on_the_papers_plant():
    rows = atobench.solve(papers_plant()).components
    # With little safety stock, a few years show the losses well.
    instance = atobench.load(papers_plant(), deliveries="independent")
    model = atobench.evaluate(instance, rows.assign(reorder_point=rows.reorder_point / 3))
    ours, peer = atobench.simulate(model.instance, model, years=2000), simpy_plant(model, 300, seed=0)
    costs = {row["cost"]: row["simulated"] for row in ours.to_dict()["costs"]}
    assert costs["lost_margin"] == pytest.approx(peer.lost_margin, rel=0.03)
    assert costs["holding"] == pytest.approx(0.2 * peer.stock_value, rel=0.01)
    assert ours.estimates.replenishments.sum() == pytest.approx(peer.replenishments, rel=0.01)
