"""Plants for measuring the simulator, and the results that are known exactly."""

import json
import math
from importlib.resources import files
from typing import Any, NamedTuple

import atobench


class Exact(NamedTuple):
    instance: atobench.Instance
    policy: dict[str, Any]
    fill_rate: float
    controllable_cost: float


def papers_plant() -> dict[str, Any]:
    """huang2014-20, with p19 at the demand of 2,100 that the bill of materials gives."""
    document = json.loads((files("instances") / "data" / "huang2014-20.json").read_text(encoding="utf-8"))
    del document["components"][18]["annual_demand"]
    return document


def erlang(point: int, mean: float, variation: float) -> Exact:
    """Q = 1 loses Erlang's share for r + 1 servers, with independent lead times of any σ_T/T."""
    terms = [mean**k / math.factorial(k) for k in range(point + 2)]
    lost = terms[-1] / sum(terms)
    return _one_part(
        1, point, mean, variation, lost, stock=point + 1 - mean * (1 - lost), deliveries="independent"
    )


def all_at_once(point: int, mean: float) -> Exact:
    """Exponential lead times in order: all open orders come together, and Q = 1 then fills up to r + 1.

    The demand since then is geometric, so it has reached r + 1 for a share (μ / (1 + μ))^(r + 1) of the time.
    """
    lost = (mean / (1 + mean)) ** (point + 1)
    return _one_part(1, point, mean, 1.0, lost, stock=point + 1 - mean * (1 - lost))


def one_order_at_a_time(quantity: int, point: int, mean: float) -> Exact:
    """r < Q and a fixed lead time lose L / (Q + L), where L is the Poisson shortage of a cycle."""
    left = sum((point - k) * math.exp(-mean) * mean**k / math.factorial(k) for k in range(point))
    shortage = mean - point + left
    lost = shortage / (quantity + shortage)
    return _one_part(quantity, point, mean, 0.0, lost, stock=(1 - lost) * ((quantity + 1) / 2 + left))


def _one_part(
    quantity: int,
    point: int,
    mean: float,
    variation: float,
    lost: float,
    stock: float,
    deliveries: str = "in_order",
) -> Exact:
    demand, margin, holding, ordering = 100, 200, 20, 10
    part = {
        "id": "c",
        "purchase_price": holding / 0.2,
        "lead_time_demand": mean,
        "lead_time_sd": math.sqrt(mean + (variation * mean) ** 2),
        "order_cost": ordering,
        "jit_unit_cost": 1,
    }
    document = {
        "format": "atobench-instance/1",
        "holding_rate": 0.2,
        "deliveries": deliveries,
        "products": [{"id": "P", "annual_demand": demand, "price": margin}],
        "components": [part],
        "bom": [{"product": "P", "component": "c", "quantity": 1}],
    }
    policy = {"components": [{"id": "c", "mode": "qr", "order_quantity": quantity, "reorder_point": point}]}
    cost = demand * (margin * lost + ordering * (1 - lost) / quantity) + holding * stock
    return Exact(atobench.load(document), policy, 1 - lost, cost)
