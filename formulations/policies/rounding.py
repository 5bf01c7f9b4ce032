"""From a dual point's modes, which miss the limits on JIT by a fraction of a component, to modes that fit."""

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.lagrangian import DualPoint
from instances.arrays import Bools, Floats


def fit_jit_limits(problem: Problem, point: DualPoint, wanted: Bools) -> tuple[Bools, float]:
    """Change the cheapest modes until the JIT limits hold, then use up what is left of them.

    Also returns how far above the dual value these modes must cost.
    """
    use, allowance = problem.jit_use[problem.on_jit], problem.allowance[problem.on_jit]
    limit_price = point.multipliers.limit_price[problem.on_jit]
    # What JIT costs above stocking, with the limits priced.
    jit_extra = point.response.jit_value - point.response.stocking.value
    stocked = _stocked_until_it_fits(use, allowance, jit_extra, problem.parts.can_stock, wanted)
    left, charge = allowance - use @ ~stocked, limit_price @ use
    # Where a limit has room to spare, its charge is not really paid.
    gaining = np.flatnonzero(stocked & (jit_extra < charge) & (charge > 0))
    gaining = gaining[np.argsort(jit_extra[gaining] / charge[gaining], kind="stable")]
    while (gaining := gaining[(use[:, gaining] <= left[:, None]).all(axis=0)]).size:
        stocked[gaining[0]] = False
        left, gaining = left - use[:, gaining[0]], gaining[1:]
    penalties = np.maximum(np.where(stocked, -jit_extra, jit_extra), 0).sum()
    return stocked, float(penalties + limit_price @ left)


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
