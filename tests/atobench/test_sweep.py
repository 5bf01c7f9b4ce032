import csv
import json
import os
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

import atobench
from atobench.api import sweep_points
from atobench.output.drawing import COLOURS
from atobench.studies.execution import workers
from atobench.studies.variation import variation_of
from tests.oracle import BEST_KNOWN, Oracle, case, policy_of

sweep = partial(atobench.sweep, jobs=1)


def stated(name, value):
    """The instance of a point, as a user would write it."""
    document = case("limit-budget")
    del document["limits"]
    if name == "holding_rate":
        document[name] = value
    elif name == "jit_cost_scale":
        for part in document["components"]:
            part["jit_unit_cost"] *= value
    elif name == "min_fill_rate":
        for product in document["products"]:
            product[name] = value
    else:
        document["limits"] = {name: value}
    return document


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("holding_rate", [0.4, 0.05]),
        ("jit_cost_scale", [0.1, 3]),
        ("min_fill_rate", [0.5, 0.99999]),
        ("max_jit_components", [0, 3]),
    ],
)
def test_each_point_is_the_optimum_of_its_own_instance(name, values):
    result = sweep(stated("jit_cost_scale", 1), name, values)
    assert result.points.value.tolist() == values
    for point, solution in zip(result.to_dict()["points"], result.solutions, strict=True):
        document = stated(name, point["value"])
        checked, demand = (
            atobench.verify(document, solution),
            [p["annual_demand"] for p in document["products"]],
        )
        assert (point["status"], checked.valid) == ("optimal", True)
        assert checked.verified_gap <= 1e-4
        assert (point["profit"], point["bound"], point["gap"]) == (
            solution.profit,
            solution.bound,
            solution.gap,
        )
        assert point["controllable_cost"] == pytest.approx(
            Oracle(document).cost_if_feasible(policy_of(solution), 1e-11), rel=1e-10
        )
        assert point["jit_components"] == policy_of(solution).count(None)
        assert point["used"] == (point["jit_components"] if name.startswith("max") else None)
        assert point["fill_rate"] == pytest.approx(np.average(solution.products.fill_rate, weights=demand))
        assert point["lowest_fill_rate"] == solution.products.fill_rate.min()


def test_jit_that_no_one_offers_stays_so_at_a_scale_of_zero():
    document = case("huang2014-20")
    del document["components"][1]["jit_unit_cost"]
    document["components"][1]["mode"] = "qr"
    (solution,) = sweep(document, "jit_cost_scale=0").solutions
    assert solution.instance.components.jit_unit_cost[:3].tolist() == [0, np.inf, 0]
    assert (solution.status, solution.modes) == ("optimal", "01" + "0" * 18)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("holding_rate=0.1:0.5:5", (0.1, 0.2, 0.3, 0.4, 0.5)),
        ("max-inventory-value = 3e5:1e5:3", (300_000, 200_000, 100_000)),
        ("max_jit_components=0:20:4", (0, 7, 13, 20)),
        ("max_jit_components=0:2:9", (0, 1, 2)),
        ("min_fill_rate=0.99, 0.9,0", (0.99, 0.9, 0)),
    ],
)
def test_both_forms_of_values(text, values):
    assert variation_of(text).values == values


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["holding_rat=1"], "did you mean 'holding_rate'"),
        (["price=1"], "choose from max_jit_components"),
        (["holding_rate"], "give the values once"),
        (["holding_rate=1", [1]], "give the values once"),
        (["holding_rate="], "'' is not a number"),
        (["holding_rate=20%"], "'20%' is not a number"),
        (["holding_rate=1:2"], "FROM:TO:COUNT"),
        (["holding_rate=0.1:0.5:0.1"], "whole number from 2"),
        (["holding_rate=0:1:1e9"], "whole number from 2"),
        (["holding_rate=-1,nan"], "0 or more, not -1"),
        (["holding_rate=1e30"], "not between"),
        (["jit_cost_scale=1e308"], "not between"),
        (["max_inventory_value=300,000"], "no thousands separators"),
        (["max_jit_components=1.5"], "max_jit_components: must be a whole number"),
        (["min_fill_rate=0.9,95"], "min_fill_rate.*95"),
        (["holding_rate", []], "from 1 to 1,000 values"),
        (["holding_rate", range(10**12)], "from 1 to 1,000 values"),
        (["holding_rate", 0.2], "list of numbers"),
        (["holding_rate", ["0.2"]], "finite number"),
        ([{"holding_rate": [1]}], "must be a name"),
    ],
)
def test_a_bad_variation_is_explained_before_any_solve(arguments, message, monkeypatch):
    monkeypatch.setattr(sweep_points, "solve_with", lambda *_: pytest.fail("solved"))
    with pytest.raises(atobench.InputError, match=message):
        sweep("huang2014-10", *arguments)


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--vary", "holding_rate=1"], "one thing at a time"), (["--max-jit-units", 5], "is what --vary sets")],
)
def test_flags_that_would_be_ignored_are_refused(cli, flags, message):
    assert message in cli("sweep", "huang2014-10", "--vary", "max_jit_units=1", *flags, status=2).stderr


