"""Rule 8, splits, whole steps and whole proofs, against every policy of tiny plants."""

from dataclasses import replace

import numpy as np
import pytest

import atobench
from formulations.branching.proof import node_as_json
from formulations.checker.plant import Plant
from formulations.checker.proof_form import ProofError
from formulations.checker.region import Region, Split
from formulations.checker.replay import replay
from formulations.checker.steps import CombinationStep, PriceStep, UnmetStep
from tests.formulations.checker.stores import odd_step, store_trials
from tests.formulations.checker.test_plant import one_part
from tests.formulations.checker.trials import DOUBT, trials
from tests.plants import plant_of


def test_limits_are_unmet_only_where_no_policy_meets_them():
    emptied = []
    for trial in trials(64):
        region, multipliers = trial.region(trial.policy(), trial.pick(0.4, 1)), trial.multipliers()
        is_empty = UnmetStep(multipliers).apply(trial.plant, region).is_empty
        least_excess = (trial.policies.excess @ multipliers)[trial.holds(region)].min()
        assert not is_empty or least_excess > 0, trial
        emptied.append(is_empty)
    assert np.mean(emptied) > 0.1


def one_pack(limits=None, **product):
    """The only policy has Q = 4 and r = 0. Its average stock is 2, and its fill rate 0.75."""
    part = {"id": "a", "purchase_price": 10, "order_cost": 1, "lead_time_demand": 1, "lead_time_sd": 0}
    part |= {"order_multiple": 4, "mode": "qr"}
    document = plant_of(
        {"annual_demand": 4, "price": 50} | product, part, whole_units=True, limits=limits or {}
    )
    plant = Plant.of(atobench.load(document))
    return plant, Region.whole(plant).halves(plant, Split("point", 0, 0))[0]


@pytest.mark.parametrize("multiplier", [1e-3, 1e6])
@pytest.mark.parametrize(("over", "is_unmet"), [(0, False), (9e-13, False), (3e-12, True)])
def test_a_policy_that_passes_a_limit_by_rounding_is_not_ruled_out(over, is_unmet, multiplier):
    for plant, region in (
        one_pack({"max_inventory_value": 20 / (1 + over)}),
        one_pack(min_fill_rate=0.75 * (1 + over)),
    ):
        assert UnmetStep(np.array([multiplier])).apply(plant, region).is_empty == is_unmet


def odd_split(trial):
    policies, parts, policy = trial.policies, trial.plant.parts, trial.policy()
    k, i = int(trial.draw.integers(len(parts.step))), int(trial.draw.integers(len(policies.margin)))
    j, nudge = int(trial.plant.instance.offer_component[k]), trial.pick(0, 0, 0.5, -0.5)
    splits = [Split("component", j), Split("offer", k), Split("product", i, float(policies.fill[policy, i]))]
    splits += [Split("price", j, float(policies.sales[policy, j]))]
    splits += [Split("packs", k, float(abs(trial.packs[policy, j] + nudge)))] * int(parts.step[k] > 0)
    splits += [Split("point", k, float(abs(policies.point[policy, j] + nudge)))] * int(parts.whole_point[k])
    return splits[trial.draw.integers(len(splits))]


def test_a_split_puts_each_policy_on_the_side_that_the_manual_says():
    kinds = set()
    for trial in trials(96):
        policies, region = trial.policies, trial.region(trial.policy(), trial.pick(0, 0, 0.4))
        kind, k, at = split = odd_split(trial)
        figure = {
            "component": policies.stocked,
            "offer": policies.offer == k,
            "product": policies.fill,
            "price": policies.sales,
            "packs": trial.packs * (policies.offer == k),
            "point": policies.point * (policies.offer == k),
        }[kind][:, k if kind == "product" else trial.plant.instance.offer_component[k]]
        first, second = (trial.holds(half) for half in region.halves(trial.plant, split))
        assert (first == trial.holds(region) & (figure <= at)).all(), trial
        beyond = figure >= at if kind in ("product", "price") else figure > at
        assert (second == trial.holds(region) & beyond).all(), trial
        kinds.add((kind, k >= policies.offer.shape[1]))
    assert len(kinds) == 9


@pytest.mark.parametrize(("offer", "below", "above"), [(0, [1, 1], [0, 0]), (1, [1, 0], [0, 1])])
def test_a_split_on_packs_closes_the_way_to_buy_whose_range_it_empties(offer, below, above):
    """The own row has 1 to 10 packs and the offer has 20, so a cut after 15 leaves each a single side."""
    plant = one_part(whole=True, mode="qr", offers=[{"min_order_quantity": 20}])
    halves = Region.whole(plant).halves(plant, Split("packs", offer, 15))
    assert [half.is_open[plant.options.stocked].tolist() for half in halves] == [below, above]
    assert [half.is_empty for half in halves] == [False, offer == 0]


def test_a_split_on_a_product_is_not_on_a_family():
    trial = next(
        each
        for each in trials(16)
        if each.plant.families.of_component[1] == 0 < len(each.policies.margin) - 1
    )
    lower, _ = trial.root.halves(trial.plant, Split("product", 1, 0.999))
    assert lower.most_fill[:2].tolist() == [1, 0.999]


