"""Prices of rules, the worth of links and the break-even figures under both, against enumeration."""

import copy
import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import atobench
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from formulations.policies.alternatives import all_jit, all_stocked, closest_calls
from formulations.policies.marginals import marginals_of
from formulations.policies.room import Steps
from formulations.policies.tuning import tune
from formulations.prices.pricing import Multipliers
from instances.policy import Policy
from instances.rows import Rows
from instances.rules import Rule
from tests.atobench.ruled_plants import STOCKED, count, economic, least, link, listed, pins, random_pins
from tests.oracle import Oracle, case


def at(instance, modes, ways=None, quantity=200.0):
    problem, stocked = Problem.of(instance), np.array([int(y) for y in modes], dtype=bool)
    ways = np.arange(len(modes)) if ways is None else np.array(ways)
    return problem, outcome_of(problem, Policy(stocked, stocked * quantity, stocked * 10.0, ways))


def at_optimum(document):
    """Of the listed optimum."""
    (cost, modes, ways), oracle = listed(document)[0], Oracle(document)
    problem, chosen = at(atobench.load(document), modes, ways, np.array([economic(oracle, k) for k in ways]))
    assert chosen.cost == pytest.approx(cost)
    return problem, chosen


def marginals(document):
    """With no claim to be optimal, which would move a wrong figure to the right side."""
    problem, chosen = at_optimum(document)
    return marginals_of(atobench.load(document), problem, chosen, Multipliers.zero(problem))


def changed(document, table, position, **fields):
    document = copy.deepcopy(document)
    document[table][position] |= fields
    return document


def true_charge(document, policies, j):
    """Where the best policy with the part JIT ties with the best that stocks it."""
    saving = least(p for p in policies if p[1][j]) - least(p for p in policies if not p[1][j])
    return document["components"][j]["jit_unit_cost"] + saving / 1000 if math.isfinite(saving) else math.nan


def true_worth(document, policies, supplier):
    sold = [part.get("supplier") == supplier["id"] for part in Oracle(document).parts]
    using = [p for p in policies if any(sold[k] and not y for y, k in zip(*p[1:], strict=True))]
    worth = least(set(policies) - set(using)) - least(using) + supplier["jit_fixed_cost"]
    return max(worth, 0) if worth < math.inf else math.nan


def true_price(document, position):
    rule, best = document["rules"][position], least(listed(document))
    eased = {
        side: max(rule[side] + step, 0) for side, step in (("at_most", 1), ("at_least", -1)) if side in rule
    }
    return best - least(listed(changed(document, "rules", position, **eased)))


def assert_as_enumerated(document):
    policies, found = listed(document), marginals(document)
    sellers = [part["supplier"] for part in document["components"]]
    tied = {
        s["id"] for s in document.get("suppliers", []) if s.get("same_mode") and sellers.count(s["id"]) > 1
    }
    charges = [math.nan if x in tied else true_charge(document, policies, j) for j, x in enumerate(sellers)]
    worth = [true_worth(document, policies, supplier) for supplier in document.get("suppliers", [])]
    prices = [true_price(document, k) for k in range(len(document.get("rules", [])))]
    assert found.break_even_jit_cost.tolist() == pytest.approx(charges, abs=1e-6, nan_ok=True)
    assert found.link_worth.tolist() == pytest.approx(worth, abs=1e-3, nan_ok=True)
    assert found.limit_price.tolist() == pytest.approx(prices, abs=1e-3)
    return found


@pytest.mark.parametrize(
    "seed", [*range(25), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(25, 150))]
)
def test_charges_worth_and_prices_are_those_of_enumeration(seed):
    document = random_pins(seed, size=6)
    while not listed(document):
        document["rules"].pop()
    assert_as_enumerated(document)


@pytest.mark.parametrize(
    ("gains", "cost", "cap", "charges", "worth", "price"),
    [
        pytest.param((50, -20), 80, 2, (320, 370), 50, 0, id="the first pays the fixed cost"),
        pytest.param((100, -20), 80, 2, (320, 400), 100, 0, id="the last frees it"),
        pytest.param((60, 60), 100, 2, (360, 360), 120, 0, id="without one the other leaves too"),
        pytest.param((150, 100), 80, 1, (300, 250), 150, 100, id="a swap frees nothing"),
        pytest.param((50, 50, 45), 120, 2, (330, 330, 330), 100, 25, id="one more makes the link pay"),
    ],
)
def test_a_fixed_cost_by_hand(gains, cost, cap, charges, worth, price):
    found = assert_as_enumerated(
        pins(gains, suppliers=[link(cost)], rules=[count(supplier="N", at_most=cap)])
    )
    assert (1000 * found.break_even_jit_cost).tolist() == pytest.approx(charges, abs=1e-3)
    assert [*found.link_worth, *found.limit_price] == pytest.approx([worth, price], abs=1e-3)


