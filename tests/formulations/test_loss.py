import numpy as np
import pytest
from flint import arb, ctx
from scipy.integrate import quad
from scipy.stats import norm

from formulations.model.loss import normal_at, reorder_point_at, shortage_and_surplus


@pytest.mark.parametrize(
    ("point", "mean", "sd", "expected"),
    # From stockpyl's test suite.
    [(-1.4, 0, 1, 1.436668142708465), (11, 8, 3, 0.249946411763059), (10.5, 15, 5, 5.002155685433356)],
)
def test_published_values(point, mean, sd, expected):
    assert shortage_and_surplus(point, mean, sd)[0] == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("point", [0, 20, 50, 61, 110])
def test_shortage_and_surplus_are_their_integrals(point):
    shortage, surplus = shortage_and_surplus(point, 50, 12)
    above = quad(lambda x: (x - point) * norm.pdf(x, 50, 12), point, 250, epsabs=0)[0]
    below = quad(lambda x: (point - x) * norm.pdf(x, 50, 12), -150, point, epsabs=0)[0]
    assert (shortage, surplus) == pytest.approx((above, below), rel=1e-9, abs=0)


@pytest.mark.parametrize("z", [-1e6, -37, -20, -8, -1, 0, 1, 8, 20, 37])
def test_both_tails_keep_their_digits(z):
    def exact(z):
        with ctx.workprec(300):
            z = arb(z)
            return float((-z * z / 2).exp() / (2 * arb.pi()).sqrt() - z * (z / arb(2).sqrt()).erfc() / 2)

    normal = normal_at(np.array(float(z)))
    assert (normal.loss, normal.surplus) == pytest.approx((exact(z), exact(-z)), rel=1e-12, abs=0)


def test_certain_demand():
    shortage, surplus = shortage_and_surplus([3, 10, 14], 10, 0)
    assert (shortage.tolist(), surplus.tolist()) == ([7, 0, 0], [0, 0, 4])


def test_the_inverse_finds_the_point_again():
    points, mean, sd = np.linspace(0, 200, 41), np.full(41, 100.0), np.full(41, 9.0)
    assert reorder_point_at(shortage_and_surplus(points, mean, sd)[0], mean, sd) == pytest.approx(
        points, abs=1e-9
    )
