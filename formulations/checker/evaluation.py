"""What a policy costs, and whether it is feasible."""

from itertools import pairwise
from math import fsum

import numpy as np
from scipy.sparse import csr_array, hstack

from formulations.checker.intervals import EPSILON, Interval, where
from formulations.checker.plant import SLACK, Plant
from instances.arrays import Floats
from instances.errors import naming
from instances.policy import Policy
from instances.rule_rows import rows_of

# With 1 - u at this or below, a product is given up whatever the other components do.
_NEXT_TO_NOTHING = 1e-200
# A policy may break thousands of rules.
_MOST_NAMED = 20


def evaluate(plant: Plant, policy: Policy) -> tuple[Interval, Interval, list[str]]:
    """The controllable cost, the fill rates, and each condition that is not certainly met."""
    instance, stocked, at = plant.instance, policy.stocked, np.flatnonzero(policy.stocked)
    options, chosen = plant.options, plant.options.position(policy.offer, policy.stocked)
    parts, ranges = plant.parts.take(policy.offer[at]), plant.ranges.take(policy.offer[at])
    quantity, point = policy.order_quantity[at], policy.reorder_point[at]
    tails = parts.lead_time.enclose(point, 0 * point)
    stock, probability = Interval(quantity) * 0.5 + tails.surplus, tails.loss / quantity

    def for_all(of_stocked: Interval) -> Interval:
        return Interval(np.zeros(len(stocked))).with_elements(at, of_stocked)

    on_time = Interval(instance.by_offer.components.jit_on_time_rate[policy.offer])
    available = on_time.with_elements(at, 1 - probability).clip(_NEXT_TO_NOTHING)
    seldom_short = stocked & (for_all(probability).high < 0.5)
    shortfall = plant.by_product(-where(seldom_short, for_all((-probability).log1p()), available.log()))
    lost = (-(-shortfall).expm1()).clip(0, 1)
    costs = options.constant[chosen] + for_all(parts.stocked_cost(Interval(quantity), stock))
    cost = costs.exact_sum() + (plant.margin * lost).exact_sum()
    fills = (-shortfall).exp()

    within = (
        (quantity > 0) & (point >= 0) & (probability.high <= SLACK) & (point <= ranges.most_point * SLACK)
    )
    within &= quantity <= parts.in_units(ranges.most_quantity).low * SLACK
    packs = quantity / np.where(parts.step > 0, parts.step, quantity)
    as_termed = np.abs(packs - np.round(packs)) <= (SLACK - 1) * packs
    as_termed &= quantity * SLACK >= parts.in_units(ranges.least_quantity).high
    as_termed &= point * SLACK >= instance.by_offer.terms.least_point[policy.offer[at]]
    as_termed &= ~parts.whole_point | (point == np.floor(point))
    ids, stocked_ids = instance.components.ids, [instance.components.ids[j] for j in at.tolist()]
    short = (plant.min_fill > 0) & ~(fills.low * SLACK >= plant.min_fill)
    faults = naming(
        (
            (~plant.is_open[chosen], ids, "the mode is not allowed for"),
            (~within, stocked_ids, "the policy breaks 0 < Q ≤ D, 0 ≤ r ≤ D or L(r) ≤ Q for"),
            (~as_termed, stocked_ids, "the policy breaks whole units or the supplier's terms for"),
            (short, instance.products.ids, "the fill rate is below its min_fill_rate for"),
        )
    )
    stated = rows_of(instance)
    rows, ways = stated.as_ceilings(), policy.offer[at]
    taken = hstack([rows.per_option[:, chosen], rows.per_stock[:, ways], rows.per_reciprocal[:, ways]], "csr")
    amounts = np.concatenate([np.ones(len(chosen)), stock.high, (1 / Interval(quantity)).high])
    _, sign = stated.sides
    for k in _above(csr_array(taken), amounts, rows.at_most)[:_MOST_NAMED]:
        faults.append(f"the policy {'exceeds' if sign[k] > 0 else 'falls short of'} {rows.names[k]}")
    return cost.clip(0), fills, faults


def _above(taken: csr_array, amounts: Floats, allowance: Floats) -> list[int]:
    """The rows whose sum may pass its allowance by more than the share of its terms that is rounding."""
    terms = taken.data * amounts[taken.indices]
    # A few roundings of each term are lost here, and only one in each sum.
    terms -= np.abs(terms) * (SLACK - 1 - 4 * EPSILON)
    listed = np.where(np.abs(terms) < 1e290, terms, np.inf).tolist()
    sums = [fsum(listed[start:end]) for start, end in pairwise(taken.indptr.tolist())]
    return np.flatnonzero(~(np.array(sums) <= allowance)).tolist()
