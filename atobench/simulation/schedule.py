"""How long to warm up, and when to look at the result.

Effort is counted in work, not seconds, so that a seed gives the same result on a slow machine and a fast one.
One unit of work is one line of the bill of materials in one order: a few nanoseconds.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv

from atobench.simulation.events import MOST_GROUPS, MOST_SHIPMENTS
from atobench.simulation.plant import SimulatedPlant

# Independent runs. Fewer would widen Student's t, and each more costs a warm-up.
RUNS = 20
# The work of drawing an arrival, and of a shipment.
ARRIVAL_WORK, SHIPMENT_WORK = 10, 40
# A run starts with nothing on order. It waits until all but this share of the usual open orders are there.
UNFILLED_PIPELINE = 1e-3
MOST_PIPELINE_WORK = 3e9
# Lost sales shift stock from its random start. That fades in a few periods, which small plants can afford.
SETTLING_PERIODS, MOST_SETTLING_WORK = 8, 3e8
# The first look at the interval waits for this many periods a run: an early one could be narrow by luck.
FIRST_PERIODS, MOST_FIRST_WORK = 5, 3e8
# Between two looks at the clock and at Ctrl-C.
SLICE_WORK = 1e8


@dataclass(frozen=True)
class Schedule:
    """Times are in years of one run."""

    work_a_year: float
    open_shipments: float
    """On their way at any moment, in one run."""
    pipeline_needed: float
    pipeline: float
    settling: float
    first_look: float

    @property
    def slice(self) -> float:
        """How far all the runs go between two looks at the clock."""
        return SLICE_WORK / (RUNS * self.work_a_year)

    def warm_up(self, random: np.random.Generator) -> float:
        """Of random length, so that runs do not all start counting at the same point of a swing."""
        return self.pipeline + self.settling * random.uniform(0.5, 1.5)


def schedule_of(plant: SimulatedPlant) -> Schedule:
    demand, varies = plant.demand, plant.lead_time_sd > 0
    takes, lines = demand.takes, np.diff(demand.takes.indptr)
    # Orders with a late JIT part take turns of their own, and so can all those of a batch that may wait.
    most_turns = np.minimum(demand.orders, demand.arrivals * MOST_GROUPS)
    late_turns = np.minimum(demand.orders * (demand.jit_needs.sign() @ (1 - plant.on_time_rate)), most_turns)
    arrivals = demand.arrivals + late_turns
    draws, most_draws = (
        np.bincount(takes.indices, np.repeat(turns, lines), len(varies))
        for turns in (arrivals, np.where(demand.can_be_delayed, most_turns, arrivals))
    )
    at_once = np.where(varies & ~plant.kept_in_order, MOST_SHIPMENTS, 1)
    shipments = np.minimum(plant.annual_use / plant.quantity, most_draws * at_once)
    work = max(float(draws.sum() + ARRIVAL_WORK * arrivals.sum() + SHIPMENT_WORK * shipments.sum()), 1.0)
    work += float(late_turns @ np.diff(demand.jit_needs.indptr))

    # The lead time of an order that is open at a random moment is gamma with one more in its shape.
    scale = plant.lead_time_sd[varies] ** 2 / plant.lead_time[varies]
    longest = gammainccinv(plant.lead_time[varies] / scale + 1, UNFILLED_PIPELINE) * scale
    needed = float(max(plant.lead_time.max(initial=0), longest.max(initial=0)))
    period = float(plant.period.max(initial=0)) or 1 / (RUNS * FIRST_PERIODS)
    return Schedule(
        work_a_year=work,
        open_shipments=float(shipments @ plant.lead_time),
        pipeline_needed=needed,
        pipeline=min(needed, MOST_PIPELINE_WORK / (RUNS * work)),
        settling=min(SETTLING_PERIODS * period, MOST_SETTLING_WORK / (RUNS * work)),
        first_look=min(FIRST_PERIODS * period, MOST_FIRST_WORK / (RUNS * work)),
    )
