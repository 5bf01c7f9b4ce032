"""Close a narrow region by going through the combinations of its open choices.

What is left of the gap is then a knapsack's: the limits cannot be filled exactly. The combinations that
survive are the best candidates for a policy, and their own multipliers are what rules them out.
"""

from dataclasses import replace

import numpy as np

from formulations.branching.choices import choices_in
from formulations.branching.node import Node, problem_in
from formulations.branching.paths import moved_into, path_through
from formulations.branching.search import Search
from formulations.checker.component.components import Ranges
from formulations.checker.proof_form import MOST_SETS, MOST_STATES
from formulations.checker.region import Split
from formulations.checker.rules.combinations import go_through
from formulations.checker.rules.options import Choice, Options
from formulations.checker.steps import CombinationStep
from formulations.prices.dual import best_multipliers
from instances.arrays import Floats

# Partial combinations that are kept: at the root, where the policy is still to be found, and below it.
_ROOT_WIDTH, _WIDTH = 20_000, 5_000
# Each multiplier is tried at these multiples. The last is so high that it enforces its limit.
_FIRST_FACTORS = (0.99, 1.01, 0.95, 1.05, 0.75, 1.4, 0.0, 10.0, 1e4)
# Steps in Q and r are many and small, and telling them apart takes more.
_FINER_FACTORS = (0.997, 1.003, 0.98, 1.02, 0.967, 1.034, 0.9, 1.11)
_MOST_STARTS, _MOST_PASSES, _MOST_SETS, _SURVIVORS_A_PASS = 4, 6, 80, 2
# A better policy, or a survivor's own multipliers, matter if they close this share of what is left.
_WORTHWHILE = 0.3
# The share by which rule 6 moves the prices. With thick margins it narrows the box far more than rule 2.
_REACH = 0.5
# Sets of multipliers that agree to this share are the same.
_SAME = 1e-4
_WORK_A_PENALTY = 0.01


def combine(search: Search, node: Node, is_root: bool) -> None:
    """A much better policy narrows the region, and then it pays to start again."""
    width = min(_ROOT_WIDTH if is_root else _WIDTH, MOST_STATES // (MOST_SETS + len(node.fill)))
    for _ in range(_MOST_STARTS):
        multipliers = node.multipliers.as_vector(search.problem)
        node.fill = moved_into(search.plant, node.region, node.fill)
        path = path_through(node.region, node.fill, np.inf)
        bounding = search.take_price_step(node, multipliers, search.ceiling(is_root), path, _REACH)
        if node.region.bound >= search.target or not (choices := choices_in(search, node.region, bounding)):
            return
        if not _passes(search, node, choices, multipliers, width):
            return


def _passes(search: Search, node: Node, choices: tuple[Choice, ...], multipliers: Floats, width: int) -> bool:
    """Pass after pass, with the multipliers of each one's survivors. Returns whether to start again."""
    region, steps, first_target = node.region, node.steps, search.target
    options, sets, pending = Options(search.plant, region, choices), [], _first_sets(search, multipliers)
    for _ in range(_MOST_PASSES):
        for each in pending:
            search.clock.check()
            options.add(each, search.target)
            sets.append(each)
            search.count(2 * (int(region.can_stock.sum()) + int(options.in_play.sum())), responses=2)
        ceiling = search.target
        survivors = go_through(options, ceiling, width, _SURVIVORS_A_PASS)
        search.work += survivors.work * len(sets) * _WORK_A_PENALTY
        if survivors.bound > node.region.bound:
            node.steps = list(steps)
            node.record(
                CombinationStep(np.array(sets), ceiling, choices, width),
                replace(region, bound=survivors.bound),
            )
        if not survivors.shown or len(sets) >= _MOST_SETS:
            break
        pending = []
        for chosen, bound in survivors.shown:
            if (
                bound < search.target
                and (own := _try_survivor(search, node, options, chosen, bound)) is not None
            ):
                pending += [own] * (not np.isclose(own, sets + pending, _SAME, 0).all(axis=1).any())
        if node.region.bound >= search.target:
            break
        if first_target - search.target > _WORTHWHILE * (first_target - region.bound):
            return True
        if not pending and ceiling - search.target < search.tolerance:
            node.split = _costliest_mode(options, survivors.shown[0].options) or node.split
            break
    return False


def _first_sets(search: Search, multipliers: Floats) -> list[Floats]:
    """Each limit's multiplier moved by itself, and those of the fill rates together."""
    limits, position = len(search.plant.allowance), np.arange(len(multipliers))
    moved = [mask for k in range(limits + 1) if multipliers[mask := np.minimum(position, limits) == k].any()]
    factors = _FIRST_FACTORS + _FINER_FACTORS * bool(
        search.problem.parts.is_discrete.any() and len(moved) == 1
    )
    return [multipliers] + [np.where(mask, x * multipliers, multipliers) for x in factors for mask in moved]


def _costliest_mode(options: Options, chosen: list[int]) -> Split | None:
    """In a branch of its own, the survivor has a narrower region, over which the secants lose less."""
    paid = np.array(options.penalties)[:, chosen]
    penalty = paid[(np.array(options.bounds) + paid.sum(axis=1)).argmax()]
    j = int(options.component[chosen[penalty.argmax()]])
    return (
        Split("component", j)
        if penalty.max() > 0 and not options.stocked[options.component == j].all()
        else None
    )


def _try_survivor(
    search: Search, node: Node, options: Options, chosen: list[int], bound: float
) -> Floats | None:
    """Look for a policy in one combination. Returns its own multipliers, if they do much to rule it out."""
    region, components, stocked = node.region, options.component[chosen], options.stocked[chosen]
    can_stock, can_jit, ranges = region.can_stock.copy(), region.can_jit.copy(), np.array(region.ranges)
    can_stock[components], can_jit[components] = stocked, ~stocked
    ranges[:, components] = options.ranges.take(np.array(chosen))
    local = problem_in(
        search.problem, replace(region, can_stock=can_stock, can_jit=can_jit, ranges=Ranges(*ranges))
    )
    if not local.has_a_mode_for_each:
        return None
    point = best_multipliers(local, node.fill, node.multipliers, 0.05 * search.tolerance)
    search.count(len(can_stock), responses=15)
    if not point.diverged:
        search.incumbent.round_off(local, point, node.fill, np.inf)
    gain = point.value + search.uncharged(node.fill) - bound
    return (
        point.multipliers.as_vector(local)
        if point.diverged or gain > _WORTHWHILE * (search.target - bound)
        else None
    )
