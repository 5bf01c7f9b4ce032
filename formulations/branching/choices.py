"""Which choices to go through in a narrow region, and in what order."""

import numpy as np

from formulations.branching.search import Search
from formulations.checker.component.ranges import Ranges
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules.bound import Bounding
from formulations.checker.rules.cases import Choice
from formulations.checker.rules.values import bound_options
from instances.arrays import Bools, Floats, Indices

# Packs and r are cut into single values up to this far from the best.
_MOST_SINGLES = 6
# A step in Q or r is cut only if it costs this share of the gap. Finer ones are left to the branches.
_COARSE = 0.07
# More choices than this are more than the width can follow. The rest stay undecided, at their least.
_MOST_CHOICES = 500
# Clusters are gone through one by one, and may have this many together. Beyond the first number, none is cut.
_MOST_IN_CLUSTERS = 40_000


def choices_in(
    search: Search, region: Region, bounding: Bounding, room: Floats | None = None
) -> tuple[Choice, ...]:
    """The components with several options, or with coarse steps in Q or r. Those that move most come first.

    `bounding` may be of a wider region. `room` is what each component's cluster may gain, and 0 outside them.
    """
    plant, values, option = search.plant, bounding.chords.values, np.flatnonzero(region.is_open)
    options, parts, bounds = plant.options, plant.parts, values.of_options
    component, offer, stocked = options.component[option], options.offer[option], options.stocked[option]
    middle = np.searchsorted(values.option, option), bounds.place.shape[1] // 2
    place, regret = bounds.place[middle], bounds.value[middle] - values.best[component, middle[1]]
    most = _MOST_CHOICES if room is None else _MOST_IN_CLUSTERS
    room = np.full(options.component_count, bounding.room(search.target)) if room is None else room
    quantity, point = (np.append(best, np.nan)[place] for best in bounds.found.example[:2])
    in_packs, whole = stocked & (parts.step[offer] > 0), stocked & parts.whole_point[offer]
    has_others = np.bincount(component)[component] > 1
    has_rivals = np.bincount(component, ~(regret > room[component]))[component] > 1

    # Each stocked option may need cuts of its own. A component that has none is named by its JIT options.
    names = stocked | ~options.any_of(region.is_open & options.stocked)[component]
    rows = np.flatnonzero(names & (has_others | in_packs | whole) & (room[component] > 0))
    moved = _use_moved(plant, bounding, option, quantity, has_others)[component[rows]]
    rows = rows[np.lexsort((component[rows], -moved))][:most]
    known = rows[np.isfinite(quantity[rows]) & (len(rows) <= _MOST_CHOICES)]
    packs, points = (
        _cuts(search, region, bounding, option[at], around[at], row, room[component[at]])
        for row, at, around in ((0, known[in_packs[known]], quantity), (2, known[whole[known]], point))
    )
    few_cases: list[Choice] = []
    many_cases: list[Choice] = []
    for k, is_open, is_close in zip(
        *(x[rows].tolist() for x in (offer, has_others, has_rivals)), strict=True
    ):
        choice = Choice(k, packs.get(k, ()), points.get(k, ()))
        cuts = max(len(choice.packs), len(choice.points))
        # One that has a single value left is listed too, or higher multipliers would move it off that value.
        if is_open or cuts:
            (many_cases if is_close or cuts > 2 else few_cases).append(choice)
    return (*few_cases, *many_cases)


def _use_moved(
    plant: Plant, bounding: Bounding, option: Indices, quantity: Floats, has_others: Bools
) -> Floats:
    """For each component, about the worth of the limits that a change of its option, packs or r moves."""
    charges, value, options = bounding.chords.charges, bounding.chords.values.best[:, 0], plant.options
    component, offer = options.component[option], options.offer[option]
    step = plant.parts.step[offer]
    units = np.where(
        has_others, np.nan_to_num(quantity * np.where(step > 0, step, 1.0)), np.maximum(step / 2, 1)
    )
    on_stock = (charges.holding - plant.parts.holding.low)[offer] * options.stocked[option]
    # The value breaks ties where only fill rates are limited.
    on_option = (charges.constant - options.constant.low)[option] + 1e-9 * value[component] * has_others
    return np.asarray(np.bincount(component, on_option + on_stock * units), dtype=np.float64)


def _cuts(
    search: Search, region: Region, bounding: Bounding, stocked: Indices, best: Floats, row: int, room: Floats
) -> dict[int, tuple[float, ...]]:
    """By way to buy: around each option's `best` packs or r, as far as one value can be optimal.

    `row` is that of the least packs, or of the least r, in `Ranges`.
    """
    if not stocked.size:
        return {}
    plant, chords, ends = search.plant, bounding.chords, [0, -1]
    offsets = np.arange(-_MOST_SINGLES, _MOST_SINGLES + 1)
    option, singles = np.repeat(stocked, len(offsets)), (best[:, None] + offsets).ravel()
    j, offer = plant.options.component[option], plant.options.offer[option]
    ranges = np.array(region.ranges.take(offer))
    inside = (singles >= ranges[row]) & (singles <= ranges[row + 1])
    ranges[row : row + 2, inside] = singles[inside]
    price = np.fmax(chords.prices.low[plant.families.of_component[j]][:, ends], 0)
    least, charges = chords.values.best[j][:, ends], chords.charges
    bounds = bound_options(
        plant,
        option,
        Ranges(*ranges),
        charges.of_options(plant, option),
        price,
        least + np.repeat(room, len(offsets))[:, None],
    )
    search.count_values(2 * len(j))
    extra = np.where(inside[:, None], bounds.value - least, np.inf).reshape(len(stocked), -1, 2)
    coarse = np.diff(extra[:, _MOST_SINGLES - 1 : _MOST_SINGLES + 2, 0], 2)[:, 0] > _COARSE * room
    cuts = {}
    for k in np.flatnonzero(coarse).tolist():
        if len(open_values := best[k] + offsets[extra[k].min(axis=1) < room[k]]):
            after = np.arange(max(open_values[0] - 1, 0), open_values[-1] + 1)
            cuts[int(plant.options.offer[stocked[k]])] = tuple(after.tolist())
    return cuts
