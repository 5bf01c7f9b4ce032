import math

import pytest

from instances.errors import InputError
from instances.json_form import from_document, to_document

COSTS = {"purchase_price": 2, "order_cost": 50, "jit_unit_cost": 0.1}
STATED = {"lead_time_demand": 400, "lead_time_sd": 30}


def plant(bulb, lamp=(), **settings):
    """A bulb goes twice into each of 1000 lamps, and three times into each of 500 signs: 3500 a year."""
    return from_document(
        {
            "format": "atobench-instance/1",
            "holding_rate": 0.2,
            "products": [
                {"id": "lamp", "annual_demand": 1000, "price": 90, **dict(lamp)},
                {"id": "sign", "annual_demand": 500, "price": 90},
            ],
            "components": [{"id": "bulb", **COSTS, **bulb}],
            "bom": [
                {"product": "lamp", "component": "bulb", "quantity": 2},
                {"product": "sign", "component": "bulb", "quantity": 3},
            ],
            **settings,
        }
    )


@pytest.mark.parametrize(
    ("bulb", "lamp", "mean", "variance"),
    [
        ({"lead_time_days": 73}, {}, 700, 0.2 * (4 * 1000 + 9 * 500)),
        ({"lead_time_days": 73, "lead_time_days_sd": 7.3}, {}, 700, 1700 + 70**2),
        ({"lead_time_days": 73}, {"monthly_demand_sd": 20}, 700, 0.2 * (4 * 12 * 400 + 9 * 500)),
        ({"lead_time_days": 73, "lead_time_sd": 5}, {}, 700, 25),
        ({"lead_time_days": 73, "lead_time_demand": 690}, {}, 690, 1700),
        ({"lead_time_demand": 700, "lead_time_days_sd": 7.3}, {}, 700, 1700 + 70**2),
    ],
)
def test_mean_and_deviation_follow_from_the_lead_time(bulb, lamp, mean, variance):
    instance = plant(bulb, lamp)
    assert instance.components.lead_time_demand[0] == pytest.approx(mean, rel=1e-14)
    assert instance.components.lead_time_sd[0] == pytest.approx(math.sqrt(variance), rel=1e-14)
    assert instance.distribution == "gamma"
    [warning] = instance.warnings
    assert "so gamma is used" in warning


def test_a_stated_distribution_is_kept_without_a_warning():
    for instance in (
        plant({"lead_time_days": 73}, distribution="normal"),
        plant({"lead_time_days": 73, "distribution": "normal"}),
    ):
        assert (instance.distributions.tolist(), instance.warnings) == ([0], ())


@pytest.mark.parametrize("settings", [{}, {"distribution": "normal"}])
def test_what_is_derived_is_written_out_and_still_explained(settings):
    instance = plant({"lead_time_days": 73, "lead_time_days_sd": 4}, {"monthly_demand_sd": 20}, **settings)
    document = to_document(instance)
    assert document["components"][0]["lead_time_demand"] == 700
    back = from_document(document)
    assert (back.content_hash, back.warnings) == (instance.content_hash, ())
    assert back.components.lead_time_days_sd.tolist() == [4]
    assert back.derivation.sentences == instance.derivation.sentences
    assert "month's demand, for 1 product; and from orders for one unit" in back.derivation.sentences[2]


def test_poisson_demand_needs_no_deviation():
    for instance in (
        plant({"lead_time_demand": 400, "distribution": "poisson"}),
        plant({"lead_time_demand": 400}, distribution="poisson"),
    ):
        assert (instance.components.lead_time_sd.tolist(), instance.derivation) == ([20], None)


