"""Where a step's path goes: through fill rates inside the region, with its knots closest around them."""

import numpy as np

from formulations.branching.families import products_of
from formulations.checker.plant import Plant
from formulations.checker.region import Region
from formulations.checker.rules.bound import Path
from instances.arrays import Floats

# A product moves in proportion to its fill rate, so that it bears its share of each price. One that is all
# but given up moves at this pace, and so reaches its upper end after the others.
_LEAST_PACE = 0.02
# Each level is at most this many times the last. At 3 the chords lose less than the products' terms gain.
_LEVEL_RATIO, _MOST_LEVELS_A_SIDE = 3.0, 9
# Close to a price of zero a value bends sharply, so a path that goes there has these levels as well.
_NEAR_ZERO = (-0.97, -0.85, -0.6)
_MOST_PROJECTIONS = 6
# Significant digits that a path keeps in the proof's file.
_DIGITS = 6


def path_through(region: Region, fill: Floats, nearest: float) -> Path:
    """`nearest` is the share of the fill rates at which the first knots should stand."""
    through = shortened(fill, _DIGITS)
    pace = shortened(np.maximum(fill, _LEAST_PACE * region.most_fill + 1e-30), 3)
    levels = [0.0]
    for sign, room in ((-1, (through - region.least_fill) / pace), (1, (region.most_fill - through) / pace)):
        farthest = float(room.max())
        if sign < 0:
            levels += [level for level in _NEAR_ZERO if -level < farthest]
            farthest = min(farthest, 1.0)
        count = np.clip(
            np.ceil(np.log(max(farthest / nearest, 1)) / np.log(_LEVEL_RATIO)), 0, _MOST_LEVELS_A_SIDE
        )
        if count:
            first = min(nearest, farthest / 2)
            levels += (sign * np.geomspace(first, farthest, int(count) + 1)[:-1]).tolist()
    return Path(through, pace, shortened(np.sort(levels), 3))


def shortened(values: Floats, digits: int) -> Floats:
    return np.array([float(f"{x:.{digits}g}") for x in values.tolist()])


def moved_into(plant: Plant, region: Region, fill: Floats) -> Floats:
    """Fill rates near these within the box and the families' intervals.

    A family whose sales are outside its interval has its products' fill rates multiplied by one factor.
    """
    serves, margin = plant.families.products, plant.margin.middle
    fill = np.maximum(fill, 1e-12)
    for _ in range(_MOST_PROJECTIONS):
        sales = serves @ (margin * np.clip(fill, region.least_fill, region.most_fill))
        wanted = np.clip(sales, region.least_sales, region.most_sales)
        miss = (sales - wanted) ** 2 / (sales + wanted + 1e-100)
        family = int(miss.argmax())
        if abs(sales[family] - wanted[family]) <= 1e-7 * sales[family] + 1e-100:
            break
        products = products_of(plant, family)
        own, low, high = fill[products], region.least_fill[products], region.most_fill[products]
        # Sales are piecewise linear in the factor, with a corner where a product meets an end of the box.
        factors = np.sort(np.concatenate([low / own, high / own]))
        at_corners = np.clip(factors[:, None] * own, low, high) @ margin[products]
        factor = max(float(np.interp(wanted[family], at_corners, factors)), 1e-12)
        fill[products] *= factor
    return np.clip(fill, region.least_fill, region.most_fill)
