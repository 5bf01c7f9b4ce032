"""How many orders wait, and for how long."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from atobench.simulation.events import BINS, BINS_A_DOUBLING, FIRST_BIN_YEARS
from atobench.simulation.intervals import Estimate, mean_of, share_columns, shares
from atobench.simulation.plant import SimulatedPlant
from atobench.simulation.run import Run
from instances.arrays import Floats
from instances.lead_times import DAYS_A_YEAR

# The share of the waits that are longer than the percentile.
LONG_SHARE = 0.05
# The orders of one stockout wait together. With waits in fewer runs than this, their spread is not known.
LEAST_RUNS = 5
# Bin k holds the waits above edge k, up to edge k + 1. In days.
_EDGES = DAYS_A_YEAR * np.array([0, *FIRST_BIN_YEARS * 2 ** (np.arange(BINS - 1) / BINS_A_DOUBLING), np.inf])
_UNKNOWN = Estimate(math.nan, math.nan, math.nan)


class Waits(NamedTuple):
    """Of one product. Days are those of the orders that waited, and NaN where too few did to tell."""

    product: int
    waited: Estimate
    """A share of all its orders, like the next."""
    lost: Estimate
    mean_days: Estimate
    p95_days: Estimate
    longest_days: float


def waits_of(plant: SimulatedPlant, runs: Sequence[Run], stockout_orders: Floats) -> list[Waits]:
    """For each product whose customers wait. `stockout_orders` is a guess for every product."""
    products = plant.waiting_products
    sales = np.stack([run.state.streams[products] for run in runs])
    guess, share = stockout_orders[products], plant.demand.backorder_share[products]
    waited = shares(sales["waited"], sales["orders"], guess)
    lost = shares(sales["lost"], sales["orders"], guess * (share < 1))
    return [
        Waits(
            product, waited[k], lost[k], *_days(np.concatenate([run.queue.waits[k : k + 1] for run in runs]))
        )
        for k, product in enumerate(products.tolist())
    ]


def _days(tallies: np.ndarray) -> tuple[Estimate, Estimate, float]:
    """The mean, the percentile and the longest, from each run's tally."""
    counts, days = tallies["bins"].sum(axis=1), tallies["years"] * DAYS_A_YEAR
    if not counts.any():
        return _UNKNOWN, _UNKNOWN, math.nan
    longest = float(tallies["longest"].max()) * DAYS_A_YEAR
    percentile = _percentile(tallies["bins"], longest)
    if np.count_nonzero(counts) < LEAST_RUNS:
        mean = float(days.sum() / counts.sum())
        return _UNKNOWN._replace(value=mean), _UNKNOWN._replace(value=percentile.value), longest
    return mean_of(days, counts), percentile, longest


def _percentile(bins: Floats, longest: float) -> Estimate:
    """Its interval spans the edges of which it is not known whether more than `LONG_SHARE` wait longer."""
    from_edge = np.pad(bins[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
    share, least, most = share_columns(from_edge, from_edge[:, :1], np.ones(BINS + 1))
    k = np.count_nonzero(share > LONG_SHARE) - 1
    within = (share[k] - LONG_SHARE) / (share[k] - share[k + 1])
    value = _EDGES[k] + within * (min(_EDGES[k + 1], longest) - _EDGES[k])
    low = _EDGES[: k + 1][least[: k + 1] > LONG_SHARE].max(initial=0.0)
    high = _EDGES[k + 1 :][most[k + 1 :] <= LONG_SHARE].min(initial=np.inf)
    return (
        Estimate(float(value), float(low), float(high))
        if high < np.inf
        else _UNKNOWN._replace(value=float(value))
    )
