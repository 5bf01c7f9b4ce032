"""Scores and searches under rules and suppliers, against the oracles."""

import math
import re

import numpy as np
import pytest

import atobench
from heuristics.fitness import Fitness
from heuristics.methods import NAMES
from instances.json_form import to_document
from tests.heuristics.test_fitness import as_list
from tests.heuristics.test_offers import check_against_every_policy
from tests.heuristics.test_terms import plant
from tests.oracle import CASES, case
from tests.tiny_plants import Policies, ruled_document
from tests.whole_oracle import WholeOracle

# Large packs keep the list of every policy short.
PACKS = {"order_multiple": 20}
JIT, STOCKED = {"jit_unit_cost": 1}, {"mode": "qr"}


def ruled(document, *rules, suppliers=(), offers=()):
    named = [{"name": f"rule {k}", **rule} for k, rule in enumerate(rules)]
    return document | {"rules": named, "suppliers": list(suppliers), "offers": list(offers)}


def offers_taken(document, modes):
    fitness, string = Fitness(atobench.load(document)), np.array([mode == "1" for mode in modes])
    assert fitness(string[None])[0] > fitness.floor
    return [row["offer"] for row in fitness.policy(string).rows(fitness.instance)]


@pytest.mark.parametrize("seed", [0, 1, 2, *range(4, 11)])
def test_a_score_is_the_profit_of_a_listed_policy_that_meets_every_rule(seed):
    least, scored, _ = check_against_every_policy(ruled_document(seed, 2)).T
    assert (scored >= least).all()


@pytest.mark.slow
def test_the_best_string_of_a_tiny_plant_nearly_always_gives_the_enumerated_optimum():
    plants = [check_against_every_policy(ruled_document(seed)) for seed in range(60)]
    rows = np.vstack(plants)
    least, scored, tuned = rows[np.isfinite(rows[:, 0])].T
    assert len(least) > 80
    assert np.isfinite(scored).mean() > 0.93
    assert (tuned <= least * (1 + 1e-9)).mean() > 0.93
    feasible = [each.T for each in plants if np.isfinite(each[:, 0]).any()]
    hits = [tuned[scored.argmin()] <= least.min() * (1 + 1e-9) for least, scored, tuned in feasible]
    assert np.mean(hits) > 0.85


def checked_scores(document, chances):
    """A repaired string for each chance of stocking, which scores a feasible policy's profit in any batch."""
    fitness, oracle, rng = Fitness(atobench.load(document)), WholeOracle(document), np.random.default_rng(0)
    strings = fitness.repair(rng.random((len(chances), oracle.size)) < chances[:, None], rng)
    scores = fitness(strings)
    assert scores.tolist() == [fitness(string[None])[0] for string in strings]
    for string, score in zip(strings, scores, strict=True):
        policy = fitness.policy(string)
        cost = oracle.cost_if_feasible(as_list(policy), 1e-11, policy.offer.tolist())
        assert cost < math.inf
        assert score == pytest.approx(oracle.profit(cost), abs=1e-9 * cost)
    return fitness, strings, scores


STORES = [{"measure": "inventory_value", "group": f"g{k}"} for k in range(3)]
ORDERS, COLD = {"measure": "orders_per_year"}, {"measure": "storage_space", "group": "cold"}
STORE_OF = np.resize([0, 0, 0, 1, 0, 2, 0, 1, 0, 3], 40)
RULES = {
    "stores": STORES,
    "stores and space in one": [*STORES, {"measure": "storage_space", "group": "g0"}],
    "stores within a budget": [*STORES, {"measure": "inventory_value"}],
    "a cold room across the stores": [*STORES, COLD],
    "orders": [ORDERS],
    "orders in each store": [store | ORDERS for store in STORES],
    "orders and a cold room": [ORDERS, COLD],
    "stores and orders": [*STORES, ORDERS],
}


