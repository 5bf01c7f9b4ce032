"""Policies to hold a chosen one against: all JIT, all stocked, and one component in the other mode.

Each is a real policy with its exact cost. Offers, Q and r come from `tune`, so with thin margins or tight
limits a cheaper setting of the same modes may exist: a cost here is never too low, but may be too high.
"""

from dataclasses import dataclass, replace

import numpy as np

from formulations.model.outcome import Outcome, outcome_of
from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from formulations.policies.giving_up import THIN_SHORTFALL, best_for_modes
from formulations.policies.moves import Moves
from formulations.policies.neighbours import NEIGHBOURS, Neighbours
from formulations.policies.tuning import MOST_TURNS, tune
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Bools, Floats
from instances.policy import Policy

# Up to this many components, every switch is worked out.
_SMALL_PLANT = 40
# Enough to try about five products of a small plant, for each of the many policies that are compared.
_WORK_ON_GIVING_UP = 600
# The estimate may misplace a switch by a few ranks, so more are worked out than are kept.
_CALLS_KEPT, _CALLS_TRIED = 10, 14


@dataclass(frozen=True)
class Switch:
    """One component in its other mode, with all other modes kept and Q and r set anew."""

    component: int
    offer: int
    """The best way to buy it in that mode."""
    extra_cost: float
    """Negative where the switch would gain."""


@dataclass(frozen=True)
class ClosestCalls:
    switches: tuple[Switch, ...]
    """The cheapest found, cheapest first."""
    free: int
    """How many components may take either mode."""
    tied: int
    """Of those, how many cannot switch alone because their supplier has one mode."""
    barred: int
    """Of the others, how many cannot switch alone without breaking a limit on JIT or on spend."""
    tried: int
    """Of the others, how many were worked out: those that prices rank as the closest."""
    unmet: int
    """Of those tried, for how many no Q and r within the limits were found."""


def all_jit(problem: Problem, chosen: Outcome) -> Outcome | None:
    """Everything JIT, but for what must be stocked. It may break the limits."""
    return _with_modes(problem, ~problem.can_jit, chosen)


def all_stocked(problem: Problem, chosen: Outcome) -> Outcome | None:
    """Everything stocked, but for what must be JIT. It may break the limits."""
    return _with_modes(problem, problem.can_stock, chosen)


def closest_calls(problem: Problem, chosen: Outcome) -> ClosestCalls:
    """The components of a feasible policy whose mode matters least."""
    stocked, fill = chosen.policy.stocked, chosen.fill_rate
    options, moves = problem.options, Moves.of(problem, chosen.policy)
    free, switching = problem.can_stock & problem.can_jit, ~options.in_modes(stocked)
    allowed = ~moves.mixes_modes & moves.fits
    tied = free & (problem.count(switching & ~moves.mixes_modes) == 0)
    barred = free & ~tied & (problem.count(switching & allowed) == 0)
    # Where only one component moves, a fixed cost is part of the option that pays it.
    alone = replace(
        problem.with_stock_limits_only(),
        options=replace(options, constant=options.constant + moves.fixed_cost),
        is_open=problem.is_open & allowed,
    )
    kept = options.marked(moves.now)
    priced = (
        tune(alone, kept, fill, turns=1 if _is_slow_to_tune(alone) else MOST_TURNS)
        if alone.has_limits
        else None
    )
    multipliers = priced.multipliers if priced else Multipliers.zero(alone)
    of_all = Multipliers(np.zeros_like(problem.allowance), multipliers.fill_price)
    of_all.limit_price[problem.on_stock] = multipliers.limit_price

    candidates = np.flatnonzero(free & ~tied & ~barred)
    if len(stocked) > _SMALL_PLANT:
        estimate = _estimated_costs(alone, chosen, multipliers)[candidates]
        candidates = candidates[np.argsort(estimate, kind="stable")[:_CALLS_TRIED]]
    # In a small plant, the room for a switch may have to come from another component's price break.
    switches, may_change_offers = [], problem.size <= _SMALL_PLANT and problem.has_offers
    for component in candidates.tolist():
        modes, own = stocked.copy(), options.component == component
        modes[component] ^= True
        policies = [_switched(alone.restricted(kept | own), chosen, component, modes, multipliers)]
        if may_change_offers:
            policies.append(
                _switched(problem.restricted(moves.keeps_links | own), chosen, component, modes, of_all)
            )
        found = (outcome for each in policies if each and (outcome := outcome_of(problem, each)).feasible)
        if switched := min(found, key=lambda outcome: outcome.cost, default=None):
            offer = int(switched.policy.offer[component])
            switches.append(Switch(component, offer, extra_cost(switched, chosen)))
    return ClosestCalls(
        switches=tuple(sorted(switches, key=lambda switch: switch.extra_cost)[:_CALLS_KEPT]),
        free=int(free.sum()),
        tied=int(tied.sum()),
        barred=int(barred.sum()),
        tried=len(candidates),
        unmet=len(candidates) - len(switches),
    )


