"""Rules and suppliers become the limits and links that the manual describes."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import atobench
from formulations.checker.evaluation import evaluate
from formulations.checker.region import Region
from instances.links import Linked
from instances.policy import Policy
from tests.formulations.checker.trials import Trial, listed_with_rules
from tests.formulations.checker.with_links import linked_plant, one_row, plant_and_policies
from tests.plants import plant_of

PART = {"purchase_price": 10, "order_cost": 1, "jit_unit_cost": 2, "lead_time_demand": 0.1, "lead_time_sd": 0}
# North sells a and b, and south sells c and also a. The ways to buy are a, b, c and south's a.
TWO_SUPPLIERS = plant_of(
    {"annual_demand": 1, "price": 50},
    *(PART | {"id": name, "supplier": x} for name, x in zip("abc", ("north", "north", "south"), strict=True)),
    offers=[{"component": "a", "id": "far", "supplier": "south", "jit_unit_cost": 1, "purchase_price": 9.5}],
    suppliers=[{"id": "north", "jit_fixed_cost": 3}, {"id": "south", "same_mode": True}],
)


def plants():
    """Built again from their instances, since a mutant would inherit those that the trials keep."""
    rules = [{"name": "van", "measure": "jit_units", "supplier": "south", "at_most": 1.5}]
    rules += [{"name": "contract", "measure": "spend", "supplier": "north", "at_least": 5}]
    yield plant_and_policies(TWO_SUPPLIERS | {"rules": rules, "whole_units": True})
    for _, policies in map(listed_with_rules, range(16)):
        yield linked_plant(policies.instance), policies


def test_the_limits_are_the_manuals_in_its_order():
    kinds = set()
    for plant, policies in plants():
        found = np.hstack([matrix.toarray() for matrix in plant.limits.matrices])
        expected = np.array([np.hstack([*a, b, c]) for a, b, c, _ in policies.limits])
        assert found == pytest.approx(expected, rel=1e-14, abs=0)
        raised = plant.limits.at_most - [limit.allowance for limit in policies.limits]
        assert (raised >= 0).all()
        assert raised == pytest.approx(0, abs=1e-7)
        kinds |= {name.split()[0] for name in plant.limits.names}
    assert {"rule", "added", "JIT", "same_mode", "van"} <= kinds


def test_the_root_holds_every_feasible_policy_and_a_policy_has_the_cost_and_faults_of_the_list():
    for plant, policies in plants():
        trial = Trial(plant, policies, 0)
        assert trial.holds(trial.root, 1e-12)[policies.feasible].all()
        breaks_one = policies.breaks & (policies.breaks.sum(axis=1) == 1)[:, None]
        for k in {*breaks_one.argmax(axis=0), *trial.pick(*np.flatnonzero(policies.feasible), size=3)}:
            policy = Policy(policies.stocked[k], policies.quantity[k], policies.point[k], policies.offer[k])
            cost, _, faults = evaluate(plant, policy)
            expected = pytest.approx(policies.cost[k], rel=1e-12, abs=1e-12 * policies.margin.sum())
            assert (cost.middle, not faults) == (expected, policies.feasible[k])


def test_links_leave_the_ranges_of_the_other_components_alone():
    ranges = np.array(linked_plant(atobench.load(TWO_SUPPLIERS)).ranges).T.tolist()
    assert ranges == [[0, 1, 0, 1]] * 3 + [[1, 1, 0, 0]] * 2 + [[0, 1, 0, 1]]


@pytest.mark.parametrize(
    ("row", "on_links"),
    [
        (one_row({0: 0.5, 1: 2}, 0.7), [0.7, 0]),
        (one_row({2: 1, 3: 1}, 1), [0, 1]),
        (one_row({0: 1, 2: 1}, 1), [0, 0]),
        (one_row({0: 1, 1: 1}, 1, at_least=1), [0, 0]),
        (one_row({0: 1, 1: 1}, -1), [0, 0]),
        (one_row({}, 1), [0, 0]),
        (one_row({4: 1}, 1), [0, 0]),
        *((one_row({way: 1, other: 1}, 1), [0, 0]) for way in (0, 2) for other in (4, 6, 8, 12)),
        *((one_row({way: 1, other: -1}, 1), [0, 0]) for way, other in ((0, 1), (2, 3), (2, 0))),
        (one_row({0: 1, 8: 1, 12: 1}, 1), [0, 0]),
    ],
)
def test_only_a_ceiling_on_one_suppliers_jit_is_used_up_by_its_idle_link(row, on_links):
    linked = Linked.of(replace(atobench.load(TWO_SUPPLIERS), added_rows=row)).instance
    if_jit, if_stocked = linked.added_rows.per_option.toarray()[0].reshape(2, 6)[:, 3:5].tolist()
    assert (if_jit, if_stocked) == ([0, 0], on_links)


@pytest.mark.parametrize(
    ("terms", "at_most", "moved", "size"),
    [
        ({0: -3, 1: 2, 4: 5}, 7, -1, 0),
        ({0: 0.1, 4: 0.7}, 0.3, 0, 0),
        ({0: -3, 1: 2, 4: 5}, -0.5, -1, 10.5),
        ({0: -3, 1: 2.25, 4: 4.75}, 7, -0.75, 17.5),
        ({0: -3, 2: 0.25, 5: -0.25}, 7, -3.25, 13.5),
        ({0: -1e11}, 0, -1e11, 2e11),
    ],
)
def test_an_allowance_is_raised_for_rounding_unless_its_sums_are_exact(terms, at_most, moved, size):
    """Of three components. The size is that of the allowance, and twice that of each least a."""
    (found,) = one_row(terms, at_most, ways=3).from_least(np.arange(3)).at_most
    raised = Fraction(found) - Fraction(at_most) + Fraction(moved)
    assert raised == pytest.approx(2e-12 * size, rel=1e-3, abs=0)


def test_a_long_row_is_also_allowed_a_rounding_for_each_component():
    count = 9000
    row = one_row(dict.fromkeys(range(count), -0.5), 0, ways=count).from_least(np.arange(count))
    assert row.at_most[0] - count / 2 == pytest.approx((2e-12 + count * 2.0**-52) * count, rel=1e-3)


@pytest.mark.parametrize("column", [2, 3])
@pytest.mark.parametrize(("over", "is_broken"), [(9e-13, False), (1.1e-12, True)])
def test_stock_and_orders_may_pass_a_row_by_rounding(column, over, is_broken):
    amounts = np.full((2, 1), 1 + over)
    assert one_row({column: 1}, 1, ways=1).use(np.array([0]), np.array([True]), *amounts)[1] == is_broken


@pytest.mark.parametrize(
    ("row", "closed"),
    [
        (one_row({1: 2, 6: 1}, 1), [1]),
        (one_row({1: 1 + 9e-13}, 1), []),
        (one_row({1: 1 + 3e-12}, 1), [1]),
        (one_row({1: 1}, np.inf, at_least=1), [5]),
        (one_row({}, 0), []),
        (one_row({}, -1e-9), [*range(8)]),
    ],
)
def test_the_root_closes_the_options_that_break_a_limit_by_themselves(row, closed):
    root = Region.whole(linked_plant(replace(atobench.load(TWO_SUPPLIERS), suppliers=(), added_rows=row)))
    assert (np.flatnonzero(~root.is_open).tolist(), root.is_empty) == (closed, len(closed) == 8)


def test_a_sum_beyond_the_largest_float_breaks_its_limit():
    rules = [{"name": "orders", "measure": "orders_per_year", "at_most": 9}]
    plant = linked_plant(atobench.load(TWO_SUPPLIERS | {"suppliers": [], "rules": rules}))
    policy = Policy(np.ones(3, bool), np.full(3, 1e-308), np.ones(3))
    assert "the policy exceeds orders" in evaluate(plant, policy)[2]