def test_a_whole_step_keeps_every_feasible_policy_up_to_its_ceiling():
    """Without limits it may also take rule 3, which keeps only the optimum."""
    cuts = []
    for trial in trials(48):
        policies, multipliers = trial.policies, trial.multipliers() * trial.pick(0.1, 1)
        if not policies.feasible.any():
            continue
        policy = trial.pick(
            *np.argsort(np.where(policies.feasible, policies.cost, np.inf))[: min(policies.feasible.sum(), 3)]
        )
        ceiling = policies.cost[policy] * trial.pick(1 + DOUBT, 1 + DOUBT, 0.9, np.inf) + DOUBT
        step, region = (
            replace(trial.price_step(policy, multipliers), ceiling=ceiling),
            trial.region(policy, 0),
        )
        after, stays = step.apply(trial.plant, region), policies.feasible & (policies.cost <= ceiling)
        if not (step.path or len(multipliers)):
            stays &= (policies.cost == policies.best_cost) & trial.plant.parts.whole_point.all()
        assert trial.lost(region, after, stays) == 0, trial
        assert (policies.cost[trial.holds(region) & stays] >= after.bound * (1 - DOUBT)).all(), trial
        cuts.append(trial.cut_off(region, after) > 0)
    assert np.mean(cuts) > 0.3


def odd_proof(trial, best, depth):
    policy, multipliers = trial.policy(), trial.multipliers() * trial.pick(0.1, 1)
    ceiling = float(min(best, 1e4) * trial.pick(0.95, 1.001, 1.2, 1.2, np.inf))
    steps = [
        replace(trial.price_step(policy, multipliers), ceiling=ceiling),
        CombinationStep(np.array([multipliers, 0 * multipliers]), ceiling, trial.choices(policy), 2),
        UnmetStep(multipliers),
    ]
    split = odd_split(trial) if depth else None
    node = node_as_json(
        [steps[k] for k in trial.pick(0, 0, 0, 1, 2, size=trial.pick(0, 1) + (not depth))], split
    )
    return [node, *(each for _ in range(2 * bool(depth)) for each in odd_proof(trial, best, depth - 1))]


@pytest.mark.parametrize("limits", [True, False])
def test_no_proof_gets_past_the_best_policy(limits):
    """The policy that comes with the proof is a poor one, or its cost would hold the bound down."""
    shares = []
    for trial in trials(12, limits):
        best = trial.policies.best_cost
        bound = replay(trial.plant, odd_proof(trial, best, trial.pick(0, 1, 2)), 3 * best + 1)
        assert bound <= best * (1 + DOUBT), trial
        shares.append(bound / best)
    assert np.nanmax(shares) > 0.9


def test_no_proof_that_ends_in_clusters_gets_past_the_best_policy():
    shares = []
    for trial in store_trials(12):
        best, split = trial.policies.best_cost, node_as_json([], odd_split(trial))
        leaves = [node_as_json([odd_step(trial, thorough=True)], None) for _ in range(2)]
        shares.append(replay(trial.plant, [split, *leaves], 3 * best) / best)
    assert 0.9 < max(shares) <= 1


def test_the_bound_is_the_lowest_of_the_leaves_the_ceilings_and_the_cost():
    plant, _ = one_pack()
    split, exact = (
        {"steps": [], "split": {"point": 0, "at": 0}},
        {"steps": [[]], "details": [{"ceiling": 1e300}]},
    )
    # At r = 0 a quarter of the margin of 200 is lost. At r = 1 the cost is 1 for orders and 4 for stock.
    assert replay(plant, [split, exact, exact], 100) == pytest.approx(5)
    assert replay(plant, [split, exact, exact], 4) == 4
    assert replay(plant, [split, {"steps": []}, exact], 100) == 0
    assert replay(plant, [split, exact, {"steps": []}], 100) == 0
    for ceiling, expected in ((3, 3), (-1, 0)):
        assert (
            replay(plant, [split, {"steps": [[]], "details": [{"ceiling": ceiling}]}, exact], 100) == expected
        )


def test_the_first_side_of_a_split_comes_first():
    plant, _ = one_pack(min_fill_rate=0.9)
    split, unmet = (
        {"steps": [], "split": {"point": 0, "at": 0}},
        {"steps": [[1]], "details": [{"unmet": True}]},
    )
    assert replay(plant, [split, unmet, {"steps": [[0]]}], 100) == pytest.approx(5)
    assert replay(plant, [split, {"steps": [[0]]}, unmet], 100) == 0


def test_a_step_never_lowers_a_regions_bound():
    plant, region = one_pack()
    for step in (PriceStep(np.zeros(0), 99.0), PriceStep(np.zeros(0), np.inf)):
        assert step.apply(plant, region).bound == pytest.approx(55)
        assert step.apply(plant, replace(region, bound=60.0)).bound == 60


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ({}, "its nodes are not a list"),
        ([], "a branch has no node"),
        ([{"steps": [], "split": {"component": 0}}, {"steps": []}], "a branch has no node"),
        ([{"steps": []}, {"steps": []}], "node 1 has no parent"),
        ([[]], "node 0 has no parent, or is not an object"),
    ],
)
def test_a_tree_must_be_whole(nodes, cause):
    with pytest.raises(ProofError, match=cause):
        replay(one_pack()[0], nodes, 100)
