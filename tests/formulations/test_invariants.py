"""No step of the checker or of presolve loses the optimum, from any box and with a poor known policy.

A finished solve cannot show this: its own policy caps every bound.
"""

import random

import numpy as np
import pytest
from flint import arb, ctx

import atobench
from formulations.branching.boxes import Box, squeeze
from formulations.branching.tree import Node
from formulations.checker import replay
from formulations.checker.component import Component, Hint
from formulations.checker.hints import HintFinder
from formulations.checker.plant import Plant
from formulations.mip import presolve
from formulations.solver import Settings, Solver
from tests.oracle import random_document


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(120):
        yield


@pytest.fixture(scope="module", params=range(30))
def solved(request):
    instance = atobench.load(random_document(request.param, 5, limits=request.param % 2))
    run = Solver(instance, Settings())
    assert run.run() == "optimal"
    return run


def boxes_around_the_optimum(run, draw):
    fill = run.incumbent.best.outcome.fill_rate
    for _ in range(8):
        low = np.maximum(fill * (1 - draw.choice((1e-4, 0.1, 1))), run.instance.products.min_fill_rate)
        yield Box(low, np.minimum(fill + draw.choice((1e-4, 0.1, 1)), 1))


def assert_inside(fill, box):
    # The known optimum's own fill rates are converged to about this.
    assert (np.array(box.low) <= fill + 1e-7).all()
    assert (fill <= np.array(box.high) + 1e-7).all()


class Astray(HintFinder):
    def find(self, holding, prices):
        hints = zip(super().find(holding, prices), self.columns[2], strict=True)
        return [hint._replace(excess=hint.excess - 0.2 * sd) for hint, sd in hints]


@pytest.mark.slow
def test_a_step_keeps_the_optimum(solved):
    best, plant, draw = solved.incumbent.best.outcome, Plant(solved.instance), random.Random(0)
    multipliers = [arb(x) for x in solved.proof()[0]["steps"][-1]]
    for box in boxes_around_the_optimum(solved, draw):
        for finder in (HintFinder, Astray):
            region = replay.Region(box.low.tolist(), box.high.tolist(), plant.can_stock, plant.can_jit, 0.0)
            replay._squeeze(plant, finder(plant.components), region, multipliers, best.cost * (1 + 1e-6))
            assert_inside(best.fill_rate, region)
            assert region.bound <= best.cost * (1 + 1e-12)
        step = squeeze(solved.problem, box, solved.tree.root.steps[-1], best.cost * (1 + 1e-6))
        assert_inside(best.fill_rate, step.box)
        assert step.bound <= best.cost


@pytest.mark.slow
def test_a_core_of_one_keeps_the_optimum_and_does_not_overcharge_it(solved, monkeypatch):
    monkeypatch.setattr(presolve, "LEAST_CORE", 1)
    best, prices, draw = solved.incumbent.best.outcome, solved.tree.root.multipliers, random.Random(1)
    for box in boxes_around_the_optimum(solved, draw):
        known = best.cost * draw.choice((1.001, 1.05))
        core = presolve.presolve(solved.problem, Node(box, best.fill_rate, prices), known, 1e-6, 1, [prices])
        modes, inside = core.settled.parts, core.components
        assert np.where(best.policy.stocked, modes.can_stock, modes.can_jit).all()
        shortfall = core.problem.uses @ -np.log1p(-best.shortage_probability[inside])
        assert (shortfall <= core.max_shortfall * (1 + 1e-6) + 1e-9).all()
        charged = (
            best.component_cost[inside].sum() - core.problem.margin @ np.expm1(-shortfall) + core.outside_cost
        )
        assert charged <= best.cost * (1 + 1e-9)


def test_a_box_away_from_the_best_fill_rate_keeps_its_cheapest_corner():
    plant = Plant(atobench.load("huang2014-10", limits={"max_jit_components": 10}))

    def squeezed(ceiling):
        region = replay.Region([0.0, 0.0], [0.9, 1.0], plant.can_stock, plant.can_jit, 0.0)
        replay._squeeze(plant, HintFinder(plant.components), region, [arb(0)], ceiling)
        return region

    assert not squeezed(squeezed(1e30).bound * 1.0001).is_empty


def test_floats_are_rounded_outward():
    assert replay.down(arb(1) / 10) < arb(1) / 10
    assert replay.up(arb(1) / 3) > arb(1) / 3
    assert (replay.down(arb.nan()), replay.up(arb.nan()), replay.down(arb(2))) == (-np.inf, np.inf, 2)


@pytest.mark.parametrize(("quantity", "excess"), [(2000.0, 25.0), (-5.0, 25.0), (10.0, -90.0)])
def test_an_infeasible_hint_is_no_setting(quantity, excess):
    part = Component(*map(arb, (1000, 100, 20, 5e4, 1, 10, 0)))
    assert not part.bound_and_example(arb(10), arb(1e4), Hint(quantity, excess, 1e4, True))[2].is_finite()
