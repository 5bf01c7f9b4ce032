import json
from dataclasses import replace

import pytest

import atobench
from atobench.api import certify
from atobench.api.certify import certify_all
from atobench.studies.references import stored_reference
from formulations.mip import witness
from formulations.mip.ranges import ShortfallRanges
from instances import library
from tests.oracle import BEST_KNOWN, case

RELEASED_KEYS = (
    *("name", "family", "source", "components", "products", "content_hash", "status", "profit", "bound"),
    *("controllable_cost", "gap", "verified_gap", "open"),
)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({}, None),
        ({"bound": 0.0}, "a policy beats the stored bound"),
        ({"solver_bound": 0.0}, "a policy beats the stored bound"),
        ({"solver_bound": None, "solver_gap": None}, None),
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
def folder(tmp_path):
    (tmp_path / "thin.json").write_text(json.dumps(case("thin-margin")))
    return tmp_path


def test_highs_bound_is_recorded_and_never_tightens_the_stored_one(folder):
    """At a wide gap the solve stops early, and the whole model gets closer."""
    (row,), _ = certify_all(folder, folder, 0.05, None, lambda _: None)
    solution = json.loads((folder / "solutions/thin.json.solution.json").read_text())
    assert row["bound"] == solution["bound"] != row["solver_bound"]
    assert row["solver_bound"] >= BEST_KNOWN["thin-margin"]["profit"]
    assert row["solver_gap"] == pytest.approx(
        (row["solver_bound"] - row["profit"]) / row["controllable_cost"]
    )
    assert row["solver_gap"] <= 0.05


def test_without_time_left_highs_is_not_asked(folder):
    (row,), problems = certify_all(folder, None, 1e-6, 0, lambda _: None)
    assert (row["solver_bound"], row["solver_gap"], problems) == (None, None, [])


def test_highs_catches_a_false_optimum_that_the_checker_accepts(monkeypatch):
    """As if a wrong rule had lost every policy with JIT, in the solve and in its replay alike."""
    instance = atobench.load("huang2014-10")
    false = atobench.solve(atobench.load(instance, limits={"mode": "qr"}))
    accepted = atobench.verify(false.instance, false)
    stored = library.entry_for(instance)
    monkeypatch.setattr(library, "entries", lambda: {stored.name: stored})
    monkeypatch.setattr(certify, "solve", lambda *_, **__: replace(false, instance=instance))
    monkeypatch.setattr(certify, "verify", lambda *_: accepted)
    rows, (problem,) = certify_all(None, None, 1e-6, None, lambda _: None)
    assert rows == []
    assert problem.startswith("huang2014-10: HiGHS found a profit of 3625705.97")


def test_a_wrong_model_is_a_problem_and_gives_no_entry(folder, monkeypatch):
    """These ranges cut the optimum off, so HiGHS's bound passes a real policy."""
    monkeypatch.setattr(witness, "narrowed", lambda problem, *_: ShortfallRanges(*[0 * problem.margin] * 2))
    rows, (problem,) = certify_all(folder, None, 1e-6, None, lambda _: None)
    assert rows == []
    assert problem.startswith("thin.json: HiGHS bounded the controllable cost at")


def test_ctrl_c_while_highs_is_the_witness_ends_the_run(folder, monkeypatch):
    def interrupted(*arguments):
        ranges, _, clock = arguments[-3:]
        clock.interrupt()  # as Ctrl-C does while HiGHS runs
        return ranges

    monkeypatch.setattr(witness, "narrowed", interrupted)
    with pytest.raises(KeyboardInterrupt):
        certify_all(folder, None, 1e-6, None, lambda _: None)


def test_an_index_from_before_highs_bound_was_recorded_still_opens(folder, cli, monkeypatch):
    rows, _ = certify_all(folder, None, 1e-6, None, lambda _: None)
    rows = [{key: row[key] for key in RELEASED_KEYS} for row in rows]
    index = folder / "library.json"
    index.write_text(json.dumps({"format": "atobench-library/1", "instances": rows}))
    reference = stored_reference(atobench.load(folder / "thin.json"), folder / "thin.json")
    assert (reference.source, reference.bound) == ("index", rows[0]["bound"])

    monkeypatch.setattr(library, "INDEX", index)
    monkeypatch.setattr(library, "entries", library.entries.__wrapped__)
    (listed,) = json.loads(cli("list", "--json").stdout)["instances"]
    assert listed == rows[0] | {"solver_bound": None, "solver_gap": None}
    assert "thin.json" in cli("list").stdout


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
