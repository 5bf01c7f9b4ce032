"""Plants with rules whose optimum is a sum of known figures, and so can be found by listing the options."""

import itertools
import math
import random

from tests.oracle import Oracle

# What each part costs stocked: √(2 × 1,000 units × 40 an order × 2 to hold one), with certain demand.
STOCKED = 400


def pins(gains, sellers=None, **tables):
    """Parts a, b, c and so on, which gain this much by JIT. `sellers` has a letter for each."""
    parts = [
        {"id": name, "purchase_price": 10, "lead_time_demand": 10, "lead_time_sd": 0, "order_cost": 40}
        | {"jit_unit_cost": (STOCKED - gain) / 1000, "supplier": seller, "unit_space": 1}
        for name, gain, seller in zip(
            "abcdefghijklmnopqrstuvwxyz", gains, sellers or "N" * len(gains), strict=False
        )
    ]
    return {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "products": [{"id": "P", "annual_demand": 1000, "price": 1000}],
        "components": parts,
        "bom": [{"product": "P", "component": part["id"], "quantity": 1} for part in parts],
    } | tables


def count(name="van", **fields):
    return {"name": name, "measure": "jit_components"} | fields


def link(cost, name="N", **fields):
    return {"id": name, "jit_fixed_cost": cost} | fields


def random_pins(seed, size=7):
    """Suppliers with fixed costs, of which some have one mode, a cap or a floor."""
    draw = random.Random(seed)
    sellers = [draw.choice("NNS") for _ in range(size)]
    names = sorted(set(sellers))
    bounds = ({"at_most": 1}, {"at_most": 2}, {"at_most": 3}, {"at_least": 1, "at_most": 2}, {"at_most": 0})
    suppliers = [
        link(draw.choice((0, 1, 1, 1)) * draw.uniform(0, 300), x, same_mode=draw.random() < 0.25)
        for x in names
    ]
    rules = [count(x, supplier=x, **draw.choice(bounds)) for x in names if draw.random() < 0.6]
    return pins([draw.uniform(-100, 200) for _ in sellers], sellers, suppliers=suppliers, rules=rules)


def listed(document):
    """Each feasible policy as (cost, modes, ways), with the economic order quantity. Cheapest first."""
    oracle, found = Oracle(document), []
    choices = [[(k, y) for k in oracle.ways(j) for y in (0, 1)] for j in range(oracle.size)]
    for picks in itertools.product(*choices):
        ways, modes = zip(*picks, strict=True)
        policy = [(economic(oracle, k), 10) if y else None for k, y in picks]
        if (cost := oracle.cost_if_feasible(policy, ways=ways)) < math.inf:
            found.append((cost, modes, ways))
    return sorted(found)


def economic(oracle, k):
    return math.sqrt(2 * oracle.demand[k] * 40 / (0.2 * oracle.parts[k]["purchase_price"]))


def least(policies):
    return min((cost for cost, *_ in policies), default=math.inf)


def policy(document, modes, quantity=200):
    """1 is stocked."""
    return {
        "components": [
            {"id": part["id"], "mode": "qr", "order_quantity": quantity, "reorder_point": 10}
            if y == "1"
            else {"id": part["id"], "mode": "jit"}
            for part, y in zip(document["components"], modes, strict=True)
        ]
    }
