"""What a policy hangs on: the worth of each limit, and the JIT charge at which each mode would change.

Both are marginal figures: they hold for a small change, or for one component, while all else stands still.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem, jit_supplier_cost
from formulations.policies.tuning import tune
from formulations.prices.best_response import best_stocking
from formulations.prices.dual import best_multipliers
from formulations.prices.pricing import Multipliers
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance

# A component that is given up has no finite t. This stands in for it.
_GIVEN_UP_SHORTFALL = 36.0
# Above this t, lost margin is far from its tangent, and giving the component up may be cheaper.
_LARGE_SHORTFALL = 0.01
# The prices of the limits on JIT depend on each other, and are set in turn this many times.
_PASSES = 3
# In a plant of up to this size, one switch can move the price of stock. So the best few are worked out,
# with a few turns of tuning each. A solve that was stopped has no time for that.
_SMALL_PLANT, _SWITCHES_TRIED, _TURNS = 100, 6, 3


@dataclass(frozen=True, eq=False)
class Marginals:
    limit_price: Floats
    """What one more unit of each of the problem's `limit_names` earns a year. 0 where it does not bind."""
    break_even_jit_cost: Floats
    """The R' below which JIT pays. NaN where there is no demand, or no charge would change the mode."""
    multipliers: Multipliers
    """The prices of the limits on stock and on fill rates, with the modes as they are."""

    def __post_init__(self) -> None:
        for array in (self.limit_price, self.break_even_jit_cost):
            array.flags.writeable = False


def marginals_of(
    instance: Instance, problem: Problem, chosen: Outcome, start: Multipliers, *, is_optimal: bool = False
) -> Marginals:
    """`chosen` must be feasible, and `start` is where the search for its multipliers begins."""
    stocked, parts = chosen.policy.stocked, problem.parts
    multipliers = _multipliers_at(problem, chosen, start)
    stocked_cost = _stocked_cost(instance, problem, chosen, multipliers)
    if is_optimal and len(stocked) <= _SMALL_PLANT and multipliers.as_vector(problem).any():
        stocked_cost = _worked_out(problem, chosen, multipliers, stocked_cost)
    jit_price, cost_of_room = _limits_on_jit(problem, stocked, _gain_of_jit(problem, stocked_cost))
    payable = stocked_cost - jit_supplier_cost(instance) - cost_of_room
    known = np.isfinite(payable) & (parts.demand > 0)
    break_even = np.where(known, payable / np.where(known, parts.demand, 1), np.nan)
    if is_optimal:
        # No switch pays at today's charge, or the optimum would have made it.
        charge = instance.components.jit_unit_cost
        consistent = np.where(stocked, np.minimum(break_even, charge), np.maximum(break_even, charge))
        break_even = np.where(problem.can_stock & problem.can_jit, consistent, break_even)
    return Marginals(multipliers.limit_price + jit_price, break_even, multipliers)


def _multipliers_at(problem: Problem, chosen: Outcome, start: Multipliers) -> Multipliers:
    stocked, start = chosen.policy.stocked, replace(start, limit_price=start.limit_price * problem.on_stock)
    if not (problem.on_stock.any() or problem.fill_limited.size):
        return start
    # With packs, the slope at fixed modes jumps about from one nearly optimal policy to the next. In a large
    # plant the modes follow the limits closely enough to be left free, unless they have a limit of their own.
    is_lumpy = problem.is_discrete.any() and len(stocked) > _SMALL_PLANT and not problem.on_jit.any()
    priced = (
        problem if is_lumpy else problem.restricted(problem.options.in_modes(stocked)).without_jit_limits()
    )
    point = best_multipliers(priced, chosen.fill_rate, start, 0.0)
    found = start if point.diverged else point.multipliers
    return replace(found, limit_price=found.limit_price * problem.on_stock)


def _stocked_cost(instance: Instance, problem: Problem, chosen: Outcome, multipliers: Multipliers) -> Floats:
    """Of each component if it alone were to change, with the sales it loses and the limits it uses."""
    with np.errstate(divide="ignore"):
        own = np.minimum(-np.log1p(-chosen.shortage_probability), _GIVEN_UP_SHORTFALL)
    at_stake = problem.used_by @ (problem.margin * np.exp(-(problem.uses @ own))) * np.exp(own)
    for_fills, for_stock = (
        problem.used_by @ multipliers.fill_price,
        multipliers.limit_price @ problem.stock_use,
    )

    def in_all(cost: Floats, stock: Floats, shortfall: Floats, at: slice | Indices) -> Floats:
        lost = -at_stake[at] * np.expm1(-shortfall)
        return np.asarray(cost + lost + for_stock[at] * stock + for_fills[at] * shortfall)

    stocked, parts = chosen.policy.stocked, problem.parts
    least = np.where(stocked, in_all(chosen.component_cost, chosen.average_stock, own, slice(None)), np.inf)
    if instance.components.must_be_jit.any():
        # A mode that is given has a break-even charge too.
        free = replace(instance.components, must_be_jit=np.zeros_like(stocked))
        problem = Problem.of(replace(instance, components=free))
        parts = problem.parts
    at = np.flatnonzero(~stocked & problem.can_stock)
    # Lost margin is concave in t, so where t is large a lower price than its tangent's may do better.
    for share in (1.0, 0.5, 0.0):
        some = parts.take(at)
        best = best_stocking(some, some.holding + for_stock[at], share * at_stake[at] + for_fills[at])
        cost = some.stocked_cost(best.order_quantity, best.average_stock)
        least[at] = np.minimum(least[at], in_all(cost, best.average_stock, best.shortfall, at))
        at = at[best.shortfall > _LARGE_SHORTFALL]
    return least


def _gain_of_jit(problem: Problem, stocked_cost: Floats) -> Floats:
    gain = stocked_cost - problem.options.constant[: problem.size]
    return np.where(problem.can_jit, np.where(problem.can_stock, gain, np.inf), -np.inf)


def _worked_out(problem: Problem, chosen: Outcome, multipliers: Multipliers, stocked_cost: Floats) -> Floats:
    """`stocked_cost`, with the switches that seem to pay costed as real policies: prices overrate them."""
    stocked, stocked_cost = chosen.policy.stocked, stocked_cost.copy()
    direction = np.where(stocked, 1.0, -1.0)
    promise = direction * _gain_of_jit(problem, stocked_cost)
    roomy = problem.with_limits(
        problem.allowance + problem.option_use[:, : problem.size].sum(axis=1), problem.max_shortfall
    )
    for j in np.argsort(-promise, kind="stable")[: min(_SWITCHES_TRIED, (promise > 0).sum())]:
        modes = stocked.copy()
        modes[j] ^= True
        if switched := tune(roomy, problem.options.in_modes(modes), chosen.fill_rate, multipliers, _TURNS):
            stocked_cost[j] = problem.options.constant[j] + direction[j] * (
                chosen.cost - switched.outcome.cost
            )
    return stocked_cost


def _limits_on_jit(problem: Problem, stocked: Bools, gain: Floats) -> tuple[Floats, Floats]:
    """The price of each limit on JIT, and what each component's room under them costs the others."""
    uses, limits = problem.option_use[:, : problem.size], np.flatnonzero(problem.on_jit)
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
