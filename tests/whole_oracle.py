"""Skewed demand and the terms written a second time, by summation and plain enumeration of Q and r."""

import functools
import math
import random

import numpy as np
from scipy import stats

from tests.oracle import Oracle

DISTRIBUTIONS = ("normal", "gamma", "poisson", "negative_binomial")
# A sum may pass its bound by this share, so that a rule that is met exactly does not hang on a rounding.
ROUNDING = 1e-12


def frozen(name, mean, sd):
    """The SciPy distribution, or None for demand that is certain."""
    if name in ("poisson", "negative_binomial"):
        if name == "poisson" or sd * sd <= mean:
            return stats.poisson(mean) if mean else None
        return stats.nbinom(mean**2 / (sd * sd - mean), mean / (sd * sd))
    if sd == 0:
        return None
    return stats.norm(mean, sd) if name == "normal" else stats.gamma((mean / sd) ** 2, scale=sd * sd / mean)


def losses(name, mean, sd, points):
    """L(r): a sum for counts, and the formulas of docs/model.md for the others."""
    points, demand = np.asarray(points, dtype=float), frozen(name, mean, sd)
    if demand is None:
        return np.maximum(mean - points, 0)
    if name == "normal":
        return sd * sd * demand.pdf(points) - (points - mean) * demand.sf(points)
    if name == "gamma":
        return mean * stats.gamma.sf(points, demand.args[0] + 1, scale=sd * sd / mean) - points * demand.sf(
            points
        )
    counts = np.arange(int(points.max() + mean + 40 * demand.std() + 90 * demand.var() / mean))
    return np.maximum(counts - points[..., None], 0) @ demand.pmf(counts)


class WholeOracle(Oracle):
    def distribution(self, part):
        return part.get("distribution", self.document.get("distribution", "normal"))

    def loss_and_surplus(self, part, point):
        mean = part["lead_time_demand"]
        short = float(losses(self.distribution(part), mean, part["lead_time_sd"], point))
        return short, point - mean + short

    def varies(self, part):
        return frozen(self.distribution(part), part["lead_time_demand"], part["lead_time_sd"]) is not None

    def is_whole(self, part):
        return self.document.get("whole_units") or self.distribution(part) in DISTRIBUTIONS[2:]

    def quantities(self, j):
        """Every allowed Q, or a grid if it is continuous."""
        part, least = self.parts[j], self.parts[j].get("min_order_quantity", 0)
        if step := part.get("order_multiple", 1 if self.is_whole(part) else 0):
            values = step * np.arange(1, (self.demand[j] + least) / step + 3)
            values = values[(values >= least) & (values == values.round() if self.is_whole(part) else True)]
            least = values[0]
        else:
            values = np.linspace(
                least, min(max(self.demand[j], least), part.get("max_order_quantity", 1e9)), 25
            )
        return values[
            (values > 0) & (values <= min(max(self.demand[j], least), part.get("max_order_quantity", 1e9)))
        ]

    def bound_slacks(self, j, quantity, point):
        part, allowed = self.parts[j], self.quantities(j)
        most_point = math.ceil(self.demand[j]) if self.is_whole(part) else self.demand[j]
        on_terms = not self.is_whole(part) or point == round(point)
        if self.is_whole(part) or "order_multiple" in part:
            on_terms = on_terms and np.isclose(allowed, quantity, rtol=1e-12).any()
        on_terms = on_terms and quantity >= part.get("min_order_quantity", 0)
        return [1 - quantity / allowed[-1], most_point - point, point if on_terms else -1]

    def settings(self, k, quantities, points):
        """Of a way to buy: rows of y, Q, r, cost, stock, 1 - u and k, and then what it adds to each bound."""
        part, mean = self.parts[k], self.parts[k]["lead_time_demand"]
        rows = [[0, 0, 0, self.jit_cost(k), 0, self.on_time(k)]] if self.can_jit(k) else []
        short = losses(self.distribution(part), mean, part["lead_time_sd"], points)
        # L(0) is μ where demand cannot be negative, and then L = Q must not hang on a rounding.
        short[0] = short[0] if self.distribution(part) == "normal" else mean
        for quantity in quantities if part.get("mode") != "jit" else ():
            for point, loss in zip(points[short <= quantity], short[short <= quantity], strict=True):
                stock = quantity / 2 + point - mean + loss
                rows.append(
                    [1, quantity, point, self.stocked_cost(k, quantity, stock), stock, 1 - loss / quantity]
                )
        for row in rows:
            row += [k, *(sign * self.adds(rule, k, row[1], row[4]) for rule, sign, _ in self.bounds)]
        return np.reshape(rows, (-1, 7 + len(self.bounds)))

    def points(self, k, grid):
        """Every allowed r, or a grid if it is continuous."""
        if self.is_whole(self.parts[k]):
            return np.arange(math.ceil(self.demand[k]) + 1)
        return np.linspace(0, self.demand[k], grid)

    def options(self, j):
        """A component's settings, without those that another beats in cost, 1 - u and every bound."""
        rows = np.vstack([self.settings(k, self.quantities(k), self.points(k, 41)) for k in self.ways(j)])
        worse = np.column_stack([rows[:, 3], -rows[:, 5], rows[:, 7:]])
        beats = (worse[:, None] >= worse).all(axis=2) & (worse[:, None] > worse).any(axis=2)
        if self.suppliers:
            beats &= (rows[:, None, [0, 6]] == rows[:, [0, 6]]).all(axis=2)
        return rows[~beats.any(axis=1)]

    def best_cost(self):
        """Of every combination of options. It is the optimum if Q and r are whole, and above it otherwise."""
        options = [self.options(j) for j in range(self.size)]
        stocked, _, _, own_cost, _, available, ways, *uses = (
            np.ix_(*(rows[:, column] for rows in options)) for column in range(7 + len(self.bounds))
        )
        paid, mixed = self.charges([k.astype(int) for k in ways], stocked)
        cost = np.where(mixed, np.inf, sum(own_cost) + paid)
        for product in self.products:
            fill = functools.reduce(np.multiply, [available[j] for j in self.needs[product["id"]]], 1.0)
            cost = cost + self.margin(product) * (1 - fill)
            cost = np.where(fill >= product.get("min_fill_rate", 0), cost, np.inf)
        for use, (_, sign, size) in zip(uses, self.bounds, strict=True):
            cost = np.where(sum(use) <= sign * size + ROUNDING * size, cost, np.inf)
        return float(cost.min(initial=np.inf))


