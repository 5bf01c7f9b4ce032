"""Passes through the combinations of a narrow region's open choices.

What is left of the gap is then a knapsack's: the limits cannot be filled exactly. The combinations that
survive are the best candidates for a policy, and their own multipliers are what rules them out.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formulations.branching.node import Node, problem_in
from formulations.branching.search import Search
from formulations.branching.splits import setting_apart
from formulations.checker.component.ranges import Ranges
from formulations.checker.proof_form import most_sets, most_width
from formulations.checker.region import Region, Split
from formulations.checker.rules.cases import WHOLE, Cases, Choice
from formulations.checker.rules.combinations import Stage, go_through
from formulations.checker.rules.penalties import Penalties
from formulations.checker.steps import CombinationStep
from formulations.prices.dual import best_multipliers
from instances.arrays import Floats, Indices

# A narrow pass is enough to find policies and multipliers. One that finds neither is followed by a wider one.
_FIRST_WIDTH, _WIDENING = 400, 8
# Each multiplier is tried at these multiples. The last is so high that it enforces its limit.
_FIRST_FACTORS = (0.99, 1.01, 0.95, 1.05, 0.75, 1.4, 0.0, 10.0, 1e4)
# Steps in Q and r are many and small, and telling them apart takes more.
_FINER_FACTORS = (0.997, 1.003, 0.98, 1.02, 0.967, 1.034, 0.9, 1.11)
# Of so many limits, that is.
_MOST_MOVED = 5
_MOST_PASSES, _SURVIVORS_A_PASS = 10, 2
# A better policy, or a survivor's own multipliers, matter if they close this share of what is left.
_WORTHWHILE = 0.3
# Sets of multipliers that agree to this share are the same.
_SAME = 1e-4
# A survivor's multipliers are found to this share of the gap asked for.
_PRECISION = 0.05
# In the units of `Search.work`.
WORK_A_FIGURE = 0.01


class _Survivor(NamedTuple):
    """A combination that was not ruled out."""

    cases: list[int]
    """One for each choice, or for the first few if others were set aside there."""
    bound: float


class Passes:
    """Pass after pass over one region's cases, each with the multipliers of the last one's survivors."""

    def __init__(self, search: Search, node: Node, choices: tuple[Choice, ...], multipliers: Floats) -> None:
        self.search, self.node, self.choices = search, node, choices
        self.first_target = search.target
        self._tried: set[tuple[int, ...]] = set()
        self.sets = [multipliers]
        self.penalties = Penalties.of(search.plant, node.region, choices, multipliers)
        self._stages = len(self.penalties.cases.listed)
        self._add(_first_variations(search, multipliers))

    @property
    def found_much_better(self) -> bool:
        return self.first_target - self.search.target > _WORTHWHILE * (
            self.first_target - self.node.region.bound
        )

    def run(self, effort: float) -> None:
        """`effort` is the most partial combinations in a pass, times choices, times figures for each."""
        search, node, width = self.search, self.node, _FIRST_WIDTH
        for _ in range(_MOST_PASSES):
            search.clock.check()
            ceiling, figures = search.target, len(self.sets) + len(node.fill)
            widest = min(
                int(effort / self._stages / figures) + 1,
                most_width(search.plant, len(self.sets), self.choices),
            )
            width = min(width, widest)
            stages = list(go_through(self.penalties, ceiling, width))
            search.work += self._looked_at(stages, ceiling) * figures * WORK_A_FIGURE
            bound, survivors = stages[-1].bound(ceiling), survivors_of(stages, ceiling)
            pending = self._try_survivors(survivors)
            if search.closes(node):
                return
            # A step that does not close the region is left out: its branches would take it again.
            if bound >= search.target:
                step = CombinationStep(np.array(self.sets), ceiling, self.choices, width)
                node.record(step, replace(node.region, bound=bound))
                return
            if self.found_much_better or len(self.sets) + len(pending) > most_sets(search.plant):
                return
            if not pending and ceiling - search.target < search.tolerance:
                if width == widest or all(len(each.cases) == self._stages for each in survivors):
                    node.split = _costliest_option(search, node, self.penalties, survivors) or node.split
                    return
                width *= _WIDENING
            self._add(pending)

    def _add(self, sets: list[Floats]) -> None:
        search = self.search
        self.penalties = self.penalties.with_sets(search.plant, sets, search.target)
        self.sets += sets
        valued = (self.node.region.is_open & search.plant.options.stocked).sum() + self._in_play(
            search.target
        ).sum()
        search.count_values(2 * len(sets) * int(valued))

    def _in_play(self, ceiling: float) -> Indices:
        """How many cases of each choice are below the ceiling by themselves."""
        choice = self.penalties.cases.choice
        return np.bincount(choice[(choice != WHOLE) & (self.penalties.alone < ceiling)], None, self._stages)

    def _looked_at(self, stages: list[Stage], ceiling: float) -> int:
        extended = [1, *(len(stage.room) for stage in stages[:-1])]
        return int(self._in_play(ceiling)[: len(stages)] @ extended)

    def _try_survivors(self, survivors: list[_Survivor]) -> list[Floats]:
        """Returns the new multipliers that they suggest."""
        pending: list[Floats] = []
        for chosen, bound in survivors:
            if bound < self.search.target and (key := tuple(chosen)) not in self._tried:
                self._tried.add(key)
                own = _try_survivor(self.search, self.node, self.penalties.cases, chosen, bound)
                if own is not None and not np.isclose(own, self.sets + pending, _SAME, 0).all(axis=1).any():
                    pending.append(own)
        return pending


def survivors_of(stages: list[Stage], ceiling: float) -> list[_Survivor]:
    """A few of the weakest complete combinations, and of those kept when others were first set aside."""
    first_full = [k for k, stage in enumerate(stages) if stage.set_aside][:1]
    found = []
    for end in (len(stages) - 1, *first_full):
        bounds = ceiling - stages[end].room
        for last in np.argsort(bounds, kind="stable")[:_SURVIVORS_A_PASS].tolist():
            cases, place = [], last
            for stage in stages[end::-1]:
                cases.append(int(stage.case[place]))
                place = stage.parent[place]
            found.append(_Survivor(cases[::-1], float(bounds[last])))
    return found


def _first_variations(search: Search, multipliers: Floats) -> list[Floats]:
    """The dearest limits' multipliers each moved by itself, and those of the fill rates together."""
    limits, position = len(search.problem.allowance), np.arange(len(multipliers))
    worth = multipliers[:limits] * np.maximum(search.problem.allowance, 1e-100)
    dearest = np.sort(np.argsort(-worth, kind="stable")[:_MOST_MOVED])
    moved = [
        mask for mask in (*(position == k for k in dearest), position >= limits) if multipliers[mask].any()
    ]
    factors = _FIRST_FACTORS + _FINER_FACTORS * bool(search.problem.is_discrete.any() and len(moved) == 1)
    sets = [np.where(mask, x * multipliers, multipliers) for x in factors for mask in moved]
    return sets[: most_sets(search.plant) - 1]


