import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import atobench
from atobench.studies.callables import fingerprint
from atobench.studies.execution import executors
from instances.library import entries
from tests.oracle import BEST_KNOWN, CASES, case

STORED = Path(__file__).parent / "stored_study"
QUICK = {"runs": 2, "generations": 3, "jobs": 1}

MOODY = """
import os, sys

calls = []

def search(task, rng):
    calls.append(1)
    print("chatter")
    mood = rng.bit_generator.seed_seq.entropy
    if mood == 0:
        raise ValueError("=no luck")
    if mood == 1:
        sys.exit(3)
    if mood == 2:
        os._exit(7)
    if mood == 3:
        return [1, 0]
    if mood == 4:
        input()
    return rng.random(task.size) < 0.5 / len(calls)
"""

# Hangs at its fourth seed while the file `hold` is there, and says so in `waiting`.
STALLING = """
import os, pathlib, time

def search(task, rng):
    while rng.bit_generator.seed_seq.entropy == 3 and os.path.exists("hold"):
        pathlib.Path("waiting").touch()
        time.sleep(1)
    return rng.random(task.size) < 0.5
"""


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(atobench.Comparison, "save", lambda *_: None)


def timeless(study):
    return study.runs.drop(columns="seconds").to_csv()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_run_in_a_study_is_the_search_with_its_seed():
    study = atobench.compare("huang2014-20", "ga:elitism=false,sa", seed=5, **QUICK)
    assert study.runs.seed.tolist() == [5, 6, 5, 6]
    known = BEST_KNOWN["huang2014-20"]
    for row in study.runs.itertuples():
        alone = atobench.search("huang2014-20", row.method, seed=row.seed, generations=3)
        assert (row.profit, row.modes) == (alone.profit, alone.modes)
        assert row.gap == pytest.approx((known["profit"] - row.profit) / known["controllable_cost"], abs=1e-9)
        assert len(study.traces.query("method == @row.method and seed == @row.seed")) == len(alone.trace)


@pytest.mark.slow
def test_any_number_of_workers_and_dask_give_the_same_runs_and_failures(tmp_path):
    from distributed import LocalCluster

    (tmp_path / "moody.py").write_text(MOODY)
    methods = {
        "hgsaa": "hgsaa",
        "moody": f"{tmp_path / 'moody.py'}:search",
        "lambda": lambda task, rng: [1] * 10,
    }
    budget = atobench.load("huang2014-10", limits={"max_inventory_value": 100_000})
    study = partial(atobench.compare, budget, methods, runs=7, generations=3)
    alone = study(jobs=1)
    errors = [row["error"] for row in alone.to_dict()["failures"]]
    expected = [
        "=no luck (moody.py, line 11)",
        "SystemExit: 3",
        "exit status 7",
        "bad return value",
        "EOFError",
    ]
    assert all(part in error for part, error in zip(expected, errors, strict=True))
    assert alone.summary.failed.tolist() == [0, 5, 0]
    assert timeless(study(jobs=3)) == timeless(alone)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    ) as cluster:
        assert timeless(study(scheduler=cluster.scheduler_address)) == timeless(alone)


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = (
        "import atobench\nprint('once')\nSHARE = 2\n"
        "def stock_all(task, rng):\n    return rng.random(task.size) < SHARE\n"
        "print(*atobench.compare('huang2014-10', stock_all, runs=2, jobs=2).runs.modes)"
    )
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr) == (["once", "1" * 10, "1" * 10], "")


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
@pytest.mark.slow
def test_a_stopped_study_leaves_no_worker_and_resumes_with_no_run_lost(
    stop, status, tmp_path, monkeypatch, no_plots
):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text(STALLING)
    Path("hold").touch()
    arguments = [
        "compare",
        "huang2014-10",
        "--methods",
        "own.py:search",
        "--runs",
        "5",
        "--jobs",
        "1",
        "--out",
        "study",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "atobench", *arguments],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: len(list(Path("study/runs").glob("0-*.json"))) == 3)
            wait_until(Path("waiting").exists)
            process.send_signal(stop)
            # The worker shares this stream, so it ends only when the worker has too.
            told = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in told) == (status, False)
    kept = {path: path.read_bytes() for path in Path("study/runs").glob("0-*.json")}
    Path("hold").unlink()
    seen = []
    study = partial(atobench.compare, "huang2014-10", "own.py:search", runs=5, jobs=1)
    resumed = study(out="study", progress=lambda stage, done, total: seen.append(done))
    assert seen == [3, 4, 5]
    assert kept == {path: path.read_bytes() for path in kept}
    assert resumed.runs.modes.tolist() == [
        atobench.search("huang2014-10", "own.py:search", seed=seed).modes for seed in range(5)
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runs": 3}, "runs was 2, not 3"),
        ({"seed": 1}, "seed was 0, not 1"),
        ({"generations": 4}, "generations was 3, not 4"),
        ({"methods": {"a": "ga:mutation=gene"}}, "the method 'a' has changed"),
        ({"methods": "ga"}, "the methods were"),
        (
            {"instances": atobench.load("huang2014-10", limits={"max_jit_units": 9})},
            "'huang2014-10' has changed",
        ),
    ],
)
def test_other_settings_are_refused(change, message, tmp_path, no_plots):
    settings = {"instances": "huang2014-10", "methods": {"a": "ga"}, "out": tmp_path, **QUICK}
    atobench.compare(**settings)
    before = (tmp_path / "study.json").read_bytes()
    with pytest.raises(atobench.InputError, match=message):
        atobench.compare(**settings | change)
    assert (tmp_path / "study.json").read_bytes() == before


