"""Rule 1, against every policy of tiny plants."""

from dataclasses import replace

import numpy as np
import pytest

from formulations.checker.intervals import Interval
from formulations.checker.rules import hints
from formulations.checker.rules.bound import chords_over
from formulations.checker.rules.products import ProductTerms
from tests.formulations.checker.trials import term, trials


def distance_to_the_nearest_policy(found):
    """As a share of its cost. A policy costs Z, what its terms stand above their least, and its regrets."""
    policies, parts = found.trial.policies, np.hstack([found.above_least, found.regret])
    distance = found.trial.priced(found.multipliers) - found.bounding.bound - parts.sum(axis=1)
    assert (-found.doubt <= parts.T)[:, found.inside].all(), found.trial
    assert (distance >= 0)[found.inside].all(), found.trial
    return (distance / (policies.cost + policies.margin.sum() + 1))[found.inside].min()


def test_no_policy_is_below_the_bound():
    distances = np.array([distance_to_the_nearest_policy(trial.bounded()) for trial in trials(64)])
    assert (distances < 1e-8).mean() > 0.15


def test_any_slopes_give_a_bound(monkeypatch):
    """Rising ones too, and ones that bend more than V, which put its least at an inner knot."""
    draw, honest = np.random.default_rng(0), hints.chord_slopes

    def odd_slopes(*arguments):
        slopes = honest(*arguments)
        return slopes + draw.choice([0.02, 0.5, 3]) * draw.normal(size=slopes.shape)

    monkeypatch.setattr(hints, "chord_slopes", odd_slopes)
    distances = np.array([distance_to_the_nearest_policy(trial.bounded()) for trial in trials(64)])
    assert (distances < 1e-8).mean() > 0.1


def test_a_region_of_one_policy_is_bounded_by_its_cost():
    for trial in trials(32):
        multipliers, policy = trial.multipliers(), trial.policy()
        step = replace(trial.price_step(policy, multipliers), tilts=())
        chords = chords_over(trial.plant, trial.region(policy, pinned=1), multipliers, step.path)
        if trial.policies.fill[policy].all():
            expected = pytest.approx(
                trial.priced(multipliers)[policy], 1e-7, 1e-7 * trial.policies.margin.sum()
            )
            assert step.bounding(trial.plant, chords).bound == expected, trial


def test_a_path_rises_from_corner_to_corner():
    for trial in trials(32):
        policy = trial.policy()
        region = trial.region(policy)
        points = trial.path(policy).points_in(region)
        assert (np.diff(points) >= 0).all()
        assert ([region.least_fill, region.most_fill] == points[:, [0, -1]].T).all()


def test_slopes_that_are_no_numbers_give_no_bound(monkeypatch):
    trial = next(trials(16))
    for nonsense in (np.nan, np.inf, -np.inf):
        monkeypatch.setattr(hints, "chord_slopes", lambda knots, *_, x=nonsense: knots[:, 1:] * 0 + x)
        assert trial.bounded().bounding.bound == -np.inf


@pytest.fixture(scope="module")
def pieces():
    """Edges and ŵ for 300 products, and ψ at 400 fill rates between the edges of each."""
    draw = np.random.default_rng(0)
    edges = np.sort(draw.choice([0, 1, 1, *draw.random(6), *(1 - 0.01 * draw.random(3))], (300, 4)))
    edges[0], edges[1] = 0, 1
    shortfall = draw.choice([-0.3, 0, 1e-3, 0.02, 0.3, 1, 4, 30], (300, 3)) * draw.random((300, 1))
    fill = np.vstack([edges.T, np.linspace(edges[:, 0], edges[:, -1], 396)])
    return edges, shortfall, fill, term(edges, shortfall, fill)


def test_the_least_of_a_term_with_and_without_a_tilt(pieces):
    edges, shortfall, fill, values = pieces
    terms, tilts = ProductTerms.of(edges, Interval(shortfall)), np.array([0.0, -1.5, -0.01, 0.2, 3])
    found = np.column_stack([terms.least().min(axis=1), terms.least_tilted(tilts)])
    sampled = (values[..., None] + fill[..., None] * np.append(0, tilts)).min(axis=0)
    assert (found <= sampled + 1e-14).all()
    assert (found >= sampled - 2e-3).all()


@pytest.mark.parametrize("room", [0, 1e-5, 3e-3, 0.1, 2])
def test_the_fill_rates_at_which_a_term_is_within_a_level(pieces, room):
    edges, shortfall, fill, values = pieces
    level = values.min(axis=0) + room + 1e-14
    least, most = ProductTerms.of(edges, Interval(shortfall)).fills_within(level)
    assert ((least <= fill) & (fill <= most))[values <= level - 1e-14].all()
    within = np.where(values <= level, fill, np.nan)
    excess = most - least - (np.nanmax(within, axis=0) - np.nanmin(within, axis=0))
    assert np.median(excess) < room / 2 + 0.005


def test_no_fill_rate_is_below_the_least_of_a_term(pieces):
    edges, shortfall, _, values = pieces
    least, most = ProductTerms.of(edges, Interval(shortfall)).fills_within(values.min(axis=0) - 0.01)
    assert (least > most).all()
