"""No step of the checker or of presolve loses a policy below its ceiling, from any region and with any data.

A finished solve cannot show this: its own policy caps every bound.
"""

import random
from dataclasses import replace

import numpy as np
import pytest

import atobench
from formulations.checker.plant import Plant
from formulations.checker.region import Region, Split
from formulations.checker.rules.bound import Path, chords_over
from formulations.checker.rules.cases import Choice
from formulations.checker.rules.exchange import narrow_by_exchange
from formulations.checker.steps import CombinationStep, PriceStep, Tilt, UnmetStep
from formulations.mip import presolve
from formulations.solver import Settings, Solver
from tests.formulations.checker.test_exchange import with_example
from tests.oracle import random_document
from tests.plants import plant_of
from tests.whole_oracle import random_whole_document

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(scope="module", params=[*range(30), *range(100, 110)])
def solved(request):
    seed = request.param
    document = (random_document if seed < 100 else random_whole_document)(
        seed, 5 if seed < 100 else 3, seed % 2
    )
    run = Solver(atobench.load(document), Settings(wants_proof=False))
    if run.run() == "infeasible":
        run = Solver(atobench.load(document | {"limits": {}}, limits={"min_fill_rate": 0}), Settings())
        run.run()
    assert run.problem.gap(run.incumbent.cost, run.bound) <= 1e-6
    return run


def regions_around_the_optimum(run, plant, draw):
    fill = run.incumbent.best.outcome.fill_rate
    price = plant.families.products @ (run.problem.margin * fill)
    for _ in range(6):
        below, above, by_price = (draw.choice((1e-4, 0.1, 1)) for _ in range(3))
        region = Region.whole(plant).with_fills(fill * (1 - below), fill + above)
        yield region.with_sales(
            price * (1 - by_price), price * (1 + 3 * by_price) + 1e-9 * run.problem.margin.sum()
        )


def holds(region, plant, outcome):
    # The known optimum's own fill rates are converged to about 1e-7.
    fill, policy, margin = outcome.fill_rate, outcome.policy, plant.margin.middle
    price, doubt = plant.families.products @ (margin * fill), 1e-7 * (plant.families.products @ margin)
    packs = policy.order_quantity / np.where(plant.parts.step > 0, plant.parts.step, 1)
    ranges = region.ranges
    within = (ranges.least_quantity <= packs) & (packs <= ranges.most_quantity * (1 + 1e-12))
    within &= (ranges.least_point <= policy.reorder_point) & (policy.reorder_point <= ranges.most_point)
    return (
        region.bound <= outcome.cost * (1 + 1e-12)
        and ((region.least_fill <= fill + 1e-7) & (fill <= region.most_fill + 1e-7)).all()
        and ((region.least_sales <= price + doubt) & (price - doubt <= region.most_sales)).all()
        and (
            region.is_open[plant.options.position(policy.offer, policy.stocked)] & (within | ~policy.stocked)
        ).all()
    )


def random_steps(run, plant, draw):
    best, known = run.incumbent.best.outcome, run.tree.root.multipliers.as_vector(run.problem)
    ceiling, count = best.cost * draw.choice((1 + 1e-9, 1 + 1e-6, 1.01)), len(best.policy.stocked)

    def multipliers():
        return known * draw.choice((1, 1, 0, 0.9, 1.02, 3))

    def path():
        through = best.fill_rate * draw.choice((1, 1, 0.7))
        levels = [draw.choice((-1, 1)) * 10 ** draw.uniform(-4, 0) for _ in range(draw.randint(0, 12))]
        return Path(through, through + draw.choice((0, 0.3)), np.array([0, *levels]))

    def cuts(allowed, middle):
        return tuple(middle + draw.randint(-2, 2) for _ in range(3 * bool(allowed)))

    tilts = (Tilt(draw.randrange(count), draw.choice((0, 0.01, -0.2))),)
    packs = best.policy.order_quantity / np.maximum(plant.parts.step, 1)
    choices = [
        Choice(
            j,
            cuts(plant.parts.step[j], packs[j]),
            cuts(plant.parts.whole_point[j], best.policy.reorder_point[j]),
        )
        for j in draw.sample(range(count), draw.randint(1, count))
    ]
    sets = np.array([multipliers() for _ in range(3)])
    return [
        PriceStep(multipliers(), ceiling),
        PriceStep(multipliers(), ceiling, path(), tilts, draw.choice((0, 0.1, 0.9))),
        PriceStep(known, ceiling, path(), (), 0.5),
        CombinationStep(sets, ceiling * 1.1, tuple(choices), draw.choice((1, 3, 1000))),
        UnmetStep(multipliers()),
    ]


