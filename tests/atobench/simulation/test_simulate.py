"""`simulate` as a function and as a command: stopping, verdicts, seeds and files."""

import json
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import atobench
from atobench.simulation import experiment, schedule
from atobench.simulation.plant import plant_of
from atobench.simulation.stock_history import stock_histories
from benchmarks.simulation_cases import papers_plant
from tests.atobench.simulation.plants import fill, one_part, plant, policy, warned

POISSON = {"lead_time_sd": 5**0.5}


@pytest.fixture(scope="module")
def paper():
    return atobench.solve(papers_plant())


def test_the_papers_optimum_breaks_its_promise(paper):
    found = atobench.simulate(paper.instance, paper)
    assert (found.stopped, found.verdict) == ("precision", "fails")
    with pytest.raises(ValueError, match="read-only"):
        found.estimates.lost_margin[0] = 0
    assert 0.004 < found.half_width / found.controllable_cost <= 0.01
    assert found.model.controllable_cost == pytest.approx(paper.controllable_cost)
    assert re.search(r"1[0-3] times the 2,2\d\d promised", found.findings[1])
    assert repr(found.components.sort_values("lost_margin").id.iloc[-1]) in found.findings[2]
    assert found.costs.simulated.sum() == pytest.approx(found.controllable_cost)
    assert found.costs.model.sum() == pytest.approx(paper.controllable_cost)


def test_a_seed_and_years_repeat_a_result_however_it_was_sliced(paper, monkeypatch):
    first = atobench.simulate(paper.instance, paper, seed=3, precision=0.03)
    monkeypatch.setattr(schedule, "SLICE_WORK", 1e5)
    again, other = (atobench.simulate(paper.instance, paper, seed=seed, years=first.years) for seed in (3, 4))
    assert again.to_dict() == first.to_dict() | {"stopped": "years"}
    assert other.controllable_cost != first.controllable_cost


@pytest.mark.parametrize(
    ("instance", "choice", "years", "verdict", "finding"),
    [
        (one_part(**POISSON), (20, 14), 3000, "holds", "more than the"),
        (one_part(**POISSON), (20, 14), 5, "unclear", "more years would narrow it"),
        (one_part(lead_time_sd=6), (1, 12), 3000, "holds", "The model is too careful"),
        (one_part(lead_time_sd=0), (20, 5), 100, "fails", "times the 150 promised. Lost"),
        (one_part(**POISSON), (20, 12), 500, "unclear", "going by few stockouts"),
        (one_part(lead_time_sd=6), (20, 22), 3000, "fails", "cause of them is 'c' (100%)"),
        (
            one_part({"price": 0, "min_fill_rate": 0.9995}, lead_time_sd=6),
            (60, 22),
            3000,
            "fails",
            "below min_fill",
        ),
        (
            one_part({"price": 0, "min_fill_rate": 0.9999}, **POISSON),
            (60, 14),
            100,
            "unclear",
            "whether min_fill",
        ),
        (
            one_part(
                {"price": 0},
                settings={"limits": {"max_inventory_value": 260}},
                lead_time_demand=0,
                lead_time_sd=0,
            ),
            (10, 0),
            3000,
            "fails",
            "The limit max_inventory_value is 260, and it uses 275",
        ),
    ],
)
def test_verdicts(instance, choice, years, verdict, finding):
    found = atobench.simulate(instance, policy(c=choice), years=years)
    assert (found.verdict, found.model.feasible) == (verdict, True)
    assert finding in " ".join(found.findings)


def test_an_infeasible_policy_is_simulated_with_a_warning():
    instance = one_part({"min_fill_rate": 0.99}, settings={"limits": {"max_inventory_value": 10}})
    found = atobench.simulate(instance, policy(c=(30, 2)), years=100)
    assert warned(found, "the policy is not feasible: max_inventory_value is 10")
    assert not found.to_dict()["model"]["feasible"]
    assert found.limits.used[0] == pytest.approx(50 * found.components.average_stock[0])
    assert fill(found)["high"] < 0.99


def test_a_policy_found_under_other_flags_is_noticed(paper, tmp_path):
    paper.save(tmp_path)
    skewed = atobench.load(paper.instance, distribution="gamma")
    for given in (paper, paper.to_dict(), tmp_path / "solution.json"):
        assert warned(atobench.simulate(skewed, given, years=1), "found for other data or what-if flags")
        assert not atobench.simulate(paper.instance, given, years=1).warnings


@pytest.mark.parametrize("source", [papers_plant(), Path(__file__).parents[2] / "cases" / "slow-movers.json"])
def test_the_negative_binomial_optimum_keeps_its_promise(source):
    solution = atobench.solve(atobench.load(source, distribution="negative_binomial"))
    found = atobench.simulate(solution.instance, solution, precision=0.004)
    assert (
        abs(found.controllable_cost - solution.controllable_cost) + found.half_width
        < 0.04 * solution.controllable_cost
    )
    assert found.verdict == "holds"


