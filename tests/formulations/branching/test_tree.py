"""The tree by itself, with no help from HiGHS. Its effort is counted in work, which no machine changes."""

import json

import numpy as np
import pytest

import atobench
from formulations.branching import estimates
from formulations.branching.search import Search
from formulations.branching.survivors import survivors_of
from formulations.branching.tree import PriceTree
from formulations.checker.rules.combinations import go_through
from formulations.checker.verdict import replayed_bound
from formulations.clock import Clock
from formulations.model.problem import Problem
from formulations.policies.incumbent import Incumbent
from tests.formulations.checker.test_combinations import exact_bound, made_up
from tests.oracle import case
from tests.plants import one_part
from tests.tiny_plants import Policies, faults_of_solving, tiny_document


def started(instance):
    problem = Problem.of(instance)
    tree = PriceTree(Search(problem, estimates.estimated_plant(instance), Incumbent(problem), 1e-6, Clock()))
    tree.search.incumbent.try_options(problem.options.in_modes(~problem.can_jit), None, None)
    tree.start()
    return tree


@pytest.fixture
def with_estimates(monkeypatch):
    """As in a larger plant."""
    monkeypatch.setattr(estimates, "_FEW", 0)


def gap_of(tree):
    return tree.search.problem.gap(tree.search.incumbent.cost, tree.bound)


def test_a_tree_stopped_at_any_point_has_a_proof_of_its_bound():
    document = case("tiny-budget")
    instance = atobench.load(document)
    tree, best, bounds = started(instance), Policies(document).best_cost, []
    while tree.can_grow:
        tree.grow(tree.search.work + 1)
        proof = json.loads(json.dumps(tree.proof(), allow_nan=False))
        assert replayed_bound(instance, proof, tree.search.incumbent.cost) == pytest.approx(
            tree.bound, rel=1e-8
        )
        bounds.append(tree.bound)
    assert bounds[0] < 0.99 * best
    assert bounds == sorted(bounds)
    assert best * (1 - 1.001e-6) <= bounds[-1] <= best == pytest.approx(tree.search.incumbent.cost, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("components", "products", "seed", "budget"), [(30, 20, 0, 140_649), (24, 16, 3, 113_609)]
)
def test_a_budget_at_which_most_products_are_given_up_closes(components, products, seed, budget):
    """Nothing seems at stake at the fill rates that look best, and yet a path needs knots."""
    plant = atobench.generate(components, products=products, seed=seed)
    tree = started(atobench.load(plant, limits={"max_jit_components": 0, "max_inventory_value": budget}))
    tree.grow(2e6)
    assert gap_of(tree) <= 1.001e-6


@pytest.mark.slow
@pytest.mark.parametrize("seed", [15, 57, 151])
def test_a_component_whose_shortage_is_exactly_its_order_does_not_stall_the_tree(seed, with_estimates):
    """With r = 0 and Q = μ its products are given up, and the least doubt in L would lose its whole value."""
    tree = started(atobench.load(tiny_document(seed)))
    tree.grow(8e6)
    assert gap_of(tree) <= 1.001e-6


@pytest.mark.parametrize(
    "seed",
    [
        310,
        670,
        859,
        1103,
        2898,
        3855,
        pytest.param(4023, marks=pytest.mark.slow),
        pytest.param(2675, marks=pytest.mark.slow),
        *range(6),
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 60)),
    ],
)
def test_a_tiny_plant_is_solved_and_proven(seed):
    """Five have no policy. 3855 has no money, 4023 fills a limit exactly, and 2675 magnifies a rounding."""
    assert faults_of_solving(tiny_document(seed)) == []


def test_a_plant_with_few_choices_is_split_on_those():
    """Split on its sales instead, it takes hundreds of nodes."""
    tree = started(atobench.load(tiny_document(3184)))
    tree.grow(5e6)
    assert gap_of(tree) <= 1.001e-6


@pytest.mark.parametrize("width", [2, 100])
def test_a_survivor_is_the_combination_whose_bound_it_has(width):
    penalties = made_up(np.random.default_rng(0), 10)
    survivors = survivors_of(list(go_through(penalties, 200.0, width)), 200.0)
    assert [len(each.cases) < 4 for each in survivors] == [False] * 2 + [True] * 2 * (width == 2)
    for options, bound in survivors:
        assert penalties.cases.choice[options].tolist() == list(range(len(options)))
        assert bound == pytest.approx(float(exact_bound(penalties, options)))


@pytest.mark.parametrize(("mean", "ratio", "price"), [(2.3, 81, 0.15), (60, 90, 0.01), (600, 200, 100)])
def test_free_orders_of_a_steady_gamma_are_proven_at_the_root(mean, ratio, price, with_estimates):
    """Q is then tiny beside D, which magnifies any doubt in the estimates."""
    document = one_part(distribution="gamma", lead_time_demand=mean, lead_time_sd=mean / ratio, order_cost=0)
    document["products"][0].update(annual_demand=max(200, 30 * mean), price=price)
    assert gap_of(started(atobench.load(document))) <= 1.001e-6