def test_a_failed_run_is_tried_again_but_an_edited_file_is_refused(tmp_path, monkeypatch, no_plots):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text("def search(task, rng):\n    return open('answer').read()")
    study = partial(atobench.compare, "huang2014-10", "own.py:search", out="study", **QUICK)
    assert study().summary.failed[0] == 2
    Path("answer").write_text("1011111111")
    assert study().summary.exact_hits[0] == 2
    Path("own.py").write_text("def search(task, rng):\n    return '1' * 10")
    with pytest.raises(atobench.InputError, match="has changed"):
        study()


def test_a_callable_is_known_by_its_code_and_the_values_it_uses():
    def defined(source):
        scope = {"__name__": "script", "partial": partial}
        exec(source, scope)
        return fingerprint(scope["search"])

    source = (
        "RATE = 0.1\ndef flip(x): return x < RATE\n"
        "def walk(task, rng, steps, kind='a'): return [flip(x) for x in range(steps)] or walk\n"
        "search = partial(walk, steps=5)"
    )
    edits = [("0.1", "0.2"), ("x < RATE", "x > RATE"), ("'a'", "'b'"), ("steps=5", "steps=6")]
    assert len({defined(source), *(defined(source.replace(*edit)) for edit in edits)}) == 5
    assert defined("# moved down\nOTHER = 1\n" + source) == defined(source)


def stored_study(tmp_path):
    shutil.copytree(STORED, tmp_path / "study")
    instances = ["huang2014-10", case("limit-budget")]
    return partial(atobench.compare, instances, "hgsaa,random", runs=2, generations=2, out=tmp_path / "study")


def test_a_study_of_format_1_is_still_read(tmp_path, monkeypatch, no_plots):
    monkeypatch.setattr(executors, "_locally", lambda *_: pytest.fail("a stored run was made again"))
    document, stored = stored_study(tmp_path)().to_dict(), json.loads((STORED / "summary.json").read_text())
    for table in ("summary", "wilcoxon"):
        for row, stored_row in zip(document[table], stored[table], strict=True):
            for key, value in stored_row.items():
                assert row[key] == (pytest.approx(value, rel=1e-12) if isinstance(value, float) else value)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.json", "atobench-study/1", "atobench-study/2", "is not a study of the format"),
        ("study.json", '"bound": ', '"bond": ', "is damaged"),
        ("study.json", "{", "", "not valid JSON"),
        ("study.json", '"version": "', '"version": "0.0.', "must finish it"),
        ("runs/0-0-0.json", '"profit"', '"loss"', "0-0-0.json: is damaged"),
    ],
)
def test_a_study_that_cannot_be_continued_is_explained(name, old, new, message, tmp_path):
    study = stored_study(tmp_path)
    path = tmp_path / "study" / name
    path.write_text(path.read_text().replace(old, new))
    (tmp_path / "study/runs/1-1-1.json").unlink()
    with pytest.raises(atobench.InputError, match=message):
        study()


def test_runs_of_unknown_origin_are_refused(tmp_path):
    study = stored_study(tmp_path)
    (tmp_path / "study/study.json").unlink()
    with pytest.raises(atobench.InputError, match="has runs but no study"):
        study()


def indexed(tmp_path, **figures):
    """An instance file with an index beside it."""
    path = Path(shutil.copy(CASES / "limit-budget.json", tmp_path))
    row = {"content_hash": atobench.load(path).content_hash, "status": "time_limit", "controllable_cost": 1e5}
    index = {"format": "atobench-library/1", "instances": [row | figures]}
    (tmp_path / "library.json").write_text(json.dumps(index))
    return path


