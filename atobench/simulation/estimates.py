"""From what the runs counted to yearly figures with their intervals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from atobench.simulation.demand import per_column
from atobench.simulation.intervals import Estimate, event_size, lost_shares, yearly
from atobench.simulation.plant import SimulatedPlant
from atobench.simulation.run import Run
from instances.arrays import Floats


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
    """Its parts."""
    usage: dict[str, Estimate]
    """Of each limit that is given."""
    lost_shares: list[Estimate]
    """Of each product's orders."""
    average_stock: Floats
    """Per component, like the rest."""
    replenishments: Floats
    lost_orders: Floats
    lost_margin: Floats

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False


def estimates_of(plant: SimulatedPlant, runs: Sequence[Run], years: float) -> Estimates:
    instance, stocked = plant.instance, plant.stocked
    products, parts = instance.products, instance.components
    tallies = np.stack([run.state.parts for run in runs])
    sales = np.stack([run.state.streams[: len(products.ids)] for run in runs])
    stock_years = np.stack([run.stock_years for run in runs])
    placed, lost_margin = tallies["orders"], tallies["lost_margin"]
    stockout_orders, stockout_margin = _stockout_sizes(plant)

    def largest_event(totals: Floats, guess: Floats) -> float:
        return float(event_size(totals, guess).max(initial=0))

    ordering, setup = (
        cost[stocked] * (plant.annual_use > 0) for cost in (parts.order_cost, parts.setup_cost)
    )
    deliveries, supplier_holding, jit_setup = _fixed_costs(plant)
    # For each part of the cost: the total of each run, the size of a rare event, and what is fixed.
    costs = {
        "lost_margin": (lost_margin.sum(axis=1), largest_event(lost_margin, stockout_margin), 0.0),
        "replenishment": (placed @ ordering, largest_event(placed * ordering, ordering), deliveries),
        "holding": (stock_years @ (instance.holding_rate * parts.purchase_price[stocked]), 0.0, 0.0),
        "supplier_holding": (np.zeros(len(runs)), 0.0, supplier_holding),
        "supplier_setup": (placed @ setup, largest_event(placed * setup, setup), jit_setup),
    }
    totals, events, fixed = zip(*costs.values(), strict=True)
    cost = yearly(np.sum(totals, axis=0), years, max(events), sum(fixed))

    def usage(limit: str) -> Estimate:
        per_jit, per_stock = parts.use_of(limit)
        return yearly(stock_years @ per_stock[stocked], years, fixed=float(per_jit @ ~plant.policy.stocked))

    def per_component(totals: Floats) -> Floats:
        return np.bincount(stocked, totals.sum(axis=0) / years, len(parts.ids)).astype(np.float64)

    margin = products.annual_demand @ (products.price - products.assembly_cost)
    return Estimates(
        years=years,
        orders=int(sales["orders"].sum()),
        profit=float(margin - parts.production_cost @ parts.annual_demand - cost.value),
        cost=cost,
        costs={name: yearly(total, years, *rest) for name, (total, *rest) in costs.items()},
        usage={limit: usage(limit) for limit in instance.limits.given()},
        lost_shares=lost_shares(sales["lost"], sales["orders"], stockout_orders),
        average_stock=per_component(stock_years),
        replenishments=per_component(placed),
        lost_orders=per_component(tallies["lost"]),
        lost_margin=per_component(lost_margin),
    )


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


def _stockout_sizes(plant: SimulatedPlant) -> tuple[Floats, Floats]:
    """A guess at what one stockout loses: in orders of each product, and in margin for each component."""
    demand, takes, products = plant.demand, plant.steps.takes, plant.instance.products
    stream = np.repeat(np.arange(takes.shape[0]), np.diff(takes.indptr))
    first_arrival = (demand.mean_batch * demand.lot)[stream] * plant.can_be_short
    while_out = demand.orders[stream] * plant.stockout_years[takes.indices]

    def by_line(values: Floats) -> csr_array:
        return csr_array((values, takes.indices, takes.indptr), takes.shape)

    orders = per_column(np.maximum, csr_array(by_line(first_arrival + while_out).T), 0.0)[: len(products.ids)]
    margin = per_column(np.maximum, by_line(first_arrival * demand.margin[stream]), 0.0)
    margin += per_column(np.add, by_line(while_out * demand.margin[stream]), 0.0)
    # Nothing is known of a product that is never ordered, unless it needs no stock.
    untested = (products.annual_demand == 0) & (plant.instance.bom @ plant.policy.stocked > 0)
    return np.where(untested, 1.0, orders), margin
