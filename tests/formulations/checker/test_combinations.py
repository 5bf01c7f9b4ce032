"""Rule 7: its cases, its penalties and its combinations, each against a list of all that there are."""

import itertools
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.sparse import csr_array

from formulations.checker.rules import hints, penalties
from formulations.checker.rules.cases import WHOLE, Cases
from formulations.checker.rules.combinations import Walk, go_through
from formulations.checker.rules.penalties import Penalties
from formulations.checker.steps import CombinationStep
from tests.formulations.checker.trials import trials


def taken(trial, cases):
    """Whether each policy (row) is within each case (column)."""
    policies, j, ranges = trial.policies, cases.component[cases.case], cases.ranges
    packs, point = trial.packs[:, j], policies.point[:, j]
    within = (ranges.least_quantity <= packs) & (packs <= ranges.most_quantity)
    within &= (ranges.least_point <= point) & (point <= ranges.most_point)
    in_member = (policies.option[:, j] == cases.option) & (within | ~policies.stocked[:, j])
    return in_member @ (cases.case[:, None] == np.arange(len(cases.choice)))


def test_a_policy_is_in_exactly_one_case_of_each_choice():
    for trial in trials(48):
        policy = trial.policy()
        region, choices = trial.region(policy, trial.pick(0, 0.4)), trial.choices(policy)
        cases, owner = Cases.of(trial.plant, region, choices), trial.plant.instance.offer_component
        inside = taken(trial, cases)[trial.holds(region)]
        assert inside[:, cases.choice == WHOLE].all()
        assert cases.component[cases.choice == WHOLE].tolist() == [*range(owner.max() + 1)]
        assert cases.listed.tolist() == list(dict.fromkeys(owner[choice.offer] for choice in choices))
        assert region.is_open[cases.option].all()
        for k, component in enumerate(cases.listed):
            assert (cases.component[cases.choice == k] == component).all()
            assert (inside[:, cases.choice == k].sum(axis=1) == 1).all(), trial


@pytest.mark.parametrize("slopes", ["guessed", "odd"])
def test_a_policy_costs_the_bound_and_its_penalties_less_the_squares(slopes, monkeypatch):
    draw, honest, tight = np.random.default_rng(0), hints.secant_slopes, []
    if slopes == "odd":
        monkeypatch.setattr(penalties, "_BATCH", 1)
        monkeypatch.setattr(
            hints, "secant_slopes", lambda *x: honest(*x) + draw.choice([-0.5, 0, 0, 0.01, 2], len(x[0]))
        )
    for trial in trials(32):
        sets = [trial.multipliers() for _ in range(4)]
        policy = trial.policy(sets[0])
        region, priced = trial.region(policy), np.array([trial.priced(each) for each in sets])
        found = Penalties.of(trial.plant, region, trial.choices(policy), sets[0])
        found = found.with_sets(trial.plant, sets[1:], trial.pick(np.inf, priced[0, policy]))
        inside, cases, lines = trial.holds(region), found.cases, found.lines
        takes = taken(trial, cases)[inside] & (cases.choice != WHOLE)
        shifts = (takes * lines.change) @ trial.policies.needs.T[cases.component]
        bounds = found.bounds[:, None] + found.table @ takes.T - shifts**2 @ lines.curvature
        assert (bounds <= priced[:, inside]).all(), trial
        assert (np.where(takes, found.alone, -np.inf).max(axis=1) <= priced[:, inside].max(axis=0)).all()
        tight.append(((priced[:, inside] - bounds) / (1 + trial.policies.cost[inside])).min() < 1e-6)
    assert any(tight)


def test_no_policy_is_below_the_step_however_narrow():
    tight = []
    for trial in trials(48):
        sets = np.array([trial.multipliers() for _ in range(trial.pick(1, 3))])
        policy, priced = trial.policy(sets[0]), np.max([trial.priced(each) for each in sets], axis=0)
        region = trial.region(policy, trial.pick(0, 0.4))
        least = max(priced[trial.holds(region)].min(), 0)
        ceiling = least * trial.pick(0.9, 1.001, 1.5, 30) + trial.pick(0, 0, 0, np.inf)
        step = CombinationStep(sets, ceiling, trial.choices(policy), trial.pick(1, 1, 2, 5, 1000))
        bound = step.apply(trial.plant, region).bound
        assert bound <= min(least, ceiling), trial
        tight.append(bound > 0.9 * least)
    assert sum(tight) >= 5


