"""The whole solve, against published values and independent enumeration."""

import math
from dataclasses import replace

import pytest

import atobench
from formulations.checker import steps
from formulations.mip import refinement
from instances.json_form import to_document
from tests.certified import assert_certified
from tests.formulations.mip.plants import without_proof
from tests.oracle import BEST_KNOWN, Oracle, case, policy_of, random_document
from tests.plants import plant_of


@pytest.mark.parametrize(
    ("size", "factor", "modes", "profit"),
    [
        (10, 0.5, "1011111111", 3_625_705.97),
        (15, 0.5, "101111111101011", 2_880_337.85),
        (20, 0.5, "10111111110101100111", 2_214_278.66),
        (10, 1, "1111111111", 3_624_445.14),
        (15, 1, "111111111101011", 2_875_608.93),
        (20, 1, "11111111110101100111", 2_206_249.58),
    ],
)
@pytest.mark.parametrize("presolve", [True, False])
def test_the_papers_instances(size, factor, modes, profit, presolve):
    instance = replace(atobench.load(f"huang2014-{size}"), jit_supplier_cost_factor=factor)
    solution = atobench.solve(instance, presolve=presolve)
    assert (solution.status, solution.modes, round(solution.profit, 2)) == ("optimal", modes, profit)
    assert (solution.decided_by_highs, solution.settled_by_presolve) == (size, 0)
    assert 0 <= solution.solver_bound - solution.profit <= 1e-6 * solution.controllable_cost


@pytest.mark.parametrize("name", BEST_KNOWN)
@pytest.mark.parametrize("presolve", [True, False])
def test_best_known_values(name, presolve):
    known, solution = BEST_KNOWN[name], atobench.solve(case(name), presolve=presolve)
    assert solution.modes == known["modes"]
    assert solution.profit == pytest.approx(known["profit"], abs=1e-4)
    assert_certified(case(name), solution, known["controllable_cost"] + 5e-5)


@pytest.mark.parametrize("name", BEST_KNOWN)
@pytest.mark.parametrize("seconds", [0, 0.03, 0.15])
def test_a_bound_holds_at_any_time_limit(name, seconds):
    solution = atobench.solve(case(name), time_limit=seconds, presolve=seconds != 0.03)
    assert solution.bound >= BEST_KNOWN[name]["profit"] - 5e-5
    assert (solution.status == "optimal") == (solution.gap is not None and solution.gap <= 1e-6)
    assert solution.evaluation is None or atobench.verify(case(name), solution).valid


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.slow
def test_enumeration_never_beats_the_bound(seed):
    document = random_document(seed, odd=seed % 2)
    known = Oracle(document).best_cost()
    for presolve in (True, False):
        solution = atobench.solve(document, presolve=presolve)
        assert_certified(document, solution, known)
        # The oracle is of no use unless it finds the optimum too.
        assert known <= solution.controllable_cost * 1.001 + 1e-6 * abs(solution.profit)


@pytest.mark.parametrize("seed", [*range(16), 44, 451])
@pytest.mark.slow
def test_enumeration_never_beats_the_bound_under_limits(seed):
    document = random_document(seed, limits=True, odd=seed % 2 == 0 or seed == 451)
    known = Oracle(document).best_cost()
    for presolve in (True, False):
        solution = atobench.solve(document, presolve=presolve)
        if solution.status == "infeasible":
            assert known == math.inf
            assert solution.conflict
            assert atobench.verify(document, solution).valid
        else:
            assert_certified(document, solution, known)


def assert_agree(document):
    on, off = atobench.solve(document), atobench.solve(document, presolve=False)
    assert on.status == off.status == "optimal"
    assert on.settled_by_presolve > 0 == off.settled_by_presolve
    assert off.profit <= min(on.solver_bound, on.proven_bound)
    assert on.profit <= off.solver_bound


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("nudge", [0, 1e-9, 1e-5])
def test_presolve_on_and_off_agree_with_ties_between_modes(seed, nudge):
    """Every third component's JIT cost is set to what stocking it costs, lost sales included."""
    document = to_document(atobench.generate(48, seed=seed))
    stocked = atobench.solve(atobench.load(document, limits={"mode": "qr"}))
    oracle, policy = Oracle(document), policy_of(stocked)
    for j in range(0, 48, 3):
        as_jit = oracle.evaluate([*policy[:j], None, *policy[j + 1 :]])[0]
        tie = (
            document["components"][j]["jit_unit_cost"]
            + (stocked.controllable_cost - as_jit) / oracle.demand[j]
        )
        document["components"][j]["jit_unit_cost"] = max(tie, 0) * (1 + nudge * (-1) ** j)
    assert_agree(document)


