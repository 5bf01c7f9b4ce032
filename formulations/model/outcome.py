"""What a policy costs and uses, by the exact formulas."""

from dataclasses import dataclass

import numpy as np

from formulations.model.loss import shortage_and_surplus
from formulations.model.problem import ROUNDING, Problem
from instances.arrays import Bools, Floats
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Outcome:
    policy: Policy
    shortage_probability: Floats
    """u = L(r)/Q, per component, at most 1"""
    average_stock: Floats
    component_cost: Floats
    shortfall: Floats
    """w = -log(fill), per product"""
    usage: Floats
    """Of each of the problem's `limit_names`."""
    cost: float
    """The controllable cost: lost margin and component costs."""
    profit: float
    out_of_bounds: Bools
    """Stocked components that break Q ≤ D, r ≤ D or L(r) ≤ Q."""
    wrong_mode: Bools
    over_limit: Bools
    under_filled: Bools

    @property
    def fill_rate(self) -> Floats:
        return np.exp(-self.shortfall)

    @property
    def feasible(self) -> bool:
        faults = (self.out_of_bounds, self.wrong_mode, self.over_limit, self.under_filled)
        return not any(fault.any() for fault in faults)


def outcome_of(problem: Problem, policy: Policy) -> Outcome:
    """Evaluate a policy, feasible or not. Q must be positive where stocked."""
    parts, stocked = problem.parts, policy.stocked
    quantity = np.where(stocked, policy.order_quantity, 1.0)
    point = np.where(stocked, policy.reorder_point, 0.0)
    shortage, surplus = shortage_and_surplus(point, parts.mean, parts.sd)
    probability = np.where(stocked, np.minimum(shortage / quantity, 1.0), 0.0)
    stock = np.where(stocked, quantity / 2 + surplus, 0.0)
    stocked_cost = parts.ordering / quantity + parts.supplier_holding * quantity + parts.holding * stock
    component_cost = np.where(stocked, stocked_cost, parts.jit_cost)
    with np.errstate(divide="ignore"):
        shortfall = problem.uses @ -np.log1p(-probability)
    cost = float(component_cost.sum() - (problem.margin * np.expm1(-shortfall)).sum())
    usage = (problem.jit_use * ~stocked + problem.stock_use * stock).sum(axis=1)
    slack = 1 + ROUNDING
    within = (np.maximum(quantity, point) <= parts.demand * slack) & (shortage <= quantity * slack)
    return Outcome(
        policy=policy,
        shortage_probability=probability,
        average_stock=stock,
        component_cost=component_cost,
        shortfall=shortfall,
        usage=usage,
        cost=cost,
        profit=problem.base_profit - cost,
        out_of_bounds=stocked & ~(within & (quantity > 0) & (point >= 0)),
        wrong_mode=np.where(stocked, ~parts.can_stock, ~parts.can_jit),
        over_limit=usage > problem.allowance * slack,
        under_filled=shortfall > problem.max_shortfall * slack,
    )
