"""From what the runs counted to yearly figures with their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from atobench.simulation.demand import per_column
from atobench.simulation.events import MOST_GROUPS
from atobench.simulation.intervals import Estimate, event_size, shares, yearly, yearly_columns
from atobench.simulation.plant import SimulatedPlant
from atobench.simulation.run import Run
from atobench.simulation.waits import Waits, waits_of
from instances.arrays import Floats
from instances.instance import Instance
from instances.links import Links
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Estimates:
    """Yearly figures."""

    years: float
    """Counted, over all the runs."""
    orders: int
    """Customers' orders in the years counted."""
    profit: float
    cost: Estimate
    """The controllable cost."""
    costs: dict[str, Estimate]
    """Its parts. `shortage`, `price_premium` and `jit_fixed_cost` are there only if they can occur."""
    all_shortages: Estimate
    """`lost_margin` and `shortage` together."""
    usage: list[Estimate]
    """Of each of the instance's `all_rules`."""
    short_shares: list[Estimate]
    """Of each product's orders: those not served at once."""
    waits: list[Waits]
    jit_delay: Floats
    """Years that each component keeps an order waiting if it is JIT and late. NaN if it cannot be."""
    average_stock: Floats
    """Per component, like the rest."""
    replenishments: Floats
    lost_orders: Floats
    waited_orders: Floats
    lost_margin: Floats
    shortage: Floats

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @property
    def short_orders(self) -> Floats:
        return self.lost_orders + self.waited_orders

    @property
    def short_cost(self) -> Floats:
        return self.lost_margin + self.shortage


def estimates_of(plant: SimulatedPlant, runs: Sequence[Run], years: float) -> Estimates:
    instance, stocked = plant.instance, plant.stocked
    products, parts = instance.products, instance.components
    tallies = np.stack([run.state.parts for run in runs])
    sales = np.stack([run.state.streams[: len(products.ids)] for run in runs])
    stock_years = np.stack([run.stock_years for run in runs])
    placed, lost_margin, shortage = (
        tallies["orders"][:, : len(stocked)],
        tallies["lost_margin"],
        tallies["shortage"],
    )
    sizes = _stockout_sizes(plant)
    stockout_orders = _stockout_orders(plant, *sizes)

    def largest_event(totals: Floats, guess: Floats) -> float:
        return float(event_size(totals, guess).max(initial=0))

    def of_stockouts(totals: Floats, per_order: Floats) -> tuple[Floats, float, float]:
        return totals.sum(axis=1), largest_event(totals, _stockout_costs(per_order, *sizes)), 0.0

    ordering, setup = (
        cost[stocked] * (plant.annual_use > 0) for cost in (parts.order_cost, parts.setup_cost)
    )
    deliveries, supplier_holding, jit_setup = _fixed_costs(plant)
    # For each part of the cost: the total of each run, the size of a rare event, and what is fixed.
    costs = {
        "lost_margin": of_stockouts(lost_margin, plant.demand.margin),
        "replenishment": (placed @ ordering, largest_event(placed * ordering, ordering), deliveries),
        "holding": (stock_years @ (instance.holding_rate * parts.purchase_price[stocked]), 0.0, 0.0),
        "supplier_holding": (np.zeros(len(runs)), 0.0, supplier_holding),
        "supplier_setup": (placed @ setup, largest_event(placed * setup, setup), jit_setup),
    }
    if not np.isnan(products.shortage_cost).all():
        costs["shortage"] = of_stockouts(shortage, plant.demand.shortage_cost)
    if plant.offered.offers.ids:
        costs["price_premium"] = (np.zeros(len(runs)), 0.0, price_premium(plant.offered, plant.policy))
    if (links := Links.of(plant.offered)).fixed_cost.any():
        costs["jit_fixed_cost"] = (np.zeros(len(runs)), 0.0, float(links.paid(plant.policy).sum()))
    totals, events, fixed = zip(*costs.values(), strict=True)
    cost = yearly(np.sum(totals, axis=0), years, max(events), sum(fixed))

    def per_component(totals: Floats) -> Floats:
        columns = np.append(stocked, plant.unreliable)[: totals.shape[1]]
        return np.bincount(columns, totals.sum(axis=0) / years, len(parts.ids)).astype(np.float64)

    jit_delay = np.full(len(parts.ids), np.nan)
    jit_delay[plant.unreliable] = plant.jit_delay
    short_total, short_event, _ = of_stockouts(
        lost_margin + shortage, plant.demand.margin + plant.demand.shortage_cost
    )
    margin = products.annual_demand @ (products.price - products.assembly_cost)
    return Estimates(
        years=years,
        orders=int(sales["orders"].sum()),
        profit=float(margin - _least_production_cost(plant.offered) @ parts.annual_demand - cost.value),
        cost=cost,
        costs={name: yearly(total, years, *rest) for name, (total, *rest) in costs.items()},
        all_shortages=yearly(short_total, years, short_event),
        usage=_usage(plant, stock_years, placed, years),
        short_shares=shares(sales["lost"] + sales["waited"], sales["orders"], stockout_orders),
        waits=waits_of(plant, runs, stockout_orders),
        jit_delay=jit_delay,
        average_stock=per_component(stock_years),
        replenishments=per_component(placed),
        lost_orders=per_component(tallies["lost"]),
        waited_orders=per_component(tallies["waited"]),
        lost_margin=per_component(lost_margin),
        shortage=per_component(shortage),
    )


