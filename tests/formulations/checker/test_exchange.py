"""Rule 3 keeps every optimum, whatever the settings, and narrows the box as far as its formulas say."""

from dataclasses import replace

import numpy as np
import pytest

import atobench
from formulations.checker.plant import Plant
from formulations.checker.rules.bound import chords_over
from formulations.checker.rules.exchange import narrow_by_exchange
from formulations.checker.steps import PriceStep
from tests.formulations.checker.trials import DOUBT, Trial, trials
from tests.plants import one_part
from tests.tiny_plants import Policies

NONE = np.zeros(0)


def bounding_of(trial, region):
    return PriceStep(NONE, np.inf).bounding(trial.plant, chords_over(trial.plant, region, NONE, None))


def example_of(bounding):
    return bounding.chords.values.of_options.found.example


def with_example(bounding, **changes):
    values = bounding.chords.values
    found = values.of_options.found._replace(example=example_of(bounding)._replace(**changes))
    values = replace(values, of_options=replace(values.of_options, found=found))
    return replace(bounding, chords=replace(bounding.chords, values=values))


def with_odd_settings(trial, bounding):
    """A third of the examples become another Q or r, allowed or not, or no setting at all."""
    example = example_of(bounding)
    moves = trial.pick(*[0] * 12, -1, 1, 1, 0.5, 50, np.nan, size=(2, len(example.point)))
    return with_example(bounding, quantity=example.quantity + moves[0], point=example.point + moves[1])


def test_an_optimum_is_kept():
    cuts = []
    for trial in trials(48, limits=False):
        cost = trial.policies.cost
        if not trial.plant.parts.whole_point.all():
            continue
        optimal = cost <= cost.min() * (1 + DOUBT)
        region = trial.region(trial.pick(*np.flatnonzero(optimal)), trial.pick(0, 0, 0.4))
        bounding = bounding_of(trial, region)
        for each in (bounding, with_odd_settings(trial, bounding)):
            after = narrow_by_exchange(trial.plant, region, region, each)
            assert trial.lost(region, after, optimal) == 0, trial
            cuts.append(trial.cut_off(region, after) > 0)
    assert np.mean(cuts) > 0.3


def best_at(trial, region, corner):
    """Each component's cost and t in its best setting at a corner's prices, and its V there."""
    policies, wide = trial.policies, replace(trial.root, ranges=region.ranges)
    inside = trial.holds(wide.with_options(trial.plant, region.is_open))
    cost, shortfall = policies.own_cost[inside], -np.log(np.maximum(policies.available[inside], 1e-300))
    value = cost + (policies.margin * corner) @ policies.needs * shortfall
    best = value.argmin(axis=0), np.arange(3)
    return cost[best], shortfall[best], value[best]


def test_the_box_is_that_of_the_formulas():
    """With the best settings ε is 0 at their own corner, and so f′ is the new end."""
    compared = 0
    for trial in trials(48, limits=False):
        region, (policies, needs) = trial.region(trial.policy(), 0), (trial.policies, trial.policies.needs)
        if not trial.plant.parts.whole_point.all() or not policies.margin.all():
            continue
        region = region.with_fills(np.full(len(needs), 0.5), np.ones(len(needs)))
        # JIT that is never on time has no finite t, and so is no setting to move to.
        if region.is_empty or np.isinf(trial.plant.options.shortfall.high).any():
            continue
        after = narrow_by_exchange(trial.plant, region, region, bounding_of(trial, region))
        least, most = (np.exp(-needs.astype(float) @ best_at(trial, region, x)[1]) for x in region.box.T)
        assert after.least_fill == pytest.approx(np.maximum(least, region.least_fill), abs=1e-5), trial
        assert after.most_fill == pytest.approx(np.minimum(most, region.most_fill), abs=1e-5), trial
        compared += 1
    assert compared >= 10


@pytest.mark.parametrize(
    "offers", [[], [{"component": "a", "purchase_price": 190, "min_order_quantity": 900}]]
)
def test_other_settings_narrow_the_box_less_by_their_regret(offers):
    """One component, with settings whose r is one below the best at each corner.

    The offer is too large to take, but its lower price gives the own row a constant cost.
    """
    document = one_part(lead_time_demand=12, lead_time_sd=12, purchase_price=200) | {"offers": offers}
    trial = Trial(Plant.of(atobench.load(document)), Policies(document), 0)
    region, margin, policies = (
        trial.root.with_fills(np.array([0.6]), np.array([1.0])),
        40 * 300,
        trial.policies,
    )
    bounding = bounding_of(trial, region)
    example = example_of(bounding)
    points = example.point - 1
    after = narrow_by_exchange(trial.plant, region, region, with_example(bounding, point=points))

    def fill_and_regret(k, corner):
        value = policies.own_cost[:, 0] + margin * corner * policies.shortfall[:, 0]
        setting = (policies.quantity[:, 0] == example.quantity[k]) & (policies.point[:, 0] == points[k])
        return policies.fill[setting, 0][0], value[setting][0] - value.min()

    fill, regret = fill_and_regret(0, 0.6)
    assert after.least_fill[0] == pytest.approx(fill - regret / (margin * (1 - (0.6 / fill) ** 0.5)), 1e-9)
    assert 0.6 < after.least_fill[0] < fill - 1e-4
    fill, regret = fill_and_regret(1, 1.0)
    assert after.most_fill[0] == pytest.approx(fill + regret * (1 + fill) / (margin * (1 - fill)), 1e-7)
    assert fill + 1e-4 < after.most_fill[0] < 1
