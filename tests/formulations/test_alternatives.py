import copy
import math

import numpy as np
import pytest

import atobench
from formulations.model.problem import Problem
from formulations.policies.alternatives import all_jit, all_stocked, closest_calls
from formulations.policies.tuning import tune
from tests.oracle import BEST_KNOWN, Oracle, case, random_document


def tuned_to(problem, stocked, fill=None):
    return tune(problem, problem.options.in_modes(stocked), fill).outcome


def tuned(source, modes, **limits):
    problem = Problem.of(atobench.load(source, limits=limits))
    return problem, tuned_to(problem, np.array([digit == "1" for digit in modes]))


def solved(source, **limits):
    solution = atobench.solve(atobench.load(source, limits=limits))
    return Problem.of(solution.instance), solution.evaluation.outcome


def oracle_cost(document, outcome):
    policy = outcome.policy
    settings = zip(policy.stocked, policy.order_quantity, policy.reorder_point, strict=True)
    return Oracle(document).evaluate([(q, r) if y else None for y, q, r in settings])[0]


def brute_force(document, stocked):
    fixed = copy.deepcopy(document)
    for part, is_stocked in zip(fixed["components"], stocked, strict=True):
        part["mode"] = "qr" if is_stocked else "jit"
    return Oracle(fixed).best_cost()


def switched(outcome, component):
    stocked = outcome.policy.stocked.copy()
    stocked[component] ^= True
    return stocked


PAPER_MODES = BEST_KNOWN["huang2014-20"]["modes"]


def test_the_closest_calls_of_the_papers_instance():
    calls = closest_calls(*tuned("huang2014-20", PAPER_MODES))
    first = [(f"p{switch.component + 1}", round(switch.extra_cost, 2)) for switch in calls.switches[:3]]
    assert first == [("p10", 214.43), ("p1", 976.70), ("p2", 1260.78)]
    assert (len(calls.switches), calls.free, calls.tried, calls.barred, calls.unmet) == (10, 20, 20, 0, 0)


def test_a_switch_that_gains_has_a_negative_cost():
    runner_up = PAPER_MODES[:9] + "0" + PAPER_MODES[10:]
    best = closest_calls(*tuned("huang2014-20", runner_up)).switches[0]
    assert (best.component, round(best.extra_cost, 2)) == (9, -214.43)


@pytest.mark.parametrize(
    ("seed", "limits"), [(0, False), (2, False), (4, False), (1, True), (3, True), (7, True)]
)
@pytest.mark.slow
def test_switches_equal_brute_force(seed, limits):
    document = random_document(seed, limits=limits)
    problem, chosen = solved(document)
    found = {
        switch.component: chosen.cost + switch.extra_cost
        for switch in closest_calls(problem, chosen).switches
    }
    for component in np.flatnonzero(problem.can_stock & problem.can_jit):
        expected = brute_force(document, switched(chosen, component))
        assert found.get(component, math.inf) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "name", ["starved-products", "thin-margin", "limit-dock-and-space", "limit-fill-rate"]
)
@pytest.mark.slow
def test_switches_equal_the_certified_optimum_of_their_modes(name):
    document = case(name)
    problem, chosen = solved(document)
    ids = [part["id"] for part in document["components"]]
    calls = closest_calls(problem, chosen)
    found = {switch.component: chosen.cost + switch.extra_cost for switch in calls.switches}
    assert calls.free == len(found) + calls.barred + calls.unmet
    for component in np.flatnonzero(problem.can_stock & problem.can_jit):
        modes = {name: "qr" if y else "jit" for name, y in zip(ids, switched(chosen, component), strict=True)}
        exact = atobench.solve(atobench.load(document, limits={"mode": modes}))
        expected = math.inf if exact.status == "infeasible" else exact.controllable_cost
        assert found.get(component, math.inf) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("thin", "budget"), [(False, None), (True, None), (False, 0.6)])
def test_the_estimate_picks_the_cheapest_switches_of_a_larger_plant(thin, budget):
    instance = atobench.generate(60, seed=1, thin_margins=thin)
    modes = "10" * 30
    problem, chosen = tuned(instance, modes)
    if budget:
        value = instance.components.purchase_price @ chosen.average_stock
        problem, chosen = tuned(instance, modes, max_inventory_value=budget * value)
    every = [tuned_to(problem, switched(chosen, j), chosen.fill_rate).cost - chosen.cost for j in range(60)]
    calls = closest_calls(problem, chosen)
    assert calls.tried < 60
    assert [switch.component for switch in calls.switches] == np.argsort(every)[:10].tolist()
    assert [switch.extra_cost for switch in calls.switches] == pytest.approx(sorted(every)[:10], abs=1e-3)


def test_a_full_dock_bars_every_switch_to_jit():
    problem, chosen = tuned("huang2014-20", PAPER_MODES, max_jit_components=5)
    calls = closest_calls(problem, chosen)
    assert (calls.barred, calls.tried) == (15, 5)
    assert not any(chosen.policy.stocked[switch.component] for switch in calls.switches)