@pytest.mark.slow
def test_steps_keep_the_optimum(solved):
    best, plant, draw = solved.incumbent.best.outcome, Plant.of(solved.instance), random.Random(0)
    tightest = 0
    for region in regions_around_the_optimum(solved, plant, draw):
        for step in random_steps(solved, plant, draw):
            region = step.apply(plant, region)
            assert holds(region, plant, best), step
        tightest = max(tightest, region.bound)
    # Steps that did nothing would keep it too.
    assert tightest > 0.5 * best.cost


def test_a_split_keeps_the_optimum_on_one_side(solved):
    best, plant, draw = solved.incumbent.best.outcome, Plant.of(solved.instance), random.Random(2)
    region = Region.whole(plant)
    for _ in range(30):
        j, i = draw.randrange(len(best.policy.stocked)), draw.randrange(len(best.fill_rate))
        splits = [Split("component", j), Split("product", i, draw.random())]
        splits += [Split("price", j, draw.random() * solved.problem.margin.sum())]
        splits += [Split("packs", j, draw.randint(0, 9))] * bool(plant.parts.step[j])
        splits += [Split("point", j, draw.uniform(0, 9))] * bool(plant.parts.whole_point[j])
        region = next(half for half in region.halves(plant, draw.choice(splits)) if holds(half, plant, best))
    assert not region.is_empty


def test_a_core_of_one_keeps_the_optimum_and_does_not_overcharge_it(solved, monkeypatch):
    monkeypatch.setattr(presolve, "LEAST_CORE", 1)
    best, prices, draw = solved.incumbent.best.outcome, solved.tree.root.multipliers, random.Random(1)
    plant = Plant.of(solved.instance)
    for region in regions_around_the_optimum(solved, plant, draw):
        known = best.cost * draw.choice((1.001, 1.05))
        core = presolve.Presolve(solved.linked, solved.problem, plant, region, prices).core(
            known, 1e-6, 1, [prices]
        )
        inside = core.components
        assert core.settled.is_open[solved.problem.options.of_policy(best.policy)].all()
        shortfall = core.problem.uses @ -np.log1p(-best.shortage_probability[inside])
        assert (shortfall <= core.max_shortfall * (1 + 1e-6) + 1e-9).all()
        charged = (
            best.component_cost[inside].sum() - core.problem.margin @ np.expm1(-shortfall) + core.outside_cost
        )
        assert charged <= best.cost * (1 + 1e-9)


def test_a_box_away_from_the_best_fill_rate_keeps_its_cheapest_corner():
    plant = Plant.of(atobench.load("huang2014-10", limits={"max_jit_components": 10}))
    region = replace(Region.whole(plant), most_fill=np.array([0.9, 1.0]))
    bound = PriceStep(np.zeros(1), np.inf).apply(plant, region).bound
    assert not PriceStep(np.zeros(1), bound * 1.0001).apply(plant, region).is_empty


@pytest.mark.parametrize("jit_unit_cost", [8, 11, 14])
def test_an_exchange_with_any_settings_keeps_the_optimum_on_a_stocked_branch(jit_unit_cost):
    """At the box's upper corner a is cheaper JIT, but at the optimum's fill rate it is cheaper stocked."""
    part = {"purchase_price": 30, "order_cost": 5, "lead_time_demand": 2, "lead_time_sd": 2}
    parts = part | {"id": "a", "jit_unit_cost": jit_unit_cost}, part | {"id": "b", "mode": "qr"}
    document = plant_of({"annual_demand": 2, "price": 20}, *parts, whole_units=True)
    run = Solver(atobench.load(document), Settings())
    assert run.run() == "optimal"
    best, plant = run.incumbent.best.outcome, Plant.of(run.instance)
    region = Region.whole(plant).halves(plant, Split("component", 0))[int(best.policy.stocked[0])]
    bounding = PriceStep(np.zeros(0), np.inf).bounding(plant, chords_over(plant, region, np.zeros(0), None))
    bounds = bounding.chords.values.of_options
    for quantity, point in [(q, r) for q in (1, 2) for r in (0, 1, 2)]:
        # An example that is no setting makes a fall back on JIT.
        is_b = np.arange(len(bounds.found.bound)) >= bounds.place[-1, 0]
        odd = with_example(
            bounding, quantity=np.where(is_b, quantity, np.nan), point=is_b * float(point), offset=0.0 * is_b
        )
        assert holds(narrow_by_exchange(plant, region, region, odd), plant, best)
