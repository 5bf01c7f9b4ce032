from dataclasses import replace

import pytest

import atobench
from atobench.api import certify
from atobench.api.certify import certify_all
from instances import library


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({}, None),
        ({"bound": 0.0}, "a policy beats the stored bound"),
        ({"profit": 1e9}, "the stored profit is above the new bound"),
        ({"content_hash": "sha256:0"}, "the instance is not the one that was certified"),
    ],
)
def test_a_rebuild_is_held_against_the_stored_index(monkeypatch, change, problem):
    stored = replace(library.entries()["huang2014-10"], **change)
    monkeypatch.setattr(library, "entries", lambda: {stored.name: stored})
    rows, problems = certify_all(None, None, 1e-6, 60, lambda _: None)
    assert round(rows[0]["profit"], 2) == 3_625_705.97
    assert problems == ([f"huang2014-10: {problem}"] if problem else [])


@pytest.fixture
def open_problem(monkeypatch):
    """A library of one small instance, stored as if its bound were a tenth of its cost away."""
    closed = library.entries()["huang2014-10"]
    bound = closed.profit + 0.1 * closed.controllable_cost
    stored = replace(closed, status="time_limit", bound=bound, gap=0.1, verified_gap=0.1)
    monkeypatch.setattr(library, "entries", lambda: {stored.name: stored})
    return stored


@pytest.mark.parametrize(("asked", "given"), [(None, 15), (40, 40)])
def test_an_open_problem_gets_less_time_and_may_close(monkeypatch, open_problem, asked, given):
    limits = []

    def solve(instance, **settings):
        limits.append(settings["time_limit"])
        return atobench.solve(instance, **settings)

    monkeypatch.setattr(certify, "solve", solve)
    (row,), problems = certify_all(None, None, 1e-6, asked, lambda _: None)
    assert (limits, row["open"], problems) == ([given], False, [])


@pytest.mark.slow
def test_matching_the_best_known_policy_of_an_open_problem_is_no_hit(open_problem):
    (row,) = atobench.compare(open_problem.name, ["local"], runs=2, generations=1).to_dict()["summary"]
    assert (row["proven"], row["hits"], row["exact_hits"]) == (False, 0, 0)
    assert (row["mean_gap"], row["mean_gap_to_bound"]) == pytest.approx((0, 0.1), abs=1e-6)