def test_no_room_for_stock_leaves_every_switch_unmet():
    calls = closest_calls(*tuned("huang2014-10", "0" * 10, max_inventory_value=1, min_fill_rate=0.99))
    assert (calls.switches, calls.unmet) == ((), 10)


def test_one_mode_for_everything():
    document = case("huang2014-20")
    problem, chosen = tuned(document, PAPER_MODES)
    jit, stocked = all_jit(problem, chosen), all_stocked(problem, chosen)
    assert jit.cost == pytest.approx(Oracle(document).evaluate([None] * 20)[0], rel=1e-12)
    assert stocked.cost == pytest.approx(oracle_cost(document, stocked), rel=1e-12)
    assert stocked.cost == pytest.approx(solved(document, mode="qr")[1].cost, rel=1e-6)


def test_all_stocked_keeps_a_budget():
    document = case("huang2014-20-budget")
    stocked = all_stocked(*tuned(document, BEST_KNOWN["huang2014-20-budget"]["modes"]))
    assert stocked.feasible
    assert stocked.cost == pytest.approx(solved(document, mode="qr")[1].cost, rel=1e-6)


def test_all_stocked_gives_up_products_where_that_is_best():
    stocked = all_stocked(*tuned(case("starved-products"), "00000"))
    assert stocked.cost == pytest.approx(BEST_KNOWN["starved-products"]["controllable_cost"], rel=1e-6)


def test_given_and_impossible_modes_are_kept():
    document = case("huang2014-20")
    document["components"][2]["lead_time_demand"] = 1e6
    problem, chosen = tuned(document, "100" + PAPER_MODES[3:], mode={"p1": "qr", "p2": "jit"})
    assert all_jit(problem, chosen).policy.modes == "1" + "0" * 19
    assert all_stocked(problem, chosen).policy.modes == "100" + "1" * 17
    calls = closest_calls(problem, chosen)
    assert calls.free == 17
    assert min(switch.component for switch in calls.switches) > 2


def test_an_alternative_that_breaks_a_limit_says_which():
    limits = {"max_jit_components": 19, "max_inventory_value": 20_000, "min_fill_rate": 0.9}
    problem, chosen = tuned("huang2014-20", "0" * 9 + "1" + "0" * 10, **limits)
    jit, stocked = all_jit(problem, chosen), all_stocked(problem, chosen)
    assert problem.limit_names == ("max_jit_components", "max_inventory_value")
    assert jit.over_limit.tolist() == [True, False]
    assert stocked.over_limit.tolist() == [False, True]
    assert stocked.cost == pytest.approx(tuned("huang2014-20", "1" * 20)[1].cost, rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "share"), [("offers", 1e-6), ("offers-budget", 0.01)])
def test_with_offers_a_switch_is_close_to_the_certified_optimum_of_its_modes(name, share):
    document = case(name)
    problem, chosen = solved(document)
    ids = [part["id"] for part in document["components"]]
    for switch in closest_calls(problem, chosen).switches[:3]:
        stocked = switched(chosen, switch.component)
        _, exact = solved(
            document, mode={name: "qr" if y else "jit" for name, y in zip(ids, stocked, strict=True)}
        )
        assert exact.cost * (1 - 1e-6) <= chosen.cost + switch.extra_cost <= exact.cost * (1 + share)
        assert switch.offer == exact.policy.offer[switch.component]


@pytest.mark.parametrize(("mode", "alternative"), [("jit", all_jit), ("qr", all_stocked)])
def test_one_mode_for_everything_takes_the_best_offers(mode, alternative):
    document = case("offers")
    document["offers"].append({"component": "c0", "id": "near", "jit_unit_cost": 5, "jit_on_time_rate": 1})
    exact, found = solved(document, mode=mode)[1], alternative(*tuned(document, "10" * 15))
    assert found.cost == pytest.approx(exact.cost, rel=1e-6)
    assert found.policy.offer.tolist() == exact.policy.offer.tolist()
    assert found.policy.offer[0] != 0


def test_all_jit_that_is_too_late_says_so():
    problem, chosen = tuned(case("waiting"), "1" * 20)
    found = all_jit(problem, chosen)
    cost, _, slacks = Oracle(case("waiting")).evaluate([None] * 20)
    assert found.cost == pytest.approx(cost, rel=1e-12)
    assert found.under_filled.tolist() == [slack < 0 for slack in slacks]
    assert found.under_filled.any()


def test_the_estimate_picks_the_cheapest_switches_among_offers_and_late_jit():
    problem, chosen = solved(atobench.generate(60, seed=1, offers=True, late_jit=True))
    free = np.flatnonzero(problem.can_stock & problem.can_jit)
    every = [tuned_to(problem, switched(chosen, j), chosen.fill_rate).cost - chosen.cost for j in free]
    calls = closest_calls(problem, chosen)
    assert calls.tried < len(free)
    assert [switch.extra_cost for switch in calls.switches] == pytest.approx(sorted(every)[:10], abs=1e-3)