def extra_cost(other: Outcome, chosen: Outcome) -> float:
    """What `other` costs above `chosen`. Rounding error is a tie, not a gain."""
    difference = other.cost - chosen.cost
    return difference if abs(difference) > ROUNDING * chosen.cost else 0.0


def _is_slow_to_tune(problem: Problem) -> bool:
    """Under limits that are not plain, each turn solves linear programs: too many for a report."""
    return not problem.has_plain_limits and problem.size > NEIGHBOURS


def _switched(
    problem: Problem, chosen: Outcome, component: int, modes: Bools, start: Multipliers
) -> Policy | None:
    if not _is_slow_to_tune(problem):
        best = _best_tuning(problem, modes, chosen.fill_rate, start)
        return best.policy if best else None
    near = Neighbours.of(problem, chosen, component)
    fill = np.exp(-(near.problem.uses @ chosen.shortfall[near.components]))
    tuned = tune(near.problem, near.problem.options.in_modes(modes[near.components]), fill, turns=1)
    return near.put_into(chosen.policy, tuned.outcome.policy) if tuned else None


def _estimated_costs(problem: Problem, chosen: Outcome, multipliers: Multipliers) -> Floats:
    """What each switch costs while the other components stand still, with the limits priced."""
    response, now = respond(problem, chosen.fill_rate, multipliers), problem.options.of_policy(chosen.policy)
    other = response.least(np.where(problem.options.in_modes(chosen.policy.stocked), np.inf, response.values))
    change = response.menu.shortfall[other] - response.menu.shortfall[now]
    # Prices charge lost margin along its tangent, which overstates it where shortages are common.
    overcharge = (problem.used_by @ (problem.margin * chosen.fill_rate)) * (change + np.expm1(-change))
    return np.asarray(response.values[other] - response.values[now] - overcharge)


def _with_modes(problem: Problem, stocked: Bools, chosen: Outcome) -> Outcome | None:
    """Offers, Q and r within the limits on stock and fill rates, or failing that regardless of them."""
    if np.array_equal(stocked, chosen.policy.stocked):
        return chosen
    # No Q or r can mend a limit on options, so it must not keep the other limits from being met.
    mendable = problem.with_stock_limits_only()
    unlimited = mendable.without_plant_limits(np.full_like(problem.max_shortfall, np.inf))
    offers_may_mend = problem.has_offers and not problem.has_plain_limits
    for relaxed in (problem, mendable, unlimited)[not offers_may_mend :]:
        if not _is_slow_to_tune(relaxed) and (best := _best_tuning(relaxed, stocked, chosen.fill_rate, None)):
            return outcome_of(problem, best.policy)
    return None


def _best_tuning(problem: Problem, stocked: Bools, fill: Floats, start: Multipliers | None) -> Outcome | None:
    """From the chosen policy's fill rates, and where margins are thin also from other starts."""
    tuned = tune(problem, problem.options.in_modes(stocked), fill, start)
    if tuned is None or tuned.outcome.product_shortfall.max() <= THIN_SHORTFALL:
        return tuned.outcome if tuned else None
    return best_for_modes(problem, stocked, tuned.outcome, _WORK_ON_GIVING_UP)
