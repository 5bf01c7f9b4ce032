"""Which choices to go through in a narrow region, and in what order."""

import numpy as np

from formulations.branching.search import Search
from formulations.checker.component.ranges import Ranges
from formulations.checker.region import Region
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.options import Choice
from formulations.checker.rules.values import stocked_at
from instances.arrays import Floats, Indices

# Packs and r are cut into single values up to this far from the best.
_MOST_SINGLES = 6
# A step in Q or r is cut only if it costs this share of the gap. Finer ones are left to the branches.
_COARSE = 0.07
# More choices than this are more than the width can follow. The rest stay undecided, at their least.
_MOST_CHOICES = 500


def choices_in(search: Search, region: Region, bounding: Bounding) -> tuple[Choice, ...]:
    """The components with an open mode, or with coarse steps in Q or r.

    Those that move most use come first.
    """
    parts, charges, values = search.plant.parts, bounding.chords.charges, bounding.chords.values
    if not len(values.found.bound):
        return ()
    middle = values.place.shape[1] // 2
    best = values.found.example.take(values.place[:, middle])
    open_mode = region.can_stock & region.can_jit
    on_jit, on_stock = charges.jit_value - search.plant.jit_cost.low, charges.holding - parts.holding.low
    stock = np.nan_to_num(best.quantity * np.where(parts.step > 0, parts.step, 1.0))
    # The value breaks ties where only fill rates are limited.
    size = np.where(
        open_mode,
        on_jit + on_stock * stock + 1e-9 * values.best[:, 0],
        on_stock * np.maximum(parts.step / 2, 1),
    )
    candidates = np.flatnonzero(open_mode | (region.can_stock & ((parts.step > 0) | parts.whole_point)))
    candidates = candidates[np.argsort(-size[candidates], kind="stable")[:_MOST_CHOICES]]
    known = candidates[np.isfinite(best.quantity[candidates])]
    packs, points = (
        _cuts(search, region, bounding, known[whole[known]], row, around)
        for row, whole, around in ((0, parts.step > 0, best.quantity), (2, parts.whole_point, best.point))
    )
    choices = [Choice(j, packs.get(j, ()), points.get(j, ())) for j in candidates.tolist()]
    # One that has a single value left is listed too, or higher multipliers would move it off that value.
    choices = [each for each in choices if open_mode[each.component] or each.packs or each.points]
    return tuple(
        sorted(
            choices,
            key=lambda each: bool(open_mode[each.component]) or max(len(each.packs), len(each.points)) > 2,
        )
    )


def _cuts(
    search: Search, region: Region, bounding: Bounding, at: Indices, row: int, best: Floats
) -> dict[int, tuple[float, ...]]:
    """Around each component's best packs or r, as far as one value can be optimal.

    `row` is that of the least packs, or of the least r, in `Ranges`.
    """
    if not at.size:
        return {}
    room, offsets = bounding.room(search.target), np.arange(-_MOST_SINGLES, _MOST_SINGLES + 1)
    j, singles = np.repeat(at, len(offsets)), (best[at, None] + offsets).ravel()
    ranges = np.array(region.ranges.take(j))
    inside = (singles >= ranges[row]) & (singles <= ranges[row + 1])
    ranges[row : row + 2, inside] = singles[inside]
    values, ends = bounding.chords.values, [0, -1]
    price = np.fmax(bounding.chords.prices.low[search.plant.groups.of_component[j]][:, ends], 0)
    least = values.best[j][:, ends]
    found, place = stocked_at(
        search.plant, j, Ranges(*ranges), bounding.chords.charges.holding[j], price, least + room
    )
    search.count_values(2 * len(j))
    penalty = np.where(inside, (found.bound[place] - least).min(axis=1), np.inf).reshape(len(at), -1)
    at_low = np.where(inside, (found.bound[place] - least)[:, 0], np.inf).reshape(len(at), -1)
    coarse = np.diff(at_low[:, _MOST_SINGLES - 1 : _MOST_SINGLES + 2], 2)[:, 0] > _COARSE * room
    cuts = {}
    for component, of_singles in zip(at[coarse].tolist(), penalty[coarse], strict=True):
        if len(open_values := best[component] + offsets[of_singles < room]):
            cuts[component] = tuple(np.arange(max(open_values[0] - 1, 0), open_values[-1] + 1).tolist())
    return cuts
