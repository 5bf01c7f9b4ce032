"""HiGHS on the whole model: its planes and ranges against enumeration, and its verdict on a policy."""

import math
import sys

import numpy as np
import pytest

import atobench
from formulations.clock import Clock
from formulations.mip import witness
from formulations.mip.envelopes import MAX_SHORTFALL, under_settings
from formulations.mip.ranges import ShortfallRanges, by_secants, by_trial_price, narrowed
from formulations.mip.refinement import Refinement
from formulations.mip.witness import Witness
from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from tests.oracle import BEST_KNOWN, case
from tests.tiny_plants import Policies, settings_of, tiny_document
from tests.whole_oracle import WholeOracle, random_whole_document


def least_value(oracle, j, holding, price):
    """Over every whole Q and r, with t capped as the model has it."""
    rows = settings_of(oracle, j)
    _, quantity, _, _, stock, available = rows[rows[:, 0] > 0].T
    shortfall = -np.log(np.maximum(available, math.exp(-MAX_SHORTFALL)))
    return (oracle.stocked_cost(j, quantity, 0) + holding * stock + price * shortfall).min()


def planes_at(document, holding, price):
    problem = Problem.of(atobench.load(document))
    parts = problem.parts
    prices = np.full_like(parts.demand, holding), np.full_like(parts.demand, price)
    planes = under_settings(parts, *prices, best_stocking(parts, *prices).value)
    return {j: plane for j, plane in enumerate(planes) if problem.can_stock[j]}


@pytest.mark.parametrize("seed", range(8))
def test_a_plane_touches_the_lowest_whole_setting(seed):
    document = random_whole_document(seed, components=4)
    oracle = WholeOracle(document)
    for holding, price in ((20, 0), (300, 0.5), (40, 30), (5, 4000)):
        for j, plane in planes_at(document, holding, price).items():
            least = least_value(oracle, j, plane.holding, plane.price)
            assert plane.value <= least
            assert price < 1000 or plane.value == pytest.approx(least, rel=1e-9)


def test_a_plane_stays_under_a_setting_that_gives_the_part_up():
    """At Q = 6 and r = 0, t is infinite. The model counts it as 13, and so prices it under any response."""
    document = random_whole_document(0, components=1)
    part = {"id": "c0", "purchase_price": 50, "lead_time_demand": 6, "lead_time_sd": 0, "order_cost": 0}
    terms = {"mode": "qr", "order_multiple": 6, "max_order_quantity": 6, "distribution": "poisson"}
    document["components"] = [part | terms]
    least = least_value(WholeOracle(document), 0, 1000, 0.1)
    assert least == pytest.approx(3000 + 0.1 * MAX_SHORTFALL)
    assert planes_at(document, 1000, 0.1)[0].value == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("offers", [False, True])
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 36), marks=pytest.mark.slow)])
def test_ranges_keep_every_policy_as_good_as_the_known_one(seeds, offers):
    gains = {"secants": 0, "a lower price": 0, "a higher price": 0}
    for seed in seeds:
        document, draw = tiny_document(seed, 3, seed % 2, offers), np.random.default_rng(seed)
        every = Policies(document)
        with np.errstate(divide="ignore"):
            cost, shortfall = every.cost[every.feasible], -np.log(every.fill[every.feasible])
        problem = Problem.of(atobench.load(document))
        for known in cost.min() * np.array([1, 1.003, 1.1]) if cost.size else ():
            # Any multipliers are valid, and so is any range that holds the policies.
            kept = shortfall[cost <= known]
            best = best_multipliers(problem, np.exp(-kept[0]), Multipliers.zero(problem), 1e-3 * known)
            multipliers = best.multipliers.scaled(draw.uniform(0.8, 1.2))
            endless = ShortfallRanges(0 * problem.margin, np.full_like(problem.margin, np.inf))
            wide = ShortfallRanges(kept.min(axis=0) * draw.uniform(0, 1), kept.max(axis=0) * 3 + 0.01)
            found = {"secants": by_secants(problem, known, multipliers, wide)}
            if problem.margin[0] * wide.chord_fill[0]:
                found["a lower price"] = by_trial_price(problem, known, multipliers, wide, 0, 0.5)
                found["a higher price"] = by_trial_price(problem, known, multipliers, wide, 0, 4.0)
            for ranges in (*found.values(), narrowed(problem, known, multipliers, endless, 0, Clock())):
                assert ((ranges.least - 1e-12 <= kept) & (kept <= ranges.most + 1e-12)).all(), seed
            for rule, ranges in found.items():
                gains[rule] += ranges.chord_loss(problem) < wide.chord_loss(problem)
    assert all(gains.values()), gains


