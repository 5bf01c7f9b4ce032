import re
import subprocess
import sys
from dataclasses import replace

import pyomo.environ as pyo
import pytest

import atobench
from atobench.report.text import amount, at_most, fill_percent, gap_percent, on_time, price
from tests.atobench.test_offer_marginals import BULK, lamps
from tests.oracle import BEST_KNOWN, case
from tests.plants import one_part


@pytest.fixture(scope="module")
def paper():
    return atobench.solve("huang2014-20")


def limited(source, **limits):
    return atobench.solve(atobench.load(source, limits=limits))


def figures(text):
    return [
        float(word.replace(",", "").replace("−", "-"))
        for word in text.split()
        if re.fullmatch(r"−?[\d,.]+", word)
    ]


def test_the_papers_instance(paper, report):
    page = report(paper)
    assert "Stock 15 components and have 5 delivered just in time" in page["all"]
    assert page["verdict"].startswith("Optimal. No policy in the model beats this one by more than 0.")
    assert "this report has not done so" in page["verdict"]
    assert "Profit a year 2,214,279" in page["headline"]
    assert "p10 stocked to JIT 214.43 p1 stocked to JIT 976.70 p2 JIT to stocked 1,260.78" in page["calls"]
    assert "p1 Stocked 296.35 67.44 42.44 3.71" in page["components"]
    assert "'p19'" in page["warnings"]
    for product in paper.to_dict()["products"]:
        assert f"{product['id']} {product['fill_rate']:.4%}" in page["products"]
    for label, mode in (("JIT", "jit"), ("stocked", "qr")):
        saving = paper.profit - limited("huang2014-20", mode=mode).profit
        assert f"Saving against all {label} {saving:,.0f}" in page["headline"]


@pytest.mark.parametrize("name", ["huang2014-20", "starved-products", "limit-fill-rate"])
def test_the_breakdowns_add_up(name, report):
    page = report(atobench.solve(case(name)))
    for part, total in (("costs", "controllable_cost"), ("account", "profit")):
        *lines, last = figures(page[part])
        assert last == round(BEST_KNOWN[name][total])
        assert sum(lines) == pytest.approx(last, abs=0.5 * (len(lines) + 1))


@pytest.mark.parametrize(
    ("status", "reason"),
    [("time_limit", "time limit"), ("interrupted", "interrupted"), ("stalled", "no longer make progress")],
)
def test_an_unfinished_search_is_never_called_optimal(paper, report, status, reason):
    bound = paper.profit + 2764.205
    unfinished = replace(paper, status=status, bound=bound, proven_bound=bound, solver_bound=None, gap=0.01)
    page = report(unfinished)
    assert page["verdict"].startswith("Not proven optimal.")
    assert reason in page["verdict"]
    assert "up to 2,764.21 a year more: a gap of 1.0%" in page["verdict"]
    assert page["all"].lower().count("optim") == 1

    page = report(replace(unfinished, evaluation=None, marginals=None, gap=None))
    assert page["verdict"].startswith("No policy found.")
    assert reason in page["verdict"]
    assert "One may still exist" in page["verdict"]
    assert "optim" not in page["all"].lower()


def test_a_real_time_limit(report):
    solution = atobench.solve(case("huang2014-20-budget"), time_limit=0)
    assert solution.status == "time_limit"
    assert figures(report(solution)["verdict"])[0] >= solution.bound - solution.profit > 0


def test_a_wide_gap_qualifies_the_word_optimal(paper, report):
    assert report(replace(paper, gap=0.0491))["verdict"].startswith("Optimal to within 5.0%.")


def test_the_solvers_word_is_told_from_the_proof(paper, report):
    tight, loose = paper.profit + 0.095, paper.profit + 12.495
    verdict = report(replace(paper, bound=tight, solver_bound=tight, proven_bound=loose))["verdict"]
    assert re.search(
        r"more than 0\.10 a year.*word of the solver.*proof.*wider limit: 12\.50 a year", verdict
    )


