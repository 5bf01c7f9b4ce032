"""Wherever a rule takes one end of an interval, it takes the safe one.

The two ends differ by a rounding, so no list of policies would show a wrong one. Instead, each place in the
source that reads an end is in turn given a much wider interval. What it then proves must be no stronger.
"""

import sys
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np
import pytest

import atobench
from formulations.checker.component.bound import lower_bound
from formulations.checker.component.hints import find_hints
from formulations.checker.demand.lead_time import CERTAIN, NORMAL, EnclosedDemand
from formulations.checker.evaluation import evaluate
from formulations.checker.intervals import Interval
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules import hints, narrowing
from formulations.checker.rules.bound import Path, bound_by, chords_over
from formulations.checker.rules.cases import Choice
from formulations.checker.rules.combinations import go_through
from formulations.checker.rules.exchange import narrow_by_exchange
from formulations.checker.rules.penalties import Penalties
from formulations.checker.rules.products import ProductTerms
from formulations.checker.rules.values import Charges
from formulations.checker.steps import UnmetStep
from instances.json_form import to_document
from instances.policy import Policy
from tests.formulations.checker.stores import odd_step, stores_document
from tests.formulations.checker.test_component import questions_on
from tests.formulations.checker.test_plant import NEARLY_MET, one_part
from tests.formulations.checker.test_replay import one_pack
from tests.formulations.checker.test_verdict import verified
from tests.formulations.checker.trials import Trial, listed_with_rules
from tests.formulations.checker.with_links import plant_and_policies


@contextmanager
def wider_at(chosen, share, seen):
    """Each place that reads an end is added to `seen`. The `chosen` one gets it moved outward."""

    def end(slot, outward):
        def read(interval):
            caller, value = sys._getframe(1), slot.__get__(interval)
            place = (caller.f_code.co_filename, caller.f_lineno, caller.f_lasti)
            seen.add(place)
            return value + outward * share * (np.abs(value) + 1e-3) if place == chosen else value

        return property(read, slot.__set__)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Interval, "low", end(Interval.low, -1))
        patch.setattr(Interval, "high", end(Interval.high, 1))
        yield


def assert_safe_ends(files, claims, shares=(0.03,)):
    """`claims` gives arrays in which a higher number is a stronger claim, and NaN is none."""

    def figures(*widening):
        with wider_at(*widening):
            return np.concatenate([np.ravel(each).astype(float) for each in claims()])

    places = set()
    claims()  # so that what is worked out only once is not among the places
    honest = np.fmax(figures(None, 0, places), -1e305)
    places = sorted(place for place in places if "/".join(PurePath(place[0]).parts[-2:]) in files)
    assert places
    for place in places:
        for share in shares:
            assert not (figures(place, share, set()) > honest + 1e-9 * np.abs(honest) + 1e-12).any(), place


def of_region(region):
    ends = (region.least_fill, -region.most_fill, region.least_sales, -region.most_sales)
    return (*ends, ~region.is_open, region.bound)


def of_intervals(*intervals):
    return [end for each in intervals for end in (each.low, -each.high)]


def test_the_bound_on_one_component():
    questions = questions_on("tiny and continuous")
    best = find_hints(*questions.arguments)[0]
    for hint in (best, best._replace(slope=1.05 * best.slope)):
        claims = partial(lower_bound, *questions.arguments, hint)
        assert_safe_ends({"component/bound.py"}, lambda claims=claims: [claims()], (0.03, 1))


def test_the_tails():
    point, kind = np.array([0, 4, 4.99, 5, 5.01, 6, 11, 4, 6]), np.array([NORMAL] * 7 + [CERTAIN] * 2)
    demand = EnclosedDemand(kind, point * 0 + 5, 2.0 * kind)
    files = {"demand/normal.py", "demand/lead_time.py"}
    assert_safe_ends(files, lambda: of_intervals(*demand.enclose(point, 0 * point)))


def test_the_normal_where_r_is_known_only_roughly():
    demand = EnclosedDemand(np.array([NORMAL]), np.array([5.0]), np.array([1e-14]))
    found = partial(demand.enclose, np.array([4.0]), np.array([1 + 1e-14]))
    assert_safe_ends({"demand/normal.py"}, lambda: of_intervals(found().above))


