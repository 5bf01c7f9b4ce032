"""Close a narrow region by going through the combinations of its open choices.

What is left of the gap is then a knapsack's: the limits cannot be filled exactly. The combinations that
survive are the best candidates for a policy, and their own multipliers are what rules them out.
"""

from dataclasses import replace

import numpy as np

from formulations.branching.node import Node, problem_in
from formulations.branching.paths import moved_into, path_through
from formulations.branching.search import Search
from formulations.checker.component.components import Ranges
from formulations.checker.region import Region
from formulations.checker.rules.bound import Bounding, bound_over
from formulations.checker.rules.combinations import Choice, Combinations
from formulations.checker.rules.narrowing import penalty_of
from formulations.checker.rules.values import stocked_at
from formulations.checker.steps import CombinationStep, PriceStep
from formulations.prices.dual import best_multipliers
from instances.arrays import Floats, Indices

# Partial combinations that are kept: at the root, where the policy is still to be found, and below it.
_ROOT_WIDTH, _WIDTH = 20_000, 5_000
# Each multiplier is tried at these multiples, and last at one so high that it enforces its limit.
_FIRST_FACTORS = (0.99, 1.01, 0.95, 1.05, 0.75, 1.4, 0.0, 10.0, 1e4)
_MOST_PASSES, _MOST_SETS, _SURVIVORS_A_PASS = 8, 80, 3
# The share by which rule 6 moves the prices. It narrows the box far below what rule 2 can.
_REACH = 0.5
# Packs and r are cut into single values up to this far from the best.
_MOST_SINGLES = 6
# A step in Q or r is cut only if it costs this share of the gap. Finer ones are left to the branches.
_COARSE = 0.01


def combine(search: Search, node: Node, is_root: bool) -> None:
    problem, plant = search.problem, search.plant
    multipliers = node.multipliers.as_vector(problem)
    node.fill, _ = moved_into(plant, node.region, node.fill)
    path = path_through(node.region, node.fill, np.inf)
    search.take(node, PriceStep(multipliers, search.ceiling(is_root), path, reach=_REACH))
    if node.region.bound >= search.target:
        return
    region, path = node.region, path_through(node.region, node.fill, np.inf)
    first = bound_over(plant, region, multipliers, path)
    choices = _choices(search, region, first)
    if not choices:
        return
    combinations, sets = Combinations(plant, region, choices), [multipliers]
    combinations.add(first, search.target)
    pending = [
        np.where(np.arange(len(multipliers)) == k, factor * multipliers, multipliers)
        for factor in _FIRST_FACTORS
        for k in np.argsort(-multipliers * (np.arange(len(multipliers)) < len(plant.allowance)))[:3]
        if multipliers[k]
    ]
    width = _ROOT_WIDTH if is_root else _WIDTH
    for _ in range(_MOST_PASSES):
        for each in pending:
            search.clock.check()
            bounding = bound_over(plant, region, each, path)
            if np.isfinite(bounding.bound):
                combinations.add(bounding, search.target)
                sets.append(each)
            search.count(len(bounding.values.found.bound) + int(combinations.in_play.sum()), responses=3)
        ceiling = search.target
        survivors = combinations.go_through(ceiling, width, _SURVIVORS_A_PASS)
        search.work += survivors.work * len(sets) / 200
        if survivors.bound > node.region.bound:
            step = CombinationStep(np.array(sets), ceiling, path, choices, width)
            node.steps[:] = [*(each for each in node.steps if not isinstance(each, CombinationStep)), step]
            node.region = replace(region, bound=survivors.bound)
        if survivors.bound >= search.target or len(sets) >= _MOST_SETS:
            return
        found = (_try_survivor(search, node, combinations, options) for options in survivors.options)
        pending = [each for each in found if each is not None]
        if not pending and search.target == ceiling:
            return


