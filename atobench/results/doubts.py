"""Where the optimum is right by the model, but a planner should look again."""

from dataclasses import replace

import numpy as np

from atobench.results.tolerance import TOLERANCE
from formulations.model.outcome import Outcome, outcome_of
from formulations.model.problem import Problem
from formulations.policies.marginals import Marginals
from formulations.prices.pricing import Multipliers, prices_of
from instances.arrays import Bools, Floats
from instances.columns import DISTRIBUTIONS
from instances.errors import naming
from instances.instance import Instance

THIN_TAIL = "normal demand may understate shortages"
_NORMAL, _GAMMA = DISTRIBUTIONS.index("normal"), DISTRIBUTIONS.index("gamma")
# A minimum fill rate that binds is missed by a little under any other distribution. This many times the
# losses that it allows is more than a little.
_FAR_SHORT = 2.0
# A continuous Q or r is tried this share above its bound. A gain below the second share is rounding.
_STEP, _LEAST_GAIN = 1e-3, 1e-9


def doubts_of(
    instance: Instance, problem: Problem, chosen: Outcome, marginals: Marginals | None
) -> list[str]:
    multipliers = marginals.multipliers if marginals else Multipliers.zero(problem)
    return [
        *_odd_choices(instance, chosen),
        *_held_by_our_bounds(instance, problem, chosen, multipliers),
        *_thin_tail(instance, problem, chosen),
    ]


def _odd_choices(instance: Instance, chosen: Outcome) -> list[str]:
    products, parts, policy = instance.products, instance.components, chosen.policy
    sold = products.annual_demand > 0
    doubts = (
        (
            sold & (products.price - products.assembly_cost < instance.bom @ parts.production_cost),
            products.ids,
            "not worth supplying: the price does not cover assembly and the production cost of the parts for",
        ),
        (
            sold & (chosen.fill_rate < 0.5),
            products.ids,
            "not worth supplying in full: stock costs more than it earns, so most demand is lost for",
        ),
        (
            policy.stocked & (policy.order_quantity < 1e-6 * parts.annual_demand),
            parts.ids,
            "orders cost next to nothing, so the policy orders all but continuously for",
        ),
    )
    return naming(doubts)


def _held_by_our_bounds(
    instance: Instance, problem: Problem, chosen: Outcome, multipliers: Multipliers
) -> list[str]:
    """Where the next Q or r above a year's demand would be cheaper, and the supplier would allow it."""
    parts, policy = problem.parts, chosen.policy
    quantity, point = policy.order_quantity, policy.reorder_point
    next_quantity = quantity + np.where(parts.step > 0, parts.step, _STEP * quantity)
    next_point = point + np.where(parts.whole_point, 1.0, _STEP * point)
    price, holding = prices_of(problem, chosen.fill_rate, multipliers)

    def gains(at_bound: Bools, other_quantity: Floats, other_point: Floats) -> Bools:
        at = np.flatnonzero(at_bound & policy.stocked & (chosen.shortage_probability < 1))
        some = replace(parts.take(at), holding=holding[at])

        def cost(q: Floats, r: Floats) -> Floats:
            tails = some.lead_time.at(r)
            lost = -price[at] * np.log1p(-np.minimum(tails.loss / q, chosen.shortage_probability[at]))
            return np.asarray(some.stocked_cost(q, q / 2 + tails.surplus) + lost)

        found = np.zeros_like(at_bound)
        found[at] = cost(other_quantity[at], other_point[at]) < cost(quantity[at], point[at]) * (
            1 - _LEAST_GAIN
        )
        return found

    on_offer = next_quantity <= instance.components.max_order_quantity
    held = {
        "Q": gains(on_offer & (next_quantity > parts.most_quantity), next_quantity, point),
        "r": gains(next_point > parts.most_point, quantity, next_point),
    }
    text = "the model keeps {0} within a year's demand, though a higher {0} would cost less, for"
    return naming((flags, instance.components.ids, text.format(name)) for name, flags in held.items())


def _thin_tail(instance: Instance, problem: Problem, chosen: Outcome) -> list[str]:
    """Whether the policy would break its promise if normal demand were gamma, with the same μ and σ."""
    demand = problem.parts.lead_time
    normal = chosen.policy.stocked & (demand.kind == _NORMAL) & (demand.sd > 0) & (demand.mean > 0)
    if not normal.any():
        return []
    parts = replace(problem.parts, lead_time=replace(demand, kind=np.where(normal, _GAMMA, demand.kind)))
    skewed = outcome_of(problem.with_parts(parts), chosen.policy)
    effects = []
    if skewed.cost - chosen.cost > TOLERANCE * max(chosen.cost, problem.negligible_cost):
        shown = ",.0f" if chosen.cost >= 100 else ".3g"
        effects.append(f"cost {skewed.cost:{shown}} a year, not {chosen.cost:{shown}}")
    far_short = skewed.product_shortfall > _FAR_SHORT * problem.max_shortfall
    effects += naming([(far_short, instance.products.ids, "fall far below the min_fill_rate of")])
    if not effects:
        return []
    return [
        f"{THIN_TAIL}: if demand in a lead time is skewed (gamma), this policy "
        f"would {', and '.join(effects)}. {_caveat(instance, problem, chosen, normal)}"
        "Try --distribution gamma or negative_binomial, and let simulate judge"
    ]


def _caveat(instance: Instance, problem: Problem, chosen: Outcome, normal: Bools) -> str:
    overlapping = chosen.policy.order_quantity[normal] < problem.parts.lead_time.mean[normal]
    if not instance.deliveries_overtake or overlapping.mean() <= 0.5:
        return ""
    return (
        "Most orders overlap here (Q is below the demand in a lead time) and can overtake each other, "
        "so that is often too gloomy. "
    )
