"""What every solution that is called optimal is held to."""

import math

import pytest

import atobench
from tests.oracle import policy_of
from tests.whole_oracle import WholeOracle


def assert_certified(document, solution, known_cost=math.inf, gap=1e-6):
    """Optimal and truly feasible, with no bound above a known policy's cost, and a proof that holds."""
    assert solution.status == "optimal"
    oracle, checked = WholeOracle(document), atobench.verify(document, solution)
    cost = solution.controllable_cost
    true_cost = oracle.cost_if_feasible(policy_of(solution), 1e-11, oracle.ways_of(solution))
    assert cost == pytest.approx(true_cost, rel=1e-9)
    assert solution.profit == pytest.approx(oracle.profit(true_cost), rel=1e-9, abs=1e-9)
    assert checked.problems == ()
    assert 0 <= solution.gap <= gap
    assert checked.verified_gap <= gap
    assert cost * (1 - solution.gap) <= known_cost
    assert cost * (1 - checked.verified_gap) <= known_cost * (1 + 1e-13)
