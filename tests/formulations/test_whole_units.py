"""Skewed demand, whole units and the supplier's terms through a whole solve, against plain enumeration."""

import math

import highspy
import pyomo.environ as pyo
import pytest

import atobench
from atobench.api.export import export
from tests.certified import assert_certified
from tests.formulations.mip.plants import without_proof
from tests.oracle import case, policy_of
from tests.plants import one_part, plant_of
from tests.whole_oracle import WholeOracle, random_whole_document

PAPER = case("huang2014-20") | {"whole_units": True}
# The best controllable costs that were known apart from this product. That of packs-budget is not the
# optimum.
KNOWN = {
    "whole": (PAPER, 276_426.3596),
    "gamma-whole": (PAPER | {"distribution": "gamma"}, 286_463.057),
    "slow-movers": (case("slow-movers"), 48_307.154),
    "packs": (case("packs"), 689_516.2934),
    "packs-budget": (case("packs-budget"), 730_963.5469),
}


@pytest.mark.parametrize("name", KNOWN)
def test_best_known_values(name):
    document, known = KNOWN[name]
    solution = atobench.solve(document)
    assert_certified(document, solution, known + 5e-4)
    assert solution.controllable_cost == pytest.approx(
        726_991.34 if name == "packs-budget" else known, abs=5e-3
    )


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(5, 28))]
)
def test_enumeration_never_beats_the_bound(seed):
    whole = seed % 5 > 0
    document = random_whole_document(seed, limits=seed % 3 > 0, whole=whole)
    known = WholeOracle(document).best_cost()
    for presolve in (True, False):
        solution = atobench.solve(document, presolve=presolve)
        if solution.status == "infeasible":
            assert known == math.inf
            assert atobench.verify(document, solution).valid
            continue
        assert_certified(document, solution, known)
        assert not whole or known <= solution.controllable_cost * (1 + 1e-9)
        assert presolve or solution.solver_bound - solution.profit <= 1.001e-6 * solution.controllable_cost


@pytest.mark.parametrize(
    ("terms", "quantity"),
    [
        ({"min_order_quantity": 100}, 100),
        ({"min_order_quantity": 100, "order_multiple": 48}, 144),
        ({"max_order_quantity": 9.5}, 9),
        ({"order_multiple": 6.5, "max_order_quantity": 25}, 13),
    ],
)
def test_terms_that_leave_little_choice(terms, quantity):
    solution = atobench.solve(one_part(**terms))
    assert_certified(one_part(**terms), solution, WholeOracle(one_part(**terms)).best_cost())
    assert policy_of(solution)[0][0] == quantity


def test_three_packs_of_a_tenth_are_a_minimum_of_three_tenths():
    terms = {"order_multiple": 0.1, "min_order_quantity": 0.3, "max_order_quantity": 0.3}
    document = one_part(distribution="gamma", **terms)
    solution = atobench.solve(document)
    assert policy_of(solution)[0][0] == pytest.approx(0.3)
    assert atobench.verify(document, solution).verified_gap <= 1e-6


@pytest.mark.parametrize(("quantity", "point"), [(13, 20), (6, 20), (36, 20), (12, 20.5), (12, 41)])
def test_evaluate_and_verify_both_refuse_what_cannot_be_ordered(quantity, point):
    document = one_part(order_multiple=6, min_order_quantity=10, max_order_quantity=30)
    forged = atobench.solve(document).to_dict(proof=True)
    forged["components"][0].update(order_quantity=quantity, reorder_point=point)
    assert not atobench.evaluate(document, forged).feasible
    assert "the policy breaks" in " ".join(atobench.verify(document, forged).problems)


@pytest.mark.parametrize("most_point", [14, 3])
def test_a_users_constraint_keeps_q_and_r_allowed(most_point):
    document = one_part(order_multiple=6)

    def add(model):
        model.small = pyo.Constraint(
            expr=model.order_quantity["a"] + 2 * model.reorder_point["a"] <= 2 * most_point + 15.5
        )

    solution, oracle = atobench.solve(document, constraints=add), WholeOracle(document)
    allowed = [(q, r) for q in range(6, 41, 6) for r in range(41) if q + 2 * r <= 2 * most_point + 15.5]
    assert solution.status == "optimal"
    assert policy_of(solution) == [min(allowed, key=lambda setting: oracle.cost_if_feasible([setting]))]


def test_the_export_has_whole_packs(tmp_path):
    document, highs = one_part(order_multiple=12), highspy.Highs()
    export(document, tmp_path / "model.mps", 1e-6, None)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    best = atobench.solve(document)
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    assert (values["order_quantity(a)"], values["reorder_point(a)"]) == pytest.approx(policy_of(best)[0])
    assert highs.getInfo().mip_dual_bound == pytest.approx(best.profit, abs=1e-6 * best.controllable_cost)


def test_a_rounded_third_is_stocked_as_if_there_were_no_pack():
    document = one_part(order_multiple=0.3333333333, mode=None, jit_unit_cost=25)
    solution = atobench.solve(document)
    assert policy_of(solution) == policy_of(atobench.solve(one_part()))
    assert atobench.verify(document, solution).verified_gap <= 1e-6


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"distribution": "gamma", "lead_time_sd": 1e-10}, "so little variation"),
        ({"lead_time_sd": 3e9}, "so large a variance"),
        ({"lead_time_demand": 0}, "cannot vary"),
    ],
)
def test_a_distribution_that_floats_cannot_hold_is_refused(fields, cause):
    with pytest.raises(atobench.InputError, match=f"lead_time_sd: is .*{cause}"):
        atobench.load(one_part(**fields))


POISSON = {"distribution": "poisson", "lead_time_demand": 5, "lead_time_sd": 3}
SPREAD = {"distribution": "negative_binomial", "lead_time_demand": 26, "lead_time_sd": math.sqrt(416)}


@pytest.mark.parametrize(
    ("demand", "price", "given", "most", "limits"),
    [
        (1e7, 7870, POISSON | {"order_cost": 1000, "mode": "qr"}, 64_550, {}),
        (1e7, 66, POISSON | {"order_cost": 1e6, "mode": "qr"}, 1e7, {}),
        (1e6, 6010, SPREAD | {"order_cost": 1e6, "order_multiple": 12}, None, {"max_inventory_value": 9e5}),
    ],
)
def test_constraints_on_a_count_in_the_millions_give_the_proven_optimum(demand, price, given, most, limits):
    """HiGHS bounds the first two too high with its presolve on, and the last with it off."""
    part = {"id": "a", "purchase_price": 6, "jit_unit_cost": 0.01} | given
    document = plant_of({"annual_demand": demand, "price": price}, part, limits=limits)

    def as_constraint(model):
        model.mine = pyo.Constraint(
            expr=model.order_quantity["a"] <= most if most else model.stocked["a"] == 1
        )

    as_data = {"max_order_quantity": most} if most else {"mode": "qr"}
    proven = atobench.solve(document | {"components": [part | as_data]})
    solution = atobench.solve(document, constraints=without_proof(as_constraint))
    assert solution.status == "optimal"
    assert solution.controllable_cost * (1 - solution.gap) <= proven.controllable_cost
