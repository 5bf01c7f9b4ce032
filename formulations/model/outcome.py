"""What a policy costs and uses, by the exact formulas."""

from dataclasses import dataclass

import numpy as np

from formulations.model.parts import ROUNDING
from formulations.model.problem import Problem
from instances.arrays import Bools, Floats
from instances.policy import Policy

# Equal figures, such as an L(r) that is Q, may be worked out this share apart. The checker may rule out a
# policy that is further on the wrong side.
_EQUAL = 1e-15


@dataclass(frozen=True, eq=False)
class Outcome:
    policy: Policy
    shortage_probability: Floats
    """u of each component: L(r)/Q but at most 1, or under JIT the share that is late"""
    shortfall: Floats
    """t = -log(1 - u)"""
    average_stock: Floats
    component_cost: Floats
    supplier_cost: Floats
    """The fixed cost that is paid to the supplier of each of the problem's `links`."""
    product_shortfall: Floats
    """w = -log(fill), per product"""
    usage: Floats
    """Of each of the problem's `limit_names`."""
    cost: float
    """The controllable cost: lost margin, and the costs of components and suppliers."""
    profit: float
    out_of_bounds: Bools
    """Stocked components with Q or r above the most allowed, or with L(r) above Q."""
    off_terms: Bools
    """Stocked components with Q below the minimum or off the multiples, or with an r that should be whole."""
    wrong_mode: Bools
    """Components whose option is not open."""
    over_limit: Bools
    mixed_modes: Bools
    """Links whose supplier has one mode, and delivers in both."""
    under_filled: Bools
    by_rounding: bool
    """Whether a `min_fill_rate`, an L(r) ≤ Q or a least r is unmet, or met only by a costly rounding."""

    @property
    def fill_rate(self) -> Floats:
        return np.exp(-self.product_shortfall)

    @property
    def feasible(self) -> bool:
        """Whether a search may return it."""
        faults = (self.out_of_bounds, self.off_terms, self.wrong_mode, self.over_limit, self.mixed_modes)
        return not self.by_rounding and not any(fault.any() for fault in faults)


def outcome_of(problem: Problem, policy: Policy) -> Outcome:
    """Evaluate a policy, feasible or not. Q must be positive where stocked."""
    options, stocked, chosen = problem.options, policy.stocked, problem.options.of_policy(policy)
    parts = problem.parts.take(policy.offer)
    quantity = np.where(stocked, policy.order_quantity, 1.0)
    point = np.where(stocked, policy.reorder_point, 0.0)
    *_, shortage, surplus = parts.lead_time.at(point)
    probability = np.where(
        stocked, np.minimum(shortage / quantity, 1.0), -np.expm1(-options.shortfall[chosen])
    )
    stock = np.where(stocked, quantity / 2 + surplus, 0.0)
    component_cost = options.constant[chosen] + np.where(stocked, parts.stocked_cost(quantity, stock), 0.0)
    with np.errstate(divide="ignore"):
        own_shortfall = np.where(stocked, -np.log1p(-probability), options.shortfall[chosen])
    shortfall = problem.uses @ own_shortfall
    supplier_cost = problem.links.paid(policy)
    cost = float(component_cost.sum() - (problem.margin * np.expm1(-shortfall)).sum() + supplier_cost.sum())
    usage, slack = problem.use_of(chosen, stock, quantity).sum(axis=1), 1 + ROUNDING
    over_limit = usage > problem.allowance * slack
    if problem.as_stated:
        _, over_limit = problem.as_stated.use(policy.offer, stocked, stock, stocked / quantity)
    within = (quantity <= parts.most_quantity * slack) & (point <= parts.most_point * slack)
    within &= (shortage <= quantity * slack) & (quantity > 0) & (point >= 0)
    packs = quantity / np.where(parts.step > 0, parts.step, quantity)
    as_termed = (np.abs(packs - np.round(packs)) <= ROUNDING * packs) & (
        quantity * slack >= parts.least_quantity
    )
    as_termed &= ~parts.whole_point | (point == np.round(point))
    above_quantity = stocked & (shortage > quantity * (1 + _EQUAL))
    return Outcome(
        policy=policy,
        shortage_probability=probability,
        shortfall=own_shortfall,
        average_stock=stock,
        component_cost=component_cost,
        supplier_cost=supplier_cost,
        product_shortfall=shortfall,
        usage=usage,
        cost=cost,
        profit=problem.base_profit - cost,
        out_of_bounds=stocked & ~within,
        off_terms=stocked & ~as_termed,
        wrong_mode=~problem.is_open[chosen],
        over_limit=over_limit,
        mixed_modes=problem.links.mixed(policy),
        under_filled=shortfall > problem.max_shortfall + ROUNDING,
        by_rounding=_is_below_minimum(problem, stocked, own_shortfall, shortfall)
        or bool((above_quantity | (stocked & (point * slack < parts.least_point))).any()),
    )


def _is_below_minimum(problem: Problem, stocked: Bools, own_shortfall: Floats, shortfall: Floats) -> bool:
    """Stock may not run short on the rounding of what late deliveries take of a minimum fill rate."""
    most, slack = problem.max_shortfall, 1 + ROUNDING
    if np.isinf(most).all():
        return False
    late, by_stock = (problem.uses @ np.where(mode, own_shortfall, 0.0) for mode in (~stocked, stocked))
    left_for_stock = np.maximum(most - np.where(np.isfinite(most), late, 0.0), 0)
    return bool(((shortfall > most * slack) | (by_stock > left_for_stock * slack + _EQUAL)).any())
