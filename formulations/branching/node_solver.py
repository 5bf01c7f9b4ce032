"""The work at one node: steps for as long as they pay, and then a split.

The bounds are the checker's own, worked out by its rules. What is chosen in this package is only what a
proof records: multipliers, paths, tilts, choices and splits.
"""

from dataclasses import dataclass

import numpy as np

from formulations.branching.choices import choices_in
from formulations.branching.cluster_passes import ClusterPasses
from formulations.branching.node import Node, problem_in
from formulations.branching.paths import moved_into, path_through
from formulations.branching.search import Search
from formulations.branching.selection import selected
from formulations.branching.splits import (
    any_choice,
    best_fill,
    mixed_choice,
    sales_split,
    undecided,
    widest_fill,
)
from formulations.branching.survivors import Passes
from formulations.branching.tilts import best_tilts
from formulations.checker.region import Region, Split
from formulations.checker.rules.bound import Bounding, Path, chords_over
from formulations.checker.steps import PriceStep, UnmetStep
from formulations.model.outcome import outcome_of
from formulations.model.problem import Problem
from formulations.policies.tuning import aim_inside, cheapest_feasible, refilled
from formulations.prices.dual import best_multipliers
from formulations.prices.lagrangian import DualPoint, Scale, point_of
from formulations.prices.pricing import Multipliers, respond
from instances.arrays import Floats


@dataclass(frozen=True)
class _Patience:
    most_rounds: int
    of_width: float
    of_gap: float
    """Rounds of steps go on while each leaves at most one of these two shares."""
    precision: float
    """Multipliers need be good only to this share of what is left of the gap."""
    effort: float
    """The most partial combinations in a pass, times choices, times figures for each."""


# Branching does little for a box of many products, so the root makes do with slower progress.
_AT_ROOT, _BELOW_ROOT = _Patience(30, 0.95, 0.8, 0.0, 6e7), _Patience(8, 0.8, 0.4, 0.01, 1.5e7)
# The root's ceiling stands this share above the known policy, which presolve needs its region to keep.
_ABOVE_ROUNDING = 1e-9
# Multipliers are found to this share of the gap asked for. Those for a far corner of the region need be good
# only to the second share of the cost.
_FINELY, _ROUGHLY = 0.05, 0.01
# Steps without a path cost a fraction of those with one. The root takes them while they halve its gap.
_PROGRESS_WITHOUT_PATH = 0.5
# These shares of what is left of the gap: the region's width matters if it accounts for the first, and a
# mixed choice for the second. Chords may lose the third, and fill rates within the fourth count as tied.
_WIDTH_MATTERS, _MIXING_MATTERS, _CHORD_LOSS, _NEAR_TIE = 0.25, 0.3, 0.05, 0.05
# With no more components than this left to decide, splits on their choices end sooner than splits on sales.
_FEW_CHOICES = 4
# An error below this share of the gap asked for is not worth a split.
_NEGLIGIBLE = 1e-3
# Knots closer than the first share would have chords that are mostly rounding. Where every product is given
# up nothing seems at stake, and yet the rest of the region needs knots, from the second share on.
_CLOSEST_KNOT, _FARTHEST_KNOT = 1e-7, 0.5
# Multipliers are scaled by exp(stride) at a time, where the stride is half the box's relative width.
_MOST_STRIDES, _SHORTEST_STRIDE, _LONGEST_STRIDE = 4, 0.003, 0.4
# Multipliers from elsewhere get a step of their own if they are more than this many strides away.
_FAR = 1.5
# They can be far too high for the region as a whole, and are divided by this, up to this many times.
_CUT, _MOST_CUTS = 5, 6
# The share by which rule 6 moves the prices. With thick margins it narrows the box far more than rule 2.
_REACH = 0.5
# A much better policy narrows the region, and then it pays to go through the combinations again.
_MOST_STARTS = 4
# About what HiGHS takes to select a policy, in the units of `Search.work`.
_WORK_OF_SELECTING = 2e5
# The combinations of more clusters than this are too many to go through together.
_FEW_CLUSTERS = 4


