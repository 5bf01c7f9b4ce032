"""Rule 9: against every policy, word for word in fractions, and where floats round."""

import itertools
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from formulations.checker.region import Region
from formulations.checker.rules import clusters
from formulations.checker.rules.cases import Choice
from formulations.checker.rules.clusters import NONE, Clusters
from formulations.checker.rules.combinations import Tally
from formulations.checker.steps import ClusterStep
from tests.formulations.checker.stores import clusters_of, is_exact, most_provable, odd_step, store_trials
from tests.formulations.checker.trials import Trial, listed_with_rules
from tests.formulations.checker.with_links import linked_plant, one_row, plant_and_policies
from tests.plants import plant_of

exact = np.vectorize(Fraction, otypes=[object])


@cache
def drawn(kind):
    """Trials with a region and a step each. Any bound counts, since the region's own is -∞."""
    trials = store_trials(36)
    if kind == "any plant":
        trials = (Trial(*listed_with_rules(seed % 16), seed) for seed in range(32))
    found = []
    for trial in trials:
        policy = trial.pick(*np.flatnonzero(trial.policies.feasible))
        region = trial.root if kind == "thorough" else trial.region(policy, trial.pick(0, 0, 0.4))
        step, region = odd_step(trial, kind == "thorough"), replace(region, bound=-np.inf)
        found.append((trial, region, step, step.penalties(trial.plant, region)))
    return found


def bound_with(change, trial, region, step, penalties):
    """The step's bound, if each cluster's walk is changed first."""
    walks = step.walks(trial.plant, region, penalties)
    reached = [[*change(walk).stages(gain, step.width)][-1].bound(gain) for _, walk, gain in walks]
    return step.raised(region, penalties, reached).bound


def with_tally(**changes):
    def change(walk):
        if not walk.tally:
            return walk
        figures = {name: how(getattr(walk.tally, name)) for name, how in changes.items()}
        return replace(walk, tally=walk.tally._replace(**figures))

    return change


@pytest.mark.parametrize(("kind", "share"), [("thorough", 0.7), ("odd", 0.3), ("any plant", 0.3)])
def test_no_policy_is_below_the_step(kind, share):
    gained = []
    for trial, region, step, penalties in drawn(kind):
        after = step.apply(trial.plant, region)
        assert after.bound <= most_provable(trial, region, step) < np.inf, trial
        assert repr(replace(after, bound=region.bound)) == repr(region)
        gained.append(after.bound > penalties.bounds[0] + 1e-3)
    assert np.mean(gained) > share


def test_the_gains_of_several_clusters_add_up_to_nearly_the_best_cost():
    several = []
    for trial, region, step, penalties in drawn("thorough"):
        walks = step.walks(trial.plant, region, penalties)
        reached = np.array([[*walk.stages(gain, step.width)][-1].bound(gain) for _, walk, gain in walks])
        if (reached > 0.1).sum() > 1:
            several.append(step.raised(region, penalties, reached).bound / trial.policies.best_cost)
    assert len(several) > 20
    assert 0.97 < max(several) <= 1


def without_n(walk):
    """In these plants, whatever serves a product serves those before it."""
    return replace(walk, curvature=walk.penalties.lines.curvature[: len(walk.curvature)])


def test_without_the_factor_n_these_plants_would_have_false_bounds():
    false = [bound_with(without_n, *x) > most_provable(*x[:3]) + 1e-3 for x in drawn("thorough")]
    assert sum(false) >= 3


@pytest.mark.parametrize(
    ("weaker", "stronger"),
    [
        (with_tally(room=lambda x: x + np.inf), with_tally(room=lambda x: x - 0.5)),
        (with_tally(prices=lambda x: 0 * x), with_tally(unused=lambda x: x + 0.5)),
    ],
    ids=["dropping what cannot fit", "charging what is unused"],
)
def test_each_part_of_the_tally_raises_bounds_and_more_of_it_would_be_false(weaker, stronger):
    lower, false = 0, 0
    for each in drawn("thorough")[:24]:
        lower += bound_with(weaker, *each) < bound_with(lambda walk: walk, *each) - 1e-3
        false += bound_with(stronger, *each) > most_provable(*each[:3]) + 1e-3
    assert min(lower, false) >= 3


