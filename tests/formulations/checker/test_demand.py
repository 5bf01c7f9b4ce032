"""The checker's intervals hold each distribution's tails, as sums in Arb give them."""

import numpy as np
import pytest
from flint import arb, ctx
from scipy.optimize import brentq

import atobench
from formulations.checker.demand import distribution, normal, tail_integral
from formulations.checker.demand.lead_time import CERTAIN, COUNT, GAMMA, NORMAL, EnclosedDemand
from tests.tiny_plants import tiny_document


def of_normal(mean, sd, point):
    z = (point - mean) / sd
    below, above = ((sign * z / arb(2).sqrt()).erfc() / 2 for sign in (-1, 1))
    density = sd * (-z * z / 2).exp() / (2 * arb.pi()).sqrt()
    return density - (point - mean) * above, density + (point - mean) * below, below, above, arb(0)


def of_gamma(mean, sd, point):
    """For a whole shape k, demand is at most r if a Poisson count of mean r/scale is at least k."""
    shape, x = round(float(mean / sd) ** 2), point * mean / sd**2
    chance, above = (-x).exp(), arb(0)
    for k in range(shape):
        above, chance = above + chance, chance * x / (k + 1)
    loss = mean * (above + chance) - point * above
    return loss, loss + point - mean, 1 - above, above, arb(0)


def of_count(mean, sd, point):
    extra = max(sd * sd / mean - 1, arb(0))
    atom, below, surplus = (1 + extra) ** (-mean / extra) if extra > 0 else (-mean).exp(), arb(0), arb(0)
    for k in range(int(float(point)) + 1):
        atom = atom * (mean + (k - 1) * extra) / (k * (1 + extra)) if k else atom
        below, surplus = below + atom, surplus + (point - k) * atom
    return surplus + mean - point, surplus, below, 1 - below, atom


def assert_holds(found, k, balls, width):
    for interval, ball in zip(found, balls, strict=True):
        low, high = interval.low[k].item(), interval.high[k].item()
        assert not ball < low
        assert not ball > high
        assert high - low <= width * abs(float(ball)) + 1e-85


@pytest.mark.parametrize(
    ("kind", "mean", "sd"),
    [
        *((NORMAL, mean, sd) for mean, sd in ((50, 12), (3, 9), (0.1, 0.003))),
        *((GAMMA, mean, sd) for mean, sd in ((6, 6), (48, 12), (165, 5))),
        *((COUNT, mean, sd) for mean, sd in ((0.3, 0), (4, 2), (4, 2.5), (5.3, 4.3), (1100, 0), (2100, 64))),
        (COUNT, 1500, 42),
    ],
)
def test_the_tails_are_enclosed(kind, mean, sd):
    steps = np.array([-7, -1.3, -0.2, 0, 0.01, 1.7, 9]) * max(sd, (kind == COUNT) * mean**0.5)
    point = np.unique([0, *np.maximum(mean + steps, 0)])
    offset = 1e-3 * sd * (kind != COUNT) * (np.arange(len(point)) % 2)
    found = EnclosedDemand(*(np.full(len(point), x) for x in (kind, 1.0 * mean, 1.0 * sd))).enclose(
        point, offset
    )
    exactly = {NORMAL: of_normal, GAMMA: of_gamma, COUNT: of_count}[kind]
    with ctx.workprec(400):
        for k in range(len(point)):
            assert_holds(found, k, exactly(arb(mean), arb(sd), arb(point[k]) + offset[k].item()), 2e-12)


def test_the_normal_far_out_and_where_r_rounds():
    """With a σ of a few roundings of μ, r − μ is known only roughly, and near 0 not even its sign."""
    draw = np.random.default_rng(0)
    mean, sd = np.full(300, 1e3), draw.choice([1e-15, 1e-13, 30], 300)
    point = np.where(sd < 1, draw.choice([1e3, 999, 1001], 300), 1e3 + sd * draw.uniform(-33, 45, 300))
    offset = np.where(sd < 1, 1e3 - point + sd * draw.choice([0, -2, -0.3, -0.1, 0.1, 0.3, 1, 5], 300), 0)
    found = normal.enclose(mean, sd, point, offset)
    with ctx.workprec(200):
        for k in range(300):
            balls = of_normal(arb(1e3), arb(sd[k]), arb(point[k]) + offset[k].item())
            assert_holds(found, k, balls, 1e-11 if sd[k] > 1 or point[k] == 1e3 else 1e300)


def test_certain_demand_beside_others():
    demand = EnclosedDemand(np.array([CERTAIN] * 4 + [NORMAL]), np.full(5, 10.0), np.array([0, 0, 0, 0, 2.0]))
    found = demand.enclose(np.array([3, 10, 14, 10, 10.0]), np.array([0, 0, 0, 0.5, 0]))
    unknown = np.nan
    expected = [[7, 0, 0, 1, 0], [0, 0, 0, 1, 0], [0, 4, unknown, unknown, 0], [0, 0.5, unknown, unknown, 0]]
    expected.append([2 / (2 * np.pi) ** 0.5] * 2 + [0.5, 0.5, 0])
    for ends in ([each.low for each in found], [each.high for each in found]):
        assert np.transpose(ends) == pytest.approx(np.array(expected), abs=1e-13, nan_ok=True)


