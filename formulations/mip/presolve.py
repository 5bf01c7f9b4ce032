"""Choose the core that the MIP holds, and stand in for the other components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from formulations.branching.boxes import Box, Squeeze, squeeze
from formulations.branching.tree import Node
from formulations.model.problem import Problem
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Floats, Indices

LEAST_CORE = 40


@dataclass(frozen=True, eq=False)
class Cut:
    """The components outside the core cost at least `value` + multipliers · (the core's use - allowance)."""

    value: float
    multipliers: Multipliers


@dataclass(frozen=True, eq=False)
class Core:
    components: Indices
    problem: Problem
    """The core alone. Its margins are those that the other components leave: M exp(-ŵ)."""
    max_shortfall: Floats
    """The most that the core can add to each product's w at an optimum."""
    outside_cost: float
    """The least that the other components cost, with the margin that they lose."""
    outside_use: Floats
    """The least that they take of each limit."""
    cuts: tuple[Cut, ...]
    settled: Problem
    """The whole problem, less the modes that no optimum has."""


def whole(problem: Problem, known_cost: float) -> Core:
    """Every component. All that is assumed is that an optimum costs no more than a known policy."""
    least = respond(problem, np.zeros_like(problem.margin), Multipliers.zero(problem)).value.sum()
    most_lost = known_cost * (1 + 1e-9) - least

    def cap(margin_at_stake: Floats) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(-np.log1p(-np.fmin(most_lost / margin_at_stake, 1)))

    most = np.minimum(cap(problem.margin), problem.uses @ cap(problem.used_by @ problem.margin))
    everything = np.arange(len(problem.parts.demand))
    most = np.minimum(most, problem.max_shortfall)
    return Core(everything, _affordable(problem, known_cost), most, 0.0, 0 * problem.allowance, (), problem)


def _affordable(problem: Problem, known_cost: float) -> Problem:
    """Without JIT where that alone costs more than a known policy: such a sum would drown the others."""
    parts = problem.parts
    return problem.restricted(parts.can_stock, parts.jit_cost <= known_cost * (1 + 1e-9))


def presolve(
    problem: Problem, root: Node, known_cost: float, gap: float, most: int, prices: Sequence[Multipliers]
) -> Core:
    """A core of the open components, at most `most` of them, filled up with the closest calls.

    `prices` are the multipliers at which to cut.
    """
    step, box, reach, excess = _narrow(problem, root, known_cost)
    room = max(known_cost - step.bound, 0) + 1e-9 * known_cost
    jit_value = step.at_low.jit_value
    # Stocking gets dearer with the price and JIT does not, so the corners bracket what a wrong mode costs.
    jit_penalty, stock_penalty = (
        jit_value - step.at_high.stocking.value,
        step.at_low.stocking.value - jit_value,
    )
    allowed = room if problem.has_limits else 1e-9 * known_cost
    settled = problem.restricted(stock_penalty <= allowed, jit_penalty <= allowed)
    penalty = np.maximum(jit_penalty, stock_penalty)

    error = np.maximum(step.secant_error(respond(problem, (box.low + box.high) / 2, root.multipliers)), 0)
    by_error = np.argsort(error)
    badly_priced = np.zeros(len(error), dtype=bool)
    badly_priced[by_error] = np.cumsum(error[by_error]) > 0.1 * gap * known_cost
    needed = (penalty <= allowed) | badly_priced
    ranking = np.lexsort((np.where(badly_priced, -error, np.maximum(penalty, 0)), ~needed))
    size = max(min(int(needed.sum()), most), LEAST_CORE, most // 4)
    inside, outside = np.sort(ranking[:size]), np.sort(ranking[size:])

    core, rest, secant = problem.only(inside), settled.only(outside), step.secant[outside]
    outside_shortfall = rest.uses @ secant
    lost = -float(problem.margin @ np.expm1(-outside_shortfall))

    def least_cost(multipliers: Multipliers) -> float:
        corners = [
            respond(rest, fill, multipliers).value - secant * (rest.used_by @ (problem.margin * fill))
            for fill in (box.low, box.high)
        ]
        return float(np.minimum(*corners).sum()) + lost

    with np.errstate(divide="ignore"):
        most_shortfall = np.minimum(core.uses @ reach[inside] + excess, -np.log(box.low))
    return Core(
        components=inside,
        problem=replace(_affordable(core, known_cost), margin=problem.margin * np.exp(-outside_shortfall)),
        max_shortfall=np.minimum(most_shortfall * (1 + 1e-9) + 1e-15, problem.max_shortfall),
        outside_cost=least_cost(Multipliers.zero(problem)),
        outside_use=rest.jit_use @ ~rest.parts.can_stock,
        cuts=tuple(Cut(least_cost(each), each) for each in prices if problem.has_limits and outside.size),
        settled=settled,
    )


def _narrow(problem: Problem, root: Node, known_cost: float) -> tuple[Squeeze, Box, Floats, Floats]:
    """Squeeze the root's box further. Returns the last step and its box, and two parts of a cap on w.

    At half its price a component could save only so much, which caps its t at a `reach` plus a share of
    the gap. A product's w is at most the sum of its components' reaches and its `excess`.
    """
    box, multipliers = root.box, root.multipliers
    halved = replace(multipliers, fill=multipliers.fill / 2)
    for remaining in reversed(range(8)):
        step = squeeze(problem, box, multipliers, known_cost * (1 + 1e-9))
        cheap, price = respond(problem, box.low / 2, halved), step.at_low.price
        with np.errstate(divide="ignore", invalid="ignore"):
            saving = step.at_low.value * (1 + 1e-13) - cheap.value
            reach = np.where(price > 0, saving / (price / 2), np.inf)
            room = max(known_cost - step.bound, 0) + 1e-9 * known_cost + 1e-100
            excess = 2 * room / (problem.margin * box.low + multipliers.fill)
        smaller = step.box.within(np.exp(-(problem.uses @ reach + excess)), box.high)
        width, was = (problem.margin @ (each.high - each.low) for each in (smaller, box))
        if not remaining or smaller.is_empty or width >= 0.7 * was or width <= 1e-5 * known_cost:
            break
        box = smaller
    return step, box, reach, excess