def test_clusters_are_the_limits_that_count_the_same_components():
    counts = Counter()
    for trial, region, step, _ in drawn("odd") + drawn("any plant"):
        found = Clusters.of(trial.plant, region, step.limits)
        expected = clusters_of(trial.policies, region, step.limits)
        assert expected == [
            (step.limits[found.of_limit == k].tolist(), {*np.flatnonzero(found.of_component == k)})
            for k in range(found.count)
        ], trial
        chosen = found.of_component[trial.policies.owner[[choice.offer for choice in step.choices]]]
        counts.update(several=found.count > 1, outside=int(NONE in chosen))
        counts.update(joined=int(found.count < len(step.limits)), empty=sum(not x for _, x in expected))
    assert min(counts.values()) >= 5


def expected_bound(trial, region, step, found):
    """Steps 1 to 4, word for word, from the intercepts and the penalties of rule 7."""
    policies, cases, sets = trial.policies, found.cases, exact(step.multipliers)
    table, wholes, change = exact(found.table), exact(found.wholes), exact(found.lines.change)
    allowance, option = exact(trial.plant.limits.at_most), dict(zip(*cases.singles, strict=True))
    listed = clusters_of(policies, region, step.limits)
    choices = [[j for j in cases.listed if j in components] for _, components in listed]
    curvature = exact(found.lines.curvature) * sum(policies.needs[:, x].any(axis=1) for x in choices)
    serves, owner = policies.needs.T.astype(int).astype(object), np.tile(policies.owner, 2)

    def added(limits, components, chosen, tallied=True):
        prices, sums = sets[:, limits], table[:, chosen].sum(axis=1)
        sums += (wholes - wholes[0])[:, [*components]].sum(axis=1) - (prices - prices[0]) @ allowance[limits]
        for k in limits * tallied:
            a, taken = policies.limits[k].a.ravel(), {cases.component[case]: option[case] for case in chosen}
            each = [a[[taken[j]] if j in taken else region.is_open & (owner == j)] for j in components]
            if sum(map(min, each)) > allowance[k] * (1 + 1e-11):
                return np.inf
            if is_exact(policies.limits[k]):
                sums += sets[:, k] * max(allowance[k] - sum(exact([*map(max, each)])), 0)
        return sums.max() - curvature @ (change[chosen] @ serves[cases.component[chosen]]) ** 2

    total = Fraction(found.bounds[0])
    for cluster, own, gain in zip(listed, choices, exact(step.gains), strict=False):
        kept, set_aside = [(0, [])], []
        for j in own:
            left = [x for x in option if cases.component[x] == j and added(*cluster, [x], False) < gain]
            extended = sorted(
                (added(*cluster, [*a, b]), [*a, b]) for (_, a), b in itertools.product(kept, left)
            )
            below = [each for each in extended if each[0] < gain]
            kept, set_aside = below[: step.width], set_aside + below[step.width :]
        total += max(min([gain, *(bound for bound, _ in kept + set_aside)]), 0)
    return total


@pytest.mark.parametrize("kind", ["thorough", "odd"])
def test_a_step_is_what_the_rule_says(kind):
    gained = 0
    for trial, region, step, penalties in drawn(kind)[: 12 if kind == "thorough" else None]:
        if kind == "thorough":
            draw = np.random.default_rng(trial.seed)
            step = replace(step, width=draw.choice([1, 2, 4]), gains=draw.choice([2, 8, 99.0], 4))
        expected = expected_bound(trial, region, step, penalties)
        doubt = 1e-9 * (100 + step.multipliers.max())
        assert expected - doubt <= bound_with(lambda walk: walk, trial, region, step, penalties) <= expected
        gained += expected > penalties.bounds[0] + 1e-3
    assert gained >= 10


def test_a_case_is_left_out_only_if_it_reaches_the_gain_by_itself():
    """With a little to spare, since Δ is known only to within a rounding."""
    tried = 0
    for trial, region, step, found in drawn("thorough")[:4]:
        for number, walk, _ in step.walks(trial.plant, region, found):
            for cases, served in zip(walk.by_choice, walk.serves, strict=True):
                case = cases[np.abs(found.lines.change[cases]).argmax()]
                square = found.lines.change[case] ** 2 * (walk.curvature @ served)
                alone = (walk.bounds + found.table[:, case]).max() - square
                for gain, is_kept in ((alone - 5e-13 * square, True), (alone - 1e-7, False)):
                    walks = replace(step, gains=step.gains * 0 + gain).walks(trial.plant, region, found)
                    left = next(each.by_choice for k, each, _ in walks if k == number)
                    assert (case in np.concatenate(left)) == is_kept, trial
                tried += square > 0.1
    assert tried >= 5