def test_each_component_gets_the_distribution_that_it_names():
    document = tiny_document(0, components=60)
    demand = EnclosedDemand.of(atobench.load(document))
    for part, kind, sd in zip(document["components"], demand.kind, demand.sd, strict=True):
        named = {"normal": NORMAL, "gamma": GAMMA}.get(part["distribution"], COUNT)
        varies = part["lead_time_demand"] if named == COUNT else part["lead_time_sd"]
        assert (kind, sd) == (
            named if varies else CERTAIN,
            part["lead_time_sd"] * (part["distribution"] != "poisson"),
        )


def test_a_ball_that_stays_wide_gives_a_wide_interval():
    enclose = distribution.one_by_one(lambda mean, sd, point: [arb(mean + point, sd)] * 5)
    found = enclose(*np.array([[5, 0.125], [1, 1e-30], [2, 0.25], [0.5, 0.125]])).loss
    assert found.low[0] <= 6.5 < 8.5 <= found.high[0]
    assert 0.5 - 1e-15 < found.low[1] < 0.5 < found.high[1] < 0.5 + 1e-15


def test_the_normals_coefficients_must_all_be_exact_to_a_float(monkeypatch):
    monkeypatch.setattr(normal, "at_precision", lambda _: [(1e-3, 0.0)] * 19 + [(1e-3, 1e-18)])
    with pytest.raises(ArithmeticError):
        normal._coefficients.__wrapped__(0)


def test_the_normals_series_has_its_allowance_and_only_positive_terms(monkeypatch):
    monkeypatch.setattr(normal, "_SERIES_ERROR", 0.01)
    monkeypatch.setattr(normal, "_coefficients", lambda _: np.tile(np.eye(normal._TERMS)[1], (2, 1)))
    found, first_term = normal._tail_and_loss(np.array([1 / 128]))[0, 0], 3 / 128 * np.exp(-(2.0**-15))
    assert (found.low, found.high) == pytest.approx((0.99 * first_term, 1.01 * first_term))


def test_precision_rises_until_a_ball_is_tight():
    assert distribution.at_precision(lambda: [(1 + arb(2) ** -200) / 3 - arb(1) / 3])[0][0] == pytest.approx(
        2**-200 / 3, abs=0
    )


@pytest.mark.parametrize(("fall", "points"), [(55, 128), (2, 128), (1, 5), (6, 12)])
@pytest.mark.parametrize(("count", "extra"), [(4000, 0), (5030, 0), (4990, 1), (5600, 3)])
def test_the_integral_holds_the_tail_however_coarse_its_rule(monkeypatch, fall, points, count, extra):
    """At full size, both of its error terms are too small for a float to show."""
    monkeypatch.setattr(tail_integral, "_FALL", fall)
    monkeypatch.setattr(tail_integral, "_POINTS", points)
    monkeypatch.setattr(tail_integral, "_gauss_rule", tail_integral._gauss_rule.__wrapped__)
    mean, upper = 5000, count > 5000
    with ctx.workprec(200):
        # Panjer's recursion, outward from a chance of 1 at the count.
        total, chance = arb(not upper), arb(1)
        for k in range(count, count + 4000) if upper else range(count - 1, -1, -1):
            rise = arb(mean + k * extra) / ((k + 1) * (1 + extra))
            chance = chance * rise if upper else chance / rise
            total += chance
        found = tail_integral.tail_over_weight(arb(count), arb(mean), arb(extra), upper)
        assert found.is_finite()
        assert found.contains(total / (mean + count * extra))


@pytest.mark.parametrize(("count", "extra"), [(4000, 0), (5030, 0), (4990, 1), (5600, 3)])
def test_the_integrals_two_error_terms_are_those_of_its_argument(monkeypatch, count, extra):
    """With no nodes, the ball reaches from minus the rule's error to that error plus the rest."""
    monkeypatch.setattr(tail_integral, "_gauss_rule", list)
    monkeypatch.setattr(tail_integral, "_FALL", 3)
    side, pull = 1 if count > 5000 else -1, 5000 - extra

    def exponent(v):
        return count * np.log(1 - v) + (pull / extra * np.log(1 + extra * v) if extra else pull * v)

    slope, bend = abs(count - pull), count + pull * extra
    end = brentq(lambda v: slope * v + bend * v * v / 2 - 3, 0, 1, xtol=1e-16)
    radius = end / 2 * (1 + 17 / 8)
    largest = np.exp(slope * radius + bend * radius**2 / (2 * (1 - radius * (1 + extra))))
    assert np.abs(np.exp(exponent(radius * np.exp(1j * np.linspace(0, 7, 99))))).max() <= largest
    rest = np.exp(exponent(side * end)) / -(exponent(side * end + side * 1e-30j).imag * 1e30)
    for points in (2, 5):
        monkeypatch.setattr(tail_integral, "_POINTS", points)
        error = end / 2 * largest / 16 ** (points - 1)
        with ctx.workprec(200):
            found = tail_integral.tail_over_weight(arb(count), arb(5000), arb(extra), side > 0)
            assert (float(found.mid()), float(found.rad())) == pytest.approx(
                (rest / 2, error + rest / 2), 1e-6
            )


@pytest.mark.parametrize(("count", "mean"), [(12, 10), (4000, 5000)])
def test_the_integral_says_nothing_where_its_argument_fails(count, mean):
    """The singularities are too near in the first, and the integrand still rises at the end in the second."""
    assert not tail_integral.tail_over_weight(arb(count), arb(mean), arb(0), upper=True).is_finite()