@pytest.mark.parametrize(
    "limits",
    [{"max_inventory_value": 150_000}, {"max_jit_components": 8}, {"min_fill_rate": 0.99995}],
    ids=lambda limits: next(iter(limits)),
)
def test_presolve_on_and_off_agree_under_limits(limits):
    instance = atobench.load(atobench.generate(56, seed=3), limits=limits)
    assert atobench.solve(instance).profit < atobench.solve(atobench.generate(56, seed=3)).profit - 1
    assert_agree(instance)


def test_a_large_instance_is_mostly_settled_by_presolve():
    instance = atobench.generate(2000, seed=9)
    solution = atobench.solve(instance)
    assert_certified(to_document(instance), solution)
    assert (solution.decided_by_highs, solution.settled_by_presolve) == (40, 1960)


EDGES = {
    "certain demand": ("components", {"lead_time_sd": 0}),
    "all but certain demand": ("components", {"lead_time_sd": 1e-15}),
    "a free part": ("components", {"purchase_price": 0}),
    "free orders": ("components", {"order_cost": 0, "setup_cost": 0}),
    "free orders, certain demand": ("components", {"order_cost": 0, "setup_cost": 0, "lead_time_sd": 0}),
    "free orders, sharp demand": ("components", {"order_cost": 0, "setup_cost": 0, "lead_time_sd": 1e-6}),
    "lead time above a year": ("components", {"lead_time_demand": 1800}),
    "lead time far above a year": ("components", {"lead_time_demand": 1e5}),
    "capacity equal to demand": ("components", {"capacity": 1498}),
    "a JIT cost that forbids JIT": ("components", {"jit_unit_cost": 1e15}),
    "zero margin": ("products", {"price": 100}),
    "zero price": ("products", {"price": 0, "assembly_cost": 0}),
    "no demand": ("products", {"annual_demand": 0}),
    "never short": ("products", {"min_fill_rate": 1}),
}


@pytest.mark.parametrize("edge", EDGES)
def test_edge_data_solves(edge):
    document, (table, change) = case("thin-margin"), EDGES[edge]
    document["products"][0]["price"] = 900
    document[table][0].update(change)
    for presolve in (True, False):
        assert_certified(document, atobench.solve(document, presolve=presolve))


def test_an_unused_component_is_jit_and_costs_nothing():
    document = case("thin-margin")
    document["components"].append(document["components"][0] | {"id": "spare"})
    solution = atobench.solve(document)
    assert (solution.modes, round(solution.profit, 4)) == ("11110", BEST_KNOWN["thin-margin"]["profit"])
    assert "no product uses 'spare'" in solution.warnings


def test_a_plant_without_costs_is_optimal_at_a_gap_of_zero():
    document = case("thin-margin")
    for part in document["components"]:
        part.update(jit_unit_cost=0, setup_cost=0)
    solution = atobench.solve(document)
    assert (solution.status, solution.controllable_cost, solution.gap) == ("optimal", 0, 0)
    assert atobench.verify(document, solution).valid


def test_a_proof_claims_no_more_than_its_replay_where_floats_are_too_coarse():
    """With a σ of 1e-20 and a price of zero, solver and checker pick different optima."""
    document = case("coarse-floats")
    assert_certified(document, atobench.solve(document))


def test_products_that_are_given_up_are_named():
    warnings = atobench.solve(case("starved-products")).warnings
    assert any("most demand is lost" in warning and "'P0'" in warning for warning in warnings)


def test_a_bound_that_a_policy_beats_is_an_error(monkeypatch):
    honest = refinement.solve_matrix

    def boastful(*arguments):
        answer = honest(*arguments)
        return replace(answer, bound=answer.bound + 1)

    monkeypatch.setattr(refinement, "solve_matrix", boastful)
    with pytest.raises(atobench.SolverError, match="a real policy costs 276421"):
        atobench.solve("huang2014-20")


