"""One history of the plant, which can be paused and continued."""

import copy
from typing import Self

import numpy as np

from atobench.simulation import events
from atobench.simulation.plant import SimulatedPlant
from instances.arrays import Floats


def layout_of(plant: SimulatedPlant) -> events.Layout:
    demand, takes = plant.demand, plant.steps.takes
    streams = np.zeros(len(demand.orders), events.STREAM)
    batched = demand.mean_batch > 1
    # The whole part of an exponential is geometric.
    streams["batch_scale"][batched] = -1 / np.log1p(-1 / demand.mean_batch[batched])
    streams["lot"], streams["margin"] = demand.lot, demand.margin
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
    return events.Layout(np.cumsum(demand.arrivals), streams, lines, supply, headroom, some_use_less)


class Run:
    """It starts `warm_up` years before time 0, with nothing on order.

    Each component starts at a random point of its cycle, as it would be found in a plant that had long been
    running. From a full stock, a long cycle would take many years to settle.
    """

    def __init__(
        self, plant: SimulatedPlant, layout: events.Layout, random: np.random.Generator, warm_up: float
    ) -> None:
        self._layout, self._random, self._step = layout, random, plant.steps.size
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
            parts=np.zeros(count, events.PART_TALLY),
            streams=np.zeros(len(layout.streams), events.STREAM_TALLY),
        )

    def advance(self, until: float) -> None:
        if self._layout.cumulative_arrivals[-1]:
            while not events.compiled()(self._layout, self.state, self._random, until):
                self._make_room()
        self.now = until

    def _make_room(self) -> None:
        """For what the next arrival may add. The loop counts the places in use under each array's name."""
        for name in ("shipments", "rounds"):
            needed = self.state.clock[0][name] + self._layout.headroom
            if needed > len(places := getattr(self.state, name)):
                self.state = self.state._replace(**{name: np.resize(places, 2 * needed)})

    def copy(self) -> Self:
        """A run with the same future."""
        twin = copy.copy(self)
        vars(twin).update(state=copy.deepcopy(self.state), _random=copy.deepcopy(self._random))
        return twin

    def start_counting(self) -> None:
        """Forget the warm-up, at time 0."""
        self.state.stock["moment"] = 0
        self.state.parts.fill(0)
        self.state.streams.fill(0)

    @property
    def stock_years(self) -> Floats:
        """Units on hand, summed over the time counted."""
        stock = self.state.stock
        area: Floats = stock["on_hand"] * self.now - stock["moment"]
        return np.maximum(area, 0) * self._step
