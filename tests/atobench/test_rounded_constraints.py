"""Rounding in a user's constraint rules out no policy that the constraint was meant to allow."""

from statistics import NormalDist

import pyomo.environ as pyo
import pytest

import atobench
from tests.plants import plant_of

BELOW, ABOVE = 1 - 5e-13, 1 + 5e-13
CERTAIN = {"lead_time_demand": 30, "lead_time_sd": 0}
# L(r) at r = μ with σ = 10.
SHORTAGE = 10 * NormalDist().pdf(0)


def plant(product=None, **fields):
    """JIT costs 19,600 a year, which is more than stock and all lost sales together."""
    part = {"id": "c", "purchase_price": 50, "lead_time_demand": 4, "lead_time_sd": 1, "order_cost": 80}
    product = {"annual_demand": 49, "price": 300, "assembly_cost": 20} | (product or {})
    return plant_of(product, part | {"jit_unit_cost": 400} | fields)


def solved(document, rules):
    def add(model):
        model.mine = pyo.ConstraintList()
        variables = model.order_quantity, model.reorder_point, model.stocked, model.average_stock
        for rule in rules(*(each["c"] for each in variables)):
            model.mine.add(rule)

    solution = atobench.solve(document, constraints=add)
    assert atobench.verify(document, solution).valid
    return solution


@pytest.mark.parametrize(
    ("document", "rules", "quantity"),
    [
        (plant(min_order_quantity=30), lambda q, r, y, s: [1.1 * q <= 33], 30),
        (plant(min_order_quantity=30), lambda q, r, y, s: [q <= 30 * BELOW], 30),
        (plant(min_order_quantity=30), lambda q, r, y, s: [q + (1e6 + 0.1) * y <= 1e6 + 30.1], 30),
        (plant(max_order_quantity=30), lambda q, r, y, s: [0.7 * q >= 21 * y], 30),
        (plant(max_order_quantity=30), lambda q, r, y, s: [q >= 30 * ABOVE * y], 30),
        (plant(order_multiple=30), lambda q, r, y, s: [1.1 * q <= 33], 30),
        (plant(), lambda q, r, y, s: [q / 49 >= y], 49),
        (plant(), lambda q, r, y, s: [q / 49 >= 1], 49),
        (plant(), lambda q, r, y, s: [q >= 20 * ABOVE * y, q <= 20], 20),
        (plant(), lambda q, r, y, s: [r >= 49 * ABOVE * y, q <= 20], 20),
        (plant(), lambda q, r, y, s: [r >= 9 * y, r <= 9 * BELOW, q <= 20], 20),
        (plant(), lambda q, r, y, s: [q - 1e12 * (1 - y) <= 20], 20),
        (plant(), lambda q, r, y, s: [q <= 1e17 * y, q <= 20], 20),
        # The economic order quantity is sqrt(2 × 49 × 80 / 10).
        (plant({"min_fill_rate": 1}, **CERTAIN), lambda q, r, y, s: [1.1 * r <= 33], 28),
        (plant({"min_fill_rate": 1}, **CERTAIN), lambda q, r, y, s: [r <= 30 * BELOW], 28),
        (plant(**CERTAIN), lambda q, r, y, s: [r <= 10, q <= 20 * BELOW], 20),
        (plant(**CERTAIN, order_multiple=20), lambda q, r, y, s: [r <= 10 * BELOW, q <= 20], 20),
        (plant(lead_time_sd=10), lambda q, r, y, s: [r <= 4, q <= SHORTAGE * BELOW], SHORTAGE),
        (plant(**CERTAIN, min_order_quantity=30), lambda q, r, y, s: [s <= 15 * BELOW], 30),
        (plant(), lambda q, r, y, s: [1.3 * y <= 1.3 * BELOW, q <= 20], 20),
        (plant(), lambda q, r, y, s: [y >= ABOVE, q <= 20], 20),
    ],
)
def test_a_miss_by_rounding_leaves_stocking_open(document, rules, quantity):
    solution = solved(document, rules)
    assert (solution.status, solution.modes, solution.has_proof) == ("optimal", "1", True)
    assert solution.components.order_quantity[0] == pytest.approx(quantity, rel=1e-8)


@pytest.mark.parametrize(
    ("document", "rules"),
    [
        (plant(min_order_quantity=30), lambda q, r, y, s: [q <= 30 - 1e-9]),
        (plant(), lambda q, r, y, s: [q >= (49 + 1e-9) * y]),
        (plant({"min_fill_rate": 1}, **CERTAIN), lambda q, r, y, s: [r <= 30 - 1e-9]),
        (plant(**CERTAIN), lambda q, r, y, s: [r <= 10, q <= 20 - 1e-9]),
        (plant(), lambda q, r, y, s: [q <= 1e6 * (1 - y)]),
    ],
)
def test_a_real_miss_rules_it_out(document, rules):
    solution = solved(document, rules)
    assert (solution.status, solution.modes) == ("optimal", "0")


def test_a_bound_that_is_in_no_doubt_holds_exactly():
    table = solved(plant(), lambda q, r, y, s: [2 * q <= 41, r <= 4.7 * y]).components
    assert (table.order_quantity[0], table.reorder_point[0]) == (20.5, 4.7)


@pytest.mark.parametrize(
    "rules",
    [
        lambda q, r, y, s: [q - 1e17 * (1 - y) <= 20],
        lambda q, r, y, s: [q <= 20.3 + 1e16 * (1 - y)],
        lambda q, r, y, s: [r >= 5 - 1e17 * (1 - y)],
    ],
)
def test_a_bound_that_its_big_m_has_swallowed_is_refused(rules):
    with pytest.raises(atobench.InputError, match=r"mine\[1\] has a constant so large"):
        solved(plant(), rules)


def test_a_row_is_not_loosened_away_with_its_constant():
    solution = solved(plant(), lambda q, r, y, s: [0.5 * y + 1e13 <= 1e13])
    assert (solution.status, solution.modes) == ("optimal", "0")
