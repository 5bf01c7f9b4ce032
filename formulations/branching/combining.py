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
from formulations.checker.component.ranges import Ranges
from formulations.checker.proof_form import MOST_SETS, most_width
from formulations.checker.region import Split
from formulations.checker.rules.combinations import Survivor, go_through
from formulations.checker.rules.options import Choice, Options
from formulations.checker.steps import CombinationStep
from formulations.prices.dual import best_multipliers
from instances.arrays import Floats

# A narrow pass is enough to find policies and multipliers. One that finds neither is followed by a wider one,
# up to this many partial combinations times choices times figures for each: at the root, and below it.
_FIRST_WIDTH, _WIDENING = 400, 8
_ROOT_EFFORT, _EFFORT = 6e7, 1.5e7
# Each multiplier is tried at these multiples. The last is so high that it enforces its limit.
_FIRST_FACTORS = (0.99, 1.01, 0.95, 1.05, 0.75, 1.4, 0.0, 10.0, 1e4)
# Steps in Q and r are many and small, and telling them apart takes more.
_FINER_FACTORS = (0.997, 1.003, 0.98, 1.02, 0.967, 1.034, 0.9, 1.11)
_MOST_STARTS, _MOST_PASSES, _SURVIVORS_A_PASS = 4, 10, 2
# A better policy, or a survivor's own multipliers, matter if they close this share of what is left.
_WORTHWHILE = 0.3
# The share by which rule 6 moves the prices. With thick margins it narrows the box far more than rule 2.
_REACH = 0.5
# Sets of multipliers that agree to this share are the same.
_SAME = 1e-4
# A survivor's multipliers are found to this share of the gap asked for.
_PRECISION = 0.05
# In the units of `Search.work`.
_WORK_A_FIGURE = 0.01


def combine(search: Search, node: Node, is_root: bool) -> None:
    """A much better policy narrows the region, and then it pays to start again."""
    for _ in range(_MOST_STARTS):
        multipliers = node.multipliers.as_vector(search.problem)
        node.fill = moved_into(search.plant, node.region, node.fill)
        path = path_through(node.region, node.fill, np.inf)
        bounding = search.take_price_step(node, multipliers, search.ceiling(is_root), path, _REACH)
        if search.closes(node) or not (choices := choices_in(search, node.region, bounding)):
            return
        passes = _Passes(search, node, choices, multipliers)
        passes.run(_ROOT_EFFORT if is_root else _EFFORT)
        if search.closes(node) or not passes.found_much_better:
            return


class _Passes:
    """Pass after pass over one region's options, each with the multipliers of the last one's survivors."""

    def __init__(self, search: Search, node: Node, choices: tuple[Choice, ...], multipliers: Floats) -> None:
        self.search, self.node, self.choices = search, node, choices
        self.options, self.first_target = Options(search.plant, node.region, choices), search.target
        self.sets: list[Floats] = []
        self._tried: set[tuple[int, ...]] = set()
        self._add(_first_sets(search, multipliers))

    @property
    def found_much_better(self) -> bool:
        return self.first_target - self.search.target > _WORTHWHILE * (
            self.first_target - self.node.region.bound
        )

    def run(self, effort: float) -> None:
        search, node, width = self.search, self.node, _FIRST_WIDTH
        for _ in range(_MOST_PASSES):
            search.clock.check()
            ceiling, figures = search.target, len(self.sets) + len(node.fill)
            widest = min(
                int(effort / len(self.choices) / figures) + 1,
                most_width(search.plant, len(self.sets), self.choices),
            )
            width = min(width, widest)
            survivors = go_through(self.options, ceiling, width, _SURVIVORS_A_PASS)
            search.work += survivors.work * figures * _WORK_A_FIGURE
            pending = self._try_survivors(survivors.shown)
            if search.closes(node):
                return
            # A step that does not close the region is left out: its branches would take it again.
            if survivors.bound >= search.target:
                step = CombinationStep(np.array(self.sets), ceiling, self.choices, width)
                node.record(step, replace(node.region, bound=survivors.bound))
                return
            if self.found_much_better or len(self.sets) + len(pending) > MOST_SETS:
                return
            if not pending and ceiling - search.target < search.tolerance:
                if width == widest or all(len(each.options) == len(self.choices) for each in survivors.shown):
                    node.split = _costliest_mode(self.options, survivors.shown) or node.split
                    return
                width *= _WIDENING
            self._add(pending)

    def _add(self, sets: list[Floats]) -> None:
        self.options.add(sets, self.search.target)
        self.sets += sets
        self.search.count_values(
            2 * len(sets) * int(self.node.region.can_stock.sum() + self.options.in_play.sum())
        )

    def _try_survivors(self, survivors: list[Survivor]) -> list[Floats]:
        """Returns the new multipliers that they suggest."""
        pending: list[Floats] = []
        for chosen, bound in survivors:
            if bound < self.search.target and (key := tuple(chosen)) not in self._tried:
                self._tried.add(key)
                own = _try_survivor(self.search, self.node, self.options, chosen, bound)
                if own is not None and not np.isclose(own, self.sets + pending, _SAME, 0).all(axis=1).any():
                    pending.append(own)
        return pending


def _first_sets(search: Search, multipliers: Floats) -> list[Floats]:
    """Each limit's multiplier moved by itself, and those of the fill rates together."""
    limits, position = len(search.plant.allowance), np.arange(len(multipliers))
    moved = [mask for k in range(limits + 1) if multipliers[mask := np.minimum(position, limits) == k].any()]
    factors = _FIRST_FACTORS + _FINER_FACTORS * bool(
        search.problem.parts.is_discrete.any() and len(moved) == 1
    )
    return [multipliers] + [np.where(mask, x * multipliers, multipliers) for x in factors for mask in moved]


def _costliest_mode(options: Options, survivors: list[Survivor]) -> Split | None:
    """In a branch of its own, the survivor has a narrower region, over which the secants lose less."""
    if not survivors:
        return None
    chosen = survivors[0].options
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
    point = best_multipliers(local, node.fill, node.multipliers, _PRECISION * search.tolerance)
    search.count_dual(local)
    if not point.diverged:
        search.incumbent.round_off(local, point, node.fill, np.inf)
    gain = point.value + search.uncharged(node.fill) - bound
    return (
        point.multipliers.as_vector(local)
        if point.diverged or gain > _WORTHWHILE * (search.target - bound)
        else None
    )
