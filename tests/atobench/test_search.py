import json
import subprocess
import sys

import numpy as np
import pytest

import atobench
from heuristics.methods import NAMES
from tests.oracle import BEST_KNOWN, Oracle, case, policy_of, random_document

OPTIMUM = BEST_KNOWN["huang2014-20"]


def test_hgsaa_finds_the_papers_policy_with_exact_q_and_r():
    result = atobench.search("huang2014-20")
    assert (result.modes, result.generations, result.evaluations) == (OPTIMUM["modes"], 300, 30_100)
    assert result.profit == pytest.approx(OPTIMUM["profit"], abs=1e-4)
    first = result.components.iloc[0]
    assert (first.order_quantity, first.reorder_point) == pytest.approx((296.35, 67.44), abs=0.005)
    assert atobench.evaluate("huang2014-20", result).profit == result.profit
    assert result.trace.profit.is_monotonic_increasing


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize("name", ["huang2014-20-budget", "limit-dock-and-space", "limit-fill-rate"])
def test_every_method_reports_a_feasible_policy_and_its_true_cost(name, method):
    result = atobench.search(case(name), method, evaluations=300)
    cost = Oracle(case(name)).cost_if_feasible(policy_of(result), 1e-11)
    assert result.controllable_cost == pytest.approx(cost, rel=1e-10)
    assert cost > BEST_KNOWN[name]["controllable_cost"] * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(100, 112))
@pytest.mark.slow
def test_odd_instances_with_limits_give_a_feasible_policy_or_none(seed):
    document = random_document(seed, components=5, limits=True, odd=True)
    result = atobench.search(document, NAMES[seed % 5], evaluations=300)
    if result.profit is None:
        assert atobench.solve(document).status == "infeasible"
    else:
        cost = Oracle(document).cost_if_feasible(policy_of(result), 1e-9)
        assert result.controllable_cost == pytest.approx(cost, rel=1e-7)


@pytest.mark.parametrize("method", NAMES)
@pytest.mark.parametrize(
    ("limits", "modes"),
    [
        ({"max_jit_components": 0}, "1" * 10),
        ({"max_inventory_value": 0}, "0" * 10),
        ({"min_fill_rate": 1}, "0" * 10),
        ({"mode": {f"p{k}": "jit" if k % 2 else "qr" for k in range(1, 11)}}, "01" * 5),
        ({"max_jit_components": 0, "max_inventory_value": 0}, None),
    ],
)
def test_limits_that_leave_no_choice(limits, modes, method):
    assert atobench.search(atobench.load("huang2014-10", limits=limits), method, generations=1).modes == modes


@pytest.mark.parametrize("name", ["budget-2000", "dock-and-budget-2000"])
def test_a_tight_budget_does_not_strand_a_search_where_nothing_is_sold(name):
    result = atobench.search(name, generations=2)
    assert result.evaluation.products.fill_rate.min() > 0.99


def test_a_users_string_is_evaluated_by_us():
    result = atobench.search("huang2014-20", lambda task, rng: OPTIMUM["modes"])
    assert (result.evaluations, result.stopped_by) == (0, "returned")
    assert result.profit == pytest.approx(OPTIMUM["profit"], abs=1e-4)
    docked = atobench.load("huang2014-20", limits={"max_jit_components": 2})
    assert atobench.search(docked, lambda task, rng: OPTIMUM["modes"]).profit is None


def test_a_heuristic_that_ignores_the_budget_is_stopped_with_its_best():
    seen = []

    def greedy_for_time(task, rng):
        while True:
            try:
                seen.extend(task.evaluate(rng.integers(2, size=(30, task.size))))
            except Exception:
                seen.append(None)

    result = atobench.search("huang2014-20", greedy_for_time, evaluations=100)
    assert (result.evaluations, np.isfinite(seen).sum(), len(seen)) == (100, 100, 120)
    assert result.profit == pytest.approx(max(seen), abs=0.01)


def test_ctrl_c_returns_the_best_so_far():
    def interrupted(task, rng):
        task.evaluate("1" * task.size)
        raise KeyboardInterrupt

    result = atobench.search("huang2014-10", interrupted)
    assert (result.stopped_by, result.modes) == ("interrupted", "1" * 10)


@pytest.mark.parametrize(
    "answer",
    [None, 3.5, "10x", "1" * 9, [2] * 10, [np.nan] * 10, [[1] * 10] * 2, [[1], [1, 0]], ["1"] * 10, {}],
)
def test_a_bad_return_is_explained(answer):
    with pytest.raises(atobench.InputError, match="bad return value"):
        atobench.search("huang2014-10", lambda task, rng: answer)


@pytest.mark.parametrize(
    ("source", "method", "message"),
    [
        ("", "missing.py:search", "cannot read"),
        ("", "own.py", "name the function too"),
        ("search = 3", "own.py:search", "has no function 'search'"),
        ("\ndef search(:", "own.py:search", "line 2: not valid Python"),
        ("import sys\nsys.exit(0)", "own.py:search", r"SystemExit: 0 \(own.py, line 2\)"),
        ("def search(task, rng):\n    1 / 0", "own.py:search", r"ZeroDivisionError.*\(own.py, line 2\)"),
        ("def search(task):\n    pass", "own.py:search", "takes 1 positional argument"),
    ],
)
def test_a_bad_heuristic_file_is_explained(source, method, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(source)
    with pytest.raises(atobench.InputError, match=message):
        atobench.search("huang2014-10", method)


@pytest.mark.parametrize(
    "arguments",
    [
        {"seed": -1},
        {"seed": 1.5},
        {"generations": -1},
        {"evaluations": 0},
        {"stagnation": 0},
        {"time_limit": float("inf")},
        {"target": float("nan")},
        {"method": 3},
    ],
)
def test_a_bad_setting_is_named(arguments):
    with pytest.raises(atobench.InputError, match=next(iter(arguments)).replace("_", " ")):
        atobench.search("huang2014-10", **arguments)


def test_search_loads_no_solver():
    script = (
        "import sys, atobench; atobench.search('huang2014-10', generations=1);"
        "print([name for name in ('pyomo', 'highspy', 'pandas', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_the_command_prints_only_json_whatever_the_heuristic_prints(cli, tmp_path):
    (tmp_path / "own.py").write_text(
        "print('a')\ndef search(task, rng):\n    print('b')\n    return [1] * 10"
    )
    document = json.loads(cli("search", "huang2014-10", "--method", "own.py:search", "--json").stdout)
    assert document["modes"] == "1" * 10
    assert {"controllable_cost", "generations", "evaluations", "seconds"} < document.keys()
    assert atobench.evaluate("huang2014-10", document).profit == document["profit"]


def test_the_command_exits_with_1_without_a_policy(cli):
    done = cli("search", "huang2014-10", "--max-jit-components", 0, "--max-inventory-value", 0, status=1)
    assert "no policy found" in done.stdout
