"""Which choices the tree lists for rule 7."""

import numpy as np
import pytest

import atobench
from formulations.branching import choices
from formulations.branching.proof import node_as_json
from formulations.checker import proof_form
from formulations.checker.region import Region
from formulations.checker.rules.bound import chords_over
from formulations.checker.rules.cases import Choice
from formulations.checker.steps import CombinationStep, PriceStep
from tests.formulations.branching.test_tree import started
from tests.oracle import case

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("name", ["limit-dock-and-space", "tiny-budget", "offers-budget"])
def test_every_undecided_component_is_listed_and_only_whole_numbers_are_cut(name):
    tree = started(atobench.load(case(name)))
    plant, multipliers = tree.search.plant, tree.root.multipliers.as_vector(tree.search.problem)
    region = tree.root.region
    bounding = PriceStep(multipliers, 0.0).bounding(plant, chords_over(plant, region, multipliers, None))
    listed = choices.choices_in(tree.search, region, bounding)
    undecided = {*np.flatnonzero(np.bincount(plant.options.component[region.is_open]) > 1)}
    assert {plant.options.component[each.offer] for each in listed} >= undecided != set()
    assert any(each.packs or each.points for each in listed) == (name != "limit-dock-and-space")
    node = node_as_json([CombinationStep(multipliers[None], 1.0, listed, 1)], None)
    assert proof_form.read_steps(plant, node, 1.0)[0].choices == listed


def test_an_option_that_was_closed_after_the_bounding_is_not_listed():
    tree = started(atobench.generate(30, offers=True))
    plant, whole, none = tree.search.plant, Region.whole(tree.search.plant), np.zeros(0)
    bounding = PriceStep(none, 0.0).bounding(plant, chords_over(plant, whole, none, None))
    only_jit = whole.with_options(plant, ~plant.options.stocked)
    listed = choices.choices_in(tree.search, only_jit, bounding)
    options = np.bincount(plant.options.component[only_jit.is_open])
    expected = np.flatnonzero(only_jit.is_open & (options[plant.options.component] > 1))
    assert sorted(each.offer for each in listed) == expected.tolist() != []


def test_the_solver_writes_no_step_that_is_too_large_to_read():
    cuts = (0.0,) * (2 * choices._MOST_SINGLES + 2)
    assert choices._MOST_CHOICES * proof_form.most_cases([Choice(0, cuts, cuts)]) <= proof_form.MOST_CASES
