"""Every split that the tree may choose leaves less on both sides, so that branching ends."""

from dataclasses import replace

import numpy as np
import pytest

from formulations.branching.node import problem_in
from formulations.branching.splits import any_choice, best_fill, mixed_choice, sales_split, widest_fill
from formulations.checker.rules.bound import chords_over
from formulations.checker.rules.narrowing import reconcile
from formulations.checker.steps import PriceStep
from formulations.model.problem import Problem
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from tests.formulations.checker.trials import term, trials

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def divides(trial, region, split):
    def figures(each):
        return np.concatenate([*each.box, each.least_sales, each.most_sales, each.is_open, *each.ranges])

    return all((figures(half) != figures(region)).any() for half in region.halves(trial.plant, split))


def test_a_split_on_a_choice_divides_the_region():
    kinds = set()
    for trial in trials(32):
        policy, problem = trial.policy(), Problem.of(trial.plant.instance)
        region = trial.region(policy, trial.pick(0.4, 0.8, 1))
        local = problem_in(problem, region)
        point = best_multipliers(local, trial.policies.fill[policy], Multipliers.zero(local), 1.0)
        last_resort = any_choice(local, point)
        has_choice = local.is_open.sum() > trial.plant.options.component_count or local.is_discrete.any()
        assert (last_resort is not None) == has_choice
        for split in filter(None, (mixed_choice(local, point), last_resort)):
            assert divides(trial, region, split), (trial, split)
            kinds.add(split.kind)
    assert kinds == {"component", "offer", "packs", "point"}


def test_a_split_on_sales_or_fill_rates_divides_the_region():
    kinds = []
    for trial in trials(32):
        policy, plant = trial.policy(), trial.plant
        step = PriceStep(trial.multipliers(), np.inf, trial.path(policy))
        region = reconcile(plant, trial.region(policy, pinned=0))
        bounding = step.bounding(plant, chords_over(plant, region, step.multipliers, step.path))
        for split in filter(
            None, (sales_split(plant, region, [bounding], 1e6, 1e-6), widest_fill(plant, region))
        ):
            assert divides(trial, region, split), (trial, split)
            kinds.append(split.kind)
        assert widest_fill(plant, replace(region, most_fill=region.least_fill)) is None
        assert sales_split(plant, region, [bounding], 1e6, np.inf) is None
    assert min(kinds.count("price"), kinds.count("product")) >= 10


def test_the_best_fill_rate_is_where_a_term_is_least():
    for trial in trials(16):
        bounding = trial.bounded().bounding
        at_best = term(bounding.terms.edges, bounding.terms.shortfall.middle, best_fill(bounding))
        assert at_best == pytest.approx(bounding.least_terms, abs=1e-10)