@pytest.mark.parametrize(
    ("gains", "bounds", "price", "floor_binds"),
    [
        ((30, -10, -25, -70), {"at_least": 3}, 25, True),
        ((30, -10, -25, -70), {"at_least": 3, "at_most": 3}, 25, True),
        ((90, 60, 35, -70), {"at_least": 2, "at_most": 2}, 35, False),
        ((90, 60, -35, -70), {"at_least": 1, "at_most": 3}, 0, False),
    ],
)
def test_a_floor_is_priced_by_the_last_part_that_it_forces(gains, bounds, price, floor_binds):
    found = assert_as_enumerated(pins(gains, rules=[count(**bounds)]))
    assert (found.limit_price[0], found.floor_binds[0]) == (pytest.approx(price, abs=1e-3), floor_binds)


def test_a_link_is_worth_less_by_what_its_parts_push_out_of_a_shared_limit():
    document = pins((90, 80, 70, 30), "NNSS", suppliers=[link(50), link(0, "S")], rules=[count(at_most=2)])
    assert marginals(document).link_worth[0] == pytest.approx(90 + 80 - 70 - 30, abs=1e-3)


def test_a_supplier_of_more_parts_than_are_enumerated():
    draw = random.Random(1)
    gains = [draw.uniform(-50, 200) for _ in range(26)]
    ranked = sorted(gains, reverse=True)
    document = pins(gains, suppliers=[link(5000)], rules=[count(supplier="N", at_most=12)])
    problem, chosen = at(instance := atobench.load(document), "1" * 26)
    found, worth = marginals_of(instance, problem, chosen, Multipliers.zero(problem)), sum(ranked[:12])
    assert found.link_worth[0] == pytest.approx(worth, abs=1e-3)
    of_the_others = [worth - max(gain, ranked[11]) for gain in gains]
    assert 1000 * found.break_even_jit_cost == pytest.approx(
        STOCKED - 5000 + np.array(of_the_others), abs=1e-3
    )


def test_a_link_that_must_be_used_has_no_worth_and_one_that_cannot_is_worth_nothing():
    document = pins((50, 50, 50), "NSS", suppliers=[link(70), link(10, "S", same_mode=True), link(0, "idle")])
    document["components"][0]["mode"], document["components"][1]["mode"] = "jit", "qr"
    assert marginals(document).link_worth.tolist() == pytest.approx([math.nan, 0, 0], nan_ok=True)


def test_a_part_that_could_never_order_seldom_enough_needs_its_link():
    rules = [{"name": "desk", "measure": "orders_per_year", "at_most": 0.5}]
    found = marginals(pins((50,), suppliers=[link(70)], rules=rules))
    assert np.isnan([*found.link_worth, *found.break_even_jit_cost]).all()


def test_the_on_time_rate_leaves_room_for_the_fixed_cost():
    """JIT saves 100 less 80, and each late pin in 1,000 loses 1,000."""
    assert 1 - marginals(pins((100,), suppliers=[link(80)])).break_even_on_time_rate[0] == pytest.approx(2e-5)


def second_source(gains, **tables):
    """Each part can also be had from S, cheaper by 50, 100 and so on a year."""
    offers = [
        {"component": name, "id": "far", "supplier": "S", "production_cost": 10 - 0.05 * (j + 1)}
        for j, name in enumerate("abcd"[: len(gains)])
    ]
    return pins(gains, offers=offers, **tables)


def spend(**bounds):
    return [{"name": "risk", "measure": "spend", "supplier": "S"} | bounds]


@pytest.mark.parametrize(
    "tables",
    [
        {"rules": spend(at_most=20_000)},
        {"rules": [spend(at_least=20_000)[0] | {"supplier": "N"}]},
        {"suppliers": [link(60)]},
        {"suppliers": [link(130)]},
        {"suppliers": [link(20)], "rules": [count(supplier="N", at_most=1)]},
    ],
    ids=["a ceiling on spend", "a floor on spend", "a link in use", "a link unused", "a cap"],
)
def test_an_offer_saves_what_its_absence_would_cost(tables):
    document = second_source((120, 130, -30), **tables)
    policies, found = listed(document), marginals(document)
    best, _, ways = policies[0]
    savings = [least(p for p in policies if p[2][j] != k) - best for j, k in enumerate(ways)]
    assert found.offer_saving.tolist() == pytest.approx(savings, abs=1e-3)
    worth = [true_worth(document, policies, supplier) for supplier in document.get("suppliers", [])]
    assert found.link_worth.tolist() == pytest.approx(worth, abs=1e-3)


def test_the_price_of_spend_is_the_gain_of_the_first_offer_left_out_for_each_unit():
    document = second_source((-30, -30, -30), rules=spend(at_most=10_000))
    gain = least(listed(document)) - least(listed(changed(document, "rules", 0, at_most=20_000)))
    assert marginals(document).limit_price[0] == pytest.approx(gain / 10_000) == 0.01


def test_a_further_move_of_a_component_counts_for_what_it_adds():
    steps = Steps.of(
        np.array([0, 0, 0, 1, 1]), np.array([1.0, 10, 5, 2, 3]), np.array([1.0, 46, 40, 4, np.inf])
    )
    assert steps.loss(np.array([0.0, 1, 3, 12, 13])).tolist() == [0, 1, 5, 50, np.inf]


