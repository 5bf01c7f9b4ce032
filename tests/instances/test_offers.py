# ruff: noqa: E501 - each case has a line
"""Offers, late JIT and shortage costs in an instance, whatever its form."""

import json
from math import inf, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import atobench
from instances.columns import OFFER_NUMBERS
from instances.errors import InputError
from instances.json_form import from_document, to_document
from instances.policy import Policy
from instances.sources import policy_in_document
from tests.instances.table_samples import AWKWARD_IDS
from tests.instances.test_tables_writing import FORMS, assert_round_trip
from tests.oracle import case

STATED = {"lead_time_demand": 400, "lead_time_sd": 9}
IN_DAYS = {"lead_time_demand": None, "lead_time_sd": None, "lead_time_days": 73}


def lamp(*offers, product=None, **fields):
    """2000 bulbs a year, with a variance of 4000, after a component that has no offers."""
    part = {"purchase_price": 2, "order_cost": 50, "jit_unit_cost": 0.1, **STATED}
    return {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "products": [{"id": "lamp", "annual_demand": 1000, "price": 90, **(product or {})}],
        "components": [part | {"id": "pin", "purchase_price": 7}, part | {"id": "bulb"} | fields],
        "bom": [{"product": "lamp", "component": name, "quantity": 2} for name in ("pin", "bulb")],
        "offers": [{"component": "bulb"} | offer for offer in offers],
    }


def row_of(instance, way):
    return {name: column[way] for name, column in vars(instance.by_offer.components).items()}


@pytest.mark.parametrize(
    ("own", "offer", "expected"),
    [
        ({}, {}, {"purchase_price": 2, "order_cost": 50, "annual_demand": 2000, **STATED}),
        ({}, {}, {"jit_unit_cost": inf}),
        ({}, {"jit_unit_cost": 0}, {"jit_unit_cost": 0}),
        ({}, {"purchase_price": 1.5}, {"production_cost": 1.5}),
        ({"production_cost": 2}, {"purchase_price": 1.5}, {"production_cost": 2}),
        ({"setup_cost": 9, "order_multiple": 5}, {"setup_cost": 0}, {"setup_cost": 0, "order_multiple": 5}),
        ({"jit_on_time_rate": 0.9, "supplier": "a"}, {}, {"jit_on_time_rate": 0.9, "supplier": "a"}),
        ({"supplier": "a"}, {"supplier": "b"}, {"supplier": "b"}),
        ({}, {"lead_time_days": 146}, {"lead_time_demand": 800, "lead_time_sd": 40}),
        ({}, {"lead_time_days": 146, "lead_time_sd": 3}, {"lead_time_demand": 800, "lead_time_sd": 3}),
        ({}, {"lead_time_days_sd": 7.3}, {"lead_time_demand": 400, "lead_time_sd": sqrt(800 + 40**2)}),
        ({}, {"lead_time_demand": 100}, {"lead_time_demand": 100, "lead_time_sd": 9}),
        (IN_DAYS, {}, {"lead_time_demand": 400, "lead_time_sd": sqrt(800)}),
        (IN_DAYS | {"lead_time_days_sd": 7.3}, {"lead_time_days": 146}, {"lead_time_sd": sqrt(3200)}),
    ],
)
def test_an_offer_is_its_components_row_with_some_fields_changed(own, offer, expected):
    row = row_of(from_document(lamp(offer, **own)), 2)
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_the_plant_bought_on_an_offer_is_the_one_written_with_that_row():
    offer = {"purchase_price": 1.5, "min_order_quantity": 500, "lead_time_days": 146, "jit_unit_cost": 1}
    bought = from_document(lamp({"id": "other"}, offer)).bought_on(np.array([0, 3]))
    written = from_document(lamp(**IN_DAYS | offer) | {"distribution": "normal"})
    assert bought.content_hash == written.content_hash
    assert bought.derivation.mean_is_derived.tolist() == [False, True]


def test_offers_may_be_in_any_order():
    offers = [{"lead_time_days": 146}, {"component": "pin", "lead_time_days": 36.5}]
    rows = from_document(lamp(*offers)).by_offer.components
    assert rows.ids == ("pin", "bulb", "bulb", "pin")
    assert rows.lead_time_sd.tolist() == pytest.approx([9, 9, 40, 20])


def test_an_offers_lead_time_does_not_change_the_distribution_of_the_plant():
    assert from_document(lamp({"lead_time_days": 146})).distribution == "normal"


