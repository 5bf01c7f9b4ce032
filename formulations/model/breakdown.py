"""Profit split into the paper's revenue and six costs."""

from dataclasses import dataclass

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.problem import Problem, jit_delivery_cost, jit_supplier_cost
from instances.instance import Instance


@dataclass(frozen=True)
class Breakdown:
    """Yearly figures. Profit is the revenue less the other six."""

    revenue: float
    """TR"""
    assembly: float
    """TC_a"""
    replenishment: float
    """TC_r: orders and JIT deliveries"""
    holding: float
    """TC_ah"""
    supplier_holding: float
    """TC_vh"""
    supplier_setup: float
    """TC_s"""
    production: float
    """TC_m"""


def breakdown_of(instance: Instance, problem: Problem, outcome: Outcome) -> Breakdown:
    products, parts, stocked = instance.products, instance.components, outcome.policy.stocked
    sold = products.annual_demand * outcome.fill_rate
    quantity, orders = outcome.policy.order_quantity, outcome.policy.orders_per_year(instance)
    jit_half = jit_supplier_cost(instance) / 2
    deliveries = jit_delivery_cost(instance)
    return Breakdown(
        revenue=float((sold * products.price).sum()),
        assembly=float((sold * products.assembly_cost).sum()),
        replenishment=float(np.where(stocked, parts.order_cost * orders, deliveries).sum()),
        holding=float((problem.parts.holding * outcome.average_stock).sum()),
        supplier_holding=float(np.where(stocked, problem.parts.supplier_holding * quantity, jit_half).sum()),
        supplier_setup=float(np.where(stocked, parts.setup_cost * orders, jit_half).sum()),
        production=float((parts.production_cost * parts.annual_demand).sum()),
    )
