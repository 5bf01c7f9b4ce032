"""Tight budgets and thin margins close, and every claim has a proof that cannot be forged."""

import copy
import math
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from flint import arb, ctx

import atobench
from formulations.checker.demand.distribution import at_precision
from instances.json_form import to_document
from tests.oracle import Oracle, case, policy_of, thin_document


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(20), 82, 109, 119, 136])
def test_small_plants_with_thin_margins_close_under_any_limits(seed):
    document = thin_document(seed)
    # Enumeration takes too long here beyond three components. benchmarks/small_plants.py does them all.
    known = Oracle(document).best_cost() if len(document["components"]) <= 3 else math.inf
    solution = atobench.solve(document)
    checked = atobench.verify(document, solution)
    assert checked.problems == ()
    if solution.status == "infeasible":
        assert known == math.inf
        return
    cost = Oracle(document).cost_if_feasible(policy_of(solution), 1e-11)
    assert (solution.status, solution.controllable_cost) == ("optimal", pytest.approx(cost, rel=1e-9))
    assert checked.verified_gap <= 1e-6
    assert cost * (1 - checked.verified_gap) <= known * (1 + 1e-12)


@pytest.fixture(scope="module")
def tight():
    """No JIT, and a budget at which most sales are lost, so that the proof must branch on prices."""
    instance = atobench.load(atobench.generate(30, products=4), limits={"max_jit_components": 0})
    stock = atobench.solve(instance).components.average_stock @ instance.components.purchase_price
    instance = atobench.load(instance, limits={"max_inventory_value": round(0.19 * stock)})
    return instance, atobench.solve(instance).to_dict(proof=True)


def price_splits(document):
    return [node["split"] for node in document["proof"]["nodes"] if "price" in node.get("split", ())]


def test_a_tight_budget_closes_by_branching_on_prices(tight):
    instance, document = tight
    assert price_splits(document)
    assert atobench.verify(instance, document).verified_gap <= 1e-6
    policy = [(row["order_quantity"], row["reorder_point"]) for row in document["components"]]
    cost = Oracle(to_document(instance)).cost_if_feasible(policy, 1e-11)
    assert cost == pytest.approx(document["controllable_cost"], rel=1e-9)


@pytest.mark.parametrize("forgery", ["moved", "one side", "tilts", "ceilings"])
def test_a_forged_price_interval_is_rejected(tight, forgery):
    instance, document = tight[0], copy.deepcopy(tight[1])
    nodes = document["proof"]["nodes"]
    details = [each for node in nodes for each in node.get("details", ())]
    if forgery == "moved":
        for split in price_splits(document):
            split["at"] *= 0.1
    elif forgery == "one side":
        del nodes[-1]
    for each in details:
        if forgery == "tilts":
            each["tilts"] = [[0, 50.0]]
        elif forgery == "ceilings":
            # Low ceilings narrow every interval at once, but the bound is then no higher than they are.
            each["ceiling"] = 0.9 * document["controllable_cost"]
    checked = atobench.verify(instance, document)
    assert not checked.valid
    assert checked.verified_bound is None or checked.verified_bound > document["bound"]


LIMITS = {"max_jit_components": 2, "max_inventory_value": 1000}


@pytest.fixture(scope="module")
def infeasible():
    return atobench.solve(atobench.load("huang2014-10", limits=LIMITS)).to_dict(proof=True)


def test_infeasibility_is_proven(infeasible):
    assert infeasible["status"] == "infeasible"
    assert atobench.verify(atobench.load("huang2014-10", limits=LIMITS), infeasible).valid


def test_a_proof_of_infeasibility_fits_no_feasible_instance(infeasible):
    feasible = atobench.load("huang2014-10", limits=LIMITS | {"max_inventory_value": 200_000})
    honest = atobench.solve(feasible).to_dict(proof=True)["proof"]
    proofs = [infeasible["proof"], honest, None]
    proofs += [
        {"nodes": [{"steps": [[x, y]], "details": [{"unmet": True}]}]}
        for x in (0, 1, 1e300)
        for y in (1, 1e300)
    ]
    proofs += [{"nodes": [{"steps": [[0, 0]], "details": [{"ceiling": x}]}]} for x in (-1, 0, 1e300)]
    for proof in proofs:
        checked = atobench.verify(
            feasible, infeasible | {"instance_hash": feasible.content_hash, "proof": proof}
        )
        assert checked.problems == ("the proof does not show that no policy is feasible",)


def test_limits_that_only_whole_components_cannot_meet():
    """Half of each part could go JIT and both limits would hold, so one set of multipliers shows nothing."""
    document = case("thin-margin")
    for part in document["components"]:
        part.update(
            annual_demand=1000, capacity=2000, purchase_price=10, lead_time_demand=100, lead_time_sd=0
        )
    document["limits"] = {"max_jit_units": 1500, "max_inventory_value": 1450}
    for product in document["products"]:
        product["min_fill_rate"] = 0.5
    for part in document["components"]:
        part["min_order_quantity"] = 100
    solution = atobench.solve(document)
    assert solution.status == "infeasible"
    assert len(solution.to_dict(proof=True)["proof"]["nodes"]) > 1
    assert atobench.verify(document, solution).valid


@pytest.mark.parametrize(("short", "accepted"), [(1e-13, True), (1e-11, False)])
def test_evaluate_and_verify_agree_on_a_fill_rate_that_is_just_short(short, accepted):
    solution = atobench.solve("huang2014-10")
    fill = solution.products.fill_rate[0]
    instance = atobench.load("huang2014-10", limits={"min_fill_rate": {"product1": fill + short}})
    document = solution.to_dict(proof=True) | {"instance_hash": instance.content_hash}
    assert atobench.evaluate(instance, solution).feasible == accepted
    assert ("min_fill_rate" not in " ".join(atobench.verify(instance, document).problems)) == accepted


def test_threads_do_not_change_each_others_precision():
    entered, seen, before = Barrier(2), [], ctx.prec

    def slow_balls():
        seen.append(ctx.prec)
        time.sleep(0.02)
        seen.append(ctx.prec)
        return [arb(1) / 3]

    def work(_):
        entered.wait()
        return at_precision(slow_balls)

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(work, range(2))
    assert first == second
    assert (set(seen), ctx.prec) == ({170}, before)
