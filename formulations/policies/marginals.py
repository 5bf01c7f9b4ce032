"""What a policy hangs on: the worth of each limit, and the JIT charge at which each mode would change.

Both are marginal figures: they hold for a small change, or for one component, while all else stands still.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.problem import Problem, jit_supplier_cost
from formulations.prices.best_response import best_stocking
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from instances.arrays import Floats
from instances.instance import Instance

# A component that is given up has no finite t. This stands in for it.
_GIVEN_UP_SHORTFALL = 36.0
# Above this t, lost margin is far from its tangent, and giving the component up may be cheaper.
_LARGE_SHORTFALL = 0.01
# The prices of the limits on JIT depend on each other, and are set in turn this many times.
_PASSES = 3


@dataclass(frozen=True, eq=False)
class Marginals:
    limit_price: Floats
    """What one more unit of each of the problem's `limit_names` earns a year. 0 where it does not bind."""
    break_even_jit_cost: Floats
    """The R' below which JIT pays. NaN where there is no demand, or stocking is impossible."""


def marginals_of(instance: Instance, problem: Problem, chosen: Outcome, start: Multipliers) -> Marginals:
    """`chosen` must be feasible, and `start` is where the search for its multipliers begins."""
    stocked = chosen.policy.stocked
    fixed = problem.restricted(stocked, ~stocked).without_jit_limits()
    multipliers = replace(start, limit_price=start.limit_price * problem.on_stock)
    if (
        problem.has_limits
        and not (point := best_multipliers(fixed, chosen.fill_rate, multipliers, 0.0)).diverged
    ):
        multipliers = point.multipliers
    stocked_cost = _stocked_cost(instance, problem, chosen, multipliers)
    parts = problem.parts
    gain = np.where(parts.can_jit, np.where(parts.can_stock, stocked_cost - parts.jit_cost, np.inf), -np.inf)
    limit_price = multipliers.limit_price * problem.on_stock
    for _ in range(_PASSES):
        for k in np.flatnonzero(problem.on_jit):
            limit_price[k] = 0
            limit_price[k] = _price_on_jit(
                gain - limit_price @ problem.jit_use, problem.jit_use[k], problem.allowance[k]
            )
    payable = stocked_cost - jit_supplier_cost(instance) - limit_price @ problem.jit_use
    known = np.isfinite(payable) & (parts.demand > 0)
    return Marginals(limit_price, np.where(known, payable / np.where(known, parts.demand, 1), np.nan))


def _stocked_cost(instance: Instance, problem: Problem, chosen: Outcome, multipliers: Multipliers) -> Floats:
    """Of each component if it alone were to change, with the sales it loses and the limits it uses."""
    with np.errstate(divide="ignore"):
        own = np.minimum(-np.log1p(-chosen.shortage_probability), _GIVEN_UP_SHORTFALL)
    at_stake = problem.used_by @ (problem.margin * np.exp(-(problem.uses @ own))) * np.exp(own)
    for_fills, for_stock = (
        problem.used_by @ multipliers.fill_price,
        multipliers.limit_price @ problem.stock_use,
    )

    def in_all(cost: Floats, stock: Floats, shortfall: Floats, at: slice | np.ndarray) -> Floats:
        lost = -at_stake[at] * np.expm1(-shortfall)
        return np.asarray(cost + lost + for_stock[at] * stock + for_fills[at] * shortfall)

    stocked, parts = chosen.policy.stocked, problem.parts
    least = np.where(stocked, in_all(chosen.component_cost, chosen.average_stock, own, slice(None)), np.inf)
    if instance.components.must_be_jit.any():
        # A mode that is given has a break-even charge too.
        free = replace(instance.components, must_be_jit=np.zeros_like(stocked))
        parts = Problem.of(replace(instance, components=free)).parts
    at = np.flatnonzero(~stocked & parts.can_stock)
    for share in (1.0, 0.5, 0.0):
        some = parts.take(at)
        best = best_stocking(some, some.holding + for_stock[at], share * at_stake[at] + for_fills[at])
        cost = some.stocked_cost(best.order_quantity, best.average_stock)
        least[at] = np.minimum(least[at], in_all(cost, best.average_stock, best.shortfall, at))
        at = at[best.shortfall > _LARGE_SHORTFALL]
    return least


def _price_on_jit(gain: Floats, use: Floats, allowance: float) -> float:
    """What the first component that finds no room would gain, per unit that it needs."""
    wanting = np.flatnonzero((gain > 0) & (use > 0))
    rates = gain[wanting] / use[wanting]
    order = np.argsort(-rates, kind="stable")
    left_out = rates[order][
        (np.cumsum(use[wanting][order]) > allowance * (1 + 1e-12)) & np.isfinite(rates[order])
    ]
    return float(left_out[0]) if left_out.size else 0.0
