"""The rows of the report's tables of offers and of on-time rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from atobench.results.evaluation import Evaluation
from atobench.results.offer_names import OWN_ROW, way_in_words
from formulations.policies.marginals import Marginals

# Rows that show at once, and with those that unfold. The others are left to the table of the policy.
_SHOWN_ROWS, MOST_ROWS = 10, 200


@dataclass(frozen=True)
class OfferRow:
    component: str
    way: str
    """The offer and the mode, in words."""
    supplier: str
    price: float
    own_price: float
    lead_time_days: float | None
    saving: float | None
    next_best: str | None


@dataclass(frozen=True)
class OnTimeRow:
    component: str
    offer: str
    rate: float
    break_even: float
    stocked_on: str


def decisions(evaluation: Evaluation, marginals: Marginals) -> dict[str, Any]:
    """What decisions.html.jinja shows."""
    instance, policy = evaluation.instance, evaluation.outcome.policy
    offered = instance.offers.numbers
    return {
        "offers": _offer_rows(evaluation, marginals),
        "with_offers": len(np.unique(instance.offers.component)),
        "on_offer": int((policy.offer >= len(policy.offer)).sum()),
        "has_production_costs": bool((offered["production_cost"] != offered["purchase_price"]).any()),
        "on_time": _on_time_rows(evaluation, marginals),
        "with_rates": int(np.isfinite(marginals.break_even_on_time_rate[~policy.stocked]).sum()),
        "has_second_jit": bool((instance.jit_quotes[~policy.stocked] > 1).any()),
        "has_limits": bool(instance.all_rules or instance.products.min_fill_rate.any()),
        "shown_rows": _SHOWN_ROWS,
    }


def next_best_in_words(evaluation: Evaluation, marginals: Marginals) -> list[str | None]:
    ids = evaluation.instance.offer_ids
    pairs = zip(marginals.next_best_offer.tolist(), marginals.next_best_stocked.tolist(), strict=True)
    return [None if k < 0 else way_in_words(ids[k], stocked=stocked) for k, stocked in pairs]


def _offer_rows(evaluation: Evaluation, marginals: Marginals) -> list[OfferRow]:
    """Of the components that have offers: those that leave their own row first, each by what they save."""
    instance, policy, parts = evaluation.instance, evaluation.outcome.policy, evaluation.bought.components
    having, saving = np.unique(instance.offers.component), marginals.offer_saving
    order = having[np.lexsort((-saving[having], policy.offer[having] == having))]
    next_best = next_best_in_words(evaluation, marginals)
    return [
        OfferRow(
            component=parts.ids[j],
            way=way_in_words(instance.offer_ids[policy.offer[j]], stocked=policy.stocked[j]),
            supplier=parts.supplier[j],
            price=float(parts.purchase_price[j]),
            own_price=float(instance.components.purchase_price[j]),
            lead_time_days=_known(parts.lead_time_days[j]) if policy.stocked[j] else None,
            saving=_known(saving[j]),
            next_best=next_best[j],
        )
        for j in order[:MOST_ROWS].tolist()
    ]


def _on_time_rows(evaluation: Evaluation, marginals: Marginals) -> list[OnTimeRow]:
    """Of the JIT components that could be stocked: those whose rate has least room to fall first."""
    instance, policy, parts = evaluation.instance, evaluation.outcome.policy, evaluation.bought.components
    rate, break_even = parts.jit_on_time_rate, marginals.break_even_on_time_rate
    known = np.flatnonzero(~policy.stocked & np.isfinite(break_even))
    return [
        OnTimeRow(
            component=parts.ids[j],
            offer=instance.offer_ids[policy.offer[j]] or OWN_ROW,
            rate=float(rate[j]),
            break_even=float(break_even[j]),
            stocked_on=instance.offer_ids[marginals.stock_offer[j]] or OWN_ROW,
        )
        for j in known[np.argsort((rate - break_even)[known], kind="stable")][:MOST_ROWS].tolist()
    ]


def _known(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
