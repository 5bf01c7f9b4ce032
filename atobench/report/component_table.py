"""The table of the policy, component by component."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from atobench.report.decisions import MOST_ROWS, next_best_in_words
from atobench.report.text import DISTRIBUTION_NAMES, in_percent, visible
from atobench.results.evaluation import Evaluation
from formulations.policies.marginals import Marginals
from instances.arrays import Bools, Floats
from instances.columns import DISTRIBUTIONS


@dataclass(frozen=True)
class Heading:
    title: str
    form: Literal["words", "name", "amount", "units", "exact", "charge"]
    """How its cells are shown: `words` are ours, and a `name` is the user's.

    Each of the others is a function of `text`, with a twin in table.js.
    """


def component_table(
    evaluation: Evaluation, marginals: Marginals
) -> tuple[list[Heading], list[tuple[Any, ...]]]:
    """The headings after id and mode, and the rows with those two. None is an empty cell."""
    instance, policy = evaluation.instance, evaluation.outcome.policy
    parts, stocked = evaluation.bought.components, policy.stocked
    columns: dict[Heading, list[Any]] = {}
    if instance.offers.ids:
        columns[Heading("Offer", "name")] = [visible(instance.offer_ids[k]) for k in policy.offer.tolist()]
    columns |= {
        Heading("Order quantity Q", "units"): _cells(_shortened(policy.order_quantity), stocked),
        Heading("Reorder point r", "units"): _cells(_shortened(policy.reorder_point), stocked),
        Heading("Safety stock", "amount"): _cells(_shortened(policy.safety_stock(instance)), stocked),
        Heading("Orders a year", "amount"): _cells(_shortened(policy.orders_per_year(instance)), stocked),
        Heading("Cost a year", "amount"): _shortened(evaluation.outcome.component_cost).tolist(),
        **_marginal_columns(evaluation, marginals),
    }
    for title, term in (
        ("Order multiple", parts.order_multiple),
        ("Minimum order", parts.min_order_quantity),
        ("Maximum order", parts.max_order_quantity),
    ):
        if (is_given := np.isfinite(term) & (term > 0)).any():
            columns[Heading(title, "exact")] = _cells(term, is_given)
    if instance.distributions.any():
        names = [DISTRIBUTION_NAMES[DISTRIBUTIONS[k]] for k in instance.distributions.tolist()]
        columns[Heading("Distribution", "words")] = names
    modes = np.where(stocked, "Stocked", "JIT").tolist()
    return list(columns), list(zip(map(visible, parts.ids), modes, *columns.values(), strict=True))


def _marginal_columns(evaluation: Evaluation, marginals: Marginals) -> dict[Heading, list[Any]]:
    instance, by_jit = evaluation.instance, ~evaluation.outcome.policy.stocked
    columns: dict[Heading, list[Any]] = {}
    if (is_known := np.isfinite(marginals.break_even_jit_cost)).any():
        charge = instance.by_offer.components.jit_unit_cost[marginals.jit_offer]
        if (is_offered := np.isfinite(charge)).any():
            columns[Heading("JIT charge", "charge")] = _cells(_significant(charge), is_offered)
        break_even = _significant(marginals.break_even_jit_cost)
        columns[Heading("Break-even charge", "charge")] = _cells(break_even, is_known)
    # The tables of offers and of on-time rates hold these, unless they are cut short.
    if (is_known := by_jit & np.isfinite(marginals.break_even_on_time_rate)).sum() > MOST_ROWS:
        rate = np.array(list(map(in_percent, marginals.break_even_on_time_rate.tolist())))
        columns[Heading("Back to stock below, %", "exact")] = _cells(rate, is_known)
    saving = marginals.offer_saving
    if len(np.unique(instance.offers.component)) > MOST_ROWS and (is_known := np.isfinite(saving)).any():
        columns[Heading("Offer saves", "amount")] = _cells(_shortened(saving), is_known)
        columns[Heading("Against", "name")] = list(map(visible, next_best_in_words(evaluation, marginals)))
    return columns


def _shortened(values: Floats) -> Floats:
    """Digits that are never shown would double the file. Nothing becomes whole that was not."""
    rounded = values.round(2)
    return np.where((np.abs(values) >= 0.01) & (rounded != rounded.round()), rounded, values)


def _significant(values: Floats) -> Floats:
    """A charge for one unit can be a fraction of a cent, so small ones keep their digits."""
    return np.array([round(x, 2) if abs(x) >= 1 else float(f"{x:.3g}") for x in values.tolist()])


def _cells(values: Floats, is_shown: Bools) -> list[float | None]:
    return [value if shown else None for value, shown in zip(values.tolist(), is_shown.tolist(), strict=True)]