def made_up(draw, size, offset=0.0):
    """Penalties of about this size for 4 choices of 3 cases in 2 sets. `offset` cancels out in the end."""
    choice = np.repeat(np.arange(4), 3)
    return SimpleNamespace(
        cases=SimpleNamespace(choice=choice, listed=np.arange(4)),
        serves=csr_array(np.column_stack([draw.integers(2, size=(4, 2)), np.zeros(4)])),
        lines=SimpleNamespace(change=draw.normal(size=12), curvature=size * draw.random(3) / 10),
        bounds=100 + size * draw.random(2),
        table=size * draw.random((2, 12)) + offset * np.array([-1, -1, 1, 1])[choice],
        alone=np.where(draw.random(12) < 0.1, 1e9, -np.inf),
    )


def exact_bound(found, cases):
    """Of a partial combination, in fractions."""
    serves, exact = found.serves.toarray().astype(int), np.vectorize(Fraction, otypes=[object])
    shifts = exact(found.lines.change[cases]) @ serves[found.cases.choice[cases]].astype(object)
    linear = exact(found.bounds) + exact(found.table[:, cases]).sum(axis=1)
    return linear.max() - exact(found.lines.curvature) @ shifts**2


def expected_bound(found, ceiling, width):
    """Steps 4 and 5 of the rule, word for word."""
    kept, set_aside = [[]], []
    for k in range(4):
        cases = np.flatnonzero((found.cases.choice == k) & (found.alone < ceiling)).tolist()
        extended = sorted((exact_bound(found, [*a, b]), [*a, b]) for a, b in itertools.product(kept, cases))
        below = [each for each in extended if each[0] < ceiling]
        set_aside += [bound for bound, _ in below[width:]]
        kept = [cases for _, cases in below[:width]]
    return min([ceiling, *set_aside, *(exact_bound(found, each) for each in kept)])


def last_bound(found, ceiling, width):
    return [*go_through(found, ceiling, width)][-1].bound(ceiling)


@pytest.mark.parametrize("width", [1, 2, 3, 7, 100])
def test_combinations_are_dropped_set_aside_or_kept_as_the_rule_says(width):
    draw = np.random.default_rng(width)
    for _ in range(12):
        found, ceiling = made_up(draw, 10), float(draw.choice([100, 108, 115, 125, 200]))
        expected = expected_bound(found, ceiling, width)
        assert expected - 1e-11 <= last_bound(found, ceiling, width) <= expected


@pytest.mark.parametrize("large", ["penalties", "room", "squares"])
def test_rounding_cannot_raise_the_bound(large):
    """Each of the three sums is in turn so large that floats lose more than the last step's own rounding."""
    draw = np.random.default_rng(0)
    for _ in range(15):
        found, ceiling = (
            made_up(draw, 10, offset=1e12 * (large == "penalties")),
            1e12 if large == "room" else 1e3,
        )
        found.alone[:] = np.where(np.arange(12) % 3, np.inf, -np.inf)
        if large == "squares":
            found.serves = csr_array(np.ones((4, 3)))
            found.lines.change += 1e6 * np.array([1, -1, 1, -1])[found.cases.choice]
        expected = expected_bound(found, ceiling, 100)
        assert expected - 5 <= last_bound(found, ceiling, 100) <= expected


def test_the_allowance_for_rounding_is_the_manuals():
    """Floats seldom lose all that they can, so no example would show one that is a little too small."""
    found, by_choice = made_up(np.random.default_rng(0), 10), [np.arange(3 * k, 3 * k + 3) for k in range(4)]
    found.table, found.lines.change = -found.table / 50, -np.abs(found.lines.change) / 9
    largest_change = np.abs(found.lines.change).reshape(4, 3).max(axis=1)
    size = np.array([5, 7]) + np.abs(found.table).reshape(2, 4, 3).max(axis=2).sum(axis=1)
    size += found.lines.curvature @ (largest_change @ found.serves.toarray()) ** 2
    expected = 4 * (4 + 3 + 8) * 2.0**-52 * size
    walk = Walk.of(found, np.arange(4), by_choice, found.bounds, found.lines.curvature)
    assert walk.rounding(np.array([5.0, -7])) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_figure_that_is_no_number_rules_nothing_out():
    for width in (1, 100):
        found = made_up(np.random.default_rng(0), 10)
        found.alone[:], found.serves, found.lines.change[7] = -np.inf, csr_array(np.ones((4, 3))), np.nan
        assert last_bound(found, 150.0, width) == -np.inf


def test_a_choice_with_no_case_in_play_closes_the_region():
    found = made_up(np.random.default_rng(0), 10)
    found.alone[3:6] = np.inf
    assert (last_bound(found, 150.0, 9), last_bound(found, np.inf, 9)) == (150, np.inf)
