"""Each claim of a solution file, on a plant whose figures can be worked out by hand."""

import pytest

import atobench
from formulations.model.problem import Problem
from tests.plants import plant_of

# Stocked, with Q = 4 and r = 1, orders cost 1 and stock 4. At r = 0 a quarter of the sales are lost as well.
# The margin is 200, and the supplier's production costs 30.
PLANT = plant_of(
    {"annual_demand": 4, "price": 50},
    {"id": "a", "purchase_price": 10, "production_cost": 7.5, "order_cost": 1, "order_multiple": 4}
    | {"lead_time_demand": 1, "lead_time_sd": 0, "jit_unit_cost": 20},
    whole_units=True,
)
# It has the policy with r = 0, and a proof of the optimum's cost.
FILE = {
    "format": "atobench-solution/1",
    "status": "time_limit",
    "profit": 115,
    "controllable_cost": 55,
    "bound": 165 + 1e-9,
    "proven_bound": 165 + 1e-9,
    "solver_bound": None,
    "gap": 50 / 55,
    "target_gap": 1e-6,
    "modes": "1",
    "products": [{"id": "P", "fill_rate": 0.75}],
    "components": [{"id": "a", "mode": "qr", "order_quantity": 4, "reorder_point": 0}],
    "proof": {"nodes": [{"steps": [], "split": {"point": 0, "at": 0}}, *[{"steps": [[]] * 3}] * 2]},
}


def verified(plant=PLANT, file=FILE, without=(), **changes):
    instance = atobench.load(plant)
    claims = {key: x for key, x in (file | changes).items() if key not in without}
    return atobench.verify(instance, claims | {"instance_hash": instance.content_hash})


def test_the_figures_are_the_checkers_own():
    checked = verified()
    assert (checked.valid, checked.solver_bound) == (True, None)
    assert (checked.profit, checked.verified_bound, checked.verified_gap) == pytest.approx(
        (115, 165, 50 / 55), 1e-11
    )
    assert checked.verified_bound >= 165


@pytest.mark.parametrize(
    "changes",
    [
        {"profit": 115 + 5e-8, "controllable_cost": 55 - 5e-8},
        {"without": ("controllable_cost", "modes", "products", "proven_bound")},
        {"status": "optimal", "target_gap": 50 / 55},
        {"status": "stalled"},
        {"status": "interrupted"},
        {"bound": 115, "gap": 0, "solver_bound": 115, "status": "optimal"},
        {"bound": 170, "gap": 1, "proven_bound": 170, "proof": None},
    ],
)
def test_what_is_valid(changes):
    assert verified(**changes).problems == ()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        *(
            ({"profit": x}, "profit is not its policy's, which is 115")
            for x in (115 + 6e-8, 115 - 6e-8, "115", 10**400, -(10**400))
        ),
        ({"controllable_cost": 55 + 6e-8}, "controllable_cost is not its policy's, which is 55"),
        ({"modes": "0"}, "modes are not"),
        ({"products": [{"id": "P", "fill_rate": 0.75 - 2e-9}]}, "fill rates are not"),
        ({"products": [{"id": "Q", "fill_rate": 0.75}]}, "fill rates are not"),
        *(({"products": rows}, "fill rates are not") for rows in ([], [0.75], "P")),
        ({"proven_bound": 165 - 1e-10}, "does not reach"),
        ({"proven_bound": "165"}, "does not reach"),
        ({"proof": None, "solver_bound": 165}, "does not reach"),
        ({"bound": 165 - 1e-10}, "neither the proof's nor the solver's"),
        ({"bound": 126, "gap": 0.2, "solver_bound": 126 + 1e-10}, "neither the proof's nor the solver's"),
        ({"solver_bound": 115 - 1e-10}, "below its own policy's profit"),
        ({"gap": 50 / 55 - 3e-9}, "gap does not follow"),
        ({"gap": 50 / 55 + 3e-9}, "gap does not follow"),
        ({"status": "optimal", "target_gap": 0.9}, "status does not follow"),
        ({"status": "optimal", "target_gap": True}, "status does not follow"),
        ({"status": "proven", "target_gap": 1}, "status does not follow"),
        ({"proof": [1]}, "the proof is malformed: it is not an object"),
    ],
)
def test_what_is_not(changes, cause):
    checked = verified(**changes)
    assert not checked.valid
    assert [cause in problem for problem in checked.problems] == [True]


def test_a_bound_below_the_profit_is_refused_whatever_the_solver_says():
    assert "the file's bound is below its own policy's profit" in verified(bound=114, gap=-1 / 55).problems


def test_a_bound_that_passes_the_proof_is_called_the_solvers():
    checked = verified(bound=126, gap=0.2, solver_bound=126)
    assert (checked.valid, checked.solver_bound, checked.verified_bound) == (True, 126, pytest.approx(165))


@pytest.mark.parametrize(("offer", "profit", "cost"), [(None, 162, 12), ("far", 166, 8)])
def test_profit_is_charged_the_offer_that_is_taken_and_the_stated_cost_of_a_shortage(offer, profit, cost):
    """The offer's production costs 26, and the one unit that is short costs 3."""
    plant = PLANT | {"offers": [{"component": "a", "id": "far", "production_cost": 6.5}]}
    plant["products"] = [PLANT["products"][0] | {"shortage_cost": 3, "price": 57, "assembly_cost": 7}]
    policy = [FILE["components"][0] | {"offer": offer}]
    checked = verified(plant, components=policy, profit=profit, controllable_cost=cost)
    assert (checked.profit, checked.verified_bound) == pytest.approx((profit, 169))
    assert not [problem for problem in checked.problems if "its policy's" in problem]