def pixels_of(path, colour):
    return int((np.abs(imread(path)[:, :, :3] - to_rgb(colour)).max(axis=2) < 0.02).sum())


def test_the_command_writes_points_that_verify_and_marks_the_infeasible(cli, tmp_path):
    command = ("sweep", "huang2014-10", "--jobs", 1, "--max-jit-components", 0, "--out", "out")
    text = cli(*command, "--vary", "max_inventory_value=0,1e6,2e6").stdout
    assert "At 0, these cannot be met: max_jit_components; max_inventory_value." in text
    assert pixels_of(tmp_path / "out/sweep.png", COLOURS[1]) > 100

    (tmp_path / "out/points/notes.json").touch()
    document = json.loads(cli(*command, "--vary", "jit_cost_scale=0.3,2", "--json").stdout)
    assert document == json.loads((tmp_path / "out/sweep.json").read_text())
    assert pixels_of(tmp_path / "out/sweep.png", COLOURS[1]) == 0
    assert pixels_of(tmp_path / "out/sweep.png", COLOURS[0]) > 1000
    assert sorted(path.name[:3] for path in (tmp_path / "out/points").iterdir()) == [
        *("1.i", "1.s", "2.i", "2.s", "not")
    ]
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text().splitlines()))
    for row, point in zip(rows, document["points"], strict=True):
        files = (f"out/points/{row['point']}.{kind}.json" for kind in ("instance", "solution"))
        assert json.loads(cli("verify", *files, "--json").stdout)["profit"] == pytest.approx(point["profit"])
        assert (float(row["profit"]), row["modes"]) == (point["profit"], "1" * 10)


def test_an_open_point_is_not_called_optimal(cli, tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(case("huang2014-20") | {"name": "$\\oops{$ \x1b部品"}))
    flags = ("--vary", "max_inventory_value=300000", "--time-limit", 0, "--jobs", 1, "--out", "out")
    assert "not proven optimal" in cli("sweep", "plant.json", *flags).stdout
    (point,) = json.loads((tmp_path / "out/sweep.json").read_text())["points"]
    assert point["status"] == "time_limit"
    assert point["profit"] <= point["bound"] >= BEST_KNOWN["huang2014-20-budget"]["profit"]
    assert point["gap"] > 1e-6


def at_the_rate(monkeypatch, rate, action):
    """Pass the solution of the point with this holding rate through `action`."""
    solve_with = sweep_points.solve_with

    def solve(instance, settings):
        solution = solve_with(instance, settings)
        return action(solution) if instance.holding_rate == rate else solution

    monkeypatch.setattr(sweep_points, "solve_with", solve)


def statuses(folder):
    return [point["status"] for point in json.loads((folder / "out/sweep.json").read_text())["points"]]


THREE_RATES = ("sweep", "huang2014-10", "--vary", "holding_rate=0.1,0.2,0.3", "--jobs", 1, "--out", "out")


def test_a_point_that_fails_does_not_lose_the_others(cli, tmp_path, monkeypatch):
    at_the_rate(monkeypatch, 0.2, lambda _: 1 / 0)
    assert "the point at 0.2 failed: ZeroDivisionError" in cli(*THREE_RATES, status=1).stderr
    assert statuses(tmp_path) == ["optimal", "failed", "optimal"]


def test_ctrl_c_in_a_solve_ends_the_sweep_and_keeps_its_policy(monkeypatch):
    at_the_rate(monkeypatch, 0.1, partial(replace, status="interrupted"))
    points = sweep("huang2014-10", "holding_rate=0.1,0.2,0.3").points
    assert points.status.tolist() == ["interrupted"] * 3
    assert points.profit.notna().tolist() == [True, False, False]


