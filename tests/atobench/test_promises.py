"""Stored files still open, and public names still exist. Add to these tests; change none."""

from pathlib import Path

import pytest

import atobench
from tests.oracle import BEST_KNOWN, case

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("name", ["limit-dock-and-space", "limit-fill-rate", "starved-products"])
def test_solutions_of_format_1_still_verify(name):
    checked = atobench.verify(case(name), STORED / f"{name}.solution.json")
    assert checked.problems == ()
    assert checked.verified_gap <= 1e-6
    assert checked.profit == pytest.approx(BEST_KNOWN[name]["profit"], abs=1e-4)


def test_the_public_names():
    functions = {"load", "solve", "evaluate", "verify", "search", "compare", "generate", "build_model"}
    assert functions | {
        "Instance",
        "Solution",
        "Evaluation",
        "Verification",
        "InputError",
        "SolverError",
    } <= {*atobench.__all__}
    assert [getattr(atobench, name).__name__ for name in atobench.__all__] == atobench.__all__