def test_an_offer_that_varies_around_no_demand_keeps_its_component_normal():
    instance = from_document(lamp({"lead_time_demand": 0, "lead_time_sd": 2}, **IN_DAYS))
    assert instance.distributions.tolist() == [1, 0]


def test_ids_are_made_up_and_never_clash():
    offers = [{}, {}, {"id": "offer (2)"}, {"supplier": "a", "min_order_quantity": 500}, {"component": "pin"}]
    assert from_document(lamp(*offers)).offers.ids == (
        "offer",
        "offer (3)",
        "offer (2)",
        "a from 500",
        "offer",
    )


@pytest.mark.parametrize(
    ("document", "problem"),
    [
        (lamp({"component": "Bulb"}), "offers[0], component: unknown component 'Bulb' (did you mean 'bulb'?)"),
        (lamp({"component": None}), "offers[0], component: is required"),
        (lamp({"id": "a"}, {"id": "a"}), "offers[1] ('a'), id: duplicate id 'a' for this component"),
        (lamp({"id": 7}), "id: must be text, not 7"),
        (lamp({"mode": "jit"}), "offers[0]: unknown key 'mode'"),
        (lamp({"purchase_price": -1}), "offers[0], purchase_price: must not be negative"),
        (lamp({"jit_on_time_rate": 99.5}), "offers[0], jit_on_time_rate: must be at most 1, but is 99.5"),
        (lamp({}, jit_on_time_rate=1.01), "('bulb'), jit_on_time_rate: must be at most 1"),
        (lamp(jit_on_time_rate=-0.1), "('bulb'), jit_on_time_rate: must not be negative"),
        (lamp(product={"backorder_share": 2, "shortage_cost": 1}), "backorder_share: must be at most 1"),
        (lamp(product={"backorder_share": 0.5}), "shortage_cost: is required but missing; customers who wait"),
        (lamp({"capacity": 1999}), "offers[0], capacity: 1999 is below the annual demand of 2000"),
        (lamp({}, capacity=1999), "('bulb'), capacity: 1999 is below"),
        (lamp({"min_order_quantity": 500}, max_order_quantity=499), "offers[0], max_order_quantity: 499 allows no"),
        (lamp({}, min_order_quantity=500, max_order_quantity=499), "('bulb'), max_order_quantity: 499 allows no"),
        (lamp({}, jit_unit_cost=None), "('bulb'), jit_unit_cost: is required but missing; if no one offers"),
        (lamp() | {"offers": {}}, "offers: must be a list"),
    ],
)  # fmt: skip
def test_a_fault_is_named_once_at_its_place(document, problem):
    with pytest.raises(InputError) as caught:
        from_document(document)
    [given] = caught.value.problems
    assert problem in given


@pytest.mark.parametrize(
    "document",
    [
        lamp({"jit_unit_cost": 1}, jit_unit_cost=None, mode="jit"),
        lamp({"id": "a"}, {"id": "a", "component": "pin"}),
        lamp(product={"backorder_share": 1, "shortage_cost": 0}, jit_on_time_rate=0),
    ],
    ids=["JIT only on an offer", "one id for two components", "the ends of the ranges"],
)
def test_what_is_no_fault(document):
    assert from_document(document).warnings == ()


def at(minimum, price, **others):
    return {"min_order_quantity": minimum, "purchase_price": price, **others}


@pytest.mark.parametrize(
    ("offers", "warning"),
    [
        ([at(500, 1.5), at(5000, 1)], None),
        ([at(500, 2.5)], "'from 500' of component 'bulb': the price break of 2.5 from 500 units is dearer than the 2 "),
        ([at(5000, 1.8), at(500, 1.5)], "1.8 from 5000 units is dearer than the 1.5 "),
        ([at(500, 2.5), at(5000, 3)], "(likewise 1 more)"),
        ([at(500, 2.5, lead_time_demand=500)], "dearer than the 2 "),
        ([at(500, 2.5), at(100, 3, lead_time_demand=50)], "2.5 from 500 units is dearer than the 2 "),
        ([at(500, 2.5, lead_time_demand=50)], None),
        ([at(500, 2.5, supplier="b")], None),
        ([at(0, 2.5)], None),
    ],
)  # fmt: skip
def test_a_dearer_break_gets_a_warning_unless_it_has_something_else_to_offer(offers, warning):
    warnings = from_document(lamp(*offers)).warnings
    assert [warning in text for text in warnings] == [True] * (warning is not None)