def random_whole_document(seed, components=3, limits=False, whole=True):
    """Demands of a few dozen a year, any distribution and any terms. Margins run from thin to fat."""
    draw = random.Random(seed)
    margin = draw.choice((15, 60, 300, 5000))
    products = [
        {
            "id": f"P{i}",
            "annual_demand": draw.uniform(3, 11),
            "price": 10 + margin * draw.uniform(0.3, 2),
            "assembly_cost": 10,
        }
        for i in range(draw.randint(1, 3))
    ]
    parts, bom = [], []
    for j in range(components):
        users = draw.sample(products, draw.randint(1, len(products)))
        bom += [{"product": user["id"], "component": f"c{j}", "quantity": 1} for user in users]
        mean = sum(user["annual_demand"] for user in users) * draw.choice((0.03, 0.15, 0.4, 1.1))
        mean, price = math.ceil(mean) if draw.random() < 0.2 else mean, draw.uniform(10, 200)
        part = {
            "id": f"c{j}",
            "purchase_price": price,
            "lead_time_demand": mean,
            "lead_time_sd": mean * draw.choice((0, 0.1, 0.4, 0.8, 1.6)),
            "order_cost": draw.choice((0, 5, 40, 200)),
            "jit_unit_cost": price * draw.uniform(0.05, 0.5),
            "unit_space": draw.uniform(0.1, 2),
            "distribution": draw.choice(DISTRIBUTIONS),
        }
        terms = {"order_multiple": draw.choice((2, 2.5, 6)), "min_order_quantity": draw.choice((3, 7.5, 40))}
        part |= {name: value for name, value in terms.items() if draw.random() < 0.35}
        if draw.random() < 0.2:
            part["max_order_quantity"] = part.get("min_order_quantity", 0) + draw.choice((6, 9.5))
        if draw.random() < 0.15:
            del part["jit_unit_cost"]
            part["mode"] = "qr"
        parts.append(part)
    document = {"format": "atobench-instance/1", "holding_rate": 0.2, "whole_units": whole}
    document |= {"products": products, "components": parts, "bom": bom}
    if limits:
        sizes = {
            "max_jit_components": draw.randint(0, 2),
            "max_jit_units": draw.uniform(0, 25),
            "max_inventory_value": sum(part["purchase_price"] for part in parts) * draw.uniform(1.5, 9),
            "max_storage_space": sum(part["unit_space"] for part in parts) * draw.uniform(1.5, 9),
        }
        document["limits"] = {name: size for name, size in sizes.items() if draw.random() < 0.55}
        for product in products:
            if draw.random() < 0.25:
                product["min_fill_rate"] = draw.choice((0.5, 0.9, 0.99, 0.9999))
    return document
