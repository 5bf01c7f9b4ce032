"""Plants so small that every policy can be listed, with the data at which formulas tend to break."""

import copy
import math
import random

import numpy as np

import atobench
from tests.oracle import MEASURES, WITH_FLOORS, policy_of, with_offers
from tests.whole_oracle import DISTRIBUTIONS, ROUNDING, WholeOracle


def tiny_document(seed, components=None, limits=True, offers=False):
    """In whole units, with free orders, free parts, certain demand, zero margins and tight limits."""
    draw = random.Random(f"tiny {seed}")
    margin = draw.choice((8, 60, 700, 20_000))
    products = [
        {
            "id": f"P{i}",
            "annual_demand": draw.choice((1, 2, 2, 1.5, 3)),
            "price": 100 + margin * draw.uniform(0.3, 2) * (draw.random() > 0.15),
            "assembly_cost": 100,
        }
        for i in range(draw.choice((1, 2, 2, 3)))
    ]
    parts, bom = [], []
    for j in range(components or draw.randint(1, 4)):
        users = draw.sample(products, draw.randint(1, len(products)))
        lines = [(user, draw.choice((1, 1, 2)) if len(users) < 3 else 1) for user in users]
        bom += [{"product": user["id"], "component": f"c{j}", "quantity": count} for user, count in lines]
        parts.append(_tiny_part(draw, f"c{j}", sum(user["annual_demand"] * count for user, count in lines)))
    products = [product for product in products if any(line["product"] == product["id"] for line in bom)]
    document = {"format": "atobench-instance/1", "holding_rate": 0.2, "whole_units": True}
    document |= {"products": products, "components": parts, "bom": bom}
    if limits:
        sizes = {
            "max_jit_components": draw.randint(0, len(parts) - 1),
            "max_jit_units": draw.choice((0, draw.randint(1, 8), draw.uniform(0, 12))),
            "max_inventory_value": sum(part["purchase_price"] for part in parts) * draw.uniform(0.2, 2.5),
            "max_storage_space": sum(part["unit_space"] for part in parts)
            * draw.choice((0, 0.5, 1, 1.5, 2.2)),
        }
        document["limits"] = {name: size for name, size in sizes.items() if draw.random() < 0.45}
        for product in products:
            if draw.random() < 0.2:
                product["min_fill_rate"] = draw.choice((0.01, 0.5, 0.8, 0.95, 1))
    return with_offers(document, seed) if offers else document


def ruled_document(seed, components=None):
    """With random rules and suppliers. Odd seeds have offers and late JIT, and every third has limits."""
    offers = seed % 2 == 1
    components = components or (2, 3, 3, 2, 3, 1, 4, 2)[seed % 8]
    return with_rules(tiny_document(seed, components, limits=seed % 3 == 0, offers=offers), seed)


