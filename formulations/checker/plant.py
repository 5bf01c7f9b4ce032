"""An instance in ball arithmetic, and the exact evaluation of a policy."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple

from flint import arb

from formulations.checker.component import ZERO, Component
from instances.errors import quoted
from instances.instance import Instance
from instances.policy import Policy

# A policy may pass a limit by this share, which is rounding. The bound is for the limits as stated.
SLACK = 1 + 1e-12


class Limit(NamedTuple):
    name: str
    allowance: arb
    per_jit: Sequence[float]
    per_stock: Sequence[float]


def total(terms: Iterable[arb]) -> arb:
    return sum(terms, ZERO)


class Plant:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        products, parts, bom = instance.products, instance.components, instance.bom
        self.needs = [bom.indices[a:b].tolist() for a, b in pairwise(bom.indptr.tolist())]
        self.margin = [
            arb(demand) * (arb(price) - cost)
            for demand, price, cost in zip(
                products.annual_demand, products.price, products.assembly_cost, strict=True
            )
        ]
        self.min_fill: list[float] = products.min_fill_rate.tolist()
        self.components = [_component(instance, j) for j in range(len(parts.ids))]
        self.production_cost = total(
            arb(c) * d for c, d in zip(parts.production_cost, parts.annual_demand, strict=True)
        )
        none = [0.0] * len(parts.ids)
        uses = {
            "max_jit_components": ([1.0] * len(none), none),
            "max_jit_units": (parts.annual_demand.tolist(), none),
            "max_inventory_value": (none, parts.purchase_price.tolist()),
            "max_storage_space": (none, parts.unit_space.tolist()),
        }
        self.limits = [Limit(name, arb(most), *uses[name]) for name, most in instance.limits.given().items()]
        never_short = {
            j for needs, fill in zip(self.needs, self.min_fill, strict=True) if fill == 1 for j in needs
        }
        self.can_jit: list[bool] = (~parts.must_be_stocked).tolist()
        self.can_stock = [
            not (parts.must_be_jit[j] or _unstockable(component, j in never_short))
            and not any(limit.allowance == 0 and limit.per_stock[j] > 0 for limit in self.limits)
            for j, component in enumerate(self.components)
        ]

    def by_component(self, per_product: Sequence[arb]) -> list[arb]:
        """For each component, the sum over its products."""
        sums = [ZERO] * len(self.components)
        for needs, amount in zip(self.needs, per_product, strict=True):
            for j in () if amount == 0 else needs:
                sums[j] += amount
        return sums

    def by_product(self, per_component: Sequence[arb]) -> list[arb]:
        return [total(map(per_component.__getitem__, needs)) for needs in self.needs]

    def evaluate(self, policy: Policy) -> tuple[arb, list[arb], list[str]]:
        """The controllable cost, the fill rates, and each condition that is not certainly met."""
        cost, faults, ids = ZERO, [], self.instance.components.ids
        available, stock = [arb(1)] * len(ids), [ZERO] * len(ids)
        for j, part in enumerate(self.components):
            if not (self.can_stock[j] if policy.stocked[j] else self.can_jit[j]):
                faults.append(f"component {quoted(ids[j])} cannot have this mode")
            if not policy.stocked[j]:
                cost += part.jit_cost
                continue
            quantity, point = arb(policy.order_quantity[j]), arb(policy.reorder_point[j])
            loss, surplus, _ = part.at(point - part.mean)
            if not (
                quantity > 0
                and point >= 0
                and quantity.max(point) <= part.demand * SLACK
                and loss <= quantity * SLACK
            ):
                faults.append(f"component {quoted(ids[j])} breaks 0 < Q ≤ D, 0 ≤ r ≤ D or L(r) ≤ Q")
            stock[j], available[j] = quantity / 2 + surplus, (1 - loss / quantity).max(ZERO)
            cost += part.stocked_cost(quantity, stock[j])
        fills = []
        for name, needs, margin, least in zip(
            self.instance.products.ids, self.needs, self.margin, self.min_fill, strict=True
        ):
            fill = arb(1)
            for j in needs:
                fill *= available[j]
            if least > 0 and not fill * SLACK >= least:
                faults.append(f"product {quoted(name)} is below its min_fill_rate")
            cost += margin * (1 - fill)
            fills.append(fill)
        for limit in self.limits:
            use = total(
                stock[j] * limit.per_stock[j] if y else arb(limit.per_jit[j])
                for j, y in enumerate(policy.stocked)
            )
            if not use <= limit.allowance * SLACK:
                faults.append(f"the policy exceeds {limit.name}")
        return cost, fills, faults


def _component(instance: Instance, j: int) -> Component:
    parts = instance.components
    demand, setup = arb(parts.annual_demand[j]), arb(parts.setup_cost[j])
    supplier_rate = arb(parts.supplier_holding_rate[j]) * parts.production_cost[j].item()
    load = (demand / arb(parts.capacity[j])).min(arb(1)) if 0 < parts.capacity[j] < inf else ZERO
    jit_supplier = (2 * demand * setup * supplier_rate * (1 - load)).nonnegative_part().sqrt()
    return Component(
        demand=demand,
        mean=arb(parts.lead_time_demand[j]),
        sd=arb(parts.lead_time_sd[j]),
        ordering=demand * (setup + arb(parts.order_cost[j])),
        supplier_holding=supplier_rate * load / 2,
        holding=arb(parts.purchase_price[j]) * instance.holding_rate,
        jit_cost=demand * arb(parts.jit_unit_cost[j]) + jit_supplier * instance.jit_supplier_cost_factor,
    )


def _unstockable(part: Component, never_short: bool) -> bool:
    """True only if it is certain that no Q and r are allowed."""
    if never_short and (part.sd > 0 or part.mean > part.demand):
        return True
    return bool(part.demand == 0 or part.at(part.demand - part.mean)[0] > part.demand)