def with_binding(rules, **traits):
    """Stores of 24, 8, 4 and 4 components, and rules that allow 80% of what stocking all would use."""
    document = to_document(atobench.generate(40, **traits))
    for j, part in enumerate(document["components"]):
        part["groups"] = [f"g{STORE_OF[j]}"] + ["cold"] * (j % 3 == 0)
    policy = Fitness(atobench.load(document)).policy(np.ones(40, dtype=bool))
    uses = [WholeOracle(document).use(rule, as_list(policy), policy.offer.tolist()) for rule in rules]
    sized = [rule | {"at_most": 0.8 * use} for rule, use in zip(rules, uses, strict=True)]
    return ruled(document, *sized, offers=document.get("offers", ()))


@pytest.mark.parametrize("offers", [False, True])
@pytest.mark.parametrize("name", RULES)
def test_stock_and_orders_are_fitted_into_their_rules_at_nearly_the_least_cost(name, offers):
    document = with_binding(RULES[name], offers=offers)
    fitness, strings, scores = checked_scores(document, np.linspace(0.5, 0.9, 6))
    # Where stock and orders are both so tight that sales are lost, the levels are too coarse for this.
    at = -3 if name == "stores and orders" else -1
    best = fitness.exact(strings[at])
    assert (best.usage / fitness.problem.allowance).max() > 0.99
    assert -1e-9 < (best.profit - scores[at]) / best.cost < 0.02


def test_a_full_store_does_not_shrink_the_stock_of_another():
    document = with_binding(STORES)
    document["rules"][1]["at_most"] *= 10
    free, held = (
        Fitness(atobench.load(each)).policy(np.ones(40, dtype=bool)).order_quantity
        for each in (ruled(document), document)
    )
    assert (held[STORE_OF == 0] < free[STORE_OF == 0]).mean() > 0.8
    assert (held[STORE_OF % 2 == 1] == free[STORE_OF % 2 == 1]).all()


def test_a_whole_number_of_orders_may_be_met_exactly():
    document = ruled(plant(STOCKED, STOCKED), ORDERS | {"at_most": 2})
    assert Fitness(atobench.load(document)).policy(np.ones(2, dtype=bool)).order_quantity.tolist() == [20, 20]
    assert np.isfinite(check_against_every_policy(document)[-1]).all()


@pytest.mark.parametrize("method", NAMES)
def test_a_rule_over_all_components_gives_the_run_of_its_plant_wide_limit(method):
    sizes = {"storage_space": 1000, "jit_units": 9000, "inventory_value": 2e5, "jit_components": 8}
    limits = {f"max_{measure}": size for measure, size in sizes.items()}
    rules = [{"measure": measure, "at_most": size} for measure, size in sizes.items()]
    as_limits, as_rules = (
        atobench.search(case("huang2014-20") | each, method, evaluations=400)
        for each in ({"limits": limits}, ruled({}, *rules))
    )
    assert as_rules.to_dict()["trace"] == as_limits.to_dict()["trace"] != []
    assert as_rules.modes == as_limits.modes
    assert as_rules.profit == pytest.approx(as_limits.profit, abs=1e-8 * as_limits.controllable_cost)


def test_a_fixed_cost_is_paid_once_and_only_for_jit():
    document = plant(*[JIT | {"supplier": "north"}] * 2, JIT)
    strings = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 0]], dtype=bool)
    free, charged = (
        Fitness(atobench.load(ruled(document, suppliers=[{"id": "north", "jit_fixed_cost": cost}])))(strings)
        for cost in (0, 70)
    )
    assert free - charged == pytest.approx([0, 70, 70])