def test_the_terms_of_the_products():
    draw = np.random.default_rng(0)
    edges, shortfall = (
        np.sort(draw.random((400, 3))),
        Interval(draw.choice([0.05, 0.7, 2], (400, 2)) * draw.random((400, 1))),
    )
    level = ProductTerms.of(edges, shortfall).least().min(axis=1) + draw.choice([1e-4, 0.01, 0.2], 400)

    def claims():
        terms = ProductTerms.of(edges, shortfall)
        least, most = terms.fills_within(level)
        return terms.least(), terms.least_tilted(np.array([-0.3, 0.2])), least, -most

    assert_safe_ends({"rules/products.py"}, claims, (0.03, 3))


@pytest.fixture(params=[0, 1], ids=["no limits", "limits"])
def case(request):
    """A region around the best fill rates of a plant whose values bend, and a path through them."""
    document = to_document(atobench.generate(12, products=4, seed=3))
    for product, least in zip(document["products"], (0, 0.6, 0, 0.5), strict=True):
        product |= {"price": product["assembly_cost"] + 150, "min_fill_rate": least * request.param}
    for part in document["components"][::2]:
        part["jit_on_time_rate"] = 0.999
    document["offers"] = [
        {
            "component": part["id"],
            "production_cost": 0.98 * part["production_cost"],
            "min_order_quantity": 900,
        }
        for part in document["components"][::3]
    ]
    document["limits"] = {"max_jit_units": 2e4, "max_inventory_value": 1e5} if request.param else {}
    plant, multipliers = (
        Plant.of(atobench.load(document)),
        np.array([0.3, 0.05, 2e3, 1e3])[: 4 * request.param],
    )
    region = Region.whole(plant).with_fills(np.array([0.3, 0.7, 0.9, 0.8]), np.array([1, 1, 1, 0.99999]))
    sales = plant.sales_at(region.box).middle
    region = region.with_sales(
        sales @ [0.9, 0.1], np.where(np.arange(len(sales)) % 2, sales @ [0.01, 0.99], np.inf)
    )
    path = Path(np.full(4, 0.97), np.ones(4), np.array([-0.1, 0, 0.02]))
    return plant, region, multipliers, path


def freeze(monkeypatch, guess):
    """Other intervals would give other guesses, and perhaps better ones."""
    honest, first = getattr(hints, guess), []
    monkeypatch.setattr(hints, guess, lambda *x: (first or first.append(honest(*x)) or first)[0])


@pytest.mark.parametrize("tilt", [None, -0.2, 0.2])
def test_rule_1(case, tilt, monkeypatch):
    plant, region, multipliers, path = case
    freeze(monkeypatch, "chord_slopes")
    tilts = np.full(len(region.least_sales), tilt or 0.0)

    def claims():
        chords = chords_over(plant, region, multipliers, path if tilt else None)
        bounding = bound_by(plant, chords, tilts)
        return chords.least, -chords.most, bounding.bound, -bounding.room(1e6)

    assert_safe_ends({"rules/bound.py", "rules/values.py", "checker/region.py"}, claims)


def test_rule_1_where_an_inner_knot_decides(case):
    plant, region, multipliers, path = case
    chords = chords_over(plant, region, multipliers, path)
    bent = replace(chords, slopes=chords.slopes + np.array([0.3, 0.2, -0.2, -0.3]))
    tilts = np.zeros(len(chords.slopes))
    assert_safe_ends({"rules/bound.py"}, lambda: [bound_by(plant, bent, tilts).bound], (0.03, 0.9))


def test_rules_2_to_6(case, monkeypatch):
    plant, region, multipliers, path = case
    freeze(monkeypatch, "trial_tilts")
    bounding, corners = (
        bound_by(plant, chords_over(plant, region, multipliers, each), np.zeros(len(region.least_sales)))
        for each in (path, None)
    )
    values = bounding.chords.values
    regrets = (values.of_options.value - values.best[plant.options.component[values.option]]).min(axis=1)
    rules = [
        lambda: narrowing.narrow_fills(plant, region, bounding, 300.0),
        lambda: narrowing.narrow_sales(plant, region, bounding, 300.0),
        lambda: narrowing.reconcile(plant, region),
        lambda: narrowing.settle_options(plant, region, bounding, 1.01 * np.median(regrets[regrets > 0][:5])),
        lambda: narrowing.narrow_by_reach(plant, region, region, bounding, 30.0, 0.5),
    ]
    if not len(multipliers):
        rules.append(lambda: narrow_by_exchange(plant, region, region, corners))
    for rule in rules:
        assert_safe_ends({"rules/narrowing.py", "rules/exchange.py"}, lambda rule=rule: of_region(rule()))