def _try_survivor(search: Search, node: Node, combinations: Combinations, options: Indices) -> Floats | None:
    """Look for a policy in one combination.

    Returns its own multipliers, if they would do much to rule it out.
    """
    region, components, stocked = node.region, combinations.component[options], combinations.stocked[options]
    can_stock, can_jit, ranges = region.can_stock.copy(), region.can_jit.copy(), np.array(region.ranges)
    can_stock[components], can_jit[components] = stocked, ~stocked
    ranges[:, components] = combinations.ranges.take(options)
    local = problem_in(
        search.problem, replace(region, can_stock=can_stock, can_jit=can_jit, ranges=Ranges(*ranges))
    )
    if not local.has_a_mode_for_each:
        return None
    point = best_multipliers(local, node.fill, node.multipliers, 0.05 * search.tolerance)
    search.count(len(can_stock), responses=20)
    if not point.diverged:
        search.incumbent.round_off(local, point, node.fill, np.inf)
    found = point.multipliers.as_vector(local)
    at_node = np.array(combinations.bounds) + np.array(combinations.penalties)[:, options].sum(axis=1)
    own = point.value + search.uncharged(node.fill)
    return found if point.diverged or own - at_node.max() > 0.3 * (search.target - at_node.max()) else None


def _choices(search: Search, region: Region, bounding: Bounding) -> tuple[Choice, ...]:
    """The components with an open mode, or with coarse steps in Q or r. The largest come first."""
    plant, room = search.plant, bounding.room(search.target)
    parts, values = plant.parts, bounding.values
    penalties = [penalty_of(option, bounding, slice(None)) for option in (values.stocked, values.jit)]
    open_mode = region.can_stock & region.can_jit
    at = np.flatnonzero(region.can_stock & (penalties[0] < room))
    example = values.found.example.take(values.place[:, 0]) if len(values.found.bound) else None
    cuts: list[dict[int, tuple[float, ...]]] = [{}, {}]
    if example:
        for side, whole, best in (
            (0, parts.step > 0, example.quantity),
            (1, parts.whole_point, example.point),
        ):
            cuts[side] = _cuts(search, region, bounding, at[whole[at]], side, best)
    listed = sorted({*np.flatnonzero(open_mode).tolist(), *cuts[0], *cuts[1]})
    charge = bounding.charges.jit_value - plant.jit_cost.low
    stock = (
        np.nan_to_num(example.quantity * np.maximum(parts.step, 1 * (parts.step == 0)))
        if example
        else 0 * charge
    )
    on_stock = bounding.charges.holding - parts.holding.low
    size = np.where(
        open_mode,
        charge + on_stock * stock + 1e-9 * values.best[:, 0],
        on_stock * np.maximum(parts.step / 2, 1),
    )
    listed.sort(key=lambda j: -size[j])
    return tuple(Choice(j, cuts[0].get(j, ()), cuts[1].get(j, ())) for j in listed)


def _cuts(
    search: Search, region: Region, bounding: Bounding, at: Indices, side: int, best: Floats
) -> dict[int, tuple[float, ...]]:
    """Around each component's best packs (side 0) or r (side 1), as far as one value can be optimal."""
    at = at[np.isfinite(best[at])]
    if not at.size:
        return {}
    room, offsets = bounding.room(search.target), np.arange(-_MOST_SINGLES, _MOST_SINGLES + 1)
    j, singles = np.repeat(at, len(offsets)), (best[at, None] + offsets).ravel()
    ranges = np.array(region.ranges.take(j))
    inside = (singles >= ranges[2 * side]) & (singles <= ranges[2 * side + 1])
    ranges[2 * side : 2 * side + 2, inside] = singles[inside]
    price, least = bounding.values.price[j, :1], bounding.values.best[j, :1]
    found, place = stocked_at(search.plant, bounding.charges, j, Ranges(*ranges), price, least + room)
    search.count(len(j), responses=3)
    penalty = np.where(inside, (found.bound[place] - least)[:, 0], np.inf).reshape(len(at), -1)
    middle = penalty[:, _MOST_SINGLES - 1 : _MOST_SINGLES + 2]
    coarse = middle[:, 0] + middle[:, 2] - 2 * middle[:, 1] > _COARSE * room
    cuts = {}
    for component, row, is_coarse in zip(at.tolist(), penalty, coarse.tolist(), strict=True):
        open_values = best[component] + offsets[row < room]
        if is_coarse and len(open_values) > 1:
            cuts[component] = tuple(np.arange(max(open_values[0] - 1, 0), open_values[-1] + 1).tolist())
    return cuts
