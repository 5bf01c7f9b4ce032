"""The model written a second time, plainly, on the JSON form. It shares no code with the product."""

import copy
import itertools
import json
import math
import random
import warnings
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

CASES = Path(__file__).parent / "cases"
BEST_KNOWN = json.loads((CASES / "best-known.json").read_text())
# The measures that have a plant-wide limit, which is named max_ and then the measure.
LIMITED = ("jit_components", "jit_units", "inventory_value", "storage_space")
MEASURES = (*LIMITED, "orders_per_year", "spend")
WITH_FLOORS = ("jit_components", "jit_units", "spend")


def case(name):
    """A stored case as a dictionary."""
    folder = Path(__file__).parents[1] / "instances" / "data" if name == "huang2014-20" else CASES
    return json.loads((folder / f"{name}.json").read_text())


def loss(point, mean, sd):
    if sd == 0:
        return max(mean - point, 0.0)
    z = (point - mean) / sd
    return max(
        sd * (math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2), 0.0
    )


class Oracle:
    """A policy is a list with None for JIT, or (Q, r). `parts` has the components, and then the offers."""

    def __init__(self, document):
        self.document, self.products, self.parts = document, document["products"], document["components"]
        sales = {product["id"]: product["annual_demand"] for product in self.products}
        position = {part["id"]: j for j, part in enumerate(self.parts)}
        derived, self.needs = [0.0] * len(self.parts), {name: [] for name in sales}
        for line in document["bom"]:
            derived[position[line["component"]]] += line["quantity"] * sales[line["product"]]
            self.needs[line["product"]].append(position[line["component"]])
        self.demand = [part.get("annual_demand", d) for part, d in zip(self.parts, derived, strict=True)]
        self.size, offers = len(self.parts), document.get("offers", [])
        self.owner = [*range(self.size), *(position[offer["component"]] for offer in offers)]
        self.parts = self.parts + [
            {**self.parts[position[offer["component"]]], "jit_unit_cost": None, **offer} for offer in offers
        ]
        self.demand = [self.demand[j] for j in self.owner]
        limits, self.suppliers = document.get("limits", {}), document.get("suppliers", [])
        self.rules = [
            {"name": name, "measure": measure, "at_most": limits[name]}
            for measure in LIMITED
            if (name := f"max_{measure}") in limits
        ] + document.get("rules", [])
        # Each bound says that sign × use ≤ sign × size: the ceilings, and then the floors.
        self.bounds = [
            (rule, sign, rule[side])
            for side, sign in (("at_most", 1), ("at_least", -1))
            for rule in self.rules
            if side in rule
        ]

    def ways(self, j):
        return [k for k, owner in enumerate(self.owner) if owner == j]

    def ways_of(self, result):
        """The row of `parts` that a result takes for each component."""
        return [
            next(k for k in self.ways(j) if row["offer"] == (self.parts[k]["id"] if k != j else None))
            for j, row in enumerate(result.to_dict()["components"])
        ]

    def can_jit(self, k):
        return self.parts[k].get("mode") != "qr" and self.parts[k].get("jit_unit_cost") is not None

    def on_time(self, k):
        return self.parts[k].get("jit_on_time_rate", 1)

    def production(self, k):
        return self.demand[k] * self.parts[k].get("production_cost", self.parts[k]["purchase_price"])

    def dearer(self, k):
        return self.production(k) - min(map(self.production, self.ways(self.owner[k])))

    @staticmethod
    def margin(product):
        lost = product["price"] - product.get("assembly_cost", 0)
        return product["annual_demand"] * product.get("shortage_cost", lost)

    def profit(self, controllable_cost):
        earned = sum(p["annual_demand"] * (p["price"] - p.get("assembly_cost", 0)) for p in self.products)
        return earned - sum(self.production(j) - self.dearer(j) for j in range(self.size)) - controllable_cost

    def loss_and_surplus(self, part, point):
        mean, sd = part["lead_time_demand"], part["lead_time_sd"]
        return loss(point, mean, sd), loss(mean, point, sd)

    def bound_slacks(self, j, quantity, point):
        return [1 - quantity / self.demand[j], 1 - point / self.demand[j], point / self.demand[j]]

    def covers(self, rule, k):
        part = self.parts[k]
        in_group = "group" not in rule or rule["group"] in part.get("groups", ())
        return in_group and ("supplier" not in rule or rule["supplier"] == part.get("supplier"))

    def adds(self, rule, k, quantity, stock):
        """What a way to buy adds to a rule's sum. Q and the stock are 0 if it is JIT."""
        part, demand = self.parts[k], self.demand[k]
        amounts = {
            "jit_components": 0 if quantity else 1,
            "jit_units": 0 if quantity else demand,
            "inventory_value": part["purchase_price"] * stock,
            "storage_space": part.get("unit_space", 0) * stock,
            "orders_per_year": demand / quantity if quantity else 0,
            "spend": part["purchase_price"] * demand,
        }
        return float(amounts[rule["measure"]]) if self.covers(rule, k) else 0.0

    def use(self, rule, policy, ways=None):
        total = 0.0
        for k, setting in zip(ways or range(self.size), policy, strict=True):
            if self.covers(rule, k):
                quantity, point = setting or (0, 0)
                stock = quantity / 2 + self.loss_and_surplus(self.parts[k], point)[1] if setting else 0
                total += self.adds(rule, k, quantity, stock)
        return total

    def charges(self, ways, stocked):
        """What the suppliers charge for JIT, and whether one that allows a single mode has both.

        Each argument has an entry for each component, which may be an array over many policies.
        """
        paid, mixed = 0.0, False
        for supplier in self.suppliers:
            sells = np.array([part.get("supplier") == supplier["id"] for part in self.parts])
            any_jit = any_stocked = False
            for k, y in zip(ways, stocked, strict=True):
                any_jit, any_stocked = any_jit | (sells[k] & (y == 0)), any_stocked | (sells[k] & (y == 1))
            paid = paid + supplier.get("jit_fixed_cost", 0) * any_jit
            mixed = mixed | (any_jit & any_stocked & supplier.get("same_mode", False))
        return paid, mixed

    def _supplier(self, j):
        """s, h c and D/P."""
        part, demand = self.parts[j], self.demand[j]
        rate = part.get("supplier_holding_rate", 0) * part.get("production_cost", part["purchase_price"])
        return part.get("setup_cost", 0), rate, demand / part.get("capacity", math.inf) if demand else 0

    def jit_cost(self, j):
        (setup, rate, load), demand = self._supplier(j), self.demand[j]
        at_supplier = math.sqrt(2 * demand * setup * rate * (1 - load))
        return (
            self.parts[j]["jit_unit_cost"] * demand
            + self.document.get("jit_supplier_cost_factor", 1) * at_supplier
            + self.dearer(j)
        )

    def stocked_cost(self, j, quantity, stock):
        (setup, rate, load), part = self._supplier(j), self.parts[j]
        cost = self.demand[j] * (part["order_cost"] + setup) / quantity + rate * quantity * load / 2
        return cost + self.document["holding_rate"] * part["purchase_price"] * stock + self.dearer(j)

    def evaluate(self, policy, ways=None):
        """Controllable cost, use of each rule, and relative slacks that are all ≥ 0 if it is feasible."""
        ways, slacks, available = ways or range(self.size), [], []
        cost, mixed = self.charges(ways, [setting is not None for setting in policy])
        for j, setting in zip(ways, policy, strict=True):
            if setting is None:
                cost += self.jit_cost(j)
                available.append(self.on_time(j))
                continue
            quantity, point = setting
            short, surplus = self.loss_and_surplus(self.parts[j], point)
            cost += self.stocked_cost(j, quantity, quantity / 2 + surplus)
            available.append(1 - short / quantity)
            slacks += [available[-1], *self.bound_slacks(j, quantity, point)]
        use = {rule["name"]: self.use(rule, policy, ways) for rule in self.rules}
        for product in self.products:
            fill = math.prod(max(available[j], 0) for j in self.needs[product["id"]])
            cost += self.margin(product) * (1 - fill)
            if least := product.get("min_fill_rate"):
                slacks.append((fill - least) / max(1 - least, 1e-3))
        slacks += [sign * (size - use[rule["name"]]) / (size or 1) for rule, sign, size in self.bounds]
        return cost, use, slacks + [-1] * int(mixed)

    def cost_if_feasible(self, policy, tolerance=0.0, ways=None):
        chosen = zip(ways or range(self.size), policy, strict=True)
        if any(
            self.parts[k].get("mode") == "jit" if setting else not self.can_jit(k) for k, setting in chosen
        ):
            return math.inf
        cost, _, slacks = self.evaluate(policy, ways)
        return math.inf if min(slacks, default=0) < -tolerance else cost

    def best_cost(self):
        """Without offers: the cheapest feasible policy found for any mode string, from several starts."""
        best, strings = math.inf, list(itertools.product((False, True), repeat=len(self.parts)))
        for least, modes in sorted(zip(map(self._least_cost, strings), strings, strict=True)):
            if least < best:
                stocked = [j for j, y in enumerate(modes) if y]
                best = min([best, *(self._descend(stocked, z) for z in (2.0, 0.0, -6.0))])
        return best

    def _least_cost(self, modes):
        """With no shortage and no safety stock, at the economic order quantity. Infinite if not allowed."""
        jit, (paid, mixed) = [j for j, y in enumerate(modes) if not y], self.charges(range(self.size), modes)
        # No order is larger than a year's demand, and no stock is below nothing.
        most = [demand * y for demand, y in zip(self.demand, modes, strict=True)]
        if (
            any(part.get("mode") == ("jit" if y else "qr") for part, y in zip(self.parts, modes, strict=True))
            or any(y and not demand for y, demand in zip(modes, self.demand, strict=True))
            or any(
                sign * sum(self.adds(rule, j, quantity, 0) for j, quantity in enumerate(most)) > sign * size
                for rule, sign, size in self.bounds
            )
            or mixed
        ):
            return math.inf
        total = paid + sum(map(self.jit_cost, jit))
        for j in set(range(len(modes))).difference(jit):
            setup, rate, load = self._supplier(j)
            carrying = rate * load + self.document["holding_rate"] * self.parts[j]["purchase_price"]
            total += math.sqrt(2 * self.demand[j] * (self.parts[j]["order_cost"] + setup) * carrying)
        return total

    def _descend(self, stocked, safety):
        parts = [self.parts[j] for j in stocked]
        means = np.array([part["lead_time_demand"] for part in parts])
        scales = np.array(
            [part["lead_time_sd"] + 0.01 * self.demand[j] for j, part in zip(stocked, parts, strict=True)]
        )
        demands = np.array([self.demand[j] for j in stocked])

        def policy(x):
            quantities = demands * np.exp(np.minimum(x[: len(stocked)], 0))
            points = np.clip(means + scales * x[len(stocked) :], 0, demands)
            settings = dict(zip(stocked, zip(quantities.tolist(), points.tolist(), strict=True), strict=True))
            return [settings.get(j) for j in range(len(self.parts))]

        if not stocked:
            return self.cost_if_feasible(policy(np.array([])))
        lowest, highest = -means / scales, (demands - means) / scales
        start = np.concatenate([np.full(len(stocked), -1.0), np.clip(safety, lowest, highest)])
        size = self.evaluate(policy(start))[0] or 1.0
        # Bounds on Q and r are the optimiser's own; the rest is kept with a little to spare.
        kept = [k for k in range(len(self.evaluate(policy(start))[2])) if k >= 4 * len(stocked) or k % 4 == 0]

        def slacks(x):
            values = np.array(self.evaluate(policy(x))[2])[kept]
            return np.where(values == 0, 0, values - 1e-9)

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = minimize(
                lambda x: self.evaluate(policy(x))[0] / size,
                start,
                method="SLSQP",
                bounds=[(-20, 0)] * len(stocked) + list(zip(lowest, highest, strict=True)),
                constraints={"type": "ineq", "fun": slacks},
                options={"ftol": 1e-13, "maxiter": 120},
            )
        return self.cost_if_feasible(policy(found.x))