@pytest.mark.parametrize(
    ("measure", "most", "slope"), [("orders_per_year", 8, 22.5), ("storage_space", 100, 6)]
)
def test_the_price_of_a_rule_on_orders_or_stock_by_hand(measure, most, slope):
    """Two parts cost 40 n + 4,000/n with n orders in all, and 80,000/s + 2 s with a stock of s."""
    rules = [
        {"name": "tight", "measure": measure, "at_most": most},
        {"name": "loose", "measure": measure, "at_most": 900},
    ]
    solution = atobench.solve(pins((-5000, -5000), rules=rules))
    assert solution.limits["price"].tolist() == [pytest.approx(slope, rel=1e-2), 0]
    assert solution.limits["binds"].tolist() == ["at_most", None]
    # Stocked, a part costs 410 or 500, and its 4 orders or 50 units of stock are charged at the price.
    own = {"orders_per_year": 410 + 4 * slope, "storage_space": 500 + 50 * slope}[measure]
    assert solution.components["break_even_jit_cost"].tolist() == pytest.approx([own / 1000] * 2, rel=1e-2)


def test_prices_stay_with_their_rules_when_rows_are_added():
    instance = atobench.load(pins((30, -10, 80), "NNS", rules=[count(supplier="N", at_least=2)]))
    only_c = csr_array(([1.0], ([0], [2])), shape=(1, 12))
    instance = replace(instance, added_rows=Rows.of(["no c"], np.array([-np.inf]), np.zeros(1), only_c))
    problem, chosen = at(instance, "001")
    assert problem.limit_names == ("no c", "van")
    found = marginals_of(instance, problem, chosen, Multipliers.zero(problem))
    assert found.limit_price.tolist() == pytest.approx([10, 80], abs=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_closest_calls_are_the_lone_switches_that_enumeration_allows(seed):
    document = random_pins(seed, size=5)
    while not (policies := listed(document)):
        document["rules"].pop()
    best, modes, _ = policies[0]
    switched = ((cost, np.flatnonzero(np.not_equal(other, modes))) for cost, other, _ in policies)
    expected = {int(at[0]): cost - best for cost, at in switched if len(at) == 1}
    calls = closest_calls(*at_optimum(document))
    assert {s.component: s.extra_cost for s in calls.switches} == pytest.approx(expected, abs=1e-3)
    assert (calls.tied + calls.barred, calls.unmet) == (5 - len(expected), 0)


def test_a_closest_call_takes_the_offer_whose_link_is_paid_already():
    document = pins((-10, 200), "NS", suppliers=[link(100), link(100, "S")])
    document["offers"] = [{"component": "a", "id": "van", "supplier": "S", "jit_unit_cost": 0.45}]
    call = closest_calls(*at_optimum(document)).switches[0]
    assert (call.component, call.offer, call.extra_cost) == (0, 2, pytest.approx(50, abs=1e-3))


def test_one_mode_for_everything_pays_the_links_and_says_what_it_breaks():
    rules = [count(supplier="N", at_least=1, at_most=1)]
    document = pins((50, 40, 30, 20), "NNSS", suppliers=[link(7), link(9, "S", same_mode=True)], rules=rules)
    document["components"][3]["mode"] = "qr"
    problem, chosen = at_optimum(document)
    jit, stocked = all_jit(problem, chosen), all_stocked(problem, chosen)
    assert (jit.cost, stocked.cost) == pytest.approx((4 * STOCKED - 120 + 16, 4 * STOCKED))
    assert (jit.over_limit.tolist(), jit.mixed_modes.tolist()) == ([True, False], [False, True])
    assert (stocked.over_limit.tolist(), stocked.mixed_modes.any()) == ([False, True], False)


@pytest.mark.slow
def test_a_closest_call_among_neighbours_costs_little_more_than_with_every_q_and_r_set_anew():
    instance = atobench.generate(300, seed=2)
    free = atobench.solve(instance).evaluation
    desk = Rule("desk", "orders_per_year", at_most=0.8 * free.components["orders_per_year"].sum())
    solution = atobench.solve(replace(instance, rules=(desk,)), gap=1e-4)
    problem, chosen = Problem.of(solution.instance), solution.evaluation.outcome
    calls = closest_calls(problem, chosen)
    assert (len(calls.switches), calls.unmet) == (10, 0)
    for switch in calls.switches[::3]:
        modes = chosen.policy.stocked ^ (np.arange(300) == switch.component)
        whole = tune(problem, problem.options.in_modes(modes), chosen.fill_rate).outcome.cost - chosen.cost
        assert whole - 1e-7 * chosen.cost <= switch.extra_cost <= whole + 0.01 * chosen.cost / 300


@pytest.mark.slow
def test_a_link_is_dropped_or_taken_up_at_its_worth_in_a_plant_with_shortages():
    document = case("suppliers")
    worth = atobench.solve(document).suppliers["link_worth"]
    for position in np.flatnonzero(worth > 0)[:4]:
        costs = (worth[position] * factor for factor in (0.99, 1.01))
        solved = (atobench.solve(changed(document, "suppliers", position, jit_fixed_cost=x)) for x in costs)
        assert [bool(each.suppliers["jit"][position]) for each in solved] == [True, False]