def _costliest_option(
    search: Search, node: Node, penalties: Penalties, survivors: list[_Survivor]
) -> Split | None:
    """In a branch of its own, the survivor has a narrower region, over which the secants lose less."""
    if not survivors:
        return None
    cases, chosen = penalties.cases, survivors[0].cases
    paid = penalties.table[:, chosen]
    penalty = paid[(penalties.bounds + paid.sum(axis=1)).argmax()]
    case, local = chosen[penalty.argmax()], problem_in(search.problem, node.region)
    if penalty.max() > 0 and local.count()[cases.component[case]] > 1:
        return setting_apart(local, int(cases.option[_members(cases, case)]))
    return None


def _members(cases: Cases, chosen: list[int] | int) -> Indices:
    """The single member of each of these cases, which are not whole components."""
    return np.asarray(chosen, dtype=np.intp) + len(cases.case) - len(cases.choice)


def region_of(search: Search, region: Region, cases: Cases, chosen: list[int]) -> Region:
    """With the components of these cases held to them."""
    options, members = search.problem.options, _members(cases, chosen)
    taken, ranges = cases.option[members], np.array(region.ranges)
    is_open = np.where(
        np.isin(options.component, cases.component[chosen]), options.marked(taken), region.is_open
    )
    ranges[:, options.offer[taken]] = cases.ranges.take(members)
    return replace(region, is_open=is_open, ranges=Ranges(*ranges))


def _try_survivor(search: Search, node: Node, cases: Cases, chosen: list[int], bound: float) -> Floats | None:
    """Look for a policy in one combination. Returns its own multipliers, if they do much to rule it out."""
    local = problem_in(search.problem, region_of(search, node.region, cases, chosen))
    if not local.has_an_option_for_each:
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
