"""The orders that a supplier's terms allow, and the warnings where they may not be those that were meant."""

import itertools
from fractions import Fraction

import pytest

import atobench
from tests.plants import one_part


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"distribution": "gamma"}, (0, 0, 0, 0, 40.5, 40.5)),
        ({"distribution": "gamma", "min_order_quantity": 50}, (0, 0, 0, 50, 50, 40.5)),
        (
            {"distribution": "gamma", "min_order_quantity": 5, "max_order_quantity": 9.5},
            (0, 0, 0, 5, 9.5, 40.5),
        ),
        ({"distribution": "gamma", "order_multiple": 2.5}, (2.5, 1, 16, 2.5, 40, 40.5)),
        ({"distribution": "gamma", "order_multiple": 0.1, "annual_demand": 0.3}, (0.1, 1, 3, 0.1, 0.3, 0.3)),
        ({}, (1, 1, 40, 1, 40, 41)),
        ({"order_multiple": 6, "min_order_quantity": 7}, (6, 2, 6, 12, 36, 41)),
        ({"order_multiple": 6, "max_order_quantity": 23}, (6, 1, 3, 6, 18, 41)),
        ({"order_multiple": 48, "min_order_quantity": 100}, (48, 3, 3, 144, 144, 41)),
    ],
)
def test_the_step_and_the_ends_of_q_and_r(fields, expected):
    terms = atobench.load(one_part(**{"annual_demand": 40.5} | fields)).terms
    names = ("step", "least_packs", "most_packs", "least_quantity", "most_quantity", "most_point")
    assert [getattr(terms, name)[0] for name in names] == pytest.approx(expected)


def step_and_warnings(**fields):
    instance = atobench.load(one_part(**fields))
    return instance.terms.step[0], " ".join(instance.warnings)


@pytest.mark.parametrize(
    ("multiple", "step"),
    [
        *(
            (2.5, 5),
            (0.1, 1),
            (1.2, 6),
            (0.9, 9),
            (0.125, 1),
            (0.0625, 1),
            (0.001, 1),
            (0.1 * 3, 3),
            (1 / 3, 1),
        ),
        *((0.3333, 1), (0.333333, 1), (0.3333333333, 1), (0.6666666667, 2), (0.6666, 2), (0.0833333, 1)),
        *((0.009009009, 1), (1 / 111, 1), (1 / 1728, 1), (1.33333, 4)),
    ],
)
def test_whole_units_of_a_fractional_pack(multiple, step):
    assert step_and_warnings(order_multiple=multiple) == (step, "")


def test_every_small_fraction_is_read_or_named_however_it_was_rounded():
    fractions = {Fraction(top, bottom) for bottom in (3, 7, 12, 111, 144) for top in (1, 2, 100)}
    for fraction, digits in itertools.product(fractions, range(4, 18)):
        step, warnings = step_and_warnings(order_multiple=float(f"{float(fraction):.{digits}g}"))
        assert step == fraction.numerator or (digits < 7 and f"multiples of {step:,.0f}" in warnings)


@pytest.mark.parametrize(
    ("multiple", "step", "advice"),
    [
        (
            0.333,
            1,
            "is read as 1/3, so whole orders are multiples of 1; set it to 1 to confirm that, or to 333",
        ),
        (0.0833, 1, "is read as 1/12"),
        (0.33, 33, "which is 1 if 1/3 is meant"),
        (33.33, 3333, "which is 100 if 100/3 is meant"),
        (33.33333333, 100, "only multiples of 100,"),
        (12.7, 127, "only multiples of 127,"),
        (0.4536, 567, "only multiples of 567,"),
        (0.0012345, 2469, "only multiples of 2,469,"),
        (503436.6513, 5034366513, "only multiples of 5,034,366,513,"),
    ],
)
def test_a_guess_or_a_long_step_is_named(multiple, step, advice):
    found, warnings = step_and_warnings(order_multiple=multiple)
    assert found == step
    assert warnings.startswith("component 'a'")
    assert advice in warnings


@pytest.mark.parametrize(("multiple", "step"), [(12.7, 127), (33.33333333, 100)])
def test_a_step_of_a_few_packs_is_harmless_where_orders_are_large(multiple, step):
    assert step_and_warnings(order_multiple=multiple, order_cost=1e5) == (step, "")


@pytest.mark.parametrize("what_if", [{"whole_units": True}, {"distribution": "poisson"}])
def test_the_warning_follows_a_what_if(what_if):
    plain = atobench.load(one_part(order_multiple=0.4536) | {"distribution": "gamma"})
    whole = atobench.load(plain, **what_if)
    assert plain.warnings == atobench.load(whole, whole_units=False, distribution="gamma").warnings == ()
    assert ["multiples of 567" in warning for warning in whole.warnings] == [True]


def test_a_decimal_is_exact_if_only_that_allows_an_order():
    step, warnings = step_and_warnings(order_multiple=0.667, min_order_quantity=667, max_order_quantity=667)
    assert step == 667
    assert "is read as" not in warnings


@pytest.mark.parametrize(
    ("multiple", "minimum", "maximum", "packs", "advice"),
    [
        (33.33333333, 100, 100, (3, 3), None),
        (0.6666666667, 2, 4, (3, 6), None),
        (0.333333, 0.666667, 1, (2, 3), None),
        (100, 100.0000001, 299.9999999, (1, 3), None),
        (1_000_000, 1_000_001, 3_999_999, (2, 3), None),
        (0.5, 500_000.25, 600_000.25, (1_000_001, 1_200_000), None),
        (33.33, 100, 200, (4, 6), "min_order_quantity of 100 just rules out an order of 99.99"),
        (66.67, 0, 200, (1, 2), "max_order_quantity of 200 just rules out an order of 200.01"),
    ],
)
def test_a_rounded_term_loses_no_pack_in_silence(multiple, minimum, maximum, packs, advice):
    terms = {"order_multiple": multiple, "min_order_quantity": minimum, "max_order_quantity": maximum}
    document = one_part(distribution="gamma", **terms)
    document["products"][0]["annual_demand"] = document["components"][0]["lead_time_demand"] = 1e7
    instance = atobench.load(document)
    assert (instance.terms.least_packs[0], instance.terms.most_packs[0]) == packs
    assert [advice in warning for warning in instance.warnings] == ([True] if advice else [])
