"""One history of the plant, which can be paused and continued."""

import copy
from itertools import pairwise
from typing import Self

import numpy as np

from atobench.simulation import events
from atobench.simulation.plant import SimulatedPlant
from instances.arrays import Floats
from instances.errors import InputError

# In one run. All the runs then take about 1.5 GB at most.
MOST_CLAIMS = 1_000_000


def layout_of(plant: SimulatedPlant) -> events.Layout:
    demand, takes = plant.demand, plant.steps.takes
    streams = np.zeros(len(demand.orders), events.STREAM)
    batched = demand.mean_batch > 1
    # The whole part of an exponential is geometric.
    streams["batch_scale"][batched] = -1 / np.log1p(-1 / demand.mean_batch[batched])
    streams["lot"], streams["margin"] = demand.lot, demand.margin
    streams["shortage_cost"] = demand.shortage_cost
    streams["first"], streams["end"] = takes.indptr[:-1], takes.indptr[1:]

    lines = np.zeros(takes.nnz, events.LINE)
    lines["part"], lines["takes"], lines["needs"] = takes.indices, takes.data, takes.data * plant.can_be_short

    supply = np.zeros(len(plant.stocked), events.SUPPLY)
    varies = plant.lead_time_sd > 0
    supply["quantity"], supply["lead_time"] = plant.steps.quantity, plant.lead_time
    supply["lead_shape"][varies] = (plant.lead_time[varies] / plant.lead_time_sd[varies]) ** 2
    supply["in_order"] = plant.kept_in_order
    headroom = events.MOST_SHIPMENTS * int(np.diff(takes.indptr).max())
    some_use_less = bool((demand.use_share < 1).any())
    arrivals = np.cumsum(demand.arrivals)
    return events.Layout(arrivals, streams, lines, supply, headroom, some_use_less, *_delays(plant))


def _delays(plant: SimulatedPlant) -> tuple[np.ndarray, np.ndarray]:
    needs = plant.demand.jit_needs
    lines = np.zeros(needs.nnz, events.JIT_LINE)
    lines["part"], lines["delay"] = len(plant.stocked) + needs.indices, plant.jit_delay[needs.indices]
    lines["on_time_rate"] = plant.on_time_rate[needs.indices]
    for first, end in pairwise(np.unique(needs.indptr).tolist()):
        lines["late_so_far"][first:end] = 1 - np.cumprod(lines["on_time_rate"][first:end])

    delays, has_lines = np.zeros(needs.shape[0], events.DELAYS), np.diff(needs.indptr) > 0
    delays["first"], delays["end"] = needs.indptr[:-1], needs.indptr[1:]
    # The very number of its last line, so that an order that is late always has a part that is.
    delays["late_share"][has_lines] = lines["late_so_far"][needs.indptr[1:][has_lines] - 1]
    delays["backorder_share"] = plant.demand.backorder_share
    delays["wait_row"][plant.waiting_products] = np.arange(len(plant.waiting_products))
    return delays, lines


def _empty_queue(plant: SimulatedPlant) -> events.Queue:
    most_lines = np.diff(plant.demand.takes.indptr + plant.demand.jit_needs.indptr).max()
    return events.Queue(
        batch=np.zeros(1, events.BATCH),
        places=np.zeros(1, events.PLACES),
        waiters=np.zeros(0, events.WAITER),
        claims=np.zeros(0, events.CLAIM),
        ends=np.zeros(len(plant.stocked), events.ENDS),
        waits=np.zeros(len(plant.waiting_products), events.WAIT_TALLY),
        lacking=np.zeros(most_lines, np.uint64),
    )


def _with_free_places(places: np.ndarray, length: int) -> np.ndarray:
    added = np.zeros(length - len(places), places.dtype)
    added["next"] = np.arange(len(places), length) + 1
    return np.concatenate([places, added])


class Run:
    """It starts `warm_up` years before time 0, with nothing on order.

    Each component starts at a random point of its cycle, as it would be found in a plant that had long been
    running. From a full stock, a long cycle would take many years to settle.
    """

    def __init__(
        self, plant: SimulatedPlant, layout: events.Layout, random: np.random.Generator, warm_up: float
    ) -> None:
        self._plant, self._layout, self._random = plant, layout, random
        self.now = -warm_up
        steps, count, rate = plant.steps, len(plant.stocked), layout.cumulative_arrivals[-1]
        above = steps.quantity * np.where(plant.annual_use > 0, 1 - random.random(count), 1.0)
        stock = np.zeros(count, events.STOCK)
        stock["on_hand"] = steps.point + np.where(steps.whole, np.ceil(above), above)
        stock["trigger"], stock["use_share"] = steps.point, plant.demand.use_share
        first_arrival = self.now + random.standard_exponential() / rate if rate else np.inf
        # Each supplier starts with a ring of one round, in the place of its component's number.
        suppliers, rounds = np.zeros(count, events.SUPPLIER), np.zeros(count, events.ROUND)
        suppliers["first"] = suppliers["last"] = rounds["next"] = np.arange(count)
        suppliers["halted_until"] = -np.inf
        self.state = events.State(
            clock=np.array([(first_arrival, 0, count)], events.CLOCK),
            stock=stock,
            shipments=np.empty(2 * layout.headroom, events.SHIPMENT),
            suppliers=suppliers,
            rounds=rounds,
            parts=np.zeros(count + len(plant.unreliable), events.PART_TALLY),
            streams=np.zeros(len(layout.streams), events.STREAM_TALLY),
        )
        self.queue = _empty_queue(plant)
        self._needs_queue = bool(plant.demand.can_be_delayed.any())

    def advance(self, until: float) -> None:
        if self._layout.cumulative_arrivals[-1]:
            loop = events.compiled(self._needs_queue)
            while not loop(
                self._layout, self.state, self.queue if self._needs_queue else None, self._random, until
            ):
                self._make_room()
        self.now = until

    def _make_room(self) -> None:
        """For what the next arrival may add. The loop counts the places in use under each array's name."""
        for name in ("shipments", "rounds"):
            needed = self.state.clock[0][name] + self._layout.headroom
            if needed > len(places := getattr(self.state, name)):
                self.state = self.state._replace(**{name: np.resize(places, 2 * needed)})
        queue = self.queue
        claims, of_one_order = int(queue.places[0]["claims"]), len(queue.lacking)
        if claims + of_one_order > len(queue.claims):
            if claims > MOST_CLAIMS:
                longest = self._plant.name_of(self._plant.stocked[queue.ends["count"].argmax()])
                raise InputError(
                    f"waiting orders have more than {MOST_CLAIMS:,} claims on components at once, which is "
                    f"more than can be simulated: the longest queue is for {longest}; raise its reorder point"
                )
            length = min(2 * claims, MOST_CLAIMS) + of_one_order
            self.queue = queue._replace(
                waiters=_with_free_places(queue.waiters, length),
                claims=_with_free_places(queue.claims, length),
            )

    def copy(self) -> Self:
        """A run with the same future."""
        twin = copy.copy(self)
        vars(twin).update(
            {name: copy.deepcopy(getattr(self, name)) for name in ("state", "queue", "_random")}
        )
        return twin

    def start_counting(self) -> None:
        """Forget the warm-up, at time 0."""
        self.state.stock["moment"] = 0
        self.state.parts.fill(0)
        self.state.streams.fill(0)
        self.queue.waits.fill(0)

    @property
    def stock_years(self) -> Floats:
        """Units on hand, summed over the time counted."""
        stock = self.state.stock
        area: Floats = stock["on_hand"] * self.now - stock["moment"]
        return np.maximum(area, 0) * self._plant.steps.size