@pytest.mark.parametrize(
    ("proof", "highs", "words"),
    [
        (1e-8, 9e-7, "both the proof and HiGHS"),
        (1e-8, 0.01, "the proof alone; HiGHS reached a gap of {one_percent}"),
        (1e-8, None, "the proof alone; HiGHS gave no bound"),
        (0.01, 1e-8, "HiGHS alone; the proof reached a gap of {one_percent}"),
        (None, 1e-8, "HiGHS alone; there is no proof"),
        (0.01, None, "neither bound; the proof reached a gap of {one_percent}, and HiGHS gave no bound"),
        (None, 0.01, "neither bound; there is no proof, and HiGHS reached a gap of {one_percent}"),
    ],
)
def test_the_terminal_and_the_report_say_which_bound_closed_the_gap(
    paper, report, cli, monkeypatch, proof, highs, words
):
    def bound(gap):
        return None if gap is None else paper.profit + 0.999 * gap * paper.controllable_cost

    gap = min(each for each in (proof, highs) if each)
    bounds = {"bound": bound(gap), "proven_bound": bound(proof), "solver_bound": bound(highs)}
    solution = replace(paper, status="optimal" if gap < 1e-6 else "stalled", gap=0.999 * gap, **bounds)
    solution = replace(solution, gaps=tuple(each and 0.999 * each for each in (proof, highs)))
    monkeypatch.setattr("atobench.api.solve.solve", lambda *_, **__: solution)
    lines = [" ".join(line.split()) for line in cli("solve", "huang2014-20").stdout.splitlines()]
    assert f"closed by {words.format(one_percent='1.0e-02')}" in lines
    assert f"The gap was closed by {words.format(one_percent='1.0%')}." in report(solution)["verdict"]


def test_a_large_profit_does_not_hide_that_highs_fell_short(report):
    """HiGHS's bound is lowered by 2e-8 of the cost, which is far below a rounding of this profit."""
    document = one_part(distribution="normal", lead_time_sd=0)
    document["products"][0]["price"] = 1e11
    assert "closed by the proof alone; HiGHS reached" in report(atobench.solve(document, gap=1e-9))["verdict"]


def test_the_terminal_does_not_credit_highs_for_what_it_was_only_given(cli):
    printed = " ".join(cli("solve", "thin-50").stdout.split())
    assert "closed by the proof alone; HiGHS" in printed
    assert "presolve gave HiGHS 40 of 50 components" in printed


def whole_quantity(model):
    model.order_quantity["p1"].domain = pyo.NonNegativeIntegers


@pytest.mark.parametrize(
    ("add", "listed", "has_proof"),
    [
        (lambda model: model.stocked["p1"].fix(0), "stocked['p1'] <= 0", True),
        (whole_quantity, "'order_quantity[p1]': not stored", False),
    ],
)
def test_added_constraints_are_listed_and_leave_no_comparisons(report, add, listed, has_proof):
    page = report(atobench.solve("huang2014-10", constraints=add))
    assert re.search(f"holds only with the constraints.*{re.escape(listed)}", page["verdict"])
    assert ("rests on the word of the solver" not in page["verdict"]) == has_proof
    assert ("proof" in page["certainty"]) == has_proof
    assert "left out" in page["comparison"]
    assert "calls" not in page
    assert "Saving" not in page["headline"]


def test_limits_and_alternatives_that_break_them(report):
    page = report(atobench.solve(case("limit-dock-and-space")))
    assert re.search(
        r"JIT units a year 4,259 5,014 84\.9%.*Storage space 645\.00 645\.00 100\.0%", page["limits"]
    )
    assert re.search(r"Extra cost against all JIT [\d,]+ which breaks a limit", page["headline"])
    assert "All JIT is not allowed as shown: it breaks the limit on JIT units a year" in page["comparison"]
    assert "All stocked is held back by the limit on storage space" in page["comparison"]
    assert "3 stocked components cannot switch alone" in page["calls"]


def test_given_modes_and_minimum_fill_rates(report):
    page = report(atobench.solve(case("limit-fill-rate")))
    assert "All stocked leaves out 1 component that must be JIT" in page["comparison"]
    assert "The mode of 1 component was given" in page["limits"]
    assert "P0 99.9900% 99.9900%" in page["products"]
    assert "No component has a choice" in report(limited("huang2014-10", mode="jit"))["calls"]


def test_a_plant_where_nothing_costs_anything(report):
    document = case("thin-margin")
    for part in document["components"]:
        part.update(jit_unit_cost=0, setup_cost=0)
    page = report(limited(document, max_inventory_value=0))
    assert "Have every component delivered just in time" in page["all"]
    assert "Total a year 0" in page["costs"]
    assert not re.search(r"\b(nan|inf|None)\b", page["all"])