def test_only_the_listed_multipliers_differ_among_the_sets():
    differing = 0
    for trial, region, step, expected in drawn("thorough")[:18]:
        sets = step.multipliers.copy()
        sets[1:, np.setdiff1d(np.arange(sets.shape[1]), step.limits)] += 40
        differing += len(sets) > 1 and trial.plant.fill_limited.size
        found = replace(step, multipliers=sets).penalties(trial.plant, region)
        assert (found.table == expected.table).all(), trial
        assert (found.wholes == expected.wholes).all(), trial
    assert differing >= 3


def test_a_policy_of_near_options_has_no_change_of_slope():
    for trial, region, step, _ in drawn("thorough")[:6]:
        jit = np.flatnonzero(region.is_open[: trial.policies.offer.shape[1]])
        found = replace(step, near=tuple(jit)).penalties(trial.plant, region)
        single, option = found.cases.singles
        change = np.abs(found.lines.change[single])
        assert change[np.isin(option, jit)].max() < 1e-15 < 0.01 < change.max()


@pytest.mark.parametrize("n", [1, 2, 3])
def test_equal_changes_of_slope_in_n_clusters_cost_the_square_of_their_sum(n):
    """Each store's part is best stocked with r = 0, for 50 and a shortage of 0.1. JIT is `near`."""
    part = {"purchase_price": 500, "jit_unit_cost": 900, "order_cost": 0, "lead_time_demand": 0.1}
    parts = [part | {"id": store, "groups": [store], "lead_time_sd": 0} for store in "abc"[:n]]
    rules = [{"name": store, "measure": "jit_units", "group": store, "at_most": 1} for store in "abc"[:n]]
    document = plant_of({"annual_demand": 1, "price": 100}, *parts, rules=rules, whole_units=True)
    plant, policies = plant_and_policies(document)
    choices = tuple(Choice(j, (), (0.0,)) for j in range(n))
    step = ClusterStep(np.zeros((1, n)), choices, 9, np.arange(n), np.full(n, 1e3), tuple(range(n)))
    region, w = Region.whole(plant), -n * np.log(0.9)
    penalties = step.penalties(plant, region)
    # With a whole component on the line of JIT, its intercept is what stocking costs at sales of 0.
    assert penalties.bounds[0] == pytest.approx(50 * n)
    assert step.apply(plant, region).bound == pytest.approx(50 * n + 100 * (w - w**2 / 2))
    assert policies.best_cost == pytest.approx(50 * n + 100 * (1 - np.exp(-w)))
    assert (
        bound_with(without_n, Trial(plant, policies, 0), region, step, penalties) > policies.best_cost
    ) == (n > 1)


def two_docks(demands=(3, 4), at_most=5.5):
    """Two stores whose parts are free if JIT, and cost 10 if stocked. Each has a cap on JIT units."""
    part = {"purchase_price": 0, "jit_unit_cost": 0, "lead_time_demand": 0, "lead_time_sd": 0}
    parts = [
        part
        | {"id": f"{store}{j}", "groups": [store], "annual_demand": x, "order_multiple": x, "order_cost": 10}
        for store in "ab"
        for j, x in enumerate(demands)
    ]
    rules = [{"name": store, "measure": "jit_units", "group": store, "at_most": at_most} for store in "ab"]
    plant, _ = plant_and_policies(plant_of({"annual_demand": 1, "price": 0}, *parts, rules=rules))
    choices = tuple(map(Choice, range(len(parts))))
    return (
        plant,
        Region.whole(plant),
        ClusterStep(np.zeros((1, 2)), choices, 9, np.arange(2), np.full(2, 99.0), ()),
    )


@pytest.mark.parametrize(
    ("changes", "bound"),
    [
        ({}, 20),
        ({"multipliers": np.array([[2.5, 1], [0, 7]])}, 20),
        ({"gains": np.array([4.0, 99])}, 14),
        ({"gains": np.array([99.0])}, 10),
        ({"gains": np.zeros(0)}, 0),
        ({"limits": np.array([1])}, 10),
        ({"choices": (Choice(0), Choice(1), Choice(2))}, 10),
        ({"gains": np.full(2, 1e300)}, 0),
    ],
)
def test_each_dock_keeps_one_part_stocked(changes, bound):
    plant, region, step = two_docks()
    assert replace(step, **changes).apply(plant, region).bound == pytest.approx(bound, abs=1e-9)


