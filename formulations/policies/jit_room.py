"""What room under the limits on JIT is worth. It comes in lumps, so no multiplier tells."""

import numpy as np

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from instances.arrays import Bools, Floats

# The prices of the limits on JIT depend on each other, and are set in turn this many times.
_PASSES = 3


def limits_on_jit(problem: Problem, stocked: Bools, gain: Floats) -> tuple[Floats, Floats]:
    """The price of each limit on JIT, and what each component's room under them costs the others.

    `gain` is what each component saves by JIT, and infinite where it has no choice.
    """
    uses, limits = problem.jit_use, np.flatnonzero(problem.on_jit)
    room = problem.allowance * (1 + ROUNDING) - uses @ ~stocked
    price, cost_of_room = np.zeros_like(problem.allowance), np.zeros_like(gain)
    # A limit has a price only if it keeps out a component that would gain.
    binding = [k for k in limits if (stocked & (gain > 0) & (uses[k] > room[k])).any()]
    for k in binding * _PASSES:
        price[k] = 0
        price[k] = _first_left_out(gain - price @ uses, uses[k], problem.allowance[k])
    for k in limits:
        net_gain = gain - price @ uses + price[k] * uses[k]
        displaced = _displaced(net_gain[~stocked], uses[k, ~stocked], uses[k] - room[k])
        cost_of_room += np.where(stocked, displaced, price[k] * uses[k])
    return price, cost_of_room


def _first_left_out(gain: Floats, use: Floats, allowance: float) -> float:
    """What the first component that finds no room would gain, per unit that it needs."""
    wanting = np.flatnonzero((gain > 0) & (use > 0))
    order = wanting[np.argsort(-gain[wanting] / use[wanting], kind="stable")]
    left_out = order[(np.cumsum(use[order]) > allowance * (1 + ROUNDING)) & np.isfinite(gain[order])]
    return float(gain[left_out[0]] / use[left_out[0]]) if left_out.size else 0.0


def _displaced(gain: Floats, use: Floats, needed: Floats) -> Floats:
    """What the JIT components that gain least lose by freeing `needed`. Infinite if they cannot."""
    movable = np.flatnonzero(np.isfinite(gain) & (use > 0))
    order = movable[np.argsort(gain[movable] / use[movable], kind="stable")]
    freed, lost = (np.cumsum([0.0, *each[order]]) for each in (use, np.maximum(gain, 0)))
    return np.asarray(np.interp(needed, freed, lost, right=np.inf))