@pytest.mark.parametrize(
    ("bulb", "warning"),
    [
        ({"lead_time_demand": 0.2}, "means a lead time of 30 minutes"),
        ({"lead_time_days": 0, "lead_time_demand": 0}, "means delivery at once"),
        ({"lead_time_demand": 10500}, "means a lead time of 3.0 years"),
        ({"lead_time_days": 73}, "where its lead time of 73 days gives 700; the stated one is used"),
        ({"lead_time_days": 3650, "lead_time_demand": 35000}, "is 10.0 years; check its unit"),
    ],
)
def test_an_absurd_lead_time_is_questioned(bulb, warning):
    [given] = plant(STATED | bulb).warnings
    assert warning in given


def test_only_what_changes_the_problem_changes_the_hash():
    plain = plant(STATED).content_hash
    same = [
        plant(STATED | {"lead_time_days": 41, "lead_time_days_sd": 3}, {"monthly_demand_sd": 9}),
        plant(STATED | {"order_multiple": 0, "min_order_quantity": 0}, whole_units=False),
        plant(STATED | {"distribution": "normal"}, distribution="gamma"),
    ]
    assert {each.content_hash for each in same} == {plain}
    terms = ("order_multiple", "min_order_quantity", "max_order_quantity")
    different = [
        *(plant(STATED | {name: 50}) for name in terms),
        *(plant(STATED, distribution=name) for name in ("gamma", "poisson", "negative_binomial")),
        plant(STATED, whole_units=True),
    ]
    assert len({plain, *(each.content_hash for each in different)}) == 8
    assert all(from_document(to_document(each)).content_hash == each.content_hash for each in different)


@pytest.mark.parametrize(
    ("terms", "least", "most"),
    [
        ({"order_multiple": 250, "min_order_quantity": 1400}, 1500, 3500),
        ({"order_multiple": 300, "max_order_quantity": 1000}, 300, 900),
        ({"min_order_quantity": 5000}, 5000, 5000),
        ({"order_multiple": 2.5, "distribution": "poisson"}, 5, 3500),
    ],
)
def test_the_terms_give_the_range_of_order_quantities(terms, least, most):
    allowed = plant(STATED | terms).terms
    assert (allowed.least_quantity[0], allowed.most_quantity[0]) == (least, most)


def test_a_stocked_component_needs_no_jit_charge():
    assert not plant(STATED | {"mode": "qr", "jit_unit_cost": None}).components.offers_jit[0]


@pytest.mark.parametrize(
    ("bulb", "settings", "problem"),
    [
        ({}, {}, "lead_time_demand: is required but missing; give it in units, or give lead_time_days"),
        ({"lead_time_demand": 400}, {}, "lead_time_sd: is required but missing"),
        (STATED | {"lead_time": 3}, {}, "unknown key 'lead_time' (did you mean 'lead_time_days'?)"),
        ({"lead_time_days": -3}, {}, "lead_time_days: must not be negative"),
        ({"lead_time_days": 1e20}, {}, "gives a demand in the lead time above 1e+20"),
        (
            STATED | {"jit_unit_cost": None},
            {},
            "jit_unit_cost: is required but missing; if no one offers it JIT",
        ),
        (STATED | {"min_order_quantity": 9, "max_order_quantity": 8}, {}, "8 allows no order"),
        (STATED | {"distribution": "weibull"}, {}, "must be 'normal', 'gamma', 'poisson' or"),
        (STATED | {"lead_time_demand": 0}, {"distribution": "gamma"}, "it cannot vary"),
        (STATED, {"whole_units": "yes"}, "must be true or false"),
    ],
)
def test_a_faulty_field_is_one_problem(bulb, settings, problem):
    with pytest.raises(InputError) as caught:
        plant(bulb, **settings)
    [given] = caught.value.problems
    assert problem in given


def test_a_deviation_that_is_only_rounding_is_zero():
    instance = plant(
        {"lead_time_days": 73},
        {"monthly_demand_sd": 1e-13},
        bom=[{"product": "lamp", "component": "bulb", "quantity": 2}],
    )
    assert (instance.distribution, instance.components.lead_time_sd.tolist()) == ("gamma", [0])
