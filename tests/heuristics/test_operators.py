import math

import numpy as np
import pytest

import atobench
from heuristics.operators import cost_ceiling, cross, metropolis_threshold, mutate, random_strings, roulette
from heuristics.parameters import Parameters
from tests.oracle import Oracle, case


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_cost_ceiling_is_the_papers_tc():
    oracle = Oracle(case("huang2014-20"))
    expected = 100 * 300 + 120 * 400
    for part, demand in zip(oracle.parts, oracle.demand, strict=True):
        cost = part.get("production_cost", part["purchase_price"])
        expected += cost * demand + 0.2 * demand * part["purchase_price"] / 2
        expected += part["supplier_holding_rate"] * demand * cost / 2
        expected += part["jit_unit_cost"] * demand + part["setup_cost"] * demand
    assert cost_ceiling(atobench.load("huang2014-20")) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("fitness", "shares"), [([1, 0, 3, -5, 6], [0.1, 0, 0.3, 0, 0.6]), ([-1, -2, 0, -4, -5], [0.2] * 5)]
)
def test_roulette_draws_in_proportion_to_fitness(fitness, shares, rng):
    drawn = roulette(np.tile(fitness, 10_000).astype(float), rng) % 5
    assert np.bincount(drawn) / len(drawn) == pytest.approx(shares, abs=0.01)


@pytest.mark.parametrize(("kind", "cuts"), [("one-point", {0, 1}), ("two-point", {0, 2}), ("uniform", None)])
def test_crossover_exchanges_genes_within_a_share_of_the_pairs(kind, cuts, rng):
    parents = np.tile([[False], [True]], (5001, 200))[:-1]
    children = cross(parents, Parameters(crossover=kind), rng)
    left = children[:-1:2]
    assert (left != children[1::2]).all()
    assert (children[-1] == parents[-1]).all()
    assert left.any(axis=1).mean() == pytest.approx(0.8, abs=0.02)
    if cuts:
        assert set(np.diff(left, axis=1).sum(axis=1)) == cuts
    else:
        assert left.mean(axis=0) == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize(("kind", "rate"), [("string", 0.05 / 4), ("gene", 0.05)])
def test_mutation_flips_free_genes_at_its_rate(kind, rate, rng):
    strings = np.zeros((100_000, 6), dtype=bool)
    mutate(strings, np.array([0, 2, 3, 5]), Parameters(mutation=kind), rng)
    assert strings.mean(axis=0) == pytest.approx([rate, 0, rate, rate, 0, rate], rel=0.1)
    assert (strings.sum(axis=1).max() == 1) == (kind == "string")


def test_metropolis_accepts_a_loss_with_the_papers_probability(rng):
    needed = metropolis_threshold(1000.0, 50.0, 100_000, rng)
    assert needed.max() <= 1000
    assert (needed < 930).mean() == pytest.approx(math.exp(-70 / 50), abs=0.005)


def test_the_schedule_cools_every_ten_generations_down_to_one():
    temperatures = [Parameters().temperature(generation) for generation in (1, 10, 11, 21, 900, 901, 10**7)]
    assert temperatures == pytest.approx([100, 100, 95, 90.25, 100 * 0.95**89, 1, 1])


def test_random_strings_are_fair(rng):
    assert random_strings(20_000, 13, rng).mean(axis=0) == pytest.approx([0.5] * 13, abs=0.015)
