"""What `solve` says beside its result: doubts about the model, and how to end a long solve."""

import re
import threading

import pytest
from scipy import stats

import atobench
from atobench.cli import reminder
from formulations.solver import Solver
from tests.oracle import case
from tests.plants import plant_of


def one_part(top=(), **fields):
    part = {"id": "pin", "purchase_price": 10, "lead_time_demand": 40, "lead_time_sd": 4, "order_cost": 20}
    return plant_of(
        {"id": "lamp", "annual_demand": 1000, "price": 90}, part | {"mode": "qr"} | fields, **dict(top)
    )


def said(document, words):
    return [warning for warning in atobench.solve(document).warnings if words in warning]


def test_the_warning_gives_the_cost_of_the_same_policy_under_gamma_demand():
    solution = atobench.solve(one_part(lead_time_sd=20))
    (warning,) = solution.warnings
    quantity, point = solution.components.loc[0, ["order_quantity", "reorder_point"]]
    short = stats.gamma(4, scale=10).expect(lambda x: x - point, lb=point)
    cost = 20_000 / quantity + 2 * (quantity / 2 + point - 40 + short) + 90_000 * short / quantity
    assert f"cost {cost:,.0f} a year, not {solution.controllable_cost:,.0f}" in warning
    assert re.search("--distribution gamma or negative_binomial.*simulate", warning)
    assert "overlap" not in warning


def test_the_warning_comes_where_simulation_breaks_the_promise():
    slow_movers = case("slow-movers") | {"distribution": "normal"}
    assert [len(said(each, "skewed")) for each in ("huang2014-20", slow_movers)] == [1, 1]


@pytest.mark.parametrize(
    "document",
    [
        one_part(),
        one_part(lead_time_sd=0),
        one_part(lead_time_demand=0),
        one_part(lead_time_sd=1e-12),
        one_part(lead_time_sd=20, distribution="gamma"),
        one_part(lead_time_sd=20, mode="jit", jit_unit_cost=1),
    ],
)
def test_there_is_no_noise_where_the_normal_is_fine_or_not_used(document):
    assert atobench.solve(document).warnings == ()


def test_overlapping_orders_and_a_minimum_fill_rate_are_named():
    overlapping = one_part(lead_time_demand=300, lead_time_sd=100)
    assert said(overlapping | {"deliveries": "independent"}, "Most orders overlap")
    # In order, the warning is not too gloomy.
    assert said(overlapping, "skewed")
    assert not said(overlapping, "overlap")
    strict = one_part(
        {"products": [{"id": "lamp", "annual_demand": 1000, "price": 90, "min_fill_rate": 0.999999}]}
    )
    assert said(strict, "far below the min_fill_rate of 'lamp'")


@pytest.mark.parametrize(
    ("fields", "held"),
    [
        ({"order_cost": 2000}, "Q"),
        ({"order_cost": 2000, "order_multiple": 300}, "Q"),
        ({"order_cost": 2000, "max_order_quantity": 5000}, "Q"),
        ({"order_cost": 2000, "max_order_quantity": 1000}, ""),
        ({"order_cost": 2000, "max_order_quantity": 500}, ""),
        ({"order_cost": 800, "order_multiple": 900}, ""),
        ({"min_order_quantity": 3000}, ""),
        ({"lead_time_demand": 995}, "r"),
        ({"lead_time_demand": 995, "distribution": "poisson"}, "r"),
        ({"lead_time_demand": 1000, "lead_time_sd": 0}, ""),
    ],
    ids=str,
)
def test_our_bound_of_a_years_demand_is_named_only_where_it_holds_the_policy_back(fields, held):
    warnings = said(one_part(**fields), "within a year's demand")
    assert "".join(warning.split()[3] for warning in warnings) == held


@pytest.mark.parametrize("command", [("solve", "huang2014-10"), ("export", "huang2014-10", "model.lp")])
def test_a_long_solve_says_how_to_stop_it_and_ctrl_c_keeps_the_result(command, cli, tmp_path, monkeypatch):
    assert "Ctrl-C" not in cli(*command).stderr
    (tmp_path / "model.lp").unlink(missing_ok=True)
    told, note, search = threading.Event(), reminder.note, Solver._search

    def stuck(solver):
        search(solver)
        assert told.wait(60)
        raise KeyboardInterrupt

    monkeypatch.setattr(reminder, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(reminder, "note", lambda text: (note(text), told.set()))
    monkeypatch.setattr(Solver, "_search", stuck)
    done = cli(*command, status=130)
    assert re.search("Ctrl-C.*--time-limit", done.stderr)
    assert "3,625,70" in done.stdout
    assert (tmp_path / "model.lp").exists() == (command[0] == "export")


def test_a_sweep_doubts_the_normal_only_once(cli):
    told = cli("sweep", "huang2014-10", "--vary", "jit_cost_scale=1,2", "--jobs", 1).stderr
    assert re.findall(r"warning: (at \d): normal demand.*judge (.*)", told) == [
        ("at 1", "(likewise at 1 more)")
    ]
