"""Rules as rows, suppliers as links, and bounds on Q and r, against the list of a tiny plant's policies."""

import itertools
import math
import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.sparse import csr_array

import atobench
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from instances.links import Linked, Links
from instances.policy import Policy
from instances.rows import Rows
from instances.rule_rows import rows_of
from instances.terms import Bounds
from tests.formulations.mip.plants import seeds
from tests.plants import one_part, plant_of
from tests.tiny_plants import Policies, ruled_document, supplied_document, tiny_document
from tests.whole_oracle import WholeOracle

SEEDS = seeds(8, 64)


@cache
def listed(seed):
    document = (ruled_document, supplied_document)[seed % 2](seed // 2)
    return atobench.load(document), Policies(document), WholeOracle(document)


def policy_at(every, row):
    return Policy(every.stocked[row], every.quantity[row], every.point[row], every.offer[row])


def use_of(rows, policy, stock):
    """Links come after the components whose `stock` is given, and order one unit at a time."""
    stock = np.append(stock, policy.stocked[len(stock) :] / 2)
    reciprocal = policy.stocked / np.where(policy.stocked, policy.order_quantity, 1)
    return rows.use(policy.offer, policy.stocked, stock, reciprocal)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_row_sums_what_its_rule_does_and_is_broken_when_that_is(seed):
    instance, every, oracle = listed(seed)
    rows, count = rows_of(instance), len(oracle.bounds)
    ceilings, (origin, sign) = rows.as_ceilings(), rows.sides
    assert rows.names == tuple(rule["name"] for rule in oracle.rules)
    assert list(zip(ceilings.names, sign, ceilings.at_most, strict=True)) == [
        (rule["name"], side, side * size) for rule, side, size in oracle.bounds
    ]
    for row in every.sample(300):
        policy, expected = policy_at(every, row), every.use[row, :, :count].sum(axis=0)
        total, broken = use_of(rows, policy, every.stock[row])
        signed, over = use_of(ceilings, policy, every.stock[row])
        assert np.allclose([sign * total[origin], signed], expected, rtol=1e-13, atol=0)
        assert over.tolist() == every.breaks[row].tolist()
        assert set(np.flatnonzero(broken)) == set(origin[every.breaks[row]])


@pytest.mark.parametrize("seed", SEEDS)
def test_what_a_policy_pays_its_suppliers_and_where_it_mixes_modes(seed):
    instance, every, _ = listed(seed)
    links = Links.of(instance)
    for row in every.sample(100):
        assert links.paid(policy_at(every, row)).sum() == pytest.approx(every.paid[row], rel=1e-14)
        assert links.mixed(policy_at(every, row)).any() == every.mixed[row]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_policy_meets_the_rules_exactly_when_its_extension_meets_the_rows(seed):
    instance, every, _ = listed(seed)
    linked = Linked.of(instance)
    rows = rows_of(linked.instance)
    for row in every.sample(300):
        extended = linked.extended(policy_at(every, row))
        assert use_of(rows, extended, every.stock[row])[1].any() == (
            every.breaks[row].any() or every.mixed[row]
        )
        assert np.array_equal(
            [*vars(linked.without_links(extended)).values()], [*vars(policy_at(every, row)).values()]
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_no_choice_of_links_does_better_than_the_extension(seed):
    instance, every, oracle = listed(seed)
    linked = Linked.of(instance)
    problem, rows, size = Problem.of(linked.instance), rows_of(linked.instance), oracle.size
    for row in every.sample(20):
        extended = linked.extended(policy_at(every, row))
        outcome, cost = outcome_of(problem, extended), every.cost[row]
        doubt = 1e-12 * (cost + every.margin.sum())
        assert (outcome.cost, outcome.profit) == pytest.approx(
            (cost, oracle.profit(cost)), abs=doubt, rel=1e-12
        )
        assert outcome.feasible == every.feasible[row]
        for unused in itertools.product((False, True), repeat=len(linked.links.suppliers)):
            stocked = np.append(extended.stocked[:size], unused).astype(bool)
            other = replace(extended, stocked=stocked, order_quantity=np.append(every.quantity[row], unused))
            if not use_of(rows, other, every.stock[row])[1].any():
                assert not every.breaks[row].any()
                assert not every.mixed[row]
                assert outcome_of(problem, other).cost >= cost - doubt


@pytest.mark.parametrize("seed", range(8))
def test_moving_the_least_terms_across_leaves_none_negative_and_the_same_policies(seed):
    """Odd seeds have tenths, whose sums meet a bound only by a rounding."""
    draw, unit = np.random.default_rng(seed), 0.1 if seed % 2 else 1.0
    component = np.append(np.arange(3), draw.integers(3, size=2))
    terms, most = draw.choice([-7, -2, 0, 1, 3, 3], size=(12, 10)), draw.integers(-6, 6, size=12)
    matrix = csr_array(np.hstack([terms * unit, np.zeros((12, 10))]))
    moved = Rows.of("abcdefghijkl", np.full(12, -np.inf), most * unit, matrix).from_least(component)
    assert moved.per_option.min() == 0
    for options in itertools.product(*(np.flatnonzero(np.tile(component, 2) == j) for j in range(3))):
        is_met = moved.per_option.toarray()[:, options].sum(axis=1) <= moved.at_most
        assert is_met.tolist() == (terms[:, options].sum(axis=1) <= most).tolist()


@pytest.mark.parametrize(
    ("bounds", "is_broken"),
    [
        ({"at_most": 0.3}, False),
        ({"at_least": 0.3, "at_most": 0.3}, False),
        ({"at_least": 0.3 + 1e-15}, False),
        ({"at_most": 0.3 - 1e-11}, True),
        ({"at_least": 0.3 + 1e-11}, True),
    ],
)
def test_a_row_is_allowed_its_rounding_and_no_more(bounds, is_broken):
    part = {
        "purchase_price": 1,
        "lead_time_demand": 0,
        "lead_time_sd": 0,
        "order_cost": 1,
        "jit_unit_cost": 1,
    }
    parts = [part | {"id": "a", "annual_demand": 0.1}, part | {"id": "b", "annual_demand": 0.2}]
    rules = [{"name": "dock", "measure": "jit_units"} | bounds]
    rows = rows_of(atobench.load(plant_of({"annual_demand": 1, "price": 9}, *parts, rules=rules)))
    assert rows.use(np.arange(2), np.zeros(2, bool), np.zeros(2), np.zeros(2))[1].tolist() == [is_broken]


def random_bounds(draw, count):
    """On and between the allowed values, and some that cross."""
    least, most = (0, 0, 0, -1, 0.5, 1, 1.5, 2, 3), (math.inf, math.inf, -1, 0, 1, 2, 2.5, 3, 4, 6)
    return Bounds(*(np.array(draw.choices(ends, k=count), float) for ends in (least, most, least, most)))


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("seed", range(20))
def test_bounds_leave_the_q_and_r_that_are_within_them(seed, whole):
    document, draw = tiny_document(seed, 3, offers=True) | {"whole_units": whole}, random.Random(seed)
    instance, oracle = atobench.load(document), WholeOracle(document)
    for _ in range(10):
        bounds = random_bounds(draw, 3)
        terms = replace(instance, added_bounds=bounds).by_offer.terms
        for k, (j, part) in enumerate(zip(oracle.owner, oracle.parts, strict=True)):
            least_q, most_q, least_r, most_r = (end[j] for end in bounds)
            quantities, points = oracle.quantities(k), oracle.points(k, 2)
            if not oracle.is_whole(part):
                points = np.clip([least_r, most_r], 0, points[-1])
            if not terms.step[k]:
                quantities = np.clip([least_q, most_q], part.get("min_order_quantity", 0), quantities[-1])
            quantities = quantities[(least_q <= quantities) & (quantities <= most_q)]
            points = points[(least_r <= points) & (points <= most_r)]
            if not (quantities.any() and points.size):
                assert terms.most_quantity[k] == terms.most_packs[k] == 0
                continue
            ends = [quantities[0], quantities[-1]]
            assert [terms.least_quantity[k], terms.least_point[k]] == [ends[0], points[0]]
            # The upper ends give way where L(r) ≤ Q could hang on their rounding.
            assert terms.most_quantity[k] in (ends[1], ends[1] * (1 + 1e-12))
            assert terms.most_point[k] in (points[-1], points[-1] * (1 + 1e-12))
            packs = [terms.least_packs[k], terms.most_packs[k]]
            assert packs == (pytest.approx(ends / terms.step[k]) if terms.step[k] else [0, 0])


def test_a_bound_of_three_tenths_leaves_three_packs_of_a_tenth():
    document = one_part(distribution="gamma", order_multiple=0.1)
    bounds = Bounds(*np.array([[0.3], [0.3], [0], [1]]))
    terms = atobench.load(document).terms.within(bounds, mean=np.zeros(1), sd=np.zeros(1))
    assert (terms.least_packs[0], terms.most_packs[0]) == (3, 3)