def test_a_policy_that_breaks_a_limit_is_not_valid():
    checked = verified(
        PLANT | {"limits": {"max_inventory_value": 19}}, proof=None, proven_bound=None, bound=170, gap=1
    )
    assert (checked.valid, checked.problems) == (False, ("the policy exceeds max_inventory_value",))


@pytest.mark.parametrize(
    ("part", "price", "cost", "least"),
    [
        ({}, 50, 1e-10, 8e-9),
        ({"jit_unit_cost": 1}, 50, 1e-10, 4e-9),
        ({"jit_unit_cost": 1, "mode": "qr"}, 50, 1e-10, 8e-9),
        ({"capacity": 4, "supplier_holding_rate": 0.2}, 50, 1.75e-10, 11e-9),
        ({}, 1e11, 1e-10, 12e-9),
        ({"order_cost": 1e-20}, 1e11, 5e-10, 4e-9),
        ({"setup_cost": 1e-20}, 1e11, 5e-10, 4e-9),
        ({"order_cost": 1e-20, "setup_cost": 1e-20}, 1e11, 9e-10, 4e-9),
    ],
)
def test_a_gap_is_a_share_of_no_less_than_the_negligible_cost(part, price, cost, least):
    """With free orders and certain demand, a tiny Q costs next to nothing."""
    plant = PLANT | {"whole_units": False, "products": [PLANT["products"][0] | {"price": price}]}
    plant["components"] = [PLANT["components"][0] | {"order_cost": 0, "order_multiple": 0} | part]
    policy = [{"id": "a", "mode": "qr", "order_quantity": 1e-10, "reorder_point": 1}]
    assert verified(plant, components=policy, proof=None).verified_gap == pytest.approx(cost / least, 1e-3)


@pytest.mark.parametrize(
    ("own", "offer", "least"),
    [
        ({"order_cost": 0}, {"purchase_price": 1e16}, 8e-9),
        ({"order_cost": 0}, {"purchase_price": 5}, 4e-9),
        ({"order_cost": 0}, {"purchase_price": 5, "production_cost": 8}, 6e-9),
        ({"order_cost": 0}, {"jit_unit_cost": 0.5}, 2e-9),
        ({"order_cost": 0}, {"purchase_price": 5, "order_cost": 1, "setup_cost": 2}, 7e-9),
        ({"order_cost": 1e-20}, {"purchase_price": 1e16, "order_cost": 0}, 8e-9),
    ],
)
def test_a_component_counts_in_the_negligible_cost_by_its_cheapest_option(own, offer, least):
    plant = PLANT | {"whole_units": False, "offers": [{"component": "a"} | offer]}
    plant["components"] = [PLANT["components"][0] | {"order_multiple": 0} | own]
    policy = [{"id": "a", "mode": "qr", "order_quantity": 1e-10, "reorder_point": 1}]
    cost = 1e-10 + 4e10 * own["order_cost"]
    assert verified(plant, components=policy, proof=None).verified_gap == pytest.approx(cost / least, 1e-3)
    assert Problem.of(atobench.load(plant)).negligible_cost == pytest.approx(least, 1e-3)


@pytest.mark.parametrize(("off", "is_valid"), [(0.9, True), (1.1, False)])
def test_a_large_profit_may_be_off_by_the_rounding_of_revenue_and_costs(off, is_valid):
    """Revenue is 4e12 and production 2e12, so that is 0.06."""
    plant = PLANT | {"products": [PLANT["products"][0] | {"price": 1e12}]}
    plant["components"] = [PLANT["components"][0] | {"production_cost": 5e11}]
    policy = [FILE["components"][0] | {"reorder_point": 1}]
    problems = verified(plant, components=policy, profit=2e12 - 5 + 0.06 * off).problems
    assert any("profit is not" in problem for problem in problems) != is_valid


def test_a_file_for_another_plant_or_without_a_policy_is_not_valid():
    assert not atobench.verify(PLANT, FILE | {"instance_hash": "sha256:0"}).valid
    assert not verified(components=[]).valid
    with pytest.raises(atobench.InputError, match="not a solution file"):
        verified(format="atobench-instance/1")


NO_POLICY = {"format": "atobench-solution/1", "status": "infeasible", "profit": None, "components": []}
UNMET = {"nodes": [{"steps": [[0, 1]], "details": [{"unmet": True}]}]}


@pytest.mark.parametrize(
    ("budget", "changes", "cause"),
    [
        (19, {}, None),
        (20, {}, "the proof does not show that no policy is feasible"),
        (19, {"proof": None}, "the proof does not show that no policy is feasible"),
        (19, {"proof": {"nodes": []}}, "the proof is malformed: a branch has no node"),
        *(
            (19, {key: 1}, f"the file claims that no policy is feasible, but has a {key}")
            for key in ("profit", "controllable_cost", "modes", "bound", "gap", "components")
        ),
    ],
)
def test_a_claim_that_no_policy_is_feasible(budget, changes, cause):
    plant = PLANT | {"limits": {"max_jit_components": 0, "max_inventory_value": budget}}
    checked = verified(plant, NO_POLICY | {"proof": UNMET}, **changes)
    assert (checked.valid, checked.problems) == (not cause, (cause,) if cause else ())
