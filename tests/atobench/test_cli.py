import json
import os
import re
import signal
import subprocess
import sys
from pkgutil import resolve_name

import pytest

import atobench
from instances import library
from tests.oracle import BEST_KNOWN, case


def test_solve_then_verify_and_evaluate(cli, tmp_path):
    done = cli("solve", "huang2014-20", "--json", "--out", "out")
    result = json.loads(done.stdout)
    assert {"format", "status", "profit", "bound", "controllable_cost", "gap", "modes", "seconds"} <= set(
        result
    )
    assert result["gap"] == pytest.approx(
        (result["bound"] - result["profit"]) / result["controllable_cost"], abs=1e-14
    )
    assert result["components"][1] == {
        "id": "p2",
        "mode": "jit",
        "order_quantity": None,
        "reorder_point": None,
        "offer": None,
        "break_even_jit_cost": pytest.approx(9.9698, abs=1e-4),
        "break_even_on_time_rate": pytest.approx(0.999741, abs=1e-6),
        **dict.fromkeys(("jit_offer", "offer_saving", "next_best_offer", "next_best_mode")),
    }
    assert "round 1" in done.stderr
    assert "warning: component 'p19'" in done.stderr
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "policy.csv",
        "report.html",
        "solution.json",
    ]
    checked = json.loads(cli("verify", "huang2014-20", "out/solution.json", "--json").stdout)
    assert checked["valid"]
    assert checked["verified_gap"] <= 1e-6
    assert "another instance" in cli("verify", "huang2014-15", "out/solution.json", status=1).stdout
    given = json.loads(cli("evaluate", "huang2014-20", "out/policy.csv", "--json").stdout)
    assert (given["profit"], given["left_on_table"]) == (result["profit"], 0)
    over = cli("evaluate", "huang2014-20", "out/policy.csv", "--max-jit-components", 2, status=1)
    assert "max_jit_components is 2, but the policy uses 5" in over.stdout


def test_evaluate_shows_what_is_left_on_the_table(cli, tmp_path):
    atobench.solve(atobench.load("huang2014-20", limits={"mode": {"p10": "jit"}})).save(tmp_path)
    assert "leaves 214.43 a year on the table" in cli("evaluate", "huang2014-20", "solution.json").stdout


def test_whole_quantities_have_no_decimals(cli, tmp_path):
    atobench.solve("huang2014-10").components.round({"order_quantity": 0}).to_csv(
        tmp_path / "today.csv", index=False
    )
    assert re.search(r"p1 +\(Q, r\) +296 +67\.\d\d\n", cli("evaluate", "huang2014-10", "today.csv").stdout)


def test_what_if_flags(cli):
    flags = ("--max-inventory-value", 300000, "--min-fill-rate", 0.9, "--mode", "p1=JIT")
    text = cli("solve", "huang2014-20", *flags, "--out", "out").stdout
    assert "2,207,331.65" in text
    assert "100.0%" in text
    assert "valid" in cli("verify", "huang2014-20", "out/solution.json", *flags).stdout


def test_infeasible_limits_exit_with_1(cli):
    flags = ("--max-jit-units", 0, "--max-inventory-value", 5)
    done = cli("solve", "huang2014-10", *flags, "--json", "--out", "out", status=1)
    assert "no policy meets the limits" in cli("verify", "huang2014-10", "out/solution.json", *flags).stdout
    result = json.loads(done.stdout)
    assert (result["status"], result["conflict"]) == ("infeasible", ["max_jit_units", "max_inventory_value"])


def test_a_time_limit_is_a_result(cli):
    assert (
        "stopped at the time limit; not proven"
        in cli("solve", "dock-and-budget-50", "--time-limit", 0).stdout
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "huang2014-2"], "did you mean 'huang2014-20'"),
        (["solve", "huang2014-10", "--gap", "nan", "--time-limit", "-1"], "2 problems"),
        (["solve", "huang2014-10", "--min-fill-rate", "high"], "'high' is not a number"),
        (["solve", "huang2014-10", "--out", "junk.json"], "cannot be used as a folder"),
        (["solve"], "Missing argument 'INSTANCE'"),
        (["solve", "huang2014-10", "--distribution", "gama"], "'gama'"),
        (["solve", "junk.json"], "junk.json, line 1"),
        (["verify", "huang2014-10", "junk.json"], "junk.json, line 1"),
        (["export", "huang2014-10", "model.txt"], ".mps or .lp"),
        (["generate", "--components", "0"], "between 1 and"),
    ],
)
def test_bad_input_exits_with_2(cli, tmp_path, arguments, cause):
    (tmp_path / "junk.json").write_text("{oops")
    done = cli(*arguments, status=2)
    assert cause in done.stderr
    assert done.stdout == ""


def test_ids_cannot_steer_the_terminal(cli, tmp_path):
    text = json.dumps(case("thin-margin")).replace('"c0"', json.dumps("[bold]\x1b[2J\n:smile:"))
    (tmp_path / "plant.json").write_text(text)
    assert r"[bold]\x1b[2J\n:smile:" in cli("solve", "plant.json").stdout


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("moment", ["atobench.cli.solve.show_progress", "highspy.Highs.run"])
def test_ctrl_c_gives_the_best_policy_and_a_valid_bound(cli, monkeypatch, moment):
    original, running = resolve_name(moment), []

    def with_ctrl_c(*arguments):
        running.append(None)
        os.kill(os.getpid(), signal.SIGINT)
        try:
            return original(*arguments)
        finally:
            running.pop()

    monkeypatch.setattr(moment, with_ctrl_c)
    # A test run in the background inherits an ignored SIGINT.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        done = cli("solve", "dock-and-budget-200", "--no-presolve", "--json", status=130)
    finally:
        signal.signal(signal.SIGINT, inherited)
    result = json.loads(done.stdout)
    assert result["status"] == "interrupted"
    assert not (running and "Highs" in moment), "HiGHS was left running"
    assert result["profit"] <= library.entries()["dock-and-budget-200"].profit <= result["bound"]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "atobench", "--help"], capture_output=True, text=True
    )
    assert "solve" in done.stdout
    assert not [name for name in ("numpy", "pyomo", "pandas", "matplotlib") if name in done.stderr]


def test_list_and_generate(cli):
    listed = json.loads(cli("list", "--json").stdout)["instances"]
    stored = next(row for row in listed if row["name"] == "unconstrained-50")
    generated = json.loads(cli("generate", "--components", 50, "--seed", 1).stdout)
    assert atobench.load(generated).content_hash == stored["content_hash"]


def test_certify_a_folder_goes_on_past_a_bad_file(cli, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "broken.json").write_text("{")
    (tmp_path / "mine" / "thin.json").write_text(json.dumps(case("thin-margin")))
    assert "broken.json" in cli("certify", "mine", "--out", "mine", status=1).stderr
    (entry,) = json.loads((tmp_path / "mine" / "library.json").read_text())["instances"]
    assert entry["profit"] == pytest.approx(BEST_KNOWN["thin-margin"]["profit"], abs=1e-4)
    assert atobench.verify(case("thin-margin"), tmp_path / "mine/solutions/thin.json.solution.json").valid