def test_an_infeasible_run_names_the_conflict_and_leaves_no_old_policy(paper, report, tmp_path):
    report(paper)
    assert (tmp_path / "policy.csv").read_text().splitlines()[1].startswith("p1,qr,296.3")
    page = report(limited("huang2014-20", max_jit_components=0, mode={"p3": "jit"}))
    assert page["verdict"].startswith("Infeasible.")
    assert "The proof of that is in solution.json" in page["verdict"]
    assert atobench.verify(
        atobench.load("huang2014-20", limits={"max_jit_components": 0, "mode": {"p3": "jit"}}),
        tmp_path / "solution.json",
    ).valid
    assert "The mode of 'p3' JIT components: at most 0" in page["conflict"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["report.html", "solution.json"]


def test_infeasible_constraints_of_the_users_claim_no_proof(report):
    def too_little(model):
        model.little = pyo.Constraint(expr=model.order_quantity["p1"] + model.reorder_point["p1"] <= -1)

    forced = atobench.load("huang2014-10", limits={"mode": {"p1": "qr"}})
    page = report(atobench.solve(forced, constraints=too_little))
    assert re.match("Infeasible.*comes with no proof", page["verdict"])
    assert "verify" not in page["certainty"]


def test_a_report_cut_short_keeps_the_solution_and_no_old_report(paper, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "report.html").write_text("an earlier run")
    monkeypatch.setattr("atobench.report.page.closest_calls", interrupt)
    with pytest.raises(KeyboardInterrupt):
        paper.save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["policy.csv", "solution.json"]


def test_a_file_that_cannot_be_replaced_is_named(paper, tmp_path):
    (tmp_path / "report.html").mkdir()
    with pytest.raises(atobench.InputError, match=r"report\.html: cannot write"):
        paper.save(tmp_path)


@pytest.mark.slow
def test_saving_loads_no_heavy_library(tmp_path):
    script = (
        "import sys, atobench; solution = atobench.solve('huang2014-10'); before = set(sys.modules);"
        "solution.save('.'); print(*sorted({'jinja2', 'pandas', 'matplotlib'} & set(sys.modules) - before))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.split() == ["jinja2"]


def test_rounding_never_flatters():
    assert at_most(0.0001) == "0.01"
    assert gap_percent(1.01e-6) == "0.00011%"
    assert fill_percent(1 - 1e-9) == "99.9999%"
    assert (amount(0.0004), amount(-1234.5), amount(-0.0)) == ("0.0004", "−1,234.50", "0.00")


def test_rates_and_prices_keep_the_digits_that_tell_them_apart():
    assert list(map(on_time, (1, 1 - 3.214e-9, 0.997498, 0))) == ["100%", "99.999999679%", "99.75%", "0%"]
    assert list(map(price, (1234.5, 1.0049, 0.00012))) == ["1,234.50", "1.0049", "0.00012"]


def with_terms(paper, **settings):
    """The paper's solution in whole units, for an instance with terms. The report takes it as it is."""
    document = case("huang2014-20") | settings
    first, _, third, fourth = document["components"][:4]
    first |= {"order_multiple": 0.125, "min_order_quantity": 96, "max_order_quantity": 1200}
    third["distribution"] = "poisson"
    del fourth["jit_unit_cost"]
    fourth["mode"] = "qr"
    evaluation = atobench.evaluate(
        document, paper.components.round({"order_quantity": 0, "reorder_point": 0})
    )
    return replace(paper, instance=evaluation.instance, evaluation=evaluation)


def test_terms_distributions_and_whole_numbers_are_shown(paper, report, tmp_path):
    page = report(with_terms(paper, distribution="gamma", whole_units=True))
    assert "Break-even charge Order multiple Minimum order Maximum order Distribution" in page["components"]
    assert re.search(
        r"p1 Stocked 296 67 42\.00 3\.72 [\d,.]+ 8\.00 [\d.]+ 0\.125 96 1,200 gamma "
        r"p2 JIT [\d,.]+ [\d.]+ [\d.]+ gamma",
        page["components"],
    )
    assert re.search(r"p3 Stocked [\d,. ]+ Poisson", page["components"])
    assert "is gamma for 19 components, Poisson for 1 component" in page["assumptions"]
    assert (
        "Q and r are whole numbers. Q keeps to the supplier's terms for 1 component." in page["assumptions"]
    )
    assert not re.search("normal|not rounded", page["assumptions"])
    assert "No one offers JIT for 1 of them" in page["limits"]
    assert not re.search(r"\b(nan|inf|None)\b", page["all"])
    assert (tmp_path / "policy.csv").read_text().splitlines()[1].startswith("p1,qr,296,67,")


def test_assumptions_are_those_of_the_instance(paper, report):
    page = report(paper)
    assert "is normal, and" in page["assumptions"]
    assert "Q and r are not rounded" in page["assumptions"]
    assert not re.search("Order multiple|Distribution", page["components"])
    mixed = report(with_terms(paper))["assumptions"]
    assert re.search("whole numbers for 1 component.*Otherwise Q and r are not rounded", mixed)


def test_a_plant_with_no_jit_on_offer(report):
    document = case("huang2014-20")
    for part in document["components"]:
        del part["jit_unit_cost"]
        part["mode"] = "qr"
    page = report(atobench.solve(document))
    assert "all JIT" not in page["headline"]
    assert "JIT" not in page["assumptions"]
    assert not re.search(r"\b(nan|inf|None)\b", page["all"])


def test_the_report_says_which_offer_to_take_and_what_it_saves(report):
    bulk = BULK | {"purchase_price": 9.005, "supplier": "Far & Co", "lead_time_days": 73, "lead_time_sd": 0}
    page = report(atobench.solve(lamps(bulk, lead_time_days=14.6, jit_on_time_rate=0.999)))
    # The offer costs 80 + 450.25 a year. The own row costs 995 more to buy, and 300 + 50 under JIT.
    assert "pin bulk, stocked Far & Co 9.005 10.00 73 814.75 (own row), JIT" in page["offers"]
    assert "estimate" not in page["offers"]
    assert "pin Stocked bulk 500 200 0.00 2.00 530.25 0.30 −0.515 500" in page["components"]
    assert "pin 1,000 73 200.00 stated 0.00" in page["derivation"]
    assert "Inventory value 2,251" in page["limits"]
    assert "pin stocked to JIT 814.75" in page["calls"]
    assert "never late" not in page["assumptions"]


def test_the_report_says_when_jit_should_go_back_to_stock(report):
    dear = BULK | {"purchase_price": 10}
    page = report(atobench.solve(lamps(dear, jit_on_time_rate=0.999)))
    assert "pin (own row) 99.9% 99.8% (own row)" in page["punctuality"]
    assert "pin 100% 99.8% A late" in report(atobench.solve(lamps()))["punctuality"]
    free = lamps(product={"shortage_cost": 0}, jit_unit_cost=0)
    assert "pin 100% never" in report(atobench.solve(free))["punctuality"]
    assert "estimates" in report(limited(lamps(), min_fill_rate=0.9))["punctuality"]


def test_a_component_that_only_an_offer_delivers_jit_is_not_said_to_have_none(report):
    page = report(limited(lamps({"id": "near", "jit_unit_cost": 0.2}, jit_unit_cost=None), mode="jit"))
    assert "No one offers" not in page["limits"]
    assert "never late" in page["assumptions"]
    assert "JIT deliveries 200.00" in page["costs"]
    assert "pin near, JIT" in page["offers"]


@pytest.mark.slow
@pytest.mark.parametrize("stated", [(), ("P0",), ("P0", "P1", "P2", "P3")])
def test_with_offers_and_shortage_costs_the_breakdowns_add_up_and_the_words_are_true(stated, report):
    solution = atobench.solve(
        atobench.load(case("offers"), shortage_cost=dict.fromkeys(stated, 3000)), gap=1e-3
    )
    page = report(solution)
    for part, total in (("costs", solution.controllable_cost), ("account", solution.profit)):
        *lines, last = figures(page[part])
        assert last == round(total)
        assert sum(lines) == pytest.approx(last, abs=0.5 * (len(lines) + 1))
    assert ("Shortages at their stated cost" in page["costs"]) == bool(stated)
    assert ("Margin lost" in page["costs"]) == (len(stated) < 4)
    assert bool(re.search("loses the sale|Units lost|lost sales", page["all"])) == (not stated)
    assert not re.search(r"\b(nan|inf|None)\b", page["all"])


def test_without_a_proof_the_offers_are_listed_without_savings(report):
    def whole(model):
        model.order_quantity["pin"].domain = pyo.PositiveIntegers

    page = report(atobench.solve(lamps(BULK), constraints=whole))
    assert "pin bulk, stocked 9.00 10.00 Take an offer" in page["offers"]
    assert "punctuality" not in page


def test_an_infeasible_plant_with_offers_has_a_report(report):
    document = lamps(BULK | {"lead_time_days": 73}, product={"min_fill_rate": 0.999}, jit_on_time_rate=0.99)
    assert "The min_fill_rate of 'lamp'" in report(limited(document, mode="jit"))["conflict"]
