"""From a soft choice, which fills the limits on JIT with fractions of components, to options that fit."""

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.lagrangian import DualPoint
from instances.arrays import Bools, Floats, Indices

# A setting takes part in a soft choice from this weight on.
_LEAST_WEIGHT = 1e-3


def roundings(point: DualPoint) -> list[Indices]:
    """Of each component's mixed settings: the likeliest, the one with least stock, and that with least t."""
    response, mixed = point.response, point.weights >= _LEAST_WEIGHT
    figures = (response.menu.average_stock, response.menu.shortfall)
    return [response.best, *(response.least(np.where(mixed, figure, np.inf)) for figure in figures)]


def fit_jit_limits(problem: Problem, point: DualPoint, wanted: Indices) -> tuple[Indices, float]:
    """From these settings, change the cheapest modes until the JIT limits hold, then use up what is left.

    Returns each component's option, and how far above the dual value they must cost.
    """
    response, menu = point.response, point.response.menu
    stocked = problem.options.stocked[menu.option[wanted]]
    by_jit = np.where(stocked, response.best_in_mode(stocked=False), wanted)
    in_stock = np.where(stocked, wanted, response.best_in_mode(stocked=True))
    use, allowance = menu.use[problem.on_jit][:, by_jit], problem.allowance[problem.on_jit]
    limit_price = point.multipliers.limit_price[problem.on_jit]
    # What JIT costs above stocking, with the limits priced.
    jit_extra = response.values[by_jit] - response.values[in_stock]
    stocked = _stocked_until_it_fits(use, allowance, jit_extra, problem.can_stock, stocked)
    left, charge = allowance - use @ ~stocked, limit_price @ use
    # Where a limit has room to spare, its charge is not really paid.
    gaining = np.flatnonzero(stocked & (jit_extra < charge) & (charge > 0))
    gaining = gaining[np.argsort(jit_extra[gaining] / charge[gaining], kind="stable")]
    while (gaining := gaining[(use[:, gaining] <= left[:, None]).all(axis=0)]).size:
        stocked[gaining[0]] = False
        left, gaining = left - use[:, gaining[0]], gaining[1:]
    chosen = np.where(stocked, in_stock, by_jit)
    return menu.option[chosen], float((response.values[chosen] - response.value).sum() + limit_price @ left)


def _stocked_until_it_fits(
    use: Floats, allowance: Floats, jit_extra: Floats, can_stock: Bools, wanted: Bools
) -> Bools:
    """Stock those that free most of the broken limits for their cost, until one limit holds; and so on."""
    stocked = wanted.copy()
    while (broken := (left := allowance - use @ ~stocked) < 0).any():
        freed = (use[broken] / use[broken].sum(axis=1, keepdims=True)).sum(axis=0)
        movable = np.flatnonzero(~stocked & can_stock & (freed > 0))
        if not movable.size:
            break
        order = movable[np.argsort(-jit_extra[movable] / freed[movable], kind="stable")]
        holds = ((left[broken, None] + np.cumsum(use[broken][:, order], axis=1)) >= 0).any(axis=0)
        stocked[order[: np.argmax(holds) + 1] if holds.any() else order] = True
    return stocked
