"""What a policy costs and uses, by the exact formulas."""

from dataclasses import dataclass

import numpy as np

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from instances.arrays import Bools, Floats
from instances.policy import Policy


@dataclass(frozen=True, eq=False)
class Outcome:
    policy: Policy
    shortage_probability: Floats
    """u = L(r)/Q, per component, at most 1"""
    average_stock: Floats
    component_cost: Floats
    product_shortfall: Floats
    """w = -log(fill), per product"""
    usage: Floats
    """Of each of the problem's `limit_names`."""
    cost: float
    """The controllable cost: lost margin and component costs."""
    profit: float
    out_of_bounds: Bools
    """Stocked components with Q or r above the most allowed, or with L(r) above Q."""
    off_terms: Bools
    """Stocked components with Q below the minimum or off the multiples, or with an r that should be whole."""
    wrong_mode: Bools
    over_limit: Bools
    under_filled: Bools
    barely_filled: Bools
    """Also those that meet `min_fill_rate` only by rounding. Near 1 that rounding would be worth money."""

    @property
    def fill_rate(self) -> Floats:
        return np.exp(-self.product_shortfall)

    @property
    def feasible(self) -> bool:
        """Whether a search may return it."""
        faults = (self.out_of_bounds, self.off_terms, self.wrong_mode, self.over_limit, self.barely_filled)
        return not any(fault.any() for fault in faults)


def outcome_of(problem: Problem, policy: Policy) -> Outcome:
    """Evaluate a policy, feasible or not. Q must be positive where stocked."""
    parts, stocked = problem.parts, policy.stocked
    quantity = np.where(stocked, policy.order_quantity, 1.0)
    point = np.where(stocked, policy.reorder_point, 0.0)
    *_, shortage, surplus = parts.lead_time.at(point)
    probability = np.where(stocked, np.minimum(shortage / quantity, 1.0), 0.0)
    stock = np.where(stocked, quantity / 2 + surplus, 0.0)
    component_cost = np.where(stocked, parts.stocked_cost(quantity, stock), parts.jit_cost)
    with np.errstate(divide="ignore"):
        shortfall = problem.uses @ -np.log1p(-probability)
    cost = float(component_cost.sum() - (problem.margin * np.expm1(-shortfall)).sum())
    usage = (problem.jit_use * ~stocked + problem.stock_use * stock).sum(axis=1)
    slack = 1 + ROUNDING
    within = (quantity <= parts.most_quantity * slack) & (point <= parts.most_point * slack)
    within &= (shortage <= quantity * slack) & (quantity > 0) & (point >= 0)
    packs = quantity / np.where(parts.step > 0, parts.step, quantity)
    as_termed = (np.abs(packs - np.round(packs)) <= ROUNDING * packs) & (
        quantity * slack >= parts.least_quantity
    )
    as_termed &= ~parts.whole_point | (point == np.round(point))
    return Outcome(
        policy=policy,
        shortage_probability=probability,
        average_stock=stock,
        component_cost=component_cost,
        product_shortfall=shortfall,
        usage=usage,
        cost=cost,
        profit=problem.base_profit - cost,
        out_of_bounds=stocked & ~within,
        off_terms=stocked & ~as_termed,
        wrong_mode=np.where(stocked, ~parts.can_stock, ~parts.can_jit),
        over_limit=usage > problem.allowance * slack,
        under_filled=shortfall > problem.max_shortfall + ROUNDING,
        barely_filled=shortfall > problem.max_shortfall * slack,
    )
