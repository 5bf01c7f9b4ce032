"""Profit split into the paper's revenue and six costs, stated shortage costs and suppliers' fixed costs."""

from dataclasses import dataclass

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.problem import Problem, jit_delivery_cost, jit_supplier_cost
from instances.instance import Instance


@dataclass(frozen=True)
class Breakdown:
    """Yearly figures. Profit is the revenue less the others."""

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
    shortage: float = 0.0
    """Of the products that state a `shortage_cost`. Their revenue and assembly count in full."""
    jit_fixed_cost: float = 0.0
    """Of the suppliers that deliver any component JIT."""


def breakdown_of(instance: Instance, problem: Problem, outcome: Outcome) -> Breakdown:
    policy, bought = outcome.policy, instance.bought_on(outcome.policy.offer)
    products, parts, stocked, rates = instance.products, bought.components, policy.stocked, problem.parts
    loses_the_sale = np.isnan(products.shortage_cost)
    sold = products.annual_demand * np.where(loses_the_sale, outcome.fill_rate, 1.0)
    quantity, orders = policy.order_quantity, policy.orders_per_year(instance)
    jit_half, deliveries = jit_supplier_cost(bought) / 2, jit_delivery_cost(bought)
    return Breakdown(
        revenue=float((sold * products.price).sum()),
        assembly=float((sold * products.assembly_cost).sum()),
        replenishment=float(np.where(stocked, parts.order_cost * orders, deliveries).sum()),
        holding=float((rates.holding[policy.offer] * outcome.average_stock).sum()),
        supplier_holding=float(
            np.where(stocked, rates.supplier_holding[policy.offer] * quantity, jit_half).sum()
        ),
        supplier_setup=float(np.where(stocked, parts.setup_cost * orders, jit_half).sum()),
        production=float((parts.production_cost * parts.annual_demand).sum()),
        shortage=float((problem.margin * -np.expm1(-outcome.product_shortfall))[~loses_the_sale].sum()),
        jit_fixed_cost=float(outcome.supplier_cost.sum()),
    )
