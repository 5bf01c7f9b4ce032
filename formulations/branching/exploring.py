"""The steps taken at one node.

The bounds are the checker's own, worked out by its rules. What is chosen here is only what a proof records:
multipliers, paths and splits.
"""

from dataclasses import dataclass

import numpy as np

from formulations.branching.combining import combine
from formulations.branching.node import Node, problem_in
from formulations.branching.paths import moved_into, path_through
from formulations.branching.search import Search
from formulations.branching.splitting import any_choice, mixed_choice, price_split, widest_fill
from formulations.checker.region import Region
from formulations.checker.rules.bound import Bounding
from formulations.model.problem import Problem
from formulations.prices.dual import best_multipliers
from formulations.prices.lagrangian import DualPoint
from instances.arrays import Floats


@dataclass(frozen=True)
class Effort:
    most_rounds: int
    narrowing: float
    """Rounds go on while each leaves at most this share of the box, or the fourth power of it of the gap."""


# Branching does little for a box of many products, so the root makes do with slower progress.
_AT_ROOT, _BELOW_ROOT = Effort(30, 0.95), Effort(8, 0.8)
# The prices' intervals hold the bound down if they account for this share of what is left of the gap.
_PRICES_MATTER, _CHOICES_MATTER = 0.25, 0.3
# Chords may lose this share of what is left of the gap.
_CHORD_LOSS = 0.05
# Steps without a path cost a fraction of those with one. The root takes them while they halve its gap.
_PLAIN_PROGRESS = 0.5
# Multipliers are scaled by exp(stride) at a time, where the stride is half the box's relative width.
_MOST_SCALINGS, _SHORTEST_STRIDE, _LONGEST_STRIDE = 4, 0.003, 0.4
# Fill rates within this share of the gap of a product's best count as tied with it.
_NEAR_TIE = 0.05


@dataclass(frozen=True, eq=False)
class _Priced:
    """A node's multipliers, at its best fill rates."""

    local: Problem
    point: DualPoint
    cost: float
    """The Lagrangian's value there. No step can prove more."""


def explore(search: Search, node: Node, *, is_root: bool) -> None:
    """Take steps for as long as that pays, then decide how to branch.

    The node is closed if it has no split.
    """
    effort, plain = (_AT_ROOT, True) if is_root else (_BELOW_ROOT, False)
    for round_number in range(effort.most_rounds):
        if node.region.bound >= search.target:
            return
        if round_number:
            search.clock.check()
        before, was_open = node.region, search.target - node.region.bound
        priced = _price(search, node, is_root)
        if priced is None:
            return
        node.split = mixed_choice(priced.local, priced.point) or any_choice(priced.local, priced.point)
        if search.incumbent.best is None:
            # With no policy to beat, nothing can be cut off. Only modes, Q and r decide whether there is one.
            search.take_price_step(node, node.multipliers.as_vector(search.problem), np.inf, None)
            return
        boundings = _take_steps(search, node, priced, search.ceiling(is_root), plain)
        still_open = search.target - node.region.bound
        if still_open <= 0:
            return
        prices_matter = priced.cost - node.region.bound > _PRICES_MATTER * still_open
        choices_matter = search.target - priced.cost > _CHOICES_MATTER * still_open
        if not (choices_matter and mixed_choice(priced.local, priced.point)) and not plain:
            node.split = (
                price_split(
                    search.plant, node.region, boundings, _NEAR_TIE * still_open, 1e-3 * search.tolerance
                )
                or node.split
                or widest_fill(search.plant, node.region)
            )
        node.fill = _fill_of(priced)
        if plain:
            plain = prices_matter and still_open < _PLAIN_PROGRESS * was_open
            continue
        narrower = _width(search, node.region) < effort.narrowing * _width(search, before)
        if not (prices_matter and (narrower or still_open < effort.narrowing**4 * was_open)):
            break
    if search.problem.has_limits and not prices_matter:
        combine(search, node, is_root)


def _width(search: Search, region: Region) -> float:
    corners = search.plant.groups.products @ (search.problem.margin * (region.high - region.low))
    return float(np.minimum(region.most_price - region.least_price, corners).sum() + corners.sum())