def left_open(monkeypatch, modes, gap=0.5):
    """The middle of three holding rates runs out of time with these modes. Returns each solve's settings."""
    solve_with, calls = sweep_points.solve_with, []

    def solve(instance, settings):
        calls.append(settings)
        if instance.holding_rate != 0.2 or settings.starts:
            return solve_with(instance, settings)
        poor = solve_with(atobench.load(instance, limits={"mode": modes}), settings)
        return replace(poor, instance=instance, status="time_limit", gap=gap)

    monkeypatch.setattr(sweep_points, "solve_with", solve)
    return calls


def test_an_open_point_is_solved_again_from_its_neighbours(monkeypatch):
    calls = left_open(monkeypatch, "jit")
    result = sweep("huang2014-10", "holding_rate=0.2,0.4,0.19,0.1,0.21")
    assert result.points.status.tolist() == ["optimal"] * 5
    assert [settings.time_limit for settings in calls[5:]] == [0, 60]
    for start, neighbour in zip(calls[-1].starts, (result.solutions[2], result.solutions[4]), strict=True):
        assert start.rows(result.instance) == neighbour.evaluation.outcome.policy.rows(result.instance)


def test_an_open_point_that_its_neighbours_cannot_better_is_not_solved_again(monkeypatch):
    calls = left_open(monkeypatch, {})
    assert sweep("huang2014-10", "holding_rate=0.1,0.2").points.status.tolist() == ["optimal", "time_limit"]
    assert [settings.time_limit for settings in calls[2:]] == [0]


def test_a_neighbour_that_beats_a_bound_fails_the_point(monkeypatch):
    left_open(monkeypatch, "jit", gap=1e-4)
    points = sweep("huang2014-10", "holding_rate=0.1,0.2").points
    assert points.status.tolist() == ["optimal", "failed"]
    assert "a real policy costs" in points.error[1]


def test_ctrl_c_among_the_open_points_keeps_their_first_solutions(monkeypatch):
    def progress(stage, *_):
        if stage == "open points":
            raise KeyboardInterrupt

    left_open(monkeypatch, "jit")
    result = sweep("huang2014-10", "holding_rate=0.1,0.2", progress=progress)
    assert (result.interrupted, result.points.status.tolist()) == (True, ["optimal", "time_limit"])


def test_a_sweep_with_no_policy_is_still_drawn(cli, tmp_path):
    cli(*THREE_RATES, "--max-jit-units", 0, "--max-inventory-value", 0, status=1)
    assert statuses(tmp_path) == ["infeasible"] * 3
    assert atobench.verify(*sorted((tmp_path / "out/points").glob("2.*"))).valid
    assert pixels_of(tmp_path / "out/sweep.png", COLOURS[1]) > 300


@pytest.mark.slow
def test_workers_and_dask_give_the_same_points_and_a_dead_worker_loses_one(tmp_path, monkeypatch):
    from distributed import LocalCluster

    def timeless(**where):
        return atobench.sweep("huang2014-10", "max_jit_components=0:2:3", **where).points.drop(
            columns="seconds"
        )

    alone = timeless(jobs=1)
    with LocalCluster(
        n_workers=1,
        processes=False,
        threads_per_worker=1,
        protocol="tcp",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    ) as cluster:
        assert timeless(scheduler=cluster.scheduler_address).equals(alone)

    exchange, doomed = workers._exchange, [True]

    def killing_one(process, *arguments):
        if doomed and doomed.pop():
            process.kill()
        return exchange(process, *arguments)

    monkeypatch.setattr(workers, "_exchange", killing_one)
    points = timeless(jobs=2)
    survived = points.status != "failed"
    assert points.error[~survived].tolist() == ["the worker process died with signal 9"]
    assert points.profit[survived].tolist() == alone.profit[survived].tolist()


# Ctrl-C, as the terminal sends it, when the first point is reported.
INTERRUPTING = """
import os, signal
from atobench.__main__ import main
from atobench.cli import study_options
study_options.ProgressLine = lambda: lambda stage, done, total: done and os.killpg(0, signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "killpg"), reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_finished_points_and_leaves_no_worker(python, tmp_path):
    # The workers share the stream that this waits on, so it returns only when they have ended too.
    python("-c", INTERRUPTING, *THREE_RATES, "--jobs", 2, status=130, start_new_session=True)
    assert sorted(statuses(tmp_path)) == ["interrupted", "interrupted", "optimal"]
    assert atobench.verify(*sorted((tmp_path / "out/points").iterdir())).valid