@dataclass(frozen=True, eq=False)
class _Relaxed:
    """A node's multipliers, at the fill rates that look best in it."""

    local: Problem
    """With the node's options and ranges."""
    point: DualPoint
    cost: float
    """The Lagrangian's value. No step can prove more than this."""

    @property
    def multipliers(self) -> Floats:
        return self.point.multipliers.as_vector(self.local)

    @property
    def fill(self) -> Floats:
        """The fill rates that the responses really give."""
        shortfall = self.point.mean(self.point.response.menu.shortfall)
        return np.asarray(np.exp(-(self.local.uses @ shortfall)))


@dataclass(frozen=True, eq=False)
class NodeSolver:
    search: Search
    node: Node
    is_root: bool

    def run(self) -> None:
        search, node, patience, with_path = self.search, self.node, self._patience, not self.is_root
        for round_number in range(patience.most_rounds):
            # The first bound and policy are worked out whatever the time limit.
            if round_number:
                search.clock.check()
            before, was_open = node.region, search.left_open(node)
            if search.closes(node) or (relaxed := self._relax()) is None:
                return
            mixed = mixed_choice(relaxed.local, relaxed.point)
            node.split = mixed or any_choice(relaxed.local, relaxed.point)
            # With no policy to beat, nothing can be cut off. Only options, Q and r decide if there is one.
            if with_path and search.incumbent.best:
                boundings = self._take_strides(relaxed)
                if not search.closes(node):
                    node.split = self._best_split(relaxed, mixed, boundings)
            else:
                self._take_price_step(relaxed.multipliers, None)
            if search.closes(node) or not search.incumbent.best:
                return
            node.fill, too_wide, left = relaxed.fill, self._width_matters(relaxed), search.left_open(node)
            if not with_path:
                with_path = not (too_wide and left < _PROGRESS_WITHOUT_PATH * was_open)
            elif not too_wide:
                if search.problem.has_limits:
                    self._combine(relaxed)
                return
            elif (
                self._width(node.region) >= patience.of_width * self._width(before)
                and left >= patience.of_gap * was_open
            ):
                return

    @property
    def _patience(self) -> _Patience:
        return _AT_ROOT if self.is_root else _BELOW_ROOT

    def _relax(self) -> _Relaxed | None:
        """Also tries the policies that the multipliers suggest. None if no policy meets the limits."""
        search, node, incumbent = self.search, self.node, self.search.incumbent
        local = problem_in(search.problem, node.region)
        if not local.has_an_option_for_each:
            self._take_unmet_step(np.zeros(search.plant.multiplier_count))
            return None
        node.fill = moved_into(search.plant, node.region, node.fill)
        uncharged, bound = search.uncharged(node.fill), node.region.bound
        known = incumbent.cost if incumbent.best else bound
        precision = max(_FINELY * search.gap * known, self._patience.precision * (known - bound))
        # Going past the incumbent's cost leaves room for what the region gives away.
        enough = 2 * incumbent.cost - bound - uncharged
        point = self._at_only_policy(local) or best_multipliers(
            local, node.fill, node.multipliers, precision, enough
        )
        search.count_dual(local)
        if point.diverged:
            self._take_unmet_step(point.multipliers.as_vector(local))
            if not node.region.is_empty:
                # A limit that is met exactly can run away with the multipliers, and hide one that is not met.
                worst = int((point.excess / Scale.of(local).amount).argmax())
                self._take_unmet_step(np.eye(1, len(point.excess), worst)[0])
            # The node keeps its earlier multipliers: a search that started from these would end at once.
            return None if node.region.is_empty else _Relaxed(local, point, point.value + uncharged)
        node.multipliers = point.multipliers
        if (worth := search.target - uncharged - point.value) > 0:
            if local.has_limits:
                incumbent.round_off(local, point, node.fill, worth)
                if not local.has_plain_limits and not incumbent.best:
                    self._select(local, point, search.target - uncharged - point.value)
            else:
                incumbent.descend(node.fill)
        return _Relaxed(local, point, point.value + uncharged)

    def _select(self, local: Problem, point: DualPoint, worth: float) -> None:
        search, fill, aim = self.search, self.node.fill, aim_inside(local)
        tolerance = _FINELY * (worth if search.incumbent.best else search.gap * abs(point.value)) + 1e-100
        policy = selected(aim, point, worth, tolerance, search.clock) if worth > 0 else None
        search.work += _WORK_OF_SELECTING * (worth > 0)
        policies = [policy, *refilled(aim, [policy], fill, point.multipliers)] if policy else []
        if outcome := cheapest_feasible(search.problem, policies):
            search.incumbent.offer(outcome, point.multipliers)

    def _at_only_policy(self, local: Problem) -> DualPoint | None:
        """If the region is one feasible policy. Tuning would miss one that fills a limit exactly."""
        parts, free = local.parts, Multipliers.zero(local)
        has_range = (parts.least_quantity < parts.most_quantity) | (parts.least_point < parts.most_point)
        if local.has_choices or (local.is_open[local.options.stocking] & has_range).any():
            return None
        response = respond(local, self.node.fill, free)
        if not (outcome := outcome_of(self.search.problem, response.policy)).feasible:
            return None
        self.search.incumbent.offer(outcome, free)
        return point_of(local, free, response, 1.0)

    def _take_strides(self, relaxed: _Relaxed) -> list[Bounding]:
        """Steps at multiples of the multipliers, while the bound rises. Returns the best and its neighbours.

        The node's own suit one point of its region. Lower ones rule out policies that give up too many sales,
        and higher ones those that hold too much stock.
        """
        margin, (least, most) = self.search.problem.margin, self.node.region.box.T
        width = margin @ (most - least) / (margin @ most + 1e-100)
        stride = float(np.clip(width / 2, _SHORTEST_STRIDE, _LONGEST_STRIDE))
        start, first = self._best_start(relaxed, stride)
        found, best = {0: first}, 0
        for direction in (-1, 1) if start.any() else ():
            while abs(best) < _MOST_STRIDES and best + direction not in found and self._could_gain(relaxed):
                trial = best + direction
                found[trial] = self._take_path_step(relaxed, start * np.exp(stride * trial))
                best = trial if found[trial].bound > found[best].bound else best
        self.node.best_bounding = start * np.exp(stride * best)
        return [bounding for strides, bounding in found.items() if abs(strides - best) <= 1]

    def _best_start(self, relaxed: _Relaxed, stride: float) -> tuple[Floats, Bounding]:
        """The node's multipliers, unless those that last bounded the whole region best do better."""
        local, own, other = relaxed.local, relaxed.multipliers, self.node.best_bounding
        first = self._take_path_step(relaxed, own)
        if not self._could_gain(relaxed):
            return own, first
        if not other.any() and not own.any():
            # No limit binds at the node's fill rates, but one may where the bound is weakest.
            there = best_multipliers(local, best_fill(first), self.node.multipliers, _ROUGHLY * relaxed.cost)
            other = there.multipliers.as_vector(local)
        if not other.any() or np.allclose(other, own, _FAR * stride, 0):
            return own, first
        second = self._take_path_step(relaxed, other)
        # With none of its own to fall back on, the node looks for better ones between these and zero.
        for _ in range(0 if own.any() else _MOST_CUTS):
            if second.bound > first.bound or not self._could_gain(relaxed):
                break
            other = other / _CUT
            second = self._take_path_step(relaxed, other)
        return (other, second) if second.bound > first.bound else (own, first)

    def _best_split(self, relaxed: _Relaxed, mixed: Split | None, boundings: list[Bounding]) -> Split | None:
        search, node, left = self.search, self.node, self.search.left_open(self.node)
        few_choices = undecided(relaxed.local).sum() <= _FEW_CHOICES
        if mixed and (few_choices or search.target - relaxed.cost > _MIXING_MATTERS * left):
            return mixed

        def on_sales(tie: float) -> Split | None:
            return sales_split(search.plant, node.region, boundings, tie, _NEGLIGIBLE * search.tolerance)

        # If nothing is tied, it is the multipliers that cannot suit the whole region, and all of it counts.
        found = on_sales(_NEAR_TIE * left) or mixed or on_sales(search.incumbent.cost)
        return found or node.split or widest_fill(search.plant, node.region)

    def _combine(self, relaxed: _Relaxed) -> None:
        """Close a narrow region by going through the combinations of its open choices."""
        search, node = self.search, self.node
        for start in range(_MOST_STARTS):
            node.fill = moved_into(search.plant, node.region, node.fill)
            path = path_through(node.region, node.fill, np.inf)
            bounding = self._take_price_step(relaxed.multipliers, path, _REACH)
            if search.closes(node):
                return
            if by_cluster := ClusterPasses.of(search, node):
                by_cluster.run(bounding)
                if by_cluster.clusters.count > _FEW_CLUSTERS:
                    node.split = by_cluster.split(relaxed.point) or node.split
                    return
            if not start and not relaxed.local.has_plain_limits:
                self._select(relaxed.local, relaxed.point, search.target - relaxed.cost)
            if search.closes(node) or not (choices := choices_in(search, node.region, bounding)):
                return
            passes = Passes(search, node, choices, relaxed.multipliers)
            passes.run(self._patience.effort)
            if search.closes(node) or not passes.found_much_better:
                return

    def _take_path_step(self, relaxed: _Relaxed, multipliers: Floats) -> Bounding:
        search, node, response = self.search, self.node, relaxed.point.response
        to_spare = max(min(search.left_open(node), abs(relaxed.cost - search.target)), search.tolerance)
        # A chord over a share h of a price loses about h²/8 of π t.
        at_stake = float(response.price @ np.minimum(response.shortfall, 1)) + 1e-100
        nearest = float(
            np.clip(np.sqrt(8 * _CHORD_LOSS * to_spare / at_stake), _CLOSEST_KNOT, _FARTHEST_KNOT)
        )
        return self._take_price_step(multipliers, path_through(node.region, node.fill, nearest))

    def _take_price_step(self, multipliers: Floats, path: Path | None, reach: float = 0.0) -> Bounding:
        """With the tilts that suit it."""
        search, plant, region = self.search, self.search.plant, self.node.region
        ceiling = search.incumbent.cost * (1 + _ABOVE_ROUNDING) + 1e-200 if self.is_root else search.target
        chords = chords_over(plant, region, multipliers, path)
        step = PriceStep(multipliers, ceiling, path, best_tilts(plant, chords) if path else (), reach)
        bounding = step.bounding(plant, chords)
        self.node.record(step, step.narrowed(plant, region, bounding))
        search.count_values(len(chords.values.of_options.found.bound))
        return bounding

    def _take_unmet_step(self, multipliers: Floats) -> None:
        step = UnmetStep(multipliers)
        if (region := step.apply(self.search.plant, self.node.region)).is_empty:
            self.node.record(step, region)

    def _width_matters(self, relaxed: _Relaxed) -> bool:
        """Whether a narrower region would raise the bound by much of what is left of the gap."""
        return 0 < _WIDTH_MATTERS * self.search.left_open(self.node) <= relaxed.cost - self.node.region.bound

    def _could_gain(self, relaxed: _Relaxed) -> bool:
        """From other multipliers."""
        return self.search.problem.has_limits and self._width_matters(relaxed)

    def _width(self, region: Region) -> float:
        """Of the families' intervals, and of what the box alone would give them."""
        at_stake = self.search.problem.margin * (region.most_fill - region.least_fill)
        by_box = self.search.plant.families.products @ at_stake
        return float(np.minimum(region.most_sales - region.least_sales, by_box).sum() + by_box.sum())