def _price(search: Search, node: Node, is_root: bool) -> _Priced | None:
    """Multipliers for the node, looking for a better policy on the way.

    None if no policy meets the limits.
    """
    incumbent, local = search.incumbent, problem_in(search.problem, node.region)
    if not local.has_a_mode_for_each:
        search.take_unmet_step(node, np.zeros(search.plant.multiplier_count))
        return None
    node.fill = moved_into(search.plant, node.region, node.fill)
    uncharged = search.uncharged(node.fill)
    bound, known = node.region.bound, incumbent.cost if incumbent.best else node.region.bound
    precision = max(0.05 * search.gap * known, 0.0 if is_root else 0.01 * (known - bound))
    # Going past the incumbent's cost leaves room for what the region gives away.
    point = best_multipliers(
        local, node.fill, node.multipliers, precision, 2 * incumbent.cost - bound - uncharged
    )
    search.count(len(local.parts.demand), responses=10 if local.has_limits else 1)
    if point.diverged:
        search.take_unmet_step(node, point.multipliers.as_vector(local))
        if node.region.is_empty:
            return None
    elif (worth := search.target - uncharged - point.value) > 0:
        if local.has_limits:
            incumbent.round_off(local, point, node.fill, worth)
        else:
            incumbent.descend(node.fill)
    node.multipliers = point.multipliers
    return _Priced(local, point, point.value + uncharged)


def _take_steps(search: Search, node: Node, priced: _Priced, ceiling: float, plain: bool) -> list[Bounding]:
    """One step at the node's multipliers, and more at multiples of them if those might cut off more.

    They suit one point of the region. Lower ones rule out policies that give up too many sales, and higher
    ones those that hold too much stock. Returns the best bounding and those next to it.
    """
    multipliers = node.multipliers.as_vector(search.problem)

    def step(multipliers: Floats) -> Bounding:
        path = None if plain else path_through(node.region, node.fill, _nearest_knot(search, node, priced))
        return search.take_price_step(node, multipliers, ceiling, path)

    def could_gain() -> bool:
        still_open = search.target - node.region.bound
        return not plain and 0 < _PRICES_MATTER * still_open <= priced.cost - node.region.bound

    region, margin = node.region, search.problem.margin
    stride = np.clip(
        margin @ (region.high - region.low) / (margin @ region.high + 1e-100) / 2,
        _SHORTEST_STRIDE,
        _LONGEST_STRIDE,
    )
    found, others, best = {0: step(multipliers)}, [], 0
    if search.problem.has_limits and could_gain():
        # Far from the node's fill rates, quite other multipliers may bound better.
        other = node.widest if node.widest is not None and node.widest.any() else None
        if other is None and not multipliers.any():
            weakest = found[0].terms.best_fill()
            other = best_multipliers(
                priced.local, weakest, node.multipliers, 0.01 * priced.cost
            ).multipliers.as_vector(priced.local)
        if other is not None and not np.allclose(other, multipliers, 1.5 * stride, 0):
            others = [step(other)]
            if others[0].bound > found[0].bound:
                multipliers, found, others = other, {0: others[0]}, [found[0]]
    for direction in (-1, 1) if multipliers.any() else ():
        while abs(best) < _MOST_SCALINGS and best + direction not in found and could_gain():
            found[best + direction] = step(multipliers * np.exp(stride * (best + direction)))
            best += direction * (found[best + direction].bound > found[best].bound)
    node.widest = multipliers * np.exp(stride * best)
    return [found[k] for k in found if abs(k - best) <= 1]


def _nearest_knot(search: Search, node: Node, priced: _Priced) -> float:
    """A chord over a share h of a price loses about h²/8 of π t."""
    response = priced.point.response
    allowed = _CHORD_LOSS * max(
        min(search.target - node.region.bound, abs(priced.cost - search.target)), search.tolerance
    )
    return float(np.sqrt(8 * allowed / (response.price @ np.minimum(response.shortfall, 1) + 1e-100)) + 1e-7)


def _fill_of(priced: _Priced) -> Floats:
    """The fill rates that the responses really give."""
    shortfall = priced.point.stocked_share * priced.point.response.stocking.shortfall
    return np.asarray(np.exp(-(priced.local.uses @ shortfall)))
