"""The checker's intervals hold what Arb works out to 300 bits."""

import operator
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from scipy.sparse import csr_array

from formulations.checker.intervals import Interval, _polynomial, where

DRAW = np.random.default_rng(0)
SIZES = 10 ** DRAW.uniform(-20, 2.8, 500)


def assert_holds(interval, balls, width):
    for low, high, ball in zip(interval.low.tolist(), interval.high.tolist(), balls, strict=True):
        assert low <= ball <= high
        assert high - low <= width * abs(float(ball)) + 1e-299


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("exp", [*SIZES, *-SIZES, 0, -745, -1e9]),
        ("expm1", [*SIZES, *-SIZES, 0, *DRAW.uniform(-1, 1, 300)]),
        ("log", [*10 ** DRAW.uniform(-300, 300, 300), *DRAW.uniform(0.5, 2, 300), *(1 + SIZES), 5e-324]),
        ("log1p", [*SIZES, *-SIZES[SIZES < 1], *DRAW.uniform(-1, 1, 300), -1 + 1e-16]),
        ("sqrt", SIZES),
    ],
)
def test_functions(name, arguments):
    with ctx.workprec(300):
        real = [getattr(arb(float(x)), name)() for x in arguments]
        assert_holds(getattr(Interval(np.array(arguments)), name)(), real, 2e-14)


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_holds_every_pair_of_ends(operation):
    first, second = np.sort(DRAW.choice([-1, 1], (2, 2, 500)) * DRAW.choice(SIZES, (2, 2, 500)), axis=1)
    found = operation(Interval(*first), Interval(*second))
    for k in range(500):
        if operation is operator.truediv and second[0, k] < 0 < second[1, k]:
            assert np.isnan(found.low[k])
            continue
        real = [operation(Fraction(a), Fraction(b)) for a in first[:, k] for b in second[:, k]]
        assert Fraction(found.low[k]) <= min(real) <= max(real) <= Fraction(found.high[k])


def test_sums_hold_where_floats_cancel():
    terms = np.array([1e16, 1.0, -1e16, 0.1, *SIZES[:50], *-SIZES[:50]])
    real, column = sum(map(Fraction, terms)), Interval(terms)
    by_rows = column.summed_by(csr_array(np.ones((1, len(terms)))))[0]
    for found in (column.sum(), column.exact_sum(), by_rows, column[None].running_sum()[0, -1]):
        assert Fraction(float(found.low)) <= real <= Fraction(float(found.high))
    assert terms.sum() != pytest.approx(float(real))


def test_what_is_unknown_stays_unknown():
    unknown = Interval(np.array([np.nan]))
    for found in (
        unknown.exp(),
        unknown.expm1(),
        unknown.log(),
        unknown.log1p(),
        unknown.sqrt(),
        unknown * 0,
    ):
        assert np.isnan([found.low, found.high]).all()
    assert Interval(0.0).log().low == -np.inf


def ends(interval):
    return pytest.approx(np.array([interval.low, interval.high]), rel=1e-13, nan_ok=True)


def test_each_end_of_a_wide_interval_goes_to_its_place():
    wide, pair = Interval(1.0, 4.0), Interval(np.array([[1.0, -3], [5, 7]]), np.array([[2.0, -1], [6, 9]]))
    for found, expected in (
        (-wide, [-4, -1]),
        (10 - wide, [6, 9]),
        (8 / wide, [2, 8]),
        (wide.sqrt(), [1, 2]),
        (Interval(-1.0, 4.0).sqrt(), [0, 2]),
        (Interval(-2.0, -1.0).sqrt(), [0, 0]),
        (wide.log().exp(), [1, 4]),
        (wide.clip(2, 3), [2, 3]),
        (1 / Interval(0.0, 1.0), [np.nan] * 2),
        (1 / Interval(-1.0, 0.0), [np.nan] * 2),
        (where(np.array([True, False]), wide, pair[1]), [[1, 7], [4, 9]]),
        (pair[0].with_elements(np.array([1]), wide), [[1, 1], [2, 4]]),
        (pair[0].exact_sum(), [-2, 1]),
        (pair.sum(), [[6, 4], [8, 8]]),
        (pair.running_sum()[0], [[0, 1, -2], [0, 2, 1]]),
        (pair.summed_by(csr_array(np.array([[1, 1], [0, 1], [1, 0]])))[:, 1], [[4, 7, -3], [8, 9, -1]]),
    ):
        assert np.shape(found.low) == np.shape(expected[0])
        assert ends(found) == np.array(expected)
    assert wide.middle == 2.5


def test_the_series_have_every_term():
    """The last ones are within the allowance for rounding, so no value would show that one is missing."""
    assert _polynomial([1.0, 2.0, 3.0, 4.0], np.array([10.0])).tolist() == [4321]
