"""The solver's best response and the checker's bound on it, against a plain grid search."""

import numpy as np
import pytest
from flint import arb, ctx

from atobench import load
from formulations.checker.component import Hint
from formulations.checker.hints import HintFinder
from formulations.checker.plant import Plant
from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from tests.oracle import loss, random_document


def grid_minimum(parts, j, price):
    demand, mean, sd = parts.demand[j], parts.mean[j], parts.sd[j]
    points = np.unique(
        np.clip([*np.linspace(0, demand, 80), *(mean + sd * np.linspace(-6, 8, 141))], 0, demand)
    )
    shortage = np.array([loss(r, mean, sd) for r in points])[:, None]
    surplus = np.array([loss(mean, r, sd) for r in points])[:, None]
    quantity = np.minimum(shortage + demand * np.geomspace(1e-9, 1, 400), demand)
    with np.errstate(invalid="ignore", divide="ignore"):
        value = parts.ordering[j] / quantity + parts.supplier_holding[j] * quantity
        value += parts.holding[j] * (quantity / 2 + surplus) - price * np.log1p(-shortage / quantity)
    return np.nanmin(value)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("price_level", [0, 1e-3, 1, 1e4])
def test_no_setting_beats_the_response_and_the_checker_confirms_it(seed, price_level):
    instance = load(random_document(seed, components=6, odd=seed % 2))
    parts = Problem.of(instance).parts
    price = price_level * (parts.jit_cost + parts.holding * parts.demand)
    best = best_stocking(parts, parts.holding, price)
    draw = np.random.default_rng(seed)
    with ctx.workprec(120):
        components = Plant(instance).components
        rates, prices = [arb(x) for x in parts.holding], [arb(x) for x in price]
        hints = HintFinder(components).find(rates, prices)
        for j in np.flatnonzero(parts.can_stock):
            reference = grid_minimum(parts, j, price[j])
            noise = 1e-12 * (
                reference + (parts.holding[j] + parts.supplier_holding[j]) * parts.demand[j] + price[j]
            )
            assert best.value[j] <= reference + noise
            bound = float(components[j].bound_and_example(rates[j], prices[j], hints[j])[0])
            assert bound == pytest.approx(best.value[j], abs=10 * noise)
            for _ in range(10):
                quantity, excess, p = np.array(hints[j][:3]) * draw.choice(
                    [1, 1.01, 0.5, -2, 30, 0, np.nan], 3
                )
                wrong = Hint(quantity, excess, p, bool(draw.integers(2)))
                assert (
                    float(components[j].bound_and_example(rates[j], prices[j], wrong)[0])
                    <= best.value[j] + noise
                )
