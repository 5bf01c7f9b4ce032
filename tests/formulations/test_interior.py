"""The menu's linear program, against SciPy's solver of any linear program."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array

from formulations.model import matrices
from formulations.prices import interior
from formulations.prices.interior import solve_menu


@pytest.fixture(params=["dense", "sparse", "wide"])
def form(request, monkeypatch):
    if request.param == "dense":
        return np.asarray
    monkeypatch.setattr(matrices, "FEW_ROWS", 0)
    monkeypatch.setattr(matrices, "_FEW_ENTRIES", 0)
    monkeypatch.setattr(interior, "_WIDE", 1 if request.param == "wide" else 40)
    return csc_array


def random_program(seed):
    """Some limits come in pairs that make an equation, some cannot be met, and some costs are huge."""
    draw = np.random.default_rng(seed)
    owner = np.repeat(np.arange(12), draw.integers(1, 5, 12))
    use = (
        draw.random((5, len(owner)))
        * (draw.random((5, len(owner))) < 0.4)
        * 10.0 ** draw.integers(-3, 4, (5, 1))
    )
    weights = draw.random(len(owner))
    allowance = use @ (weights / np.bincount(owner, weights)[owner])
    if seed % 2:
        top = use[0].max()
        use, allowance = np.vstack([use, top - use[0]]), np.append(allowance, 12 * top - allowance[0])
    allowance[1:5] *= draw.choice([0.3, 0.8, 1.0, 1.5], 4)
    cost = 100 * draw.random(len(owner)) ** 3
    cost[0] *= 1e6 if seed % 3 == 0 else 1
    return cost, owner, use, allowance


def value_at(multipliers, cost, owner, use, allowance):
    values = cost + multipliers @ use
    return sum(values[owner == j].min() for j in np.unique(owner)) - multipliers @ allowance


def test_the_optimum_or_a_proof_that_there_is_none(form):
    outcomes = []
    for seed in range(24):
        cost, owner, use, allowance = program = random_program(seed)
        each_once = np.equal.outer(np.arange(12), owner)
        expected = linprog(cost, use, allowance, each_once, np.ones(12))
        found = solve_menu(cost, owner, form(use), allowance, 10.0, 1e-9)
        outcomes.append(found.diverged)
        assert found.diverged == (not expected.success), seed
        assert (found.multipliers >= 0).all()
        if found.diverged:
            assert value_at(found.multipliers, 0 * cost, owner, use, allowance) > 0, seed
            continue
        assert [value_at(found.multipliers, *program), cost @ found.weights] == pytest.approx(
            [expected.fun] * 2, rel=1e-9, abs=1e-6
        ), seed
        assert each_once @ found.weights == pytest.approx(1, abs=1e-14)
        assert (use @ found.weights <= allowance * (1 + 1e-10) + 1e-11).all(), seed
    assert 4 <= sum(outcomes) <= 16


def test_no_setting_is_tied_unless_it_must_be(form):
    """One of three may take its cheaper setting. Any price from 2 to 5 is optimal, and both ends are ties."""
    cost, owner = np.array([0.0, 5, 0, 2, 0, 1]), np.repeat(np.arange(3), 2)
    found = solve_menu(cost, owner, form(np.array([[1.0, 0] * 3])), np.ones(1), 1.0, 1e-9)
    assert found.weights == pytest.approx([1, 0, 0, 1, 0, 1], abs=1e-8)
    assert 2.3 < found.multipliers[0] < 4.7


def test_the_multipliers_of_an_equation_stay_small(form):
    """Two components must choose alike. Both multipliers could grow together, and round the costs away."""
    cost, owner = np.array([0.0, 3, 1, 0]), np.repeat(np.arange(2), 2)
    use = np.array([[1.0, 0, 0, 1], [0, 1, 1, 0]])
    found = solve_menu(cost, owner, form(use), np.ones(2), 1.0, 1e-12)
    assert value_at(found.multipliers, cost, owner, use, np.ones(2)) == pytest.approx(1, abs=1e-11)
    assert found.multipliers.max() < 1e3


def test_a_setting_that_is_only_there_to_be_avoided_does_not_blur_the_others(form):
    cost, owner = np.array([0.0, 2, 1e18, 0, 1, 0.5]), np.repeat(np.arange(2), 3)
    use = np.array([[1.0, 0, 0, 1, 0, 1e17]])
    found = solve_menu(cost, owner, form(use), np.ones(1), 1.0, 1e-10)
    assert found.weights == pytest.approx([1, 0, 0, 0, 1, 0], abs=1e-9)
