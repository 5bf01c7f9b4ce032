"""Every piecewise bound lies on the right side of its function."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from formulations.mip import envelopes
from formulations.mip.grid import MAX_SHORTFALL, STEEPEST_SHORTFALL
from formulations.mip.matrix import SMALLEST_COEFFICIENT, _relax_tiny_coefficients
from formulations.model.loss import normal_at
from tests.oracle import loss

means, sds = st.floats(0, 1000), st.floats(0.01, 300)
factors = st.lists(st.floats(-9, 9), min_size=1, max_size=4).map(np.array)


def samples(mean, sd):
    return np.unique(np.maximum([*np.linspace(0, mean, 60), *(mean + sd * np.linspace(-8, 10, 120))], 0))


def assert_under(lines, x, y):
    for intercept, slope in lines:
        assert (intercept + slope * x <= y + 1e-11 * (abs(intercept) + abs(slope * x))).all()


@given(st.floats(1e-3, 1e6))
def test_reciprocal(quantity):
    x = quantity * np.geomspace(1e-3, 1e3, 201)
    (line,) = envelopes.under_reciprocal(np.array([quantity]))
    assert_under([line], x, 1 / x)
    assert line.intercept + line.slope * quantity == pytest.approx(1 / quantity)


@given(st.floats(0, STEEPEST_SHORTFALL))
def test_shortfall_even_when_capped(shortfall):
    t = np.array([0, *np.geomspace(1e-9, 40, 200), np.inf])
    assert_under(
        envelopes.under_shortfall(np.array([shortfall])), -np.expm1(-t), np.minimum(t, MAX_SHORTFALL)
    )


@given(means, sds, factors)
def test_surplus_by_point_and_by_root_on_the_whole_domain(mean, sd, z):
    points = samples(mean, sd)
    surplus = np.array([loss(mean, r, sd) for r in points])
    assert_under(envelopes.under_surplus_by_point(mean, sd, z), points, surplus)
    assert_under(
        envelopes.under_surplus_by_root(sd, z), np.sqrt([loss(r, mean, sd) for r in points]), surplus
    )


@given(means, st.just(0.0) | sds, factors, st.floats(0, 1))
def test_root_loss_on_the_whole_domain(mean, sd, z, share):
    start = share * max(mean + envelopes.INFLECTION * sd, 0)
    points = np.maximum(samples(mean, sd), start)
    roots = np.sqrt([loss(r, mean, sd) for r in points])
    assert_under(envelopes.under_root_loss(mean, sd, z, start), points, roots)


@given(st.floats(200, 1000), st.just(0.0) | sds, st.floats(0.05, 0.95))
def test_chords_on_the_concave_side(mean, sd, share):
    breaks = (mean + envelopes.INFLECTION * sd) * np.array([0, share, 1])
    for k, chord in enumerate(envelopes.chords_of_root_loss(mean, sd, breaks)):
        points = np.linspace(breaks[k], breaks[k + 1], 50)
        assert_under([chord], points, np.sqrt([loss(r, mean, sd) for r in points]))


def test_the_inflection_is_where_the_root_loss_turns():
    normal = normal_at(envelopes.INFLECTION + np.array([-1e-7, 1e-7]))
    assert np.sign(2 * normal.loss * normal.density - normal.above**2).tolist() == [-1, 1]


@given(st.lists(st.floats(1e-9, 30), min_size=1, max_size=5, unique=True))
def test_lost_share_chords(inner):
    breaks = np.union1d(0, inner)
    lengths, slopes = np.array(envelopes.lost_share_segments(breaks)).T
    heights = np.append(0, np.cumsum(lengths * slopes))
    w = np.linspace(0, breaks[-1], 300)
    assert heights == pytest.approx(-np.expm1(-breaks), rel=1e-12)
    assert (np.interp(w, breaks, heights) <= -np.expm1(-w) * (1 + 1e-12)).all()


@pytest.mark.parametrize("seed", range(5))
def test_rounding_tiny_coefficients_keeps_every_solution(seed):
    draw = np.random.default_rng(seed)
    dense = draw.choice([-1, 1], (30, 4)) * 10 ** draw.uniform(-14, 0, (30, 4))
    lower = np.array([0, -1e9, 5, -np.inf])
    x = np.array([1e9, -1e9, 1e8, -1e12]) * draw.uniform(0.1, 1, 4)
    rows = csr_array(dense)
    rhs = _relax_tiny_coefficients(rows, dense @ x, lower)
    assert np.abs(rows.data).min() >= SMALLEST_COEFFICIENT
    assert (rows @ x <= rhs + 1e-15 * (np.abs(dense) @ np.abs(x))).all()
