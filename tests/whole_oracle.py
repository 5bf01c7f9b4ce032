"""Skewed demand and the terms written a second time, by summation and plain enumeration of Q and r."""

import functools
import math
import random

import numpy as np
from scipy import stats

from tests.oracle import Oracle

DISTRIBUTIONS = ("normal", "gamma", "poisson", "negative_binomial")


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

    def options(self, j):
        """Rows of cost, 1 - u and the use of each limit, without those that another beats in all."""
        rows = np.array([row for k in self.ways(j) for row in self._settings(k)]).reshape(-1, 6)
        worse = rows * [1, -1, *(name in self.document.get("limits", {}) for name in self.LIMITS)]
        beaten = ((worse[:, None] >= worse).all(axis=2) & (worse[:, None] > worse).any(axis=2)).any(axis=1)
        return rows[~beaten]

    def _settings(self, j):
        part, rows = self.parts[j], []
        if self.can_jit(j):
            rows.append([self.jit_cost(j), self.on_time(j), 1, self.demand[j], 0, 0])
        points = (
            np.arange(math.ceil(self.demand[j]) + 1)
            if self.is_whole(part)
            else np.linspace(0, self.demand[j], 41)
        )
        short = losses(self.distribution(part), part["lead_time_demand"], part["lead_time_sd"], points)
        for quantity in self.quantities(j) if part.get("mode") != "jit" else ():
            stocks = quantity / 2 + points - part["lead_time_demand"] + short
            rows += [
                [
                    self.stocked_cost(j, quantity, stock),
                    1 - loss / quantity,
                    0,
                    0,
                    *np.multiply(stock, self.per_stock(j)),
                ]
                for loss, stock in zip(short, stocks, strict=True)
                if loss <= quantity
            ]
        return rows

    def best_cost(self):
        """Of every combination of options. It is the optimum if Q and r are whole, and above it otherwise."""
        count = self.size
        options = [
            self.options(j).T.reshape(6, *(-1 if k == j else 1 for k in range(count))) for j in range(count)
        ]
        if not all(each.size for each in options):
            return math.inf
        cost = sum(each[0] for each in options)
        for product in self.products:
            fill = functools.reduce(np.multiply, [options[j][1] for j in self.needs[product["id"]]], 1.0)
            cost = cost + self.margin(product) * (1 - fill)
            cost = np.where(fill >= product.get("min_fill_rate", 0), cost, np.inf)
        for row, name in enumerate(self.LIMITS, 2):
            if name in self.document.get("limits", {}):
                cost = np.where(
                    sum(each[row] for each in options) <= self.document["limits"][name], cost, np.inf
                )
        return float(cost.min())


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