@pytest.mark.parametrize(
    "own", [{"order_multiple": 0.1, "min_order_quantity": 50.0004}, {"lead_time_demand": 1}]
)
def test_offers_do_not_repeat_the_warnings_of_their_component(own):
    warnings = from_document(lamp(**own)).warnings
    assert len(warnings) == 1
    assert from_document(lamp({}, {}, **own)).warnings == warnings


def test_the_hash_follows_all_that_the_optimum_uses():
    offer = {"id": "a"}
    documents = [
        lamp(),
        lamp(offer),
        lamp({"id": "b"}),
        lamp(offer | {"component": "pin", "purchase_price": 2}),
        *(lamp(offer | {name: 0.5 if "rate" in name else 3000}) for name in OFFER_NUMBERS),
        lamp(jit_on_time_rate=0.5),
        *(lamp(product={"shortage_cost": cost}) for cost in (0, 1)),
    ]
    assert len({from_document(document).content_hash for document in documents}) == len(documents)


def test_the_hash_ignores_what_the_optimum_does_not_use():
    def hashed(*offers, **fields):
        return from_document(lamp(*offers, **fields)).content_hash

    assert hashed(supplier="a", jit_on_time_rate=1, product={"backorder_share": 0}) == hashed()
    assert hashed({"id": "a", "supplier": "b", "order_cost": 50}) == hashed({"id": "a"})
    assert hashed(product={"shortage_cost": 1, "backorder_share": 1}) == hashed(product={"shortage_cost": 1})


# Few values, so that an offer often states just what it would inherit.
VALUES = {name: st.sampled_from([0, 2, 73]) for name in OFFER_NUMBERS} | {
    "capacity": st.sampled_from([2000, 1e20]),
    "max_order_quantity": st.sampled_from([146, 1e20]),
    "jit_on_time_rate": st.sampled_from([0, 0.995, 1]),
    "supplier": st.sampled_from(AWKWARD_IDS),
}
ROWS = st.fixed_dictionaries({}, optional=VALUES)


@pytest.mark.parametrize("form", ["plan.json", *FORMS])
@settings(max_examples=40)
@given(
    own=ROWS,
    in_days=st.booleans(),
    offers=st.dictionaries(st.sampled_from(["", *AWKWARD_IDS]), ROWS, max_size=4),
    product=st.sampled_from([{}, {"shortage_cost": 0}, {"shortage_cost": 4.5, "backorder_share": 0.25}]),
)
def test_any_offers_survive_every_form(tmp_path_factory, form, own, in_days, offers, product):
    rows = [row | {"id": name} for name, row in offers.items()]
    document = lamp(*rows, product=product, **(IN_DAYS if in_days else {}) | own) | {"distribution": "normal"}
    assert_round_trip(from_document(document), tmp_path_factory.mktemp("any") / form)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["offers", "offers-budget", "waiting"])
def test_the_stored_cases_survive(tmp_path, name, form):
    assert_round_trip(from_document(case(name)), tmp_path / form)


def test_only_what_an_offer_changes_is_written():
    written = to_document(from_document(lamp(at(500, 1.5, order_cost=50), supplier="a")))
    assert written["offers"] == [{"component": "bulb", "id": "from 500", **at(500, 1.5)}]
    assert "offers" not in to_document(from_document(lamp()))


def test_a_what_if_is_checked_against_the_offers():
    with pytest.raises(InputError, match=r"offer 'a' of component 'bulb', lead_time_sd: is 9, but gamma"):
        atobench.load(lamp({"id": "a", "lead_time_demand": 0}), distribution="gamma")


def test_a_policy_names_its_offers():
    instance = from_document(lamp({"id": "a"}, {"id": "é", "lead_time_demand": 100}))
    policy = Policy(np.array([False, True]), np.array([0, 5.0]), np.array([0, 130.0]), np.array([0, 3]))
    rows = json.loads(json.dumps(policy.rows(instance)))
    assert [row["offer"] for row in rows] == [None, "é"]
    assert policy.safety_stock(instance)[1] == 30
    rows[1]["offer"] = "e\u0301"
    assert policy_in_document(instance, {"components": rows[::-1]}, "p").offer.tolist() == [0, 3]
    rows[0]["offer"], rows[1]["offer"] = "a", "b"
    with pytest.raises(InputError) as caught:
        policy_in_document(instance, {"components": rows}, "p")
    assert [problem.partition("offer: ")[2] for problem in caught.value.problems] == [
        "unknown offer 'a' of 'pin': it has no offers",
        "unknown offer 'b' of 'bulb': its offers are 'a', 'é'",
    ]
