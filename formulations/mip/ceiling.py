"""A region that holds every policy that costs at most a ceiling, whatever constraints it must meet.

The tree's root will not do. Its ceiling is the cost of a policy that ignores those constraints, and rule 3
keeps only that problem's optimum. A step with a path leaves rule 3 out.
"""

import numpy as np

from formulations.branching.paths import moved_into, path_through
from formulations.branching.search import Search
from formulations.checker.region import Region
from formulations.checker.steps import PriceStep
from instances.arrays import Floats

# Steps go on while each leaves at most this share of the sales that are in doubt.
_SLOW_PROGRESS, _MOST_STEPS = 0.7, 20
# The share by which rule 6 moves the prices.
_REACH = 0.5


def region_under(search: Search, ceiling: float, within: Region, fill: Floats, multipliers: Floats) -> Region:
    """`within` must hold those policies. The path goes through `fill`, and any multipliers are valid."""
    plant, region = search.plant, within

    def width(of: Region) -> float:
        return float(search.problem.margin @ (of.most_fill - of.least_fill))

    for _ in range(_MOST_STEPS if ceiling < np.inf else 0):
        search.clock.check()
        with np.errstate(all="ignore"):
            path = path_through(region, moved_into(plant, region, fill), np.inf)
            step = PriceStep(multipliers, ceiling, path, reach=_REACH)
            before, region = region, step.apply(plant, region)
        if not width(region) < _SLOW_PROGRESS * width(before):
            break
    return region
