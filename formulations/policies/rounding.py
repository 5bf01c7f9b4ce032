"""From the dual point's modes, which miss the limits by a fraction of a component, to modes that fit."""

import numpy as np

from formulations.model.problem import Problem
from formulations.prices.best_response import best_stocking
from formulations.prices.dual import DualPoint
from instances.arrays import Bools, Indices

_BEAM_ITEMS, _BEAM_WIDTH = 250, 6000


def fit_jit_limits(problem: Problem, point: DualPoint, wanted: Bools) -> tuple[Bools, float]:
    """Change the cheapest modes until the JIT limits hold, then use up what is left of them.

    Also returns how far above the dual value these modes must cost.
    """
    on_jit = problem.jit_use.any(axis=1)
    use, limit_price = problem.jit_use[on_jit], point.multipliers.limit[on_jit]
    jit_extra = point.response.jit_value - point.response.stocking.value
    stocked = wanted.copy()
    left = problem.allowance[on_jit] - use @ ~stocked
    while (left < 0).any():
        relief = (use[left < 0] / use[left < 0].sum(axis=1, keepdims=True)).sum(axis=0)
        movable = np.flatnonzero(~stocked & problem.parts.can_stock & (relief > 0))
        if not movable.size:
            break
        order = movable[np.argsort(-jit_extra[movable] / relief[movable], kind="stable")]
        cured = ((left[left < 0, None] + np.cumsum(use[left < 0][:, order], axis=1)) >= 0).any(axis=0)
        stocked[order[: np.argmax(cured) + 1] if cured.any() else order] = True
        left = problem.allowance[on_jit] - use @ ~stocked
    charge = limit_price @ use
    gaining = np.flatnonzero(stocked & (jit_extra < charge) & (charge > 0))
    gaining = gaining[np.argsort(jit_extra[gaining] / charge[gaining], kind="stable")]
    while (gaining := gaining[(use[:, gaining] <= left[:, None]).all(axis=0)]).size:
        stocked[gaining[0]] = False
        left, gaining = left - use[:, gaining[0]], gaining[1:]
    reduced_cost = np.maximum(np.where(stocked, -jit_extra, jit_extra), 0).sum()
    return stocked, float(reduced_cost + limit_price @ left)


def best_fit(problem: Problem, point: DualPoint, worth: float) -> Bools | None:
    """Modes that fill the limits almost exactly, by a beam search over the closest calls.

    This is a knapsack. A change of mode costs its reduced cost; what is left of a JIT limit costs its
    multiplier; and missing a limit on stock costs what Q and r must give up, which is about quadratic.
    """
    response, price = point.response, point.multipliers.limit
    stocking, stocked, on_jit = response.stocking, response.stocked, problem.jit_use.any(axis=1)
    reduced_cost = np.abs(response.jit_value - stocking.value)
    swing = (problem.stock_use * stocking.average_stock - problem.jit_use) * np.where(stocked, -1, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        nudge = 1e-4 * response.holding
        fall = (
            stocking.average_stock
            - best_stocking(problem.parts, response.holding + nudge, response.price).average_stock
        )
        give = problem.stock_use**2 @ np.where(stocked & (nudge > 0), fall / nudge, 0)
        stiffness = np.where((give > 0) & (price > 0), 0.5 / give, 0)
        rate = np.nan_to_num(reduced_cost / ((price * on_jit) @ np.abs(swing)), nan=np.inf, posinf=1e9)
    items = np.argsort(reduced_cost)[: min(_BEAM_ITEMS, int((reduced_cost < worth).sum()))]
    items = items[np.argsort(rate[items], kind="stable")]

    use = problem.jit_use @ ~stocked + problem.stock_use @ (stocked * stocking.average_stock)
    excess, cost = (use - problem.allowance)[None, :], np.zeros(1)
    history: list[tuple[int, Indices]] = []
    best = None
    for item in items.tolist():
        count = len(cost)
        excess, cost = (
            np.vstack([excess, excess + swing[:, item]]),
            np.append(cost, cost + reduced_cost[item]),
        )
        missed, strain = np.abs(excess[:, on_jit]) @ price[on_jit], excess**2 @ stiffness
        total = np.where((excess[:, on_jit] <= 0).all(axis=1), cost + missed + strain, np.inf)
        if total.min() < worth:
            worth, best = float(total.min()), (len(history), int(total.argmin()))
        # Later items mend a miss at this item's rate at best.
        outlook = cost + min(rate[item], 1) * missed
        kept = np.flatnonzero(outlook < worth)
        if len(kept) > _BEAM_WIDTH:
            kept = kept[np.argpartition((outlook + 0.3 * strain)[kept], _BEAM_WIDTH)[:_BEAM_WIDTH]]
        history.append((count, kept))
        excess, cost = excess[kept], cost[kept]
        if not kept.size:
            break
    if best is None:
        return None
    modes, (last, state) = stocked.copy(), best
    for depth in range(last, -1, -1):
        changed, state = divmod(state, history[depth][0])
        modes[items[depth]] ^= bool(changed)
        state = int(history[depth - 1][1][state]) if depth else 0
    return modes
