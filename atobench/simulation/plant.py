"""The plant that an instance and a policy describe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from atobench.simulation.demand import Demand, demand_on, per_column
from atobench.simulation.steps import Steps, steps_of
from instances.arrays import Bools, Floats, Indices
from instances.instance import Instance
from instances.lead_times import DAYS_A_YEAR
from instances.policy import Policy
from instances.rows import Rows
from instances.rule_rows import rows_for

# A lead time that varies by less than this share of its mean is fixed: the rest is rounding in σ².
_LEAST_VARIATION = 1e-6


@dataclass(frozen=True, eq=False)
class SimulatedPlant:
    """Columns cover the stocked components only. A JIT one has no stock, and can only be late."""

    offered: Instance
    """With all its ways to buy."""
    instance: Instance
    """With only the chosen ones."""
    policy: Policy
    stocked: Indices
    unreliable: Indices
    """The JIT components that can be late."""
    demand: Demand
    steps: Steps
    annual_use: Floats
    """D"""
    lead_time: Floats
    """T, the mean in years."""
    lead_time_sd: Floats
    """σ_T, in years."""

    @cached_property
    def ids(self) -> list[str]:
        return [self.instance.components.ids[j] for j in self.stocked.tolist()]

    @cached_property
    def rule_rows(self) -> Rows:
        """Of the limits and rules, over all the ways to buy."""
        return rows_for(self.offered, self.offered.all_rules)

    def name_of(self, component: int) -> str:
        """With its offer, as a message names it. `component` is a position in the instance."""
        return self.offered.name_of(int(self.policy.offer[component]))

    @cached_property
    def jit_delay(self) -> Floats:
        """Years that each of `unreliable` keeps an order waiting when it is late: its mean lead time."""
        parts = self.instance.components
        return _per(parts.lead_time_demand, parts.annual_demand)[self.unreliable]

    @cached_property
    def on_time_rate(self) -> Floats:
        """Of each of `unreliable`."""
        return self.instance.components.jit_on_time_rate[self.unreliable]

    @cached_property
    def waiting_products(self) -> Indices:
        """Those with customers who wait."""
        return np.flatnonzero(self.instance.products.backorder_share)

    @property
    def quantity(self) -> Floats:
        """Q, in units."""
        return self.policy.order_quantity[self.stocked]

    @cached_property
    def period(self) -> Floats:
        """Years to use up one order and get the next: how long a component takes to forget its start."""
        return _per(self.quantity, self.annual_use) + self.lead_time

    @cached_property
    def kept_in_order(self) -> Bools:
        """Where an order would overtake another if it could, and may not.

        With r below Q only one order is ever open, unless claims call for more. With a fixed lead time none
        catches up.
        """
        overlap = (self.steps.point >= self.steps.quantity) | self.demand.can_be_claimed
        return overlap & (self.lead_time_sd > 0) & (not self.instance.deliveries_overtake)

    @cached_property
    def lead_time_demand_sd(self) -> Floats:
        """The σ that the simulated orders and lead times give."""
        return np.sqrt(self.demand.variance * self.lead_time + (self.annual_use * self.lead_time_sd) ** 2)

    @cached_property
    def can_be_short(self) -> Bools:
        """Per line of `steps.takes`. False if deliveries take no time and r always leaves enough."""
        takes = self.steps.takes
        short: Bools = (self.lead_time[takes.indices] > 0) | (
            takes.data > self.steps.least_position[takes.indices]
        )
        return short

    @cached_property
    def can_stall(self) -> Bools:
        """Whether stock can come to rest above r and below what any order takes, never to be reordered.

        An order that waits takes such a rest, and so ends the stall.
        """
        least_order = per_column(np.minimum, self.steps.takes, empty=0.0)
        return (self.steps.least_position < least_order) & (self.annual_use > 0) & ~self.demand.can_be_claimed

    @cached_property
    def stockout_years(self) -> Floats:
        """Roughly how long a stockout lasts, if there is one. It widens intervals, and enters no estimate."""
        variation = _per(self.lead_time_sd, self.lead_time)
        # The tail of a gamma falls by its scale, and any open order that can overtake may end the wait.
        open_orders = np.where(self.kept_in_order, 1, np.floor(self.steps.point / self.steps.quantity) + 1)
        of_lead_time = self.lead_time_sd**2 * np.maximum(variation, 1) ** 2 / open_orders
        of_orders = _per(self.demand.variance * self.lead_time, self.annual_use**2)
        years: Floats = np.sqrt(of_lead_time + np.minimum(of_orders, self.lead_time**2))
        return years


def plant_of(offered: Instance, policy: Policy) -> SimulatedPlant:
    instance = offered.bought_on(policy.offer)
    parts, stocked = instance.components, np.flatnonzero(policy.stocked)
    unreliable = np.flatnonzero(~policy.stocked & (parts.jit_on_time_rate < 1))
    demand = demand_on(instance, stocked, unreliable)
    use = parts.annual_demand[stocked]
    lead_time = _per(parts.lead_time_demand[stocked], use)
    # σ² = v T + D² σ_T²
    unexplained = np.maximum(parts.lead_time_sd[stocked] ** 2 - demand.variance * lead_time, 0)
    stated_sd = parts.lead_time_days_sd[stocked] / DAYS_A_YEAR
    sd = np.where(np.isnan(stated_sd), _per(np.sqrt(unexplained), use), stated_sd)
    return SimulatedPlant(
        offered=offered,
        instance=instance,
        policy=policy,
        stocked=stocked,
        unreliable=unreliable,
        demand=demand,
        steps=steps_of(demand.takes, policy.order_quantity[stocked], policy.reorder_point[stocked]),
        annual_use=use,
        lead_time=lead_time,
        lead_time_sd=np.where((lead_time > 0) & (sd > _LEAST_VARIATION * lead_time), sd, 0.0),
    )


def _per(amount: Floats, base: Floats) -> Floats:
    """The ratio, or 0 where the base is."""
    return np.divide(amount, base, out=np.zeros(len(amount)), where=base > 0)
