"""The simulated plant as one would write it in SimPy, for the bill of materials' demand.

Lead times are independent, and a policy's offers are not read.
"""

import math
import random
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import simpy

import atobench


class Counted(NamedTuple):
    orders: int
    lost_margin: float
    replenishments: float
    stock_value: float
    """The last three are yearly means."""
    products: list["Product"]


class Part:
    def __init__(self, env: simpy.Environment, row: dict[str, Any], mean: float, sd: float) -> None:
        self.env, self.quantity, self.point = env, row["order_quantity"], row["reorder_point"]
        self.shape, self.scale = (mean / sd) ** 2, sd**2 / mean
        self.on_hand = self.position = self.point + self.quantity
        self.area = self.since = 0.0
        self.orders = 0
        self.claims: deque[tuple[float, simpy.Event]] = deque()

    def move(self, units: float) -> None:
        self.area += self.on_hand * (self.env.now - self.since)
        self.since = self.env.now
        self.on_hand += units

    def take(self, units: float, chance: random.Random) -> None:
        """As many as are there. The rest is for the caller to claim."""
        self.move(-min(units, self.on_hand))
        self.position -= units
        while self.position <= self.point:
            self.position += self.quantity
            self.orders += 1
            self.env.process(self.deliver(chance.gammavariate(self.shape, self.scale)))

    def claim(self, units: float) -> simpy.Event:
        self.claims.append((units, met := self.env.event()))
        return met

    def deliver(self, delay: float) -> Iterator[simpy.Event]:
        yield self.env.timeout(delay)
        self.move(self.quantity)
        while self.claims and self.on_hand:
            units, met = self.claims.popleft()
            handed = min(units, self.on_hand)
            self.move(-handed)
            if handed < units:
                self.claims.appendleft((units - handed, met))
            else:
                met.succeed()


@dataclass
class Product:
    needs: list[tuple[Part, float]]
    jit: list[tuple[float, float]]
    """The on-time rate and the lead time of each JIT part that can be late."""
    backorder_share: float
    orders: int = 0
    lost: int = 0
    waits: list[float] = field(default_factory=list)
    """In years."""

    def customers(
        self, env: simpy.Environment, chance: random.Random, demand: float, mean_batch: float
    ) -> Iterator[simpy.Event]:
        while True:
            yield env.timeout(chance.expovariate(demand / mean_batch))
            self.order(env, chance)
            while mean_batch > 1 and chance.random() > 1 / mean_batch:
                self.order(env, chance)

    def order(self, env: simpy.Environment, chance: random.Random) -> None:
        self.orders += 1
        late = [delay for rate, delay in self.jit if chance.random() > rate]
        lacking = [(part, units - part.on_hand) for part, units in self.needs if part.on_hand < units]
        if late or lacking:
            if chance.random() >= self.backorder_share:
                self.lost += 1
                return
            env.process(self.wait(env, [*map(env.timeout, late), *(part.claim(n) for part, n in lacking)]))
        for part, units in self.needs:
            part.take(units, chance)

    def wait(self, env: simpy.Environment, deliveries: list[simpy.Event]) -> Iterator[simpy.Event]:
        since = env.now
        yield env.all_of(deliveries)
        self.waits.append(env.now - since)


def simpy_plant(evaluation: atobench.Evaluation, years: float, seed: int) -> Counted:
    instance, env, chance = evaluation.instance, simpy.Environment(), random.Random(seed)
    products, components, bom = instance.products, instance.components, instance.bom.toarray()
    dispersion = np.fmax(12 * products.monthly_demand_sd**2 / products.annual_demand, 1)
    parts, jit = {}, {}
    for j, row in enumerate(evaluation.to_dict()["components"]):
        demand = float(components.annual_demand[j])
        mean = float(components.lead_time_demand[j]) / demand
        if row["mode"] == "qr":
            of_orders = mean * (dispersion * products.annual_demand) @ bom[:, j] ** 2
            parts[j] = Part(env, row, mean, math.sqrt(components.lead_time_sd[j] ** 2 - of_orders) / demand)
        elif components.jit_on_time_rate[j] < 1:
            jit[j] = float(components.jit_on_time_rate[j]), mean
    sold = []
    for i, row in enumerate(bom.tolist()):
        needs = [(part, row[j]) for j, part in parts.items() if row[j]]
        sold.append(Product(needs, [jit[j] for j in jit if row[j]], float(products.backorder_share[i])))
        batch = float(dispersion[i] + 1) / 2
        env.process(sold[i].customers(env, chance, float(products.annual_demand[i]), batch))
    env.run(until=years)
    for part in parts.values():
        part.move(0)
    return Counted(
        sum(product.orders for product in sold),
        float((products.price - products.assembly_cost) @ [product.lost for product in sold]) / years,
        sum(part.orders for part in parts.values()) / years,
        sum(part.area * float(components.purchase_price[j]) for j, part in parts.items()) / years,
        sold,
    )
