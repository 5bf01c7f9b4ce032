"""The simulated plant as one would write it in SimPy, for unit orders and the bill of materials' demand."""

import math
import random
from collections.abc import Iterator
from typing import Any, NamedTuple

import simpy

import atobench


class Counted(NamedTuple):
    orders: int
    lost_margin: float
    replenishments: float
    stock_value: float
    """The last three are yearly means."""


class Part:
    def __init__(self, env: simpy.Environment, row: dict[str, Any], mean: float, sd: float) -> None:
        self.env, self.quantity, self.point = env, row["order_quantity"], row["reorder_point"]
        self.shape, self.scale = (mean / sd) ** 2, sd**2 / mean
        self.on_hand = self.position = self.point + self.quantity
        self.area = self.since = 0.0
        self.orders = 0

    def move(self, units: float) -> None:
        self.area += self.on_hand * (self.env.now - self.since)
        self.since = self.env.now
        self.on_hand += units

    def take(self, units: float, chance: random.Random) -> None:
        self.move(-units)
        self.position -= units
        while self.position <= self.point:
            self.position += self.quantity
            self.orders += 1
            self.env.process(self.deliver(chance.gammavariate(self.shape, self.scale)))

    def deliver(self, delay: float) -> Iterator[simpy.Event]:
        yield self.env.timeout(delay)
        self.move(self.quantity)


def simpy_plant(evaluation: atobench.Evaluation, years: float, seed: int) -> Counted:
    instance, env, chance = evaluation.instance, simpy.Environment(), random.Random(seed)
    products, components, bom = instance.products, instance.components, instance.bom.toarray()
    parts = {}
    for j, row in enumerate(evaluation.to_dict()["components"]):
        if row["mode"] == "qr":
            demand = float(components.annual_demand[j])
            mean = float(components.lead_time_demand[j]) / demand
            unexplained = components.lead_time_sd[j] ** 2 - mean * (products.annual_demand @ bom[:, j] ** 2)
            parts[j] = Part(env, row, mean, math.sqrt(unexplained) / demand)
    orders, lost_margin = 0, 0.0

    def customers(rate: float, margin: float, needs: list[tuple[Part, float]]) -> Iterator[simpy.Event]:
        nonlocal orders, lost_margin
        while True:
            yield env.timeout(chance.expovariate(rate))
            orders += 1
            if all(part.on_hand >= units for part, units in needs):
                for part, units in needs:
                    part.take(units, chance)
            else:
                lost_margin += margin

    margins = (products.price - products.assembly_cost).tolist()
    for rate, margin, row in zip(products.annual_demand.tolist(), margins, bom.tolist(), strict=True):
        env.process(customers(rate, margin, [(part, row[j]) for j, part in parts.items() if row[j]]))
    env.run(until=years)
    for part in parts.values():
        part.move(0)
    return Counted(
        orders,
        lost_margin / years,
        sum(part.orders for part in parts.values()) / years,
        sum(part.area * float(components.purchase_price[j]) for j, part in parts.items()) / years,
    )
