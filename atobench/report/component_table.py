"""The table of the policy, component by component."""

from typing import Any

import numpy as np

from atobench.report.decisions import MOST_ROWS, next_best_in_words
from atobench.report.paged import Heading, PagedTable, cells, shortened, significant
from atobench.report.text import DISTRIBUTION_NAMES, in_percent, visible
from atobench.results.evaluation import Evaluation
from formulations.policies.marginals import Marginals
from instances.columns import DISTRIBUTIONS


def component_table(evaluation: Evaluation, marginals: Marginals) -> PagedTable:
    instance, policy = evaluation.instance, evaluation.outcome.policy
    parts, stocked = evaluation.bought.components, policy.stocked
    columns: dict[Heading, list[Any]] = {}
    if instance.offers.ids:
        columns[Heading("Offer", "name")] = [visible(instance.offer_ids[k]) for k in policy.offer.tolist()]
    columns |= {
        Heading("Order quantity Q", "units"): cells(shortened(policy.order_quantity), stocked),
        Heading("Reorder point r", "units"): cells(shortened(policy.reorder_point), stocked),
        Heading("Safety stock", "amount"): cells(shortened(policy.safety_stock(instance)), stocked),
        Heading("Orders a year", "amount"): cells(shortened(policy.orders_per_year(instance)), stocked),
        Heading("Cost a year", "amount"): shortened(evaluation.outcome.component_cost).tolist(),
        **_marginal_columns(evaluation, marginals),
    }
    for title, term in (
        ("Order multiple", parts.order_multiple),
        ("Minimum order", parts.min_order_quantity),
        ("Maximum order", parts.max_order_quantity),
    ):
        if (is_given := np.isfinite(term) & (term > 0)).any():
            columns[Heading(title, "exact")] = cells(term, is_given)
    if instance.distributions.any():
        names = [DISTRIBUTION_NAMES[DISTRIBUTIONS[k]] for k in instance.distributions.tolist()]
        columns[Heading("Distribution", "words")] = names
    modes = np.where(stocked, "Stocked", "JIT").tolist()
    return PagedTable.of(parts.ids, modes, columns)


def _marginal_columns(evaluation: Evaluation, marginals: Marginals) -> dict[Heading, list[Any]]:
    instance, by_jit = evaluation.instance, ~evaluation.outcome.policy.stocked
    columns: dict[Heading, list[Any]] = {}
    if (is_known := np.isfinite(marginals.break_even_jit_cost)).any():
        charge = instance.by_offer.components.jit_unit_cost[marginals.jit_offer]
        if (is_offered := np.isfinite(charge)).any():
            columns[Heading("JIT charge", "charge")] = cells(significant(charge), is_offered)
        break_even = significant(marginals.break_even_jit_cost)
        columns[Heading("Break-even charge", "charge")] = cells(break_even, is_known)
    # The tables of offers and of on-time rates hold these, unless they are cut short.
    if (is_known := by_jit & np.isfinite(marginals.break_even_on_time_rate)).sum() > MOST_ROWS:
        rate = np.array(list(map(in_percent, marginals.break_even_on_time_rate.tolist())))
        columns[Heading("Back to stock below, %", "exact")] = cells(rate, is_known)
    saving = marginals.offer_saving
    if len(np.unique(instance.offers.component)) > MOST_ROWS and (is_known := np.isfinite(saving)).any():
        columns[Heading("Offer saves", "amount")] = cells(shortened(saving), is_known)
        columns[Heading("Against", "name")] = list(map(visible, next_best_in_words(evaluation, marginals)))
    return columns
