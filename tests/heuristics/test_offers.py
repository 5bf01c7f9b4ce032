"""The heuristics with offers, late JIT and shortage costs."""

import numpy as np
import pytest

import atobench
from heuristics.fitness import Fitness
from heuristics.methods import NAMES
from instances.json_form import to_document
from tests.heuristics.test_fitness import every_string
from tests.heuristics.test_terms import plant
from tests.oracle import case
from tests.tiny_plants import Policies, tiny_document


def check_against_every_policy(document):
    """Returns a row for each string: its least cost, that of its score, and that of its final policy."""
    fitness, listed = Fitness(atobench.load(document)), Policies(document)
    strings, rows = every_string(listed.stocked.shape[1]), []
    for string, score in zip(strings, fitness(strings), strict=True):
        in_modes = listed.feasible & (listed.stocked == string).all(axis=1)

        def listed_cost(policy, in_modes=in_modes):
            same = (listed.offer == policy.offer) & (listed.quantity == policy.order_quantity)
            (row,) = np.flatnonzero(in_modes & (same & (listed.point == policy.reorder_point)).all(axis=1))
            return listed.cost[row]

        scored, final = np.inf, fitness.exact(string)
        assert np.isfinite(score)
        if score > fitness.floor:
            scored = listed_cost(fitness.policy(string))
            assert fitness.problem.base_profit - score == pytest.approx(scored, rel=1e-9, abs=1e-9)
        tuned = listed_cost(final.policy) if final else np.inf
        assert tuned <= scored * (1 + 1e-9)
        rows.append([listed.cost[in_modes].min(initial=np.inf), scored, tuned])
    return np.array(rows)


@pytest.mark.parametrize("seed", range(12))
def test_without_limits_a_score_is_a_listed_policy_and_the_final_one_the_best_of_its_modes(seed):
    least, scored, tuned = check_against_every_policy(tiny_document(seed, 2, limits=False, offers=True)).T
    assert (np.isfinite(scored) == np.isfinite(least)).all()
    assert tuned == pytest.approx(least, rel=1e-9)


@pytest.mark.slow
def test_under_limits_nearly_every_string_that_has_a_policy_is_given_one():
    plants = (tiny_document(seed, 2 + seed % 2, offers=True) for seed in range(24))
    rows = np.vstack([check_against_every_policy(document) for document in plants])
    least, scored, tuned = rows[np.isfinite(rows[:, 0])].T
    assert len(least) > 40
    # The tables keep a hair inside a limit, and so miss a policy that fills it exactly.
    assert np.isfinite(scored).mean() > 0.95
    assert np.isfinite(tuned).all()
    assert (tuned <= least * (1 + 1e-9)).mean() > 0.9


@pytest.mark.parametrize(
    "limits", [{}, {"max_inventory_value": 5e4}, {"max_inventory_value": 5e4, "max_storage_space": 150}]
)
@pytest.mark.parametrize(
    "traits", [{}, {"packs": True}, pytest.param({"waiting": True}, marks=pytest.mark.slow)]
)
def test_a_score_is_what_evaluate_gives_its_policy(traits, limits):
    instance = atobench.load(atobench.generate(30, offers=True, late_jit=True, **traits), limits=limits)
    fitness, rng = Fitness(instance), np.random.default_rng(0)
    strings = fitness.repair(rng.random((12, 30)) < np.linspace(0, 0.5, 12)[:, None], rng)
    scores, taken = fitness(strings), set()
    assert scores.tolist() == [fitness(string[None])[0] for string in strings]
    assert (scores > fitness.floor).sum() >= 6
    for string, score in zip(strings, scores, strict=True):
        rows = fitness.policy(string).rows(instance)
        evaluation = atobench.evaluate(instance, {"components": rows})
        assert evaluation.feasible == (score > fitness.floor)
        if evaluation.feasible:
            assert evaluation.profit == pytest.approx(score, abs=1e-9 * evaluation.controllable_cost)
            taken |= {row["offer"] for row in rows}
    assert len(taken) >= 3


def with_quotes(document, *quotes):
    return document | {"offers": [{"component": "c0", **quote} for quote in quotes]}