def test_a_bound_from_prices_that_a_policy_beats_is_an_error(monkeypatch):
    honest = steps.bound_by
    monkeypatch.setattr(steps, "bound_by", lambda *arguments: replace(honest(*arguments), bound=276_422.0))
    with pytest.raises(atobench.SolverError, match="a real policy costs 276421"):
        atobench.solve("huang2014-20")


def test_an_interrupt_keeps_the_policy_and_a_proof():
    def interrupt(progress):
        raise KeyboardInterrupt

    solution = atobench.solve(case("limit-budget"), presolve=False, progress=interrupt)
    assert solution.status == "interrupted"
    assert solution.bound > BEST_KNOWN["limit-budget"]["profit"] >= solution.profit - 1e-4
    assert atobench.verify(case("limit-budget"), solution).valid


@pytest.mark.parametrize(
    ("limits", "conflict"),
    [
        (
            {"max_jit_components": 0, "max_inventory_value": 1000},
            ["max_jit_components", "max_inventory_value"],
        ),
        ({"max_jit_units": 1000, "mode": {"p3": "jit", "p4": "qr"}}, ["mode of 'p3'", "max_jit_units"]),
        (
            {"min_fill_rate": {"product1": 0.1, "product2": 1}, "mode": {"p4": "qr"}, "max_storage_space": 5},
            ["mode of 'p4'", "min_fill_rate of 'product2'"],
        ),
        (
            {"min_fill_rate": {"product1": 0.999}, "max_jit_units": 0, "max_inventory_value": 100_000},
            ["min_fill_rate of 'product1'", "max_jit_units", "max_inventory_value"],
        ),
    ],
)
def test_infeasible_limits_are_named(limits, conflict):
    solution = atobench.solve(atobench.load("huang2014-20", limits=limits))
    assert (solution.status, solution.profit, solution.bound) == ("infeasible", None, None)
    assert list(solution.conflict) == conflict
    assert atobench.verify(solution.instance, solution).valid


def test_a_large_infeasible_instance_needs_no_mip():
    limits = {"max_jit_components": 100, "max_inventory_value": 1e4, "max_storage_space": 1e12}
    solution = atobench.solve(atobench.load("unconstrained-2000", limits=limits))
    assert (solution.status, solution.rounds) == ("infeasible", 0)
    assert solution.conflict == ("max_jit_components", "max_inventory_value")


def test_an_unconfirmed_infeasible_is_not_believed_after_an_interrupt(monkeypatch):
    def interrupted(matrix, effort, typical_cost, known):
        effort.clock.interrupt()
        return refinement.Answer(math.inf, None)

    monkeypatch.setattr(refinement, "solve_matrix", interrupted)
    assert (
        atobench.solve("huang2014-10", constraints=without_proof(lambda model: None)).status == "interrupted"
    )


@pytest.mark.parametrize("order_cost", [0, 1])
def test_a_price_that_forbids_stocking_does_not_flatter_the_gap(order_cost):
    document = case("limit-dock-and-space")
    dear = {"id": "x", "purchase_price": 1e18, "production_cost": 1, "annual_demand": 1, "jit_unit_cost": 0}
    document["components"].append(
        dear | {"lead_time_demand": 0, "lead_time_sd": order_cost, "order_cost": order_cost}
    )
    document["limits"]["max_jit_units"] += 1
    assert_certified(
        document, atobench.solve(document), BEST_KNOWN["limit-dock-and-space"]["controllable_cost"] + 5e-5
    )


@pytest.mark.parametrize(
    ("limits", "jit_unit_cost", "cost"),
    [({}, 1, math.sqrt(2 * 100 * 100 * 20)), ({"max_inventory_value": 500}, 0, 1000 + 100)],
)
def test_a_core_that_costs_nothing_does_not_put_the_objective_out_of_scale(limits, jit_unit_cost, cost):
    free = {"purchase_price": 0, "order_cost": 0, "lead_time_demand": 1, "lead_time_sd": 0}
    free["jit_unit_cost"] = jit_unit_cost
    parts = [free | {"id": f"c{j}"} for j in range(45)]
    parts.append(free | {"id": "x", "purchase_price": 100, "order_cost": 100, "jit_unit_cost": 50})
    document = plant_of({"annual_demand": 100, "price": 500}, *parts, limits=limits)
    solution = atobench.solve(document)
    assert_certified(document, solution)
    assert solution.controllable_cost == pytest.approx(cost)