def supplied_document(seed):
    """Where suppliers decide: JIT costs about what stocking does, and most have a van or allow one mode."""
    draw, offers = random.Random(f"supplied {seed}"), seed % 2 == 1
    document = tiny_document(seed, 3 if offers else 3 + seed // 2 % 2, limits=False, offers=offers)
    oracle = WholeOracle(document)
    for k, way in enumerate(document["components"] + document.get("offers", [])):
        rows, cost = _ranked_settings(oracle, oracle.owner[k])
        if "jit_unit_cost" in way and rows[:, 0].any():
            way["jit_unit_cost"] = float(cost[rows[:, 0] > 0][0]) * draw.uniform(0.3, 1.5) / oracle.demand[k]
    document = with_rules(document, seed)
    del document["rules"][1:]
    for supplier in document["suppliers"]:
        supplier["same_mode"] = draw.random() < 0.6
        supplier["jit_fixed_cost"] *= draw.choice((0.1, 1))
        if draw.random() < 0.4:
            van = {"name": f"van of {supplier['id']}", "supplier": supplier["id"]}
            caps = {"measure": "jit_components", "at_most": 1}, {"measure": "jit_units", "at_most": 4}
            document["rules"].append(van | draw.choice(caps))
    return document


def with_rules(document, seed):
    """The plant with overlapping groups, suppliers, and rules around what one policy uses.

    Most rules cut off the policy that each component would choose by itself. Some cannot be met.
    """
    draw, document = random.Random(f"rules {seed}"), copy.deepcopy(document)
    for part in document["components"]:
        part["groups"] = [group for group in ("cold", "bulky") if draw.random() < 0.6]
    for way in document["components"] + document.get("offers", []):
        way.pop("supplier", None)
        if draw.random() < (0.6 if "component" in way else 0.9):
            way["supplier"] = draw.choice(("north", "north", "south", "east"))
    oracle = WholeOracle(document)
    ranked = [rows for j in range(oracle.size) if len(rows := _ranked_settings(oracle, j)[0])]
    cheapest, aimed_at = [rows[0] for rows in ranked], []
    for rows in ranked:
        in_mode = rows[rows[:, 0] == draw.choice(rows[[rows[:, 0].argmin(), -1, 0], 0])]
        aimed_at.append(in_mode[int(len(in_mode) * draw.random() ** 3)])
    document["rules"] = [
        {"name": f"rule {number}"} | _random_rule(draw, oracle, cheapest, aimed_at)
        for number in range(draw.choice((0, 1, 1, 2, 2, 3, 4)))
    ]
    typical = float(sum(row[3] for row in cheapest)) / oracle.size
    document["suppliers"] = [
        {
            "id": name,
            "jit_fixed_cost": typical * draw.choice((0, 0.05, 0.3, 1, 5)),
            "same_mode": draw.random() < 0.4,
        }
        for name in sorted({part["supplier"] for part in oracle.parts if "supplier" in part})
        if draw.random() < 0.7
    ]
    return document


def _ranked_settings(oracle, j):
    """Cheapest first, and what they would cost if no other component were ever short."""
    rows = _all_settings(oracle, j)
    at_risk = sum(oracle.margin(product) for product in oracle.products if j in oracle.needs[product["id"]])
    cost = rows[:, 3] + at_risk * (1 - rows[:, 5])
    return rows[np.argsort(cost, kind="stable")], np.sort(cost)


def _random_rule(draw, oracle, cheapest, aimed_at):
    for _ in range(draw.choice((1, 8, 8))):
        rule, way = {"measure": draw.choice(MEASURES)}, draw.choice(oracle.parts)
        if way["groups"] and draw.random() < 0.5:
            rule["group"] = draw.choice(way["groups"])
        if "supplier" in way and draw.random() < 0.4:
            rule["supplier"] = way["supplier"]
        free, use = (
            sum(oracle.adds(rule, int(row[6]), row[1], row[4]) for row in rows)
            for rows in (cheapest, aimed_at)
        )
        if use < free or (use > free and rule["measure"] in WITH_FLOORS):
            break
    loose = use + (free - use) * draw.random()
    size = draw.choice((use, use, use, loose, loose, loose, loose, use * (1.4 if use > free else 0.6)))
    size = round(size) if rule["measure"] == "jit_components" else size
    if rule["measure"] not in WITH_FLOORS:
        return rule | {"at_most": size}
    bounds = {"at_least": size} if use > free else {"at_most": size}
    equality, band = {"at_least": use, "at_most": use}, {"at_least": size // 2, "at_most": 2 * size} | bounds
    return rule | draw.choice((bounds, bounds, bounds, equality, band))


def faults_of_solving(document, stated=None, constraints=None, presolve=True):
    """What is wrong with the solve of a tiny plant, by `verify` and by enumeration.

    The solver may be given the same plant in another form: as `stated`, with `constraints`.
    """
    stated, known, oracle = stated or document, Policies(document).best_cost, WholeOracle(document)
    solution = atobench.solve(stated, time_limit=30, presolve=presolve, constraints=constraints)
    if solution.status != ("optimal" if known < math.inf else "infeasible"):
        return [f"the status is {solution.status}, and the best cost {known}"]
    checked, doubt = atobench.verify(stated, solution), 1e-11 * (1 + known)
    if not (checked.valid and solution.has_proof):
        return list(checked.problems) or ["there is no proof"]
    if known == math.inf:
        return [] if constraints else _faults_of_conflict(document, solution.conflict)
    cost = solution.controllable_cost
    true_cost = oracle.cost_if_feasible(policy_of(solution), 1e-11, oracle.ways_of(solution))
    bounds = (solution.proven_bound, solution.solver_bound, checked.verified_bound)
    conditions = {
        f"the verified gap is {checked.verified_gap}": checked.verified_gap <= 1e-6,
        f"the cost of {cost} is below the best, {known}": cost >= known - doubt,
        f"the cost of {cost} is {true_cost} to the oracle": abs(cost - true_cost) <= 1e-9 * (1 + cost),
        f"a bound is above the best cost, {known}": cost * (1 - min(solution.gap, checked.verified_gap))
        <= known + doubt,
        f"one of the bounds {bounds} is below the best profit, {oracle.profit(known)}": all(
            bound >= oracle.profit(known) - doubt - 1e-15 * abs(bound)
            for bound in bounds
            if bound is not None
        ),
    }
    return [fault for fault, holds in conditions.items() if not holds]


def _faults_of_conflict(document, conflict):
    """It must be infeasible by itself, and need all that it names."""

    def is_feasible(names):
        return Policies(_with_only(document, names)).best_cost < math.inf

    if is_feasible(conflict):
        return [f"the conflict {conflict} can be met"]
    spare = [name for name in conflict if not is_feasible(set(conflict) - {name})]
    return [f"the conflict {conflict} does not need {name}" for name in spare]


def _with_only(document, names):
    def lifted(table, field):
        return [
            {key: value for key, value in row.items() if key != field or f"{field} of '{row['id']}'" in names}
            for row in document.get(table, [])
        ]

    return document | {
        "products": lifted("products", "min_fill_rate"),
        "components": lifted("components", "mode"),
        "suppliers": lifted("suppliers", "same_mode"),
        "limits": {name: size for name, size in document.get("limits", {}).items() if name in names},
        "rules": [rule for rule in document.get("rules", []) if rule["name"] in names],
    }


def _tiny_part(draw, name, demand):
    mean = demand * draw.choice((0, 0.05, 0.2, 0.2, 0.5, 0.5, 1.2)) * draw.uniform(0.7, 1.3)
    mean, price = math.ceil(mean) if draw.random() < 0.25 else mean, draw.uniform(10, 400)
    part = {
        "id": name,
        "purchase_price": price * (draw.random() > 0.07),
        "lead_time_demand": mean,
        "lead_time_sd": mean * draw.choice((0, 0, 0.2, 0.7, 1.5, 3)),
        "order_cost": draw.choice((0, 0, 5, 40)),
        "jit_unit_cost": price * draw.uniform(0.05, 0.5) * (draw.random() > 0.05),
        "unit_space": draw.choice((0, 1, draw.uniform(0.1, 2))),
        "distribution": draw.choice(DISTRIBUTIONS),
    }
    terms = {"order_multiple": draw.choice((2, 3, 1.5)), "min_order_quantity": draw.choice((1, 2, 4))}
    part |= {field: value for field, value in terms.items() if draw.random() < 0.3}
    if draw.random() < 0.1:
        part["max_order_quantity"] = part.get("min_order_quantity", 0) + 3
    if draw.random() < 0.3:
        part |= {
            "setup_cost": draw.uniform(0, 30),
            "supplier_holding_rate": 0.15,
            "production_cost": 0.7 * price,
        }
        part["capacity"] = demand * draw.choice((1, 1.5, 4))
    if draw.random() < 0.2:
        part["mode"] = draw.choice(("qr", "qr", "qr", "jit"))
    return part


class Policies:
    """Every policy within the components' own bounds and terms, whether or not it meets the limits.

    Arrays have a row for each policy. Of a continuous Q or r, only a few values are listed.
    """

    def __init__(self, document):
        self.document, oracle = document, WholeOracle(document)
        settings = [_all_settings(oracle, j) for j in range(oracle.size)]
        picks = np.indices([len(each) for each in settings]).reshape(len(settings), -1)
        columns = np.stack([each[pick] for each, pick in zip(settings, picks, strict=True)], axis=2)
        stocked, self.quantity, self.point, self.own_cost, self.stock, self.available, offer, *uses = (
            columns.swapaxes(0, 1)
        )
        self.stocked, self.offer = stocked > 0, offer.astype(int)
        self.option = self.offer + len(oracle.parts) * self.stocked

        products = oracle.products
        self.needs = np.array([[j in oracle.needs[p["id"]] for j in range(len(settings))] for p in products])
        self.margin = np.array([oracle.margin(product) for product in products], dtype=float)
        self.fill = np.stack([self.available[:, row].prod(axis=1) for row in self.needs], axis=1)
        self.sales = (self.fill * self.margin) @ self.needs
        """X of each component's group."""
        self.paid, self.mixed = (
            np.broadcast_to(each, len(offer)) for each in oracle.charges(self.offer.T, self.stocked.T)
        )
        """The suppliers' fixed costs, and whether `same_mode` is broken."""
        self.cost = self.own_cost.sum(axis=1) + (1 - self.fill) @ self.margin + self.paid

        least = np.array([p.get("min_fill_rate", 0) for p in products])
        self.shortfall = -np.log(np.maximum(self.available, 1e-300))
        limits = [(use, sign * size) for use, (_, sign, size) in zip(uses, oracle.bounds, strict=True)]
        limits += [
            (self.shortfall * row, -np.log(x)) for row, x in zip(self.needs, least, strict=True) if 0 < x < 1
        ]
        self.use = np.reshape([use for use, _ in limits], (len(limits), *offer.shape)).transpose(1, 2, 0)
        """What each component takes of each ceiling, of each floor's negative, and of each min_fill_rate."""
        self.excess = self.use.sum(axis=1) - [most for _, most in limits]
        self.breaks = self.excess[:, : len(uses)] > [ROUNDING * size for *_, size in oracle.bounds]
        """For each of the oracle's `bounds`."""
        self.feasible = ~self.breaks.any(axis=1) & ~self.mixed & (self.fill >= least).all(axis=1)
        # A chance of a shortage that is too small for a float still breaks a min_fill_rate of 1.
        varies = np.array([oracle.varies(part) for part in oracle.parts])[self.offer]
        self.feasible &= ~(self.stocked & varies & self.needs[least == 1].any(axis=0)).any(axis=1)

    @property
    def best_cost(self):
        return self.cost[self.feasible].min(initial=np.inf)

    def sample(self, count):
        """Rows: the best feasible one, one for each combination of options, and `count` more or all."""
        order = np.random.default_rng(0).permutation(len(self.cost))
        each = order[np.unique(self.option[order], axis=0, return_index=True)[1]]
        best = np.argsort(np.where(self.feasible, self.cost, np.inf))[:1]
        return np.unique(np.concatenate([best, each, order[:count]]))

    def priced_cost(self, multipliers):
        """With each limit priced instead of enforced. For a feasible policy this is at most its cost."""
        return self.cost + self.excess @ multipliers


def _all_settings(oracle, j):
    return np.vstack([_listed(oracle, k, 5) for k in oracle.ways(j)])


def settings_of(oracle, k, grid=5):
    """Of a way to buy: rows of y, Q, r, cost, stock and 1 - u, with `grid` values of a continuous Q or r."""
    return _listed(oracle, k, grid)[:, :6]


def _listed(oracle, k, grid):
    quantities = oracle.quantities(k)
    if not (oracle.is_whole(oracle.parts[k]) or "order_multiple" in oracle.parts[k]):
        quantities = quantities[:: -max(len(quantities) // grid, 1)]
    return oracle.settings(k, quantities, oracle.points(k, grid))
