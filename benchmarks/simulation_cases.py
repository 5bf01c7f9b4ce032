"""Plants for measuring the simulator, and the results that are known exactly."""

import json
import math
from importlib.resources import files
from typing import Any, NamedTuple

import atobench

DEMAND = 100


class Exact(NamedTuple):
    instance: atobench.Instance
    policy: dict[str, Any]
    fill_rate: float
    controllable_cost: float
    mean_wait_days: float | None = None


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
    shortage = poisson_shortage(point, mean)
    left = point - mean + shortage
    lost = shortage / (quantity + shortage)
    return _one_part(quantity, point, mean, 0.0, lost, stock=(1 - lost) * ((quantity + 1) / 2 + left))


def poisson_shortage(point: int, mean: float) -> float:
    """L(r), for Poisson demand."""
    left = sum((point - k) * math.exp(-mean) * mean**k / math.factorial(k) for k in range(point))
    return mean - point + left


def everyone_waits(quantity: int, point: int, mean: float) -> Exact:
    """With a fixed lead time, 1 - (L(r) - L(r + Q))/Q are served at once.

    The stock on hand and on order is uniform on r + 1 to r + Q, and L of it are waiting a lead time later.
    Little's law turns that into the mean wait.
    """
    short = (poisson_shortage(point, mean) - poisson_shortage(point + quantity, mean)) / quantity
    waiting = sum(poisson_shortage(point + k + 1, mean) for k in range(quantity)) / quantity
    stock = point + (quantity + 1) / 2 - mean + waiting
    case = _one_part(quantity, point, mean, 0.0, short, stock, wait=True)
    return case._replace(mean_wait_days=365 * waiting / (DEMAND * short))


def _one_part(
    quantity: int,
    point: int,
    mean: float,
    variation: float,
    short: float,
    stock: float,
    deliveries: str = "in_order",
    wait: bool = False,
) -> Exact:
    margin, holding, ordering = 200, 20, 10
    waiting = {"shortage_cost": margin, "backorder_share": 1} if wait else {}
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
        "products": [{"id": "P", "annual_demand": DEMAND, "price": margin} | waiting],
        "components": [part],
        "bom": [{"product": "P", "component": "c", "quantity": 1}],
    }
    policy = {"components": [{"id": "c", "mode": "qr", "order_quantity": quantity, "reorder_point": point}]}
    cost = DEMAND * (margin * short + ordering * (1 if wait else 1 - short) / quantity) + holding * stock
    return Exact(atobench.load(document), policy, 1 - short, cost)
