"""Demand at the ends of what is accepted: very large means, very little variation, and very much."""

import numpy as np
import pytest
from flint import arb, ctx

import atobench
from formulations.branching.estimates import EstimatedDemand
from formulations.checker.demand.estimates import estimate
from tests.formulations.test_demand import checked, solvers
from tests.oracle import case, policy_of

NARROW = [
    *(("poisson", mean, mean**0.5) for mean in (1.1e5, 1.5e6, 1e8 + 0.5, 1e15)),
    *(("gamma", 700.0, 700 / ratio) for ratio in (320, 1e4, 9e7)),
    *(("negative_binomial", 3e9, (3e9 * (1 + extra)) ** 0.5) for extra in (1e-5, 0.7, 2e4)),
]
OTHERS = [
    *(("poisson", mean, mean**0.5) for mean in (1e-9, 400, 9e4)),
    *(("gamma", 700.0, 700 / ratio) for ratio in (1e-7, 13, 310)),
    *(
        ("negative_binomial", mean, sd)
        for mean, sd in ((900, 30.001), (900, 40), (2, 1e4), (5e6, 2e4), (1e9, 3e8))
    ),
]


def tails(name, mean, sd, point):
    """F(r), and the part of the mean that lies up to r, from Arb's gamma and beta functions."""
    if name == "gamma":
        shape, x = (mean / sd) ** 2, point * mean / sd**2
        return [1 - x.gamma_upper(shape + more, regularized=1) for more in (0, 1)]
    if point == 0:
        first = (-mean).exp() if name == "poisson" else (mean / sd**2) ** (mean**2 / (sd**2 - mean))
        return [first, arb(0)]
    if name == "poisson":
        return [mean.gamma_upper(point + 1 - more, regularized=1) for more in (0, 1)]
    successes, chance = mean**2 / (sd**2 - mean), mean / sd**2
    if chance > 0.5:
        return [
            1 - (1 - chance).beta_lower(point + 1 - more, successes + more, regularized=1) for more in (0, 1)
        ]
    return [chance.beta_lower(successes + more, point + 1 - more, regularized=1) for more in (0, 1)]


def exactly(name, mean, sd, point):
    """L, the surplus, F and 1 - F, as balls."""
    with ctx.workprec(220):
        mean, sd, point = arb(mean), arb(sd), arb(point)
        below, share = tails(name, mean, sd, point)
        surplus = point * below - mean * share
        balls = [surplus + mean - point, surplus, below, 1 - below]
    assert all(ball.rad() <= 1e-18 * ball.mid() or abs(ball) < 1e-50 for ball in balls)
    return balls


def points_of(name, mean, sd):
    points = np.maximum(mean + sd * np.array([-7, -4.6, -0.3, 0.4, 4.6, 8]), mean / 50)
    return points if name == "gamma" else np.floor(points) + np.array([0, 0, 0, 1, 1, 2])


@pytest.mark.parametrize(("name", "mean", "sd"), [*NARROW, *OTHERS])
def test_every_version_has_both_tails(name, mean, sd):
    points = points_of(name, mean, sd)
    balls = [exactly(name, mean, sd, point) for point in points.tolist()]
    expected = np.array(balls, dtype=float).T
    solver, checker = solvers(name, mean, sd, len(points)).at(points), checked(name, mean, sd, len(points))
    with np.errstate(all="ignore"):
        estimated, enclosed = estimate(checker, points, 0 * points), checker.enclose(points, 0 * points)
        allowed = EstimatedDemand(**vars(checker)).enclose(points, 0 * points)
    error = 5e-12 if (name, mean, sd) in NARROW else 2e-9
    for found in ((solver.loss, solver.surplus, solver.below, solver.above), estimated[:4]):
        assert np.array(found) == pytest.approx(expected, rel=error, abs=1e-50)
    for values, tight, wide in zip(expected, enclosed, allowed, strict=False):
        assert np.array([tight.low, tight.high]) == pytest.approx(
            np.tile(values, (2, 1)), rel=1e-14, abs=1e-50
        )
        assert ((wide.low <= values + 1e-50) & (values - 1e-50 <= wide.high)).all()
    if name != "gamma" and mean > 1:
        assert solver.density == pytest.approx(enclosed.atom.middle, rel=error, abs=0)
        assert ((allowed.atom.low <= enclosed.atom.high) & (enclosed.atom.low <= allowed.atom.high)).all()


@pytest.mark.parametrize("mean", [6e3, 2e6, 1e10])
def test_a_negative_binomial_within_rounding_of_poisson(mean):
    """Arb's beta function gives up at so many successes."""
    sd = np.nextafter(mean**0.5, np.inf)
    points = points_of("poisson", mean, sd)
    expected = np.array([exactly("poisson", mean, sd, point) for point in points.tolist()], dtype=float).T
    enclosed = checked("negative_binomial", mean, sd, len(points)).enclose(points, 0 * points)
    for ends in ([each.low for each in enclosed[:4]], [each.high for each in enclosed[:4]]):
        assert np.array(ends) == pytest.approx(expected, rel=1e-13, abs=0)


def plant(name, mean, sd):
    document = case("large-poisson") | {"distribution": name}
    document["products"][0]["annual_demand"] = 1.2 * mean
    document["components"][0].update(lead_time_demand=mean, lead_time_sd=sd)
    return document


@pytest.mark.parametrize(
    ("name", "mean", "sd"),
    [
        ("poisson", 3e6, 1),
        ("gamma", 3e4, 1e-3),
        ("negative_binomial", 1e8, 2e4),
        pytest.param("poisson", 1.5e6, 1, marks=pytest.mark.slow),
        pytest.param("poisson", 1e10, 1, marks=pytest.mark.slow),
        pytest.param("gamma", 1e10, 1e6, marks=pytest.mark.slow),
        pytest.param("negative_binomial", 1e10, 1.0001e5, marks=pytest.mark.slow),
    ],
)
def test_a_large_mean_is_solved_and_verified(name, mean, sd):
    document = plant(name, mean, sd)
    solution = atobench.solve(document)
    verification = atobench.verify(document, solution)
    assert (solution.status, verification.problems) == ("optimal", ())
    assert verification.verified_gap <= 1e-6
    [(quantity, point)] = policy_of(solution)
    loss, surplus = map(float, exactly(name, mean, sd, point)[:2])
    cost = (12 * mean * 50 + 1.2 * mean * 10_000 * loss) / quantity + 0.002 * (quantity / 2 + surplus)
    assert solution.controllable_cost == pytest.approx(cost, rel=1e-12)


@pytest.mark.parametrize(("name", "sd"), [("gamma", 30.0), ("negative_binomial", 30.1)])
def test_a_far_lower_tail_is_enclosed_well_enough_for_a_bound(name, sd):
    """Unpriced shortage puts r at μ - Q, where F taken as 1 less the other tail would be mostly rounding."""
    below = checked(name, 900.0, sd, 1).enclose(np.array([300.0]), np.zeros(1)).below
    assert below.high[0] < 1e-80


@pytest.mark.parametrize("sd", [0.07, 0.09, 0.11])
def test_a_gamma_with_next_to_no_variation_and_a_thick_margin_is_proven(sd):
    document = plant("gamma", 6.8e6, sd)
    document["products"][0]["price"] = 1e7
    assert atobench.verify(document, atobench.solve(document)).verified_gap <= 1e-6