def test_rule_7(case, monkeypatch):
    plant, region, multipliers, _ = case
    freeze(monkeypatch, "secant_slopes")

    def claims():
        found = Penalties.of(plant, region, [Choice(j) for j in range(4)], multipliers)
        bound = [*go_through(found, 1e6, 100)][-1].bound(1e6)
        return found.bounds, found.bounds + found.table, found.alone, -found.lines.curvature, bound

    assert_safe_ends({"rules/penalties.py", "rules/combinations.py"}, claims)


def test_the_charges_for_options_stock_and_orders():
    for plant, _ in map(listed_with_rules, (0, 3)):
        assert all(matrix.nnz for matrix in plant.limits.matrices)

        def claims(plant=plant):
            charges = Charges.of(plant, np.ones(plant.multiplier_count))
            return charges.constant, charges.holding, charges.ordering, -charges.credit.high

        assert_safe_ends({"rules/values.py"}, claims)


@pytest.mark.parametrize("gain", [0.5, 12])
def test_rule_9(gain, monkeypatch):
    """The first gain is reached. The second is not, and is just above some of the cases."""
    rules = [
        {"name": store, "group": store, "measure": "jit_units", side: 1.5}
        for store, side in (("s0", "at_most"), ("s1", "at_least"))
    ]
    trial = Trial(*plant_and_policies(stores_document(2) | {"rules": rules}), 0)
    plant, region, step = trial.plant, replace(trial.root, bound=-np.inf), odd_step(trial, thorough=True)
    sets = np.array([[1], [0.3], [2]]) * np.ones(plant.multiplier_count)
    step = replace(step, multipliers=sets, gains=np.full(3, gain))
    penalties = step.penalties(plant, region)
    freeze(monkeypatch, "secant_slopes")

    def claims():
        walks, reached = [walk for _, walk, _ in step.walks(plant, region, penalties)], []
        for walk in walks:
            yield from (walk.bounds, -walk.curvature, [-len(cases) for cases in walk.by_choice])
            yield from (-walk.tally.room, walk.tally.unused)
            reached.append([*walk.stages(gain, 99)][-1].bound(gain))
        assert len(walks) == 2
        yield step.raised(region, penalties, reached).bound

    files = {"rules/clusters.py", "rules/combinations.py", "checker/steps.py"}
    assert_safe_ends(files, lambda: [*claims()], (0.03, 3))

    def intercepts():
        found = step.penalties(plant, region)
        return found.wholes, found.bounds

    assert_safe_ends({"rules/penalties.py"}, intercepts)


def test_rule_8():
    plant, region = one_pack({"max_inventory_value": 20 / (1 + 9e-13)})
    assert_safe_ends(
        {"checker/steps.py"}, lambda: [UnmetStep(np.array([1e9])).apply(plant, region).is_empty], (0.5,)
    )


def test_whether_a_component_can_be_stocked():
    instance = one_part(lead_time_demand=19.9).instance
    assert_safe_ends({"checker/plant.py"}, lambda: [~Plant.of(instance).is_open])


@pytest.mark.parametrize(("plant", "setting", "_"), NEARLY_MET)
def test_whether_a_policy_is_feasible(plant, setting, _):
    plant, policy = one_part(**plant), Policy(*(np.array([x]) for x in (True, *map(float, setting(1.01)))))

    def claims():
        cost, fills, faults = evaluate(plant, policy)
        return *of_intervals(cost, fills), not faults

    assert_safe_ends({"checker/evaluation.py"}, claims)


def test_the_verdict():
    assert_safe_ends({"checker/verdict.py"}, lambda: [-(x := verified()).verified_bound, -x.verified_gap])