def test_stored_optima_are_used_without_solving(tmp_path, monkeypatch):
    monkeypatch.setattr("atobench.api.solve.solve", lambda *_, **__: pytest.fail("solved again"))
    path = indexed(tmp_path, profit=-270_000, bound=-260_000)
    bundled, own = atobench.compare(["huang2014-15", path], "ga", **QUICK).to_dict()["summary"]
    assert (bundled["optimum"], bundled["proven"]) == (entries()["huang2014-15"].profit, True)
    assert (own["optimum"], own["proven"], own["mean_gap"], own["hits"]) == (-270_000, False, 0, 0)
    assert own["mean_gap_to_bound"] == pytest.approx(0.0944073, abs=1e-6)


def test_an_index_of_other_content_is_passed_over(tmp_path):
    path = indexed(tmp_path, profit=0, bound=0, content_hash="sha256:0")
    optimum = atobench.compare(path, "ga", **QUICK).summary.optimum[0]
    assert optimum == pytest.approx(BEST_KNOWN["limit-budget"]["profit"], abs=0.01)


def test_beating_a_bound_is_an_error(tmp_path):
    with pytest.raises(atobench.SolverError, match="a real policy costs"):
        atobench.compare(indexed(tmp_path, profit=-270_000, bound=-269_441), "ga", **QUICK)


def test_a_damaged_index_is_explained(tmp_path):
    with pytest.raises(atobench.InputError, match="is damaged"):
        atobench.compare(indexed(tmp_path, profit="much"), "ga", **QUICK)


def test_files_keep_a_users_text_as_text(tmp_path):
    hostile = case("huang2014-20") | {"name": r"=SUM(A1) $\oops{$ 部品"}
    impossible = atobench.load(hostile, limits={"max_jit_components": 0, "max_inventory_value": 0})
    study = atobench.compare([hostile, impossible], {"_$^$": "hgsaa", "@b": "random"}, out=tmp_path, **QUICK)
    assert study.summary.no_policy.tolist() == [0, 0, 2, 2]
    assert study.summary.instance[2] == hostile["name"] + " (2)"
    for name, count in (("runs", 8), ("summary", 4), ("wilcoxon", 2)):
        rows = list(csv.DictReader((tmp_path / f"{name}.csv").read_text("utf-8-sig").splitlines()))
        assert len(rows) == count
        assert not any(cell.startswith(("=", "@")) for row in rows for cell in row.values())
    assert json.loads((tmp_path / "summary.json").read_text()) == study.to_dict()
    for name in ("convergence.png", "ecdf.png"):
        pixels = imread(tmp_path / name)[:, :, :3]
        first_panel = pixels[:, : pixels.shape[1] // 2]
        assert (np.abs(first_panel - np.array([0, 0x72, 0xB2]) / 255).max(axis=2) < 0.02).sum() > 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instances": []}, "at least one"),
        ({"methods": []}, "at least one"),
        ({"methods": "ga,ga"}, "given twice"),
        ({"methods": partial(print, threading.Lock())}, "cannot be sent to a worker"),
        ({"runs": 0}, "runs: must be"),
        ({"runs": 10**9}, "above the limit"),
        ({"jobs": 0}, "jobs: must be"),
        ({"solve_time_limit": -1}, "solve time limit"),
        ({"jobs": 2, "scheduler": "tcp://127.0.0.1:8786"}, "not both"),
        ({"scheduler": "nonsense://"}, "cannot connect"),
        ({"out": os.devnull}, "cannot be used as a folder"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(atobench.InputError, match=message):
        atobench.compare(**{"instances": "huang2014-10"} | arguments)


def test_the_command_prints_only_json_and_warns_of_failures(cli, tmp_path):
    (tmp_path / "own.py").write_text("def search(task, rng):\n    print('chatter')\n    raise KeyError(1)")
    done = cli(
        "compare", "huang2014-10", "--methods", "hgsaa,own.py:search", "--runs", 2, "--jobs", 1, "--json"
    )
    ours, theirs = json.loads(done.stdout)["summary"]
    assert (ours["hits"], ours["exact_hits"], theirs["failed"], theirs["mean_gap"]) == (2, 2, 2, None)
    assert "own.py:search failed in 2 of its runs: KeyError: 1 (own.py, line 3)" in done.stderr


def test_the_command_shows_an_interval_where_the_optimum_is_open(cli, tmp_path):
    path = indexed(tmp_path, profit=-270_000, bound=-260_000)
    printed = cli("compare", path, "--runs", 2, "--generations", 3, "--jobs", 1).stdout
    assert "between -270,000.00 and -260,000.00" in printed
    assert "0.0e+00 to 9.4e-02" in printed
