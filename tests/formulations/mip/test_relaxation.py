"""HiGHS's own bound, with offers, late JIT, rules and suppliers, against a list of every policy."""

import math
import random

import numpy as np
import pytest

import atobench
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.clock import Clock
from formulations.mip import presolve
from formulations.mip.answer import Effort, solve_matrix
from formulations.mip.decisions import whole_values
from formulations.mip.matrix import compile_model, units_of
from formulations.mip.refinement import Refinement
from formulations.mip.witness import Witness
from formulations.policies.incumbent import Incumbent
from formulations.solver import Settings, Solver
from instances.policy import Policy
from tests.formulations.mip.plants import best_row, one_part, seeds
from tests.tiny_plants import Policies, ruled_document, tiny_document

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:formulations.checker.intervals")


@pytest.fixture(params=["offers", "rules"])
def kind(request):
    return request.param


def feasible_plant(seed, kind):
    """Its policies, and a solve of its whole model. An infeasible plant gives way to another."""
    every = Policies(
        ruled_document(seed) if kind == "rules" else tiny_document(seed, 2 + seed % 2, offers=True)
    )
    if every.best_cost == math.inf:
        return feasible_plant(seed + 1001, kind)
    run = Solver(atobench.load(every.document), Settings(presolve=False, wants_proof=False))
    assert run.run() == "optimal"
    return every, run


def policy_at(every, row):
    return Policy(every.stocked[row], every.quantity[row], every.point[row], every.offer[row])


def assert_closes(bound, best, problem):
    assert bound <= best * (1 + 1e-11)
    assert problem.gap(best, bound) <= 1.001e-6


@pytest.mark.parametrize("seed", seeds(6, 50))
def test_the_whole_model_and_the_witness_close_on_the_optimum(seed, kind):
    every, run = feasible_plant(seed, kind)
    assert_closes(run.mip.bound, every.best_cost, run.problem)
    witness = Witness(run.instance, policy_at(every, best_row(every)), 1e-6, np.inf)
    witness.run()
    assert_closes(witness.bound, every.best_cost, run.problem)


@pytest.mark.parametrize("seed", seeds(3, 25))
def test_every_option_is_in_the_model_at_no_more_than_its_cost(seed, kind):
    """With no known policy, the model may leave none out."""
    every, run = feasible_plant(seed, kind)
    refinement, draw = run.mip.refinement, random.Random(seed)
    data = refinement.data(presolve.whole(run.problem, np.inf))
    model = refinement.build(data, Clock())
    matrix = compile_model(model, units_of(model, data, refinement.response))
    for option in np.unique(every.option[every.feasible]):
        row = draw.choice(np.flatnonzero(every.feasible & (every.option == option).any(axis=1)))
        held, cost = (
            matrix.pinned(whole_values(model, data, run.linked.extended(policy_at(every, row)))),
            every.cost[row],
        )
        assert solve_matrix(held, Effort(0.0, Clock()), 1 + cost, {}).bound <= cost + 1e-8 * (1 + cost)


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_a_presolved_core_keeps_the_optimum_and_does_not_overcharge_it(seed, kind, monkeypatch):
    every, run = feasible_plant(seed, kind)
    problem, plant, best = run.problem, Plant.of(run.linked.instance), best_row(every)
    prices, fill = run.tree.root.multipliers, every.fill[best]
    everything = Region.whole(plant)
    narrow = everything.with_fills(fill * 0.98, fill * 1.02 + 1e-9)
    for size, region, above in (
        (1, narrow, 1e-9),
        (1, everything, 0.05),
        (2, narrow, 0.05),
        (3, narrow, 1e-9),
    ):
        monkeypatch.setattr(presolve, "LEAST_CORE", size)
        known = every.best_cost * (1 + above) + 1e-9
        core = presolve.Presolve(run.linked, problem, plant, region, prices).core(known, 1e-6, size, [prices])
        assert core.settled.is_open[
            problem.options.of_policy(run.linked.extended(policy_at(every, best)))
        ].all()
        refinement = Refinement(run.linked, Incumbent(problem), fill, prices, None)
        bounds = [refinement.round(core, Effort(1e-8 * known, Clock())).bound for _ in range(2)]
        assert max(bounds) <= every.best_cost * (1 + 1e-11)


@pytest.mark.parametrize("rate", [0, 1e-20, 1e-7, 1e-3, 0.5, 1 - 1e-12])
@pytest.mark.parametrize("is_the_minimum", [False, True])
def test_late_jit_is_priced_exactly_at_any_rate(rate, is_the_minimum):
    document = one_part(product={"min_fill_rate": rate * is_the_minimum}, jit_on_time_rate=rate)
    run = Solver(atobench.load(document), Settings(presolve=False, wants_proof=False))
    assert run.run() == "optimal"
    assert_closes(run.mip.bound, 10 + 1000 * (1 - rate), run.problem)


@pytest.mark.parametrize(("rate", "least"), [(0, 1e-9), (1e-8, 1e-7), (0.9, 0.900001)])
def test_jit_that_is_too_late_for_a_minimum_fill_rate_is_not_taken(rate, least):
    """The cap on t would hide the first two."""
    document = one_part(product={"min_fill_rate": least}, jit_on_time_rate=rate)
    run = Solver(atobench.load(document), Settings(presolve=False, wants_proof=False))
    assert (run.run(), run.incumbent.best.outcome.policy.modes) == ("optimal", "1")
    assert_closes(run.mip.bound, Policies(document).best_cost, run.problem)


def test_presolve_settles_an_offer_within_a_mode():
    offers = [
        {"id": "late", "jit_unit_cost": 0.5, "jit_on_time_rate": 0.9},
        {"id": "dear", "jit_unit_cost": 2},
    ]
    run = Solver(atobench.load(one_part(offers)), Settings())
    run.run()
    plant = Plant.of(run.instance)
    region = Region.whole(plant).with_fills(np.array([0.5]), np.array([1.0]))
    core = presolve.Presolve(run.linked, run.problem, plant, region, run.tree.root.multipliers).core(
        10, 1e-6, 1, []
    )
    assert region.is_open.all()
    assert np.flatnonzero(core.settled.is_open).tolist() == [0]
