"""Every piecewise bound lies on the right side of its function."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from formulations.mip import envelopes
from formulations.mip.envelopes import MAX_SHORTFALL, STEEPEST_SHORTFALL
from formulations.mip.matrix import SMALLEST_COEFFICIENT, _relax_tiny_coefficients
from formulations.model.demand.lead_time import LeadTimeDemand
from tests.oracle import loss
from tests.whole_oracle import DISTRIBUTIONS, losses

factors = st.lists(st.floats(-9, 9), min_size=1, max_size=4).map(np.array)


@st.composite
def curves(draw):
    """A curve, points across its whole domain, and their L and surplus by the oracle."""
    name, mean = draw(st.sampled_from(DISTRIBUTIONS)), draw(st.floats(0.01, 300))
    sd = mean * draw(st.floats(0.02, 2) | st.just(0.0))
    counted = name in DISTRIBUTIONS[2:]
    sd = max(sd * (name != "poisson"), mean**0.5) if counted else sd
    whole = counted or draw(st.booleans())
    demand = LeadTimeDemand(
        np.array([DISTRIBUTIONS.index(name) * (sd > 0)]), np.array([mean]), np.array([sd])
    )
    points = np.maximum([*np.linspace(0, mean + 2, 60), *(mean + sd * np.linspace(-8, 10, 120))], 0)
    points = np.unique(points.round() if whole else points)
    name = "poisson" if counted and sd == mean**0.5 else name
    short = np.maximum(losses(name, mean, sd, points), 0)
    surplus = np.array([loss(mean, r, sd) for r in points]) if name == "normal" else points - mean + short
    # The oracle's surplus is a difference, with a rounding error of its own.
    return envelopes.LossCurve(demand, whole, demand.inflection()[0]), points, short, surplus + 1e-12 * mean


def touching(curve, z):
    points = np.maximum(curve.mean + curve.demand.sd[0] * z, 0)
    return points.round() if curve.whole else points[: len(z) * bool(curve.demand.sd[0])]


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


@given(curves(), factors)
def test_surplus_by_point_and_by_root_on_the_whole_domain(drawn, z):
    curve, points, short, surplus = drawn
    assert_under(envelopes.under_surplus_by_point(curve, touching(curve, z)), points, surplus)
    assert_under(envelopes.under_surplus_by_root(curve, touching(curve, z)), np.sqrt(short), surplus)


@given(curves(), factors, st.floats(0, 1))
def test_root_loss_on_the_whole_domain(drawn, z, share):
    curve, points, short, _ = drawn
    start = points[points <= share * curve.inflection][-1]
    lines = envelopes.under_root_loss(curve, touching(curve, z), start)
    assert_under(lines, points[points >= start], np.sqrt(short[points >= start]))


@given(curves(), st.floats(0.05, 0.95))
def test_chords_on_the_concave_side(drawn, share):
    curve, points, short, _ = drawn
    breaks = np.unique([0, points[points <= share * curve.inflection][-1], curve.inflection])
    for k, chord in enumerate(envelopes.chords_of_root_loss(curve, breaks)):
        between = (points >= breaks[k]) & (points <= breaks[k + 1])
        assert_under([chord], points[between], np.sqrt(short[between]))


def test_the_normals_root_loss_turns_at_the_same_z_whatever_its_mean():
    demand = LeadTimeDemand(np.zeros(2, dtype=int), np.array([10.0, 4000]), np.array([3.0, 50]))
    assert (demand.inflection() - demand.mean) / demand.sd == pytest.approx(-0.55060752, abs=1e-8)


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