@pytest.mark.parametrize(
    ("fixed_cost", "modes", "offers"),
    [
        (150, "011", [None] * 3),
        (50, "011", ["near", None, None]),
        (150, "001", ["near", "near", None]),
        (250, "001", [None] * 3),
        (250, "000", ["near", "near", None]),
    ],
)
def test_a_link_is_opened_only_if_its_users_together_gain_more_than_it_costs(fixed_cost, modes, offers):
    """The first two components each save 100 a year with it, and the third has no other supplier."""
    document = ruled(
        plant(*[PACKS | {"jit_unit_cost": 6}] * 2, PACKS | JIT | {"supplier": "near"}),
        suppliers=[{"id": "near", "jit_fixed_cost": fixed_cost}],
        offers=[{"component": f"c{j}", "id": "near", "supplier": "near", **JIT} for j in range(2)],
    )
    assert offers_taken(document, modes) == offers
    least, _, tuned = check_against_every_policy(document)[int(modes, 2)]
    assert tuned == pytest.approx(least, rel=1e-9)


def test_two_links_that_could_each_serve_both_components_are_not_both_opened():
    parts = [JIT | {"supplier": name} for name in "ab"]
    offers = [{"component": f"c{j}", "id": x, "supplier": x, "jit_unit_cost": 2} for j, x in enumerate("ba")]
    suppliers = [{"id": name, "jit_fixed_cost": 500} for name in "ab"]
    assert offers_taken(ruled(plant(*parts), suppliers=suppliers, offers=offers), "00") == [None, "a"]


@pytest.mark.parametrize(
    ("prices", "bound", "offers"),
    [
        ((95, 80, 90), {"at_most": 2000}, [None, "far", None]),
        ((95, 80, 90), {"at_most": 3400}, [None, "far", "far"]),
        ((120, 130, 101), {"at_least": 2000}, [None, None, "far"]),
    ],
)
def test_a_rule_on_spend_is_filled_with_the_offers_that_gain_most(prices, bound, offers):
    quotes = [
        {"component": f"c{j}", "id": "far", "supplier": "far", "purchase_price": price}
        for j, price in enumerate(prices)
    ]
    document = ruled(plant(*[STOCKED] * 3), {"measure": "spend", "supplier": "far"} | bound, offers=quotes)
    assert offers_taken(document, "111") == offers


def test_a_second_supplier_takes_what_a_cap_or_one_mode_leaves_no_room_for():
    document = plant(*[JIT | {"supplier": "north"}] * 2)
    dearer = [{"component": "c1", "id": "south", "supplier": "south", "jit_unit_cost": 9}]
    cap = {"measure": "jit_components", "supplier": "north", "at_most": 1}
    capped = ruled(document, cap, offers=dearer)
    one_mode = ruled(document, suppliers=[{"id": "north", "same_mode": True}], offers=dearer)
    assert offers_taken(capped, "00") == offers_taken(one_mode, "10") == [None, "south"]
    assert offers_taken(capped, "10") == offers_taken(one_mode, "00") == [None, None]


def test_a_source_whose_stock_does_not_fit_is_given_up():
    bulk = {
        "component": "c0",
        "id": "bulk",
        "supplier": "far",
        "purchase_price": 70,
        "min_order_quantity": 40,
    }
    spend = {"measure": "spend", "supplier": "far", "at_most": 1e6}
    for budget, offer in ((1e5, "bulk"), (1200, None)):
        document = ruled(plant(STOCKED, limits={"max_inventory_value": budget}), spend, offers=[bulk])
        assert offers_taken(document, "1") == [offer]


def test_the_penalty_falls_as_a_string_nears_a_rule_on_spend():
    cheap = [{"component": f"c{j}", "purchase_price": 50} for j in range(4)]
    document = ruled(plant(*[JIT] * 4), {"measure": "spend", "at_most": 5000}, offers=cheap)
    fitness = Fitness(atobench.load(document))
    scores = fitness(np.arange(4) < np.arange(5)[:, None])
    assert (np.diff(scores[:4]) > 0).all()
    assert (scores > fitness.floor).tolist() == [False, False, False, True, True]


