"""Stored files still open, and public names still exist. Add to these tests; change none."""

import inspect
import json
import re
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


@pytest.mark.parametrize("stored", json.loads((STORED / "edge-solutions.json").read_text()))
def test_solutions_with_odd_data_or_a_gap_of_a_billionth_still_verify(stored):
    assert atobench.verify(stored["instance"], stored["solution"]).problems == ()


@pytest.mark.parametrize("stored", json.loads((STORED / "detailed-proofs.json").read_text()))
def test_proofs_with_paths_combinations_and_unmet_limits_still_verify(stored):
    assert atobench.verify(stored["instance"], stored["solution"]).problems == ()


def test_the_public_names():
    functions = {"load", "solve", "evaluate", "verify", "search", "compare", "generate", "build_model"}
    assert functions | {
        "Instance",
        "Solution",
        "Evaluation",
        "Verification",
        "InputError",
        "SolverError",
        "SearchResult",
        "Comparison",
        "Task",
    } <= {*atobench.__all__}
    assert [getattr(atobench, name).__name__ for name in atobench.__all__] == atobench.__all__


@pytest.mark.parametrize("name", [name for name in atobench.__all__ if name.islower()])
def test_every_public_argument_is_documented(name):
    function, docs = getattr(atobench, name), Path(__file__).parents[2] / "docs"
    manual = " ".join(page.read_text("utf-8") for page in docs.glob("*.md"))
    signature = re.search(rf"^{name}\((.*?)\) ->", manual, re.M | re.S)
    arguments = list(inspect.signature(function).parameters)
    assert re.findall(r"(?:^|,\s+)(\w+)", signature[1]) == arguments
    assert [argument for argument in arguments if not re.search(rf"\b{argument}\b", function.__doc__)] == []
