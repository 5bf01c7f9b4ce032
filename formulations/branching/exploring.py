"""The work at one node: steps for as long as they pay, and then a split.

The bounds are the checker's own, worked out by its rules. What is chosen in this package is only what a
proof records: multipliers, paths, tilts, choices and splits.
"""

from dataclasses import dataclass

import numpy as np

from formulations.branching.combining import combine
from formulations.branching.node import Node
from formulations.branching.relaxing import Relaxed, relax
from formulations.branching.search import Search
from formulations.branching.splitting import any_choice, mixed_choice, price_split, widest_fill
from formulations.branching.stepping import PathSteps, width_matters
from formulations.checker.region import Region, Split
from formulations.checker.rules.bound import Bounding


@dataclass(frozen=True)
class _Patience:
    """Rounds of steps go on while each leaves at most one of these shares."""

    most_rounds: int
    of_width: float
    of_gap: float


# Branching does little for a box of many products, so the root makes do with slower progress.
_AT_ROOT, _BELOW_ROOT = _Patience(30, 0.95, 0.8), _Patience(8, 0.8, 0.4)
# Steps without a path cost a fraction of those with one. The root takes them while they halve its gap.
_PROGRESS_WITHOUT_PATH = 0.5
# The split is on a mixed choice if mixing accounts for this share of what is left of the gap.
_MIXING_MATTERS = 0.3
# Fill rates within this share of what is left of the gap from a product's best count as tied with it.
_NEAR_TIE = 0.05
# An error below this share of the gap asked for is not worth a split.
_NEGLIGIBLE = 1e-3


def explore(search: Search, node: Node, *, is_root: bool) -> None:
    patience, with_path = (_AT_ROOT, False) if is_root else (_BELOW_ROOT, True)
    for round_number in range(patience.most_rounds):
        # The first bound and policy are worked out whatever the time limit.
        if round_number:
            search.clock.check()
        before, was_open = node.region, search.left_open(node)
        if search.closes(node) or (relaxed := relax(search, node, is_root)) is None:
            return
        node.split = mixed_choice(relaxed.local, relaxed.point) or any_choice(relaxed.local, relaxed.point)
        # With no policy to beat, nothing can be cut off. Only modes, Q and r decide whether there is one.
        if with_path and search.incumbent.best:
            boundings = PathSteps(search, node, relaxed, search.ceiling(is_root)).take()
            if not search.closes(node):
                node.split = _best_split(search, node, relaxed, boundings)
        else:
            search.take_price_step(
                node, node.multipliers.as_vector(search.problem), search.ceiling(is_root), None
            )
        if search.closes(node) or not search.incumbent.best:
            return
        node.fill, too_wide, left = relaxed.fill, width_matters(search, node, relaxed), search.left_open(node)
        if not with_path:
            with_path = not (too_wide and left < _PROGRESS_WITHOUT_PATH * was_open)
        elif not too_wide:
            if search.problem.has_limits:
                combine(search, node, is_root)
            return
        elif (
            _width(search, node.region) >= patience.of_width * _width(search, before)
            and left >= patience.of_gap * was_open
        ):
            return


def _best_split(search: Search, node: Node, relaxed: Relaxed, boundings: list[Bounding]) -> Split | None:
    mixed, left = mixed_choice(relaxed.local, relaxed.point), search.left_open(node)
    if mixed and search.target - relaxed.cost > _MIXING_MATTERS * left:
        return mixed
    on_price = price_split(
        search.plant, node.region, boundings, _NEAR_TIE * left, _NEGLIGIBLE * search.tolerance
    )
    return on_price or node.split or widest_fill(search.plant, node.region)


def _width(search: Search, region: Region) -> float:
    """Of the groups' intervals, and of what the box alone would give them."""
    by_box = search.plant.groups.products @ (search.problem.margin * (region.most_fill - region.least_fill))
    return float(np.minimum(region.most_sales - region.least_sales, by_box).sum() + by_box.sum())