def test_a_step_never_lowers_a_regions_bound():
    plant, region, step = two_docks()
    assert step.apply(plant, replace(region, bound=21.0)).bound == 21


@pytest.mark.parametrize("huge", [1e16, 1e150, 1e300])
def test_huge_multipliers_and_gains_prove_no_more(huge):
    plant, region, step = two_docks()
    for sets in ([[huge, huge]], [[0, 0], [huge, 0]], [[huge, 1], [1, huge]]):
        for gain in (99.0, huge):
            odd = replace(step, multipliers=np.array(sets, float), gains=np.full(2, gain))
            assert 0 <= odd.apply(plant, region).bound <= 20


@pytest.mark.parametrize(("most", "bound"), [(1, 20), (0, 0)])
def test_a_cluster_with_too_many_limits_is_left_whole(most, bound, monkeypatch):
    assert clusters.MOST_LIMITS == 200
    monkeypatch.setattr(clusters, "MOST_LIMITS", most)
    plant, region, step = two_docks()
    assert step.apply(plant, region).bound == pytest.approx(bound)


@pytest.mark.parametrize(("over", "bound"), [(0, 0), (9e-13, 0), (3e-12, 20)])
def test_a_combination_that_fits_by_rounding_is_kept(over, bound):
    plant, region, step = two_docks((0.1, 0.2), 0.3 / (1 + over))
    assert step.apply(plant, region).bound == pytest.approx(bound)


def test_the_allowances_for_rounding_are_the_manuals():
    """Each limit counts three components. Intervals add a little, which is less than a tenth."""
    plant, region, step = two_docks((3, 4, 9), 10)
    region = region.with_options(plant, np.arange(12) != 6)
    step = replace(step, multipliers=np.array([[1.0, 1], [2, 2]]))
    (_, walk, _), _ = step.walks(plant, region, step.penalties(plant, region))
    allowance, tally = 4 * (3 + 2) * 2.0**-52 * (10 + 16), walk.tally
    assert 1 <= (tally.room[0] - (10 * (1 + 1e-12) - 3)) / allowance < 1.2
    moved = (np.array([10 - 16, 10 - 12, 10 - 3]) - tally.unused[:, 0]) / allowance
    assert ((moved >= 1) & (moved < 1.3)).all()
    assert tally.prices.tolist() == [[x * (1 - 4 * (1 + 4) * 2.0**-52)] for x in (1, 2)]


@pytest.mark.parametrize("columns", [[8], [12], [8, 12]], ids=["stock", "orders", "both"])
def test_nothing_is_unused_of_a_limit_that_counts_stock_or_orders(columns):
    plant, _, step = two_docks()
    plant = linked_plant(
        replace(plant.instance, rules=(), added_rows=one_row(dict.fromkeys([0, *columns], 1), 50))
    )
    region, step = Region.whole(plant), replace(step, multipliers=np.ones((1, 1)), limits=np.arange(1))
    ((_, walk, _),) = step.walks(plant, region, step.penalties(plant, region))
    assert walk.tally.charges(0, np.array([[0.0], [51]])).tolist() == [[0, np.inf]]


@pytest.mark.parametrize("columns", [[1], [5], [9], [13], [9, 13]])
def test_a_limit_counts_a_component_by_any_of_its_terms(columns):
    row = one_row(dict.fromkeys(columns, 1), 50)
    plant = linked_plant(replace(two_docks()[0].instance, rules=(), added_rows=row))
    assert Clusters.of(plant, Region.whole(plant), np.arange(1)).of_component.tolist() == [
        NONE,
        0,
        NONE,
        NONE,
    ]


def test_a_charge_that_cannot_be_worked_out_is_none():
    tally = Tally([], np.array([5.0]), np.array([[1e10]]), np.array([[1e300], [np.nan], [2.0]]))
    assert tally.charges(0, np.array([[5.0], [5.1]])).T.tolist() == [[0, 0, 2e10 - 10], [np.inf] * 3]