def policy_of(result):
    """The oracle's form of a result's policy."""
    rows = result.to_dict()["components"]
    return [(row["order_quantity"], row["reorder_point"]) if row["mode"] == "qr" else None for row in rows]


def random_document(seed, components=3, limits=False, odd=False, margins=(3, 15, 60, 500, 20_000)):
    """Thin and fat margins, lead times up to beyond a year, and money scaled by 1e-3, 1 or 1e6.

    `odd` sprinkles in zeros and other edge data.
    """
    draw = random.Random(seed)
    money, margin = draw.choice((1e-3, 1, 1e6)), draw.choice(margins)
    products = [
        {
            "id": f"P{i}",
            "annual_demand": draw.randint(50, 900),
            "price": money * (100 + margin * draw.uniform(0.3, 2)),
            "assembly_cost": money * 100,
        }
        for i in range(draw.randint(1, max(3, components // 3)))
    ]
    parts, bom = [], []
    for j in range(components):
        users = draw.sample(products, draw.randint(1, min(len(products), 4)))
        lines = [
            {"product": user["id"], "component": f"c{j}", "quantity": draw.randint(1, 4)} for user in users
        ]
        demand = sum(
            line["quantity"] * user["annual_demand"] for line, user in zip(lines, users, strict=True)
        )
        mean, price = (
            demand * draw.choice((0.02, 0.05, 0.1, 0.3, 1.1)) * draw.uniform(0.5, 1.2),
            draw.uniform(10, 350),
        )
        bom += lines
        parts.append(
            {
                "id": f"c{j}",
                "purchase_price": money * price,
                "lead_time_demand": mean,
                "lead_time_sd": mean * draw.uniform(0.05, 0.6),
                "order_cost": money * draw.choice((30, 300, 1000)) * draw.uniform(0.5, 1.5),
                "jit_unit_cost": money * price * draw.uniform(0.02, 0.14),
                "production_cost": money * price * draw.uniform(0.5, 0.9),
                "setup_cost": money * draw.uniform(20, 700),
                "supplier_holding_rate": draw.uniform(0.2, 0.26),
                "capacity": demand * draw.choice((1, 1.5, 4)),
                "unit_space": draw.uniform(0.1, 2),
            }
        )
    document = {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "products": products,
        "components": parts,
        "bom": bom,
    }
    if odd:
        _add_oddities(document, draw)
    if limits:
        _add_limits(document, draw)
    return document


def thin_document(seed):
    """Two to six components, margins near what the parts cost to stock, and any limits."""
    return random_document(seed, 2 + seed % 5, limits=True, margins=(3, 8, 15, 30, 60))


def _add_oddities(document, draw):
    zeros = [("lead_time_sd",), ("purchase_price",), ("order_cost", "setup_cost"), ("lead_time_demand",)]
    zeros += [("jit_unit_cost",), ("supplier_holding_rate",)]
    for part in document["components"]:
        for keys in zeros:
            if draw.random() < 0.2:
                part.update(dict.fromkeys(keys, 0))
    for product in document["products"]:
        if draw.random() < 0.15:
            product["price"] = product["assembly_cost"]
        if draw.random() < 0.1:
            product["annual_demand"] = 0
    if draw.random() < 0.3:
        document["bom"].pop()
    if draw.random() < 0.05:
        document["holding_rate"] = 0


def _add_limits(document, draw):
    """Limits around what a random policy uses. Most can be met, and some cannot."""
    oracle = Oracle(document)
    policy = [
        (demand * draw.uniform(0.03, 0.25), min(part["lead_time_demand"] + part["lead_time_sd"], demand))
        if demand and draw.random() < 0.6
        else None
        for part, demand in zip(oracle.parts, oracle.demand, strict=True)
    ]
    use = {f"max_{measure}": oracle.use({"measure": measure}, policy) for measure in LIMITED}
    document["limits"] = {
        name: round(amount) if name == "max_jit_components" else amount * draw.uniform(0.7, 1.2)
        for name, amount in use.items()
        if draw.random() < 0.5
    }
    for product in document["products"]:
        if draw.random() < 0.3:
            product["min_fill_rate"] = draw.choice((0.5, 0.95, 0.999, 0.99999))
    if draw.random() < 0.3:
        draw.choice(document["components"])["mode"] = draw.choice(("jit", "qr"))


def with_offers(document, seed, quantities=(2, 3, 5, 9)):
    """The plant with price breaks at these quantities, second suppliers, late JIT and shortage costs."""
    draw, document = random.Random(f"offers {seed}"), copy.deepcopy(document)
    rates, offers = (0, 0.5, 0.8, 0.95, 0.99, 0.9999, 1), []
    for part in document["components"]:
        if draw.random() < 0.5:
            part["jit_on_time_rate"] = draw.choice(rates)
        for number in range(draw.choice((0, 1, 1, 2))):
            offer = {"component": part["id"], "id": f"o{number}"}
            offer["purchase_price"] = part["purchase_price"] * draw.choice((0.7, 0.9, 0.97, 1, 1.02, 1.1))
            if draw.random() < 0.5:
                offer["min_order_quantity"] = draw.choice(quantities)
                offer["max_order_quantity"] = offer["min_order_quantity"] + 1e6
            else:
                longer = draw.choice((0, 0.4, 1, 1.7))
                others = {
                    "lead_time_demand": part["lead_time_demand"] * longer,
                    "lead_time_sd": part["lead_time_sd"] * longer**0.5,
                    "order_cost": part["order_cost"] * draw.choice((0, 0.5, 3)),
                    "supplier": "other",
                }
                offer |= others | ({"order_multiple": 2} if draw.random() < 0.2 else {})
            if draw.random() < 0.35:
                offer["jit_unit_cost"] = part["purchase_price"] * draw.uniform(0, 0.3)
                offer |= {"jit_on_time_rate": draw.choice(rates)} if draw.random() < 0.7 else {}
            offers.append(offer)
        if draw.random() < 0.3 and any(o["component"] == part["id"] and "jit_unit_cost" in o for o in offers):
            part.pop("jit_unit_cost", None)
    for product in document["products"]:
        if draw.random() < 0.3:
            margin = product["price"] - product["assembly_cost"]
            product["shortage_cost"] = draw.choice((0, 0.05 * margin, 2 * margin + product["assembly_cost"]))
    draw.shuffle(offers)
    return document | {"offers": offers}
