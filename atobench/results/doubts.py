"""Where the optimum is right by the model, but a planner should look again."""

from dataclasses import replace

import numpy as np

from atobench.results.offer_names import naming_offers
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
# shortages that it allows is more than a little.
_FAR_SHORT = 2.0
# A continuous Q or r is tried this share above its bound. A gain below the second share is rounding.
_STEP, _LEAST_GAIN = 1e-3, 1e-9


def doubts_of(
    instance: Instance, problem: Problem, chosen: Outcome, marginals: Marginals | None
) -> list[str]:
    multipliers = marginals.multipliers if marginals else Multipliers.zero(problem)
    return [
        *_odd_choices(instance, problem, chosen),
        *_held_by_our_bounds(instance, problem, chosen, multipliers),
        *_thin_tail(instance, problem, chosen),
    ]


def _odd_choices(instance: Instance, problem: Problem, chosen: Outcome) -> list[str]:
    products, policy = instance.products, chosen.policy
    parts, loses_the_sale = instance.bought_on(policy.offer).components, np.isnan(products.shortage_cost)
    sold = products.annual_demand > 0
    mostly_short = sold & (chosen.fill_rate < 0.5)
    mostly_late = problem.uses @ np.where(policy.stocked, 0, chosen.shortfall) > chosen.product_shortfall / 2
    doubts = (
        (
            sold & (products.price - products.assembly_cost < instance.bom @ parts.production_cost),
            products.ids,
            "not worth supplying: the price does not cover assembly and the production cost of the parts for",
        ),
        (
            mostly_short & loses_the_sale & ~mostly_late,
            products.ids,
            "not worth supplying in full: stock costs more than it earns, so most demand is lost for",
        ),
        (
            mostly_short & ~loses_the_sale & ~mostly_late,
            products.ids,
            "stock costs more than the shortage_cost that it saves, and no min_fill_rate asks for more, "
            "so most demand is not served at once for",
        ),
        (mostly_short & mostly_late, products.ids, "late JIT deliveries hold up most of the demand for"),
    )
    tiny_orders = policy.stocked & (policy.order_quantity < 1e-6 * parts.annual_demand)
    text = "orders cost next to nothing, so the policy orders all but continuously for"
    return naming(doubts) + naming_offers(instance, policy, [(tiny_orders, text)])


def _held_by_our_bounds(
    instance: Instance, problem: Problem, chosen: Outcome, multipliers: Multipliers
) -> list[str]:
    """Where the next Q or r above a year's demand would be cheaper, and the supplier would allow it."""
    parts, policy = problem.parts.take(chosen.policy.offer), chosen.policy
    quantity, point = policy.order_quantity, policy.reorder_point
    next_quantity = quantity + np.where(parts.step > 0, parts.step, _STEP * quantity)
    next_point = point + np.where(parts.whole_point, 1.0, _STEP * point)
    price, holding = prices_of(problem, chosen.fill_rate, multipliers)
    ordering = parts.ordering + (multipliers.limit_price @ problem.reciprocal_use)[policy.offer]

    def gains(at_bound: Bools, other_quantity: Floats, other_point: Floats) -> Bools:
        at = np.flatnonzero(at_bound & policy.stocked & (chosen.shortage_probability < 1))
        some = replace(parts.take(at), ordering=ordering[at], holding=holding[policy.offer[at]])

        def cost(q: Floats, r: Floats) -> Floats:
            tails = some.lead_time.at(r)
            lost = -price[at] * np.log1p(-np.minimum(tails.loss / q, chosen.shortage_probability[at]))
            return np.asarray(some.stocked_cost(q, q / 2 + tails.surplus) + lost)

        found = np.zeros_like(at_bound)
        found[at] = cost(other_quantity[at], other_point[at]) < cost(quantity[at], point[at]) * (
            1 - _LEAST_GAIN
        )
        return found

    on_offer = next_quantity <= instance.by_offer.components.max_order_quantity[policy.offer]
    held = {
        "Q": gains(on_offer & (next_quantity > parts.most_quantity), next_quantity, point),
        "r": gains(next_point > parts.most_point, quantity, next_point),
    }
    text = "the model keeps {0} within a year's demand, though a higher {0} would cost less, for"
    return naming_offers(instance, policy, [(flags, text.format(name)) for name, flags in held.items()])


def _thin_tail(instance: Instance, problem: Problem, chosen: Outcome) -> list[str]:
    """Whether the policy would break its promise if normal demand were gamma, with the same μ and σ."""
    demand = problem.parts.lead_time
    can_be_skewed = (demand.kind == _NORMAL) & (demand.sd > 0) & (demand.mean > 0)
    normal = chosen.policy.stocked & can_be_skewed[chosen.policy.offer]
    if not normal.any():
        return []
    kind = demand.kind.copy()
    kind[chosen.policy.offer[normal]] = _GAMMA
    parts = replace(problem.parts, lead_time=replace(demand, kind=kind))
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
    policy = chosen.policy
    overlapping = policy.order_quantity[normal] < problem.parts.lead_time.mean[policy.offer[normal]]
    if not instance.deliveries_overtake or overlapping.mean() <= 0.5:
        return ""
    return (
        "Most orders overlap here (Q is below the demand in a lead time) and can overtake each other, "
        "so that is often too gloomy. "
    )
