"""Paths and tilts: what the tree chooses for a step."""

from dataclasses import replace

import numpy as np
import pytest

from formulations.branching.paths import moved_into, path_through
from formulations.branching.tilts import best_tilts
from formulations.checker.proof_form import MOST_LEVELS
from formulations.checker.rules.bound import chords_over
from formulations.checker.steps import PriceStep
from tests.formulations.checker.trials import trials

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.mark.parametrize("nearest", [1e-12, 1e-3, 0.5, np.inf])
def test_a_path_goes_through_the_fill_rates_and_fits_in_a_proof(nearest):
    for trial in trials(32):
        policy = trial.policy()
        region, fill = trial.region(policy), trial.policies.fill[policy]
        path = path_through(region, fill, nearest)
        assert len(path.levels) <= MOST_LEVELS
        assert np.isfinite(path.levels).all()
        assert np.abs(path.points_in(region) - fill[:, None]).max(axis=0).min() < 1e-6


def test_knots_start_at_the_nearest_share_and_spread_out_from_there():
    region = next(trials(1)).root
    levels = path_through(region, np.full(len(region.least_fill), 0.99), 1e-3).levels
    above = levels[levels > 0]
    assert above[0] == 1e-3
    assert 1 < (above[1:] / above[:-1]).min() <= (above[1:] / above[:-1]).max() <= 3


def test_fill_rates_are_moved_into_the_box_and_a_families_interval():
    for trial in trials(32):
        policy, families, margin = trial.policy(), trial.plant.families, trial.policies.margin
        sales = families.products @ (margin * trial.policies.fill[policy])
        only_first = np.where(np.arange(len(sales)) == 0, sales, np.nan)
        region = replace(trial.region(policy), least_sales=0 * sales, most_sales=sales + np.inf)
        moved = moved_into(
            trial.plant, region.with_sales(only_first, only_first), trial.draw.random(len(margin))
        )
        assert ((region.least_fill <= moved) & (moved <= region.most_fill)).all()
        assert (families.products @ (margin * moved))[0] == pytest.approx(sales[0], abs=1e-6 * margin.sum())


def test_tilts_raise_the_bound_where_an_interval_binds():
    gains = []
    for trial in trials(48):
        policy, multipliers = trial.policy(), trial.multipliers()
        region = trial.region(policy, pinned=0)
        step = PriceStep(multipliers, np.inf, path_through(region, trial.policies.fill[policy], 0.05))
        chords = chords_over(trial.plant, region, multipliers, step.path)
        tilted = replace(step, tilts=best_tilts(trial.plant, chords))
        gain = tilted.bounding(trial.plant, chords).bound - step.bounding(trial.plant, chords).bound
        gains.append(gain / (trial.policies.margin.sum() + 1))
    assert min(gains) > -1e-4
    assert sum(gain > 1e-3 for gain in gains) >= 5
