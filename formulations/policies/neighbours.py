"""A large plant cut down to one component and those that share most of its limits."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from formulations.model.outcome import Outcome
from formulations.model.problem import Problem
from instances.arrays import Indices
from instances.policy import Policy

# So many take up what one component's switch needs or frees at almost the limits' prices.
NEIGHBOURS = 100


@dataclass(frozen=True, eq=False)
class Neighbours:
    problem: Problem
    """With what the others' Q and r leave of the margins, the limits and the minimum fill rates."""
    components: Indices
    offers: Indices
    """Its components and its ways to buy, as the whole plant numbers them."""

    @classmethod
    def of(cls, problem: Problem, chosen: Outcome, component: int) -> Self:
        policy, options = chosen.policy, problem.options
        use = problem.use_of(options.of_policy(policy), chosen.average_stock, policy.order_quantity)
        own_ways = (options.component[options.stocking] == component).astype(np.float64)
        is_shared = problem.stock_use @ own_ways + problem.reciprocal_use @ own_ways > 0
        share = (is_shared / np.where(problem.allowance > 0, problem.allowance, 1)) @ use
        share[component] = np.inf
        near, is_far = np.sort(np.argsort(-share, kind="stable")[: NEIGHBOURS + 1]), np.ones(problem.size)
        is_far[near] = 0
        short, most = problem.uses @ np.where(is_far, chosen.shortfall, 0), problem.max_shortfall
        few = replace(
            problem.only(near),
            margin=problem.margin * np.exp(-short),
            max_shortfall=np.maximum(most - np.where(np.isfinite(most), short, 0), 0),
            allowance=np.maximum(problem.allowance - use @ is_far, 0),
        )
        return cls(few.with_stock_limits_only(), near, problem.offers_of(near))

    def put_into(self, whole: Policy, own: Policy) -> Policy:
        return whole.with_settings(self.components, replace(own, offer=self.offers[own.offer]))