def test_jit_that_no_one_offers_is_refused():
    with pytest.raises(atobench.InputError, match=r"JIT.*'c'"):
        atobench.simulate(one_part(mode="qr", jit_unit_cost=None), policy(c=None))


@pytest.mark.parametrize(
    "arguments",
    [
        *({"years": value} for value in (0, -1, float("nan"), float("inf"), "9", True, 1e30)),
        *({"seed": value} for value in (-1, 1.5, None)),
        *({"precision": value} for value in (0, 1, float("nan"))),
        {"time_limit": -1},
    ],
)
def test_bad_arguments(arguments):
    with pytest.raises(atobench.InputError, match=f"^{next(iter(arguments)).replace('_', ' ')}: "):
        atobench.simulate(one_part(), policy(c=(9, 9)), **arguments)


def test_a_time_limit_gives_the_years_so_far(paper, monkeypatch):
    monkeypatch.setattr(schedule, "SLICE_WORK", 1e5)
    found = atobench.simulate(paper.instance, paper, years=1e20, time_limit=0)
    assert (found.stopped, found.effort.endswith("until the time limit was reached.")) == ("time_limit", True)
    assert found.profit == atobench.simulate(paper.instance, paper, years=found.years).profit


def test_ctrl_c_gives_the_years_so_far(paper, monkeypatch):
    monkeypatch.setattr(experiment, "SECONDS_BETWEEN_REPORTS", 0)
    seen = []

    def interrupt_once_counting(progress):
        seen.append(progress)
        if progress.years:
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        found = atobench.simulate(paper.instance, paper, precision=1e-9, progress=interrupt_once_counting)
        with pytest.raises(KeyboardInterrupt):
            atobench.simulate(paper.instance, paper, progress=lambda _: signal.raise_signal(signal.SIGINT))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (found.stopped, seen[0].controllable_cost) == ("interrupted", None)
    assert (seen[-1].years, seen[-1].controllable_cost) == (found.years, found.controllable_cost)


def test_threads_do_not_disturb_each_other(paper):
    with ThreadPoolExecutor(2) as pool:
        profits = set(pool.map(lambda _: atobench.simulate(paper.instance, paper, years=20).profit, range(4)))
    assert profits == {atobench.simulate(paper.instance, paper, years=20).profit}


def test_the_command(cli, paper, tmp_path):
    paper.save(tmp_path)
    (tmp_path / "plant.json").write_text(json.dumps(papers_plant()))
    done = cli("simulate", "plant.json", "policy.csv", "--years", 300, "--seed", 2, "--json", "--out", "out")
    found = json.loads(done.stdout)
    assert found == atobench.simulate(paper.instance, paper, years=300, seed=2).to_dict()
    assert found == json.loads((tmp_path / "out" / "simulation.json").read_text())
    assert {"profit", "controllable_cost", "half_width", "model"} <= set(found)
    assert {"profit", "controllable_cost"} <= set(found["model"])
    assert {"id", "fill_rate", "half_width", "model_fill_rate"} <= set(found["products"][0])
    assert "warming up" in done.stderr
    page = (tmp_path / "out" / "simulation.html").read_text(encoding="utf-8")
    assert (page.count("<figure>"), found["findings"][0] in page) == (4, True)

    printed = cli("simulate", "plant.json", "solution.json", "--max-inventory-value", 5e5).stdout
    for text in ("The promise does not hold.", "within 1% of the cost", "max_inventory_value", "product1"):
        assert text in printed


def test_a_bad_folder_is_noticed_before_the_work(cli, paper, tmp_path):
    paper.save(tmp_path)
    (tmp_path / "out" / "simulation.html").mkdir(parents=True)
    done = cli("simulate", "huang2014-20", "policy.csv", "--out", "out", status=2)
    assert "simulation.html: cannot write" in done.stderr
    assert "warming up" not in done.stderr


def test_ids_stay_text_on_the_page(tmp_path):
    name = '"><script>x</script>\u202e{{ 7*7 }}'
    instance = plant({name: {}}, {name: {"lead_time_sd": 1}}, {name: {name: 1}})
    atobench.simulate(instance, policy(**{name: (5, 2)}), years=20).save(tmp_path)
    page = (tmp_path / "simulation.html").read_text(encoding="utf-8")
    assert page.count("&lt;script&gt;x&lt;/script&gt;\\u202e{{ 7*7 }}") == 5
    assert "<script" not in page
    assert "\u202e" not in page


def test_a_plot_shows_a_stretch_with_a_loss():
    model = atobench.evaluate(one_part(quantity=2, lead_time_demand=10, lead_time_sd=6), policy(c=(40, 22)))
    (history,) = stock_histories(plant_of(model.instance, model.outcome.policy), 0, [0])
    assert history.short.sum() >= 1
    assert (history.position.min(), history.position.max()) == (24, 62)
    assert set((history.position - history.on_hand).tolist()) <= {0, 40}


def test_other_commands_do_not_load_numba(python):
    code = "import sys, atobench.cli; atobench.solve, atobench.verify; print('numba' in sys.modules)"
    assert python("-c", code).stdout == "False\n"