@pytest.mark.parametrize(("budget", "offer"), [(1e5, 1), (1200, 0)])
def test_a_price_break_is_taken_only_where_the_budget_allows_its_order(budget, offer):
    bulk = {"id": "bulk", "purchase_price": 70, "min_order_quantity": 40}
    document = with_quotes(plant({"mode": "qr"}, limits={"max_inventory_value": budget}), bulk)
    assert Fitness(atobench.load(document)).policy(np.array([True])).offer.tolist() == [offer]
    least, _, tuned = check_against_every_policy(document)[1]
    assert tuned == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize(
    ("product", "offer"),
    [({}, 1), ({"shortage_cost": 10}, 0), ({"shortage_cost": 10, "min_fill_rate": 0.95}, 1)],
)
def test_the_punctual_supplier_is_taken_if_shortages_are_dear_or_limited(product, offer):
    """It charges 200 a year more, and spares two late orders."""
    part = {"jit_unit_cost": 5, "jit_on_time_rate": 0.9}
    document = with_quotes(plant(part, **product), {"jit_unit_cost": 15, "jit_on_time_rate": 1})
    fitness, string = Fitness(atobench.load(document)), np.array([False])
    assert fitness.policy(string).offer.tolist() == [offer]
    assert fitness.problem.base_profit - fitness(string[None])[0] == pytest.approx([120, 300][offer])


def test_a_minimum_that_only_a_very_dear_supplier_meets_is_met():
    late = {"jit_unit_cost": 1, "jit_on_time_rate": 0.97, "mode": "jit"}
    document = plant(late, late, shortage_cost=0, min_fill_rate=0.95)
    fitness = Fitness(atobench.load(with_quotes(document, {"jit_unit_cost": 1e6, "jit_on_time_rate": 1})))
    assert fitness(np.zeros((1, 2), dtype=bool))[0] > fitness.floor


def test_stock_makes_up_for_what_late_jit_takes_of_a_minimum_fill_rate():
    late = {"jit_unit_cost": 1, "jit_on_time_rate": 0.955}
    document = plant(late, {"mode": "qr"}, shortage_cost=0, min_fill_rate=0.95)
    least, scored, tuned = check_against_every_policy(document)[1]
    assert least == pytest.approx(tuned, rel=1e-9)
    assert scored < 1.05 * least


def test_jit_too_late_for_a_minimum_fill_rate_is_no_choice():
    parts = ({"jit_unit_cost": 1, "jit_on_time_rate": rate} for rate in (0.94, 0.95))
    fitness = Fitness(atobench.load(plant(*parts, min_fill_rate=0.95)))
    assert fitness.repair.is_free.tolist() == [False, True]


def test_random_strings_leave_room_in_a_minimum_fill_rate():
    parts = [{"jit_unit_cost": 1, "jit_on_time_rate": 0.99}] * 20 + [{"jit_unit_cost": 1}]
    chances = Fitness(atobench.load(plant(*parts, min_fill_rate=0.99**4))).chances
    # Four late parts would fill the minimum, so two of the twenty are JIT on average.
    assert chances == pytest.approx([0.9] * 20 + [0.5])


def test_neither_the_stocked_offers_nor_the_starts_know_what_jit_costs():
    document = to_document(atobench.generate(20, offers=True, late_jit=True))
    document["limits"] = {"max_inventory_value": 20_000}
    cheap = Fitness(atobench.load(document))
    for row in (*document["components"][::2], *document["offers"]):
        if "jit_unit_cost" in row:
            row["jit_unit_cost"] *= 10
    dear = Fitness(atobench.load(document))
    assert cheap.chances.max() < 0.5
    assert (cheap.chances == dear.chances).all()
    for string in np.random.default_rng(0).random((10, 20)) < np.linspace(0.1, 1, 10)[:, None]:
        one, other = (
            [row for row in f.policy(string).rows(f.instance) if row["mode"] == "qr"] for f in (cheap, dear)
        )
        assert one == other


@pytest.mark.parametrize("method", NAMES)
def test_every_method_reaches_the_enumerated_optimum_and_names_its_offers(method):
    parts = [{"jit_unit_cost": 60}, {"jit_unit_cost": 9, "jit_on_time_rate": 0.995}]
    bulk = {"id": "bulk", "purchase_price": 90, "min_order_quantity": 15}
    document = with_quotes(plant(*parts), bulk)
    result = atobench.search(document, method, generations=2)
    assert result.controllable_cost == pytest.approx(Policies(document).best_cost, rel=1e-9)
    assert (result.modes, [row["offer"] for row in result.to_dict()["components"]]) == ("10", ["bulk", None])
    assert result.components["offer"].iloc[0] == "bulk"


@pytest.mark.parametrize(
    ("name", "best_known", "within"),
    [("offers", 6246813.0681, 1e-6), ("offers-budget", 1705044.9823, 1e-6), ("waiting", 4074413.5496, 1e-3)],
)
def test_local_search_comes_close_to_the_best_known(name, best_known, within):
    result = atobench.search(case(name), "local", evaluations=1500)
    assert result.profit >= best_known - within * result.controllable_cost
    assert atobench.evaluate(case(name), result).profit == result.profit
