"""The requirements that are named when JIT is late, only on offer, or not to be had."""

import pytest

import atobench
from tests.formulations.mip.plants import one_part

MODE, FILL, BUDGET = "mode of 'c'", "min_fill_rate of 'P'", "max_inventory_value"
ON_TIME, LATE = ({"id": "van", "jit_unit_cost": 1, "jit_on_time_rate": rate} for rate in (1, 0.9))


@pytest.mark.parametrize(
    ("offers", "fields", "limits", "conflict"),
    [
        ([], {"mode": "qr"}, {"min_fill_rate": 1}, (MODE, FILL)),
        ([], {"mode": "qr"}, {BUDGET: 0}, (MODE, BUDGET)),
        ([ON_TIME], {"mode": "qr"}, {"min_fill_rate": 1}, (MODE, FILL)),
        ([ON_TIME], {}, {BUDGET: 0, "max_jit_units": 5}, ("max_jit_units", BUDGET)),
        ([LATE], {"mode": "qr"}, {"min_fill_rate": 1}, (FILL,)),
        ([LATE], {"mode": "jit"}, {"min_fill_rate": 0.95, BUDGET: 1e6}, (MODE, FILL)),
        ([LATE], {}, {"min_fill_rate": 0.95, BUDGET: 1}, (FILL, BUDGET)),
        ([], LATE | {"id": "c", "mode": "jit"}, {"min_fill_rate": 0.95}, (MODE, FILL)),
        ([], LATE | {"id": "c", "mode": "jit"}, {"min_fill_rate": 1}, (FILL,)),
    ],
)
def test_only_what_could_be_lifted_to_any_effect_is_named(offers, fields, limits, conflict):
    document = one_part(offers, **{"jit_unit_cost": None} | fields)
    solution = atobench.solve(atobench.load(document, limits=limits))
    assert (solution.status, solution.conflict) == ("infeasible", conflict)