def test_neither_stock_nor_starts_nor_repair_know_what_jit_or_a_link_costs():
    document = to_document(atobench.generate(40, suppliers=True, offers=True))
    document["rules"] += [{"name": "store", "measure": "inventory_value", "group": "store-1", "at_most": 500}]
    cheap = Fitness(atobench.load(document))
    for row in (*document["components"][::2], *document["offers"][::2], *document["suppliers"][::2]):
        row |= {key: 10 * row[key] for key in ("jit_unit_cost", "jit_fixed_cost") if key in row}
    dear, strings = Fitness(atobench.load(document)), np.random.default_rng(0).random((50, 40)) < 0.5
    assert cheap.chances.min() < 0.5 == cheap.chances.max()
    assert (cheap.chances == dear.chances).all()
    one, other = (fitness.repair(strings, np.random.default_rng(0)) for fitness in (cheap, dear))
    assert (one == other).all()
    assert as_list(cheap.policy(np.ones(40, dtype=bool))) == as_list(dear.policy(np.ones(40, dtype=bool)))


@pytest.mark.parametrize(
    "traits", [{}, pytest.param({"offers": True, "late_jit": True}, marks=pytest.mark.slow)]
)
def test_every_repaired_string_of_a_generated_plant_has_the_profit_of_its_score(traits):
    document = to_document(atobench.generate(120, suppliers=True, **traits))
    _, _, scores = checked_scores(document, np.linspace(0, 1, 10))
    assert len(set(scores)) == 10


def best_of_a_sample(task, rng):
    strings = task.sample(50)
    return strings[task.evaluate(strings).argmax()]


@pytest.mark.parametrize("method", [*NAMES, best_of_a_sample])
def test_every_method_reaches_the_enumerated_optimum(method):
    parts = [{"jit_unit_cost": 2, "supplier": "north"}, {"jit_unit_cost": 30, "supplier": "north"}]
    document = ruled(
        plant(*(PACKS | part for part in (*parts, {"jit_unit_cost": 60}))),
        {"measure": "jit_components", "at_least": 1, "at_most": 2},
        suppliers=[{"id": "north", "jit_fixed_cost": 100, "same_mode": True}],
    )
    result = atobench.search(document, method, generations=2)
    assert result.controllable_cost == pytest.approx(Policies(document).best_cost, rel=1e-9)
    assert atobench.evaluate(document, result).feasible


@pytest.mark.parametrize("method", [*NAMES, best_of_a_sample])
def test_rules_that_cannot_be_met_together_give_no_policy(method):
    document = ruled(
        plant(*[PACKS | JIT | {"supplier": "north"}] * 3),
        {"measure": "jit_components", "at_least": 1, "at_most": 2},
        suppliers=[{"id": "north", "same_mode": True}],
    )
    assert Policies(document).best_cost == math.inf
    assert atobench.search(document, method, generations=1).profit is None


@pytest.mark.parametrize(
    ("name", "best_known", "within"),
    [("suppliers", 19914863.4377, 1e-6), pytest.param("rules", 6285707.1275, 0.02, marks=pytest.mark.slow)],
)
def test_local_search_comes_close_to_the_best_known(name, best_known, within):
    result = atobench.search(case(name), "local", evaluations=10_000 if name == "suppliers" else 3000)
    assert result.profit >= best_known - within * result.controllable_cost
    evaluation = atobench.evaluate(case(name), result)
    assert (evaluation.feasible, evaluation.profit) == (True, result.profit)


@pytest.mark.slow
def test_a_study_measures_runs_against_the_solved_optimum(cli):
    done = cli("compare", CASES / "suppliers.json", "--methods", "local,random", "--runs", 2, "--jobs", 1)
    assert "optimum 19,914,863.44" in done.stdout
    assert re.search(r"^local +2/2 ", done.stdout, re.MULTILINE)
    assert re.search(r"^random +0/2 ", done.stdout, re.MULTILINE)
