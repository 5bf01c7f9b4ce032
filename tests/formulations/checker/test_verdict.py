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


# Each part costs 5 if stocked with Q = 4 and r = 1, and 80 if JIT. Production costs 30 for each.
TWO_PARTS = plant_of(
    PLANT["products"][0],
    *(PLANT["components"][0] | {"id": name, "supplier": "north"} for name in "ab"),
    whole_units=True,
)


def problems_of(modes, fixed_cost=0, **additions):
    """Of a file that claims no more than its policy's own figures."""
    stocked = {"mode": "qr", "order_quantity": 4, "reorder_point": 1}
    policy = [
        {"id": name} | (stocked if y == "1" else {"mode": "jit"}) for name, y in zip("ab", modes, strict=True)
    ]
    cost = 5 * modes.count("1") + 80 * modes.count("0") + fixed_cost
    claims = {"profit": 140 - cost, "controllable_cost": cost, "modes": modes, "components": policy}
    claims |= {"bound": 140, "gap": 1, "proof": None}
    return verified(TWO_PARTS | additions, without=("products", "proven_bound"), **claims).problems


@pytest.mark.parametrize(
    ("measure", "side", "use"),
    [
        ("jit_units", "at_least", 4),
        ("jit_units", "at_most", 4),
        ("spend", "at_least", 80),
        ("spend", "at_most", 80),
        ("orders_per_year", "at_most", 1),
        ("inventory_value", "at_most", 20),
    ],
)
def test_a_rule_may_be_met_exactly_or_by_rounding_and_no_less(measure, side, use):
    sign, verb = (1, "falls short of") if side == "at_least" else (-1, "exceeds")
    for share, expected in ((0, ()), (9e-13, ()), (1.1e-12, (f"the policy {verb} ours",))):
        rule = {"name": "ours", "measure": measure, side: use * (1 + sign * share)}
        for suppliers in ([], [{"id": "north", "jit_fixed_cost": 7}]):
            assert problems_of("01", 7 * len(suppliers), rules=[rule], suppliers=suppliers) == expected


@pytest.mark.parametrize(("modes", "mixed"), [("00", ""), ("11", ""), ("01", "b"), ("10", "a")])
def test_a_supplier_with_one_mode_may_not_have_both(modes, mixed):
    expected = tuple(f"the policy exceeds same_mode of supplier 'north' for '{name}'" for name in mixed)
    assert problems_of(modes, suppliers=[{"id": "north", "same_mode": True}]) == expected


@pytest.mark.parametrize(("modes", "due"), [("00", 7), ("01", 7), ("11", 0)])
def test_a_fixed_cost_is_paid_once_and_only_for_jit(modes, due):
    for claimed in (0, 7, 14):
        problems = problems_of(modes, claimed, suppliers=[{"id": "north", "jit_fixed_cost": 7}])
        assert any("profit is not its policy's" in problem for problem in problems) == (claimed != due)
        assert bool(problems) == (claimed != due)


def test_no_more_than_twenty_broken_rules_are_named():
    rules = [{"name": f"r{k}", "measure": "jit_components", "at_least": 1} for k in range(25)]
    assert problems_of("11", rules=rules) == tuple(f"the policy falls short of r{k}" for k in range(20))


@pytest.mark.parametrize(("same_mode", "is_valid"), [(True, True), (False, False)])
def test_a_claim_that_one_mode_and_a_rule_conflict(same_mode, is_valid):
    """Exactly one part is to be JIT. The link, which is component 2, is split."""
    rules = [{"name": "one", "measure": "jit_components", "at_least": 1, "at_most": 1}]
    plant = TWO_PARTS | {
        "rules": rules,
        "suppliers": [{"id": "north", "jit_fixed_cost": 7, "same_mode": same_mode}],
    }
    # The ceiling, the two ties for JIT, those for one mode, and the floor.
    if_jit, if_stocked = [1, 0, 0, *[1, 1] * same_mode, 0], [0, 1, 1, *[0, 0] * same_mode, 1]
    leaves = [{"steps": [each], "details": [{"unmet": True}]} for each in (if_jit, if_stocked)]
    proof = {"nodes": [{"steps": [], "split": {"component": 2}}, *leaves]}
    assert verified(plant, NO_POLICY | {"proof": proof}).valid == is_valid
