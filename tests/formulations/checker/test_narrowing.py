"""Rules 2 and 4 to 6 keep every policy that the room allows, and cut off some of the others.

Rule 1 shares a policy's distance from Z among its products and its components. Each rule here spends all the
room on a part of that, and is tried with a room that is just enough for some policy's part.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from formulations.checker.rules import hints, narrowing
from tests.formulations.checker.trials import trials


@cache
def bounded():
    return [trial.bounded(trial.pick(0, 0, 0.4)) for trial in trials(48)]


def share_that_cut(rule, needed_room):
    cuts = []
    for found in bounded():
        trial, needed = found.trial, needed_room(found) + found.doubt
        for room in np.quantile(needed[found.inside], [0, 0.05, 0.5], method="lower"):
            after = rule(found, float(room))
            assert trial.lost(found.region, after, needed <= room) == 0, trial
            cuts.append(trial.cut_off(found.region, after) > 0)
    return np.mean(cuts)


def test_the_box():
    def rule(found, room):
        return narrowing.narrow_fills(found.trial.plant, found.region, found.bounding, room)

    assert share_that_cut(rule, lambda found: found.above_least.max(axis=1)) > 0.5


@pytest.mark.parametrize("tilts", [None, [-0.3, 0, 1e-4, np.nan, 0.05, -800, 1, -0.01, -1]])
def test_the_intervals(tilts, monkeypatch):
    def rule(found, room):
        return narrowing.narrow_sales(found.trial.plant, found.region, found.bounding, room)

    if tilts:
        monkeypatch.setattr(hints, "trial_tilts", lambda *_: np.array(tilts))
    assert (
        share_that_cut(rule, lambda found: (found.above_least @ found.trial.policies.needs).max(axis=1)) > 0.4
    )


def test_options():
    def rule(found, room):
        return narrowing.settle_options(found.trial.plant, found.region, found.bounding, room)

    assert share_that_cut(rule, lambda found: found.regret.max(axis=1)) > 0.2


def test_reach():
    def rule(found, room):
        share = (0.5, 0.9, 0.1, 1, 0.5, 1e-3, 1e-20)[found.trial.seed % 7]
        return narrowing.narrow_by_reach(
            found.trial.plant, found.region, found.region, found.bounding, room, share
        )

    assert share_that_cut(rule, lambda found: (found.regret @ found.trial.policies.needs.T).max(axis=1)) > 0.1


@pytest.mark.parametrize("most_paired", [0, 500])
def test_the_box_and_the_intervals_narrow_each_other_without_loss(most_paired, monkeypatch):
    monkeypatch.setattr(narrowing, "_MOST_PAIRED_FAMILIES", most_paired)
    narrower = []
    for trial in trials(96):
        region = trial.region(trial.policy(), pinned=0)
        after = narrowing.reconcile(trial.plant, region)
        assert trial.lost(region, after) == 0, trial
        narrower.append((np.diff(after.box) < np.diff(region.box) - 1e-3).any())
    assert np.mean(narrower) > 0.3


def test_a_product_that_two_families_share_ties_their_intervals():
    """One family serves the first product alone, and another serves both."""
    trial = next(
        each
        for each in trials(16)
        if each.policies.margin.all() and {(1, 0), (1, 1)} <= {*map(tuple, each.policies.needs.T)}
    )
    serves, margin = trial.plant.families.products.toarray().tolist(), trial.policies.margin
    alone, both = serves.index([1, 0]), serves.index([1, 1])
    least, most = np.zeros(len(serves)), np.full(len(serves), np.inf)
    least[alone], most[alone] = 0.3 * margin[0], 0.6 * margin[0]
    region = replace(trial.root, least_fill=np.zeros(2), least_sales=least, most_sales=most)
    after = narrowing.reconcile(trial.plant, region)
    assert after.box == pytest.approx(np.array([[0.3, 0.6], [0, 1]]))
    expected = (0.3 * margin[0], 0.6 * margin[0] + margin[1])
    assert (after.least_sales[both], after.most_sales[both]) == pytest.approx(expected)