def witnessed(instance, policy=None, seconds=np.inf):
    instance = atobench.load(instance)
    run = Witness(instance, policy or atobench.solve(instance).evaluation.outcome.policy, 1e-6, seconds)
    run.run()
    return run


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 30))]
)
def test_the_bound_closes_on_the_enumerated_optimum(seed):
    document = random_whole_document(seed, limits=seed % 3 > 0)
    if (best := WholeOracle(document).best_cost()) < math.inf:
        assert best * (1 - 1.001e-6) <= witnessed(document).bound <= best


@pytest.mark.parametrize("name", ["thin-margin", "limit-fill-rate", "starved-products"])
def test_the_bound_closes_on_a_best_known_value(name):
    best = BEST_KNOWN[name]["controllable_cost"]
    assert best * (1 - 1.001e-6) <= witnessed(case(name)).bound <= best + 5e-5


def test_a_policy_that_is_not_optimal_is_found_out():
    worse = atobench.solve(atobench.load("huang2014-10", limits={"mode": "qr"})).evaluation.outcome
    run, best = witnessed("huang2014-10", worse.policy), atobench.solve("huang2014-10").controllable_cost
    assert run.bound <= best == pytest.approx(run.incumbent.cost)
    assert best < worse.cost * 0.999


@pytest.mark.parametrize("distribution", ["normal", "gamma", "negative_binomial"])
def test_no_code_that_the_proof_trusts_is_run(distribution):
    instance, files = (
        atobench.load("huang2014-10", limits={"max_jit_units": 0}, distribution=distribution),
        set(),
    )
    policy = atobench.solve(instance).evaluation.outcome.policy
    sys.setprofile(lambda frame, *_: files.add(frame.f_globals.get("__name__", "")))
    try:
        run = witnessed(instance, policy)
    finally:
        sys.setprofile(None)
    assert run.bound >= run.known.cost * (1 - 1e-6)
    assert "formulations.mip.ranges" in files
    of_proof = {name for name in files if name.startswith(("formulations.checker", "formulations.branching"))}
    assert of_proof <= {"formulations.checker.demand.narrow", "formulations.checker.demand.complements"}


def test_a_breakpoint_just_below_the_end_of_a_range_is_kept():
    run = witnessed(atobench.load(tiny_document(710090)))
    assert 0 <= run.problem.gap(run.known.cost, run.bound) <= 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["packs-50", "packs-budget-50", "slow-budget-50", "thin-50", "tight-no-jit-50"]
)
def test_library_plants_close(name):
    run = witnessed(name)
    assert 0 <= run.problem.gap(run.known.cost, run.bound) <= 1e-6


def test_a_large_plant_is_not_tried():
    assert witnessed(atobench.generate(witness.MOST_COMPONENTS + 1), seconds=60).bound == -np.inf


@pytest.mark.slow
@pytest.mark.parametrize(("name", "best_known"), [("offers", 6246813.0681), ("offers-budget", 1705044.9823)])
def test_plants_with_offers_close(name, best_known):
    run = witnessed(case(name))
    assert 0 <= run.problem.gap(run.known.cost, run.bound) <= 1e-6
    assert run.problem.base_profit - run.bound >= best_known


@pytest.mark.slow
def test_a_plant_without_hope_gets_one_short_round(monkeypatch):
    efforts, original = [], Refinement.round

    def recording(self, core, effort):
        efforts.append(effort)
        return original(self, core, effort)

    policy = atobench.solve("tight-thin-200", gap=0.01).evaluation.outcome.policy
    monkeypatch.setattr(Refinement, "round", recording)
    witnessed("tight-thin-200", policy, seconds=60)
    assert [effort.seconds for effort in efforts] == [5]
