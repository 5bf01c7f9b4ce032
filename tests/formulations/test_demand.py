"""Every loss function, the solver's and the checker's, against summation, quadrature and published values."""

import itertools

import numpy as np
import pytest
from flint import arb, ctx
from scipy.integrate import quad

from formulations.checker.demand import lead_time as checkers
from formulations.checker.demand.estimates import estimate
from formulations.model.demand import normal
from formulations.model.demand.lead_time import LeadTimeDemand
from tests.whole_oracle import DISTRIBUTIONS, frozen

KINDS = (checkers.NORMAL, checkers.GAMMA, checkers.COUNT, checkers.COUNT)
CASES = [
    *(("normal", 50, 12), ("normal", 3, 9)),
    *(("gamma", mean, sd) for mean, sd in ((50, 12), (2, 2), (3, 9), (4000, 60))),
    *(("poisson", mean, mean**0.5) for mean in (0.02, 3.7, 900)),
    *(("negative_binomial", mean, sd) for mean, sd in ((0.3, 2), (5.3, 4.3), (300, 60), (40, 40.01**0.5))),
]


def solvers(name, mean, sd, count):
    return LeadTimeDemand(
        np.full(count, DISTRIBUTIONS.index(name)), *np.full((count, 2), [mean, sd], dtype=float).T
    )


def checked(name, mean, sd, count):
    kind, sd = KINDS[DISTRIBUTIONS.index(name)], 0.0 if name == "poisson" else sd
    return checkers.EnclosedDemand(
        np.full(count, kind), np.full(count, float(mean)), np.full(count, float(sd))
    )


def by_definition(name, mean, sd, point):
    """L(r) and the surplus, as the sums or the integrals that they are."""
    demand, far = frozen(name, mean, sd), 40 * sd + 90 * sd * sd / mean
    if name in DISTRIBUTIONS[2:]:
        counts = np.arange(int(point + far))
        return [np.maximum(sign * (counts - point), 0) @ demand.pmf(counts) for sign in (1, -1)]
    ends = point + far * np.array([0, 0.01, 0.1, 1])
    above = sum(quad(demand.sf, a, b, epsabs=0, epsrel=1e-12)[0] for a, b in itertools.pairwise(ends))
    lowest = mean - 20 * sd if name == "normal" else max(mean - 20 * sd, 0)
    return above, quad(demand.cdf, lowest, point, epsabs=0, epsrel=1e-12)[0]


@pytest.mark.parametrize(("name", "mean", "sd"), CASES)
def test_loss_and_surplus_far_into_the_tail(name, mean, sd):
    points = frozen(name, mean, sd).isf([0.7, 0.5, 1e-2, 1e-6, 1e-13])
    points = np.maximum([*points, 2 * points[-1] - points[-3], mean + 0.4], 0)
    expected = np.array([by_definition(name, mean, sd, point) for point in points]).T
    assert expected[0].min() < 1e-20
    found, checker = solvers(name, mean, sd, len(points)).at(points), checked(name, mean, sd, len(points))
    with np.errstate(all="ignore"):
        enclosed, estimated = checker.enclose(points, 0 * points), estimate(checker, points, 0 * points)
    for loss, surplus in ((found.loss, found.surplus), estimated[:2], [each.middle for each in enclosed[:2]]):
        assert loss == pytest.approx(expected[0], rel=2e-9, abs=0)
        assert surplus == pytest.approx(expected[1], rel=2e-9, abs=1e-30)
    assert (enclosed.loss.high - enclosed.loss.low <= 1e-12 * expected[0]).all()
    assert found.above == pytest.approx(frozen(name, mean, sd).sf(points), rel=1e-9, abs=0)
    assert enclosed.above.middle == pytest.approx(found.above, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("point", "mean", "sd", "expected"),
    # From stockpyl's test suite.
    [(-1.4, 0, 1, 1.436668142708465), (11, 8, 3, 0.249946411763059), (10.5, 15, 5, 5.002155685433356)],
)
def test_published_values(point, mean, sd, expected):
    assert solvers("normal", mean, sd, 1).at(np.array([point])).loss[0] == pytest.approx(expected, rel=1e-13)


def standard_loss(z):
    return (-z * z / 2).exp() / (2 * arb.pi()).sqrt() - z * (z / arb(2).sqrt()).erfc() / 2


@pytest.mark.parametrize("z", [-1e6, -37, -20, -8, -1, 0, 1, 8, 20, 37])
def test_both_tails_of_the_normal_keep_their_digits(z):
    with ctx.workprec(300):
        expected = float(standard_loss(arb(z))), float(standard_loss(arb(-z)))
    tails = normal.standard(np.array(float(z)))
    assert (tails.loss, tails.surplus) == pytest.approx(expected, rel=1e-12, abs=0)


def test_the_checkers_normal_intervals_hold_arbs_values():
    draw = np.random.default_rng(0)
    mean, sd = 10 ** draw.uniform(-3, 6, (2, 600))
    point = np.maximum(mean + sd * draw.uniform(-1, 1, 600) * draw.choice([1e-9, 1, 5, 45], 600), 0)
    with np.errstate(all="ignore"):
        found = checkers.EnclosedDemand(np.full(600, checkers.NORMAL), mean, sd).enclose(point, 0 * point)
    with ctx.workprec(400):
        for k in range(600):
            z = (arb(point[k]) - mean[k].item()) / sd[k].item()
            above = (z / arb(2).sqrt()).erfc() / 2
            real = (standard_loss(z) * sd[k].item(), standard_loss(-z) * sd[k].item(), 1 - above, above)
            for interval, value in zip(found, real, strict=False):
                assert interval.low[k].item() <= value.upper()
                assert value.lower() <= interval.high[k].item()


def test_certain_demand():
    tails = solvers("normal", 10.0, 0.0, 3).at(np.array([3.0, 10, 14]))
    assert (tails.loss.tolist(), tails.surplus.tolist()) == ([7, 0, 0], [0, 0, 4])


@pytest.mark.parametrize("name", ["normal", "gamma"])
def test_the_inverse_finds_the_point_again(name):
    points, demand = np.linspace(0, 200, 41), solvers(name, 100.0, 9.0, 41)
    assert demand.point_at(demand.at(points).loss) == pytest.approx(points, abs=1e-9)


@pytest.mark.parametrize(("name", "mean", "sd"), CASES)
def test_the_surplus_is_convex_in_the_root_loss_which_turns_once(name, mean, sd):
    demand, top = solvers(name, mean, sd, 1), frozen(name, mean, sd).isf(1e-14)
    points = np.arange(top) if name in DISTRIBUTIONS[2:] else np.linspace(0, top, 400)
    tails = solvers(name, mean, sd, len(points)).at(points)
    root = np.sqrt(tails.loss)
    slopes = -np.diff(tails.surplus) / np.diff(root)
    assert (np.diff(slopes) >= -1e-9 * slopes[1:] - 1e-30).all()
    bend, turn = np.diff(root, 2), demand.inflection()[0]
    assert (bend[points[:-2] >= turn] >= 0).all()
    assert (bend[points[2:] <= turn] <= 0).all()
    assert demand.at(np.ceil(demand.safe_point())).above[0] < 1e-32