def _usage(plant: SimulatedPlant, stock_years: Floats, placed: Floats, years: float) -> list[Estimate]:
    rows, policy = plant.rule_rows, plant.policy
    ways, nothing = policy.offer[plant.stocked], np.zeros(len(policy.offer))
    fixed, _ = rows.use(policy.offer, policy.stocked, nothing, nothing)
    # A row has D/Q for a year's orders, so each order that is placed counts as 1/D of 1/Q.
    demand = plant.instance.components.annual_demand[plant.stocked]
    per_order = rows.per_reciprocal[:, ways] @ diags_array(1 / np.where(demand > 0, demand, np.inf))
    totals = rows.per_stock[:, ways] @ stock_years.T + per_order @ placed.T
    one_order = per_column(np.maximum, csr_array(per_order.T), 0.0)
    return yearly_columns(totals.T, years, one_order, fixed)


def price_premium(offered: Instance, policy: Policy) -> float:
    """What the chosen ways to buy cost to produce in a year, above each component's least c D."""
    chosen = offered.by_offer.components.production_cost[policy.offer]
    return float((chosen - _least_production_cost(offered)) @ offered.components.annual_demand)


def _least_production_cost(offered: Instance) -> Floats:
    least = offered.components.production_cost.copy()
    np.minimum.at(least, offered.offers.component, offered.offers.numbers["production_cost"])
    return least


def _fixed_costs(plant: SimulatedPlant) -> tuple[float, float, float]:
    """What chance does not touch: JIT deliveries, suppliers' holding, and JIT suppliers' setups."""
    parts, policy = plant.instance.components, plant.policy
    jit, demand = ~policy.stocked, parts.annual_demand
    load = np.minimum(np.divide(demand, parts.capacity, out=np.zeros(len(demand)), where=demand > 0), 1)
    holding = parts.supplier_holding_rate * parts.production_cost
    # A JIT supplier makes its economic production quantity, whose holding and setups cost the same.
    each = np.sqrt(demand * parts.setup_cost * holding * (1 - load) / 2)[jit].sum()
    each *= plant.instance.jit_supplier_cost_factor
    of_stocked = (holding * load)[plant.stocked] @ plant.quantity / 2
    return float(parts.jit_unit_cost[jit] @ demand[jit]), float(of_stocked + each), float(each)


def _stockout_sizes(plant: SimulatedPlant) -> tuple[csr_array, csr_array]:
    """A guess at how many orders of each stream (row) one stockout of each component (column) makes short.

    They are those of the arrival that finds it out, and those that come while it is. The columns are the
    stocked components, and then the JIT ones that can be late, each time for one group of orders.
    """
    demand, takes, jit = plant.demand, plant.steps.takes, plant.demand.jit_needs
    stream = np.repeat(np.arange(takes.shape[0]), np.diff(takes.indptr))
    batch = demand.mean_batch * demand.lot

    def by_line(values: Floats, of_jit: Floats) -> csr_array:
        of_stocked = csr_array((values, takes.indices, takes.indptr), takes.shape)
        return csr_array(hstack([of_stocked, diags_array(of_jit) @ jit.sign()], format="csr"))

    return (
        by_line(batch[stream] * plant.can_be_short, np.ceil(batch / MOST_GROUPS) * (demand.orders > 0)),
        by_line(demand.orders[stream] * plant.stockout_years[takes.indices], np.zeros(len(batch))),
    )


def _stockout_orders(plant: SimulatedPlant, first_arrival: csr_array, while_out: csr_array) -> Floats:
    """For each product, in the longest of its components' stockouts."""
    instance = plant.instance
    orders = per_column(np.maximum, (first_arrival + while_out).T, 0.0)[: len(instance.products.ids)]
    # Nothing is known of a product that is never ordered, unless it cannot be short.
    at_risk = plant.policy.stocked | (instance.components.jit_on_time_rate < 1)
    untested = (instance.products.annual_demand == 0) & (instance.bom @ at_risk > 0)
    return np.where(untested, 1.0, orders)


def _stockout_costs(per_order: Floats, first_arrival: csr_array, while_out: csr_array) -> Floats:
    """For each component, if a short order of each stream costs `per_order`."""
    costs = diags_array(per_order)
    return per_column(np.maximum, costs @ first_arrival, 0.0) + per_column(np.add, costs @ while_out, 0.0)
