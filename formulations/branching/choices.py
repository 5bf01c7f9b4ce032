"""Which choices to go through in a narrow region, and in what order."""

import numpy as np

from formulations.branching.search import Search
from formulations.checker.component.ranges import Ranges
from formulations.checker.region import Region
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.cases import Choice
from formulations.checker.rules.values import bound_options
from instances.arrays import Floats, Indices

# Packs and r are cut into single values up to this far from the best.
_MOST_SINGLES = 6
# A step in Q or r is cut only if it costs this share of the gap. Finer ones are left to the branches.
_COARSE = 0.07
# More choices than this are more than the width can follow. The rest stay undecided, at their least.
_MOST_CHOICES = 500


def choices_in(search: Search, region: Region, bounding: Bounding) -> tuple[Choice, ...]:
    """The components with several options, or with coarse steps in Q or r.

    Those that move most use come first.
    """
    plant, charges, values = search.plant, bounding.chords.charges, bounding.chords.values
    options, parts, bounds, size = plant.options, plant.parts, values.of_options, len(values.best)
    component, offer = options.component[values.option], options.offer[values.option]
    place = bounds.place[:, bounds.place.shape[1] // 2]
    quantity, point = (
        np.append(x, np.nan)[place] for x in (bounds.found.example.quantity, bounds.found.example.point)
    )
    stocked, step = options.stocked[values.option], parts.step[offer]
    has_packs, whole = stocked & (step > 0), stocked & parts.whole_point[offer]
    is_open = np.bincount(component, minlength=size) > 1
    on_option = (charges.constant - options.constant.low)[values.option]
    on_stock = (charges.holding - parts.holding.low)[offer] * stocked
    units = np.where(
        is_open[component], np.nan_to_num(quantity * np.where(step > 0, step, 1.0)), np.maximum(step / 2, 1)
    )
    # The value breaks ties where only fill rates are limited.
    moved = np.bincount(component, on_option + on_stock * units, size) + 1e-9 * values.best[:, 0] * is_open
    rows = np.flatnonzero(is_open[component] | has_packs | whole)
    rows = rows[np.lexsort((component[rows], -moved[component[rows]]))]
    # A component is named once for each option that can be stocked, and at least once.
    rows = rows[(stocked | ~options.any_of(region.is_open & options.stocked)[component])[rows]][
        :_MOST_CHOICES
    ]
    known = rows[np.isfinite(quantity[rows])]
    packs, points = (
        _cuts(search, region, bounding, values.option[at], around[at], row)
        for row, at, around in ((0, known[has_packs[known]], quantity), (2, known[whole[known]], point))
    )
    choices = [Choice(k, packs.get(k, ()), points.get(k, ())) for k in offer[rows].tolist()]
    has_options = is_open[plant.instance.offer_component]
    # One that has a single value left is listed too, or higher multipliers would move it off that value.
    choices = [each for each in choices if has_options[each.offer] or each.packs or each.points]
    return tuple(
        sorted(
            choices,
            key=lambda each: bool(has_options[each.offer]) or max(len(each.packs), len(each.points)) > 2,
        )
    )


def _cuts(
    search: Search, region: Region, bounding: Bounding, stocked: Indices, best: Floats, row: int
) -> dict[int, tuple[float, ...]]:
    """By way to buy: around each option's `best` packs or r, as far as one value can be optimal.

    `row` is that of the least packs, or of the least r, in `Ranges`.
    """
    if not stocked.size:
        return {}
    plant, chords, ends = search.plant, bounding.chords, [0, -1]
    room, offsets = bounding.room(search.target), np.arange(-_MOST_SINGLES, _MOST_SINGLES + 1)
    option, singles = np.repeat(stocked, len(offsets)), (best[:, None] + offsets).ravel()
    j, offer = plant.options.component[option], plant.options.offer[option]
    ranges = np.array(region.ranges.take(offer))
    inside = (singles >= ranges[row]) & (singles <= ranges[row + 1])
    ranges[row : row + 2, inside] = singles[inside]
    price = np.fmax(chords.prices.low[plant.groups.of_component[j]][:, ends], 0)
    least, charges = chords.values.best[j][:, ends], chords.charges
    bounds = bound_options(
        plant, option, Ranges(*ranges), charges.holding[offer], charges.constant[option], price, least + room
    )
    search.count_values(2 * len(j))
    extra = np.where(inside[:, None], bounds.value - least, np.inf).reshape(len(stocked), -1, 2)
    coarse = np.diff(extra[:, _MOST_SINGLES - 1 : _MOST_SINGLES + 2, 0], 2)[:, 0] > _COARSE * room
    cuts = {}
    for k in np.flatnonzero(coarse).tolist():
        if len(open_values := best[k] + offsets[extra[k].min(axis=1) < room]):
            after = np.arange(max(open_values[0] - 1, 0), open_values[-1] + 1)
            cuts[int(plant.options.offer[stocked[k]])] = tuple(after.tolist())
    return cuts
