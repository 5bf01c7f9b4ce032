"""The table of the policy, component by component."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from atobench.report.text import DISTRIBUTION_NAMES, visible
from atobench.results.evaluation import Evaluation
from instances.arrays import Bools, Floats
from instances.columns import DISTRIBUTIONS


@dataclass(frozen=True)
class Heading:
    title: str
    form: Literal["words", "amount", "units", "exact", "charge"]
    """How its cells are shown. Each but `words` is a function of `text`, with a twin in table.js."""


def component_table(
    evaluation: Evaluation, break_even: Floats | None
) -> tuple[list[Heading], list[tuple[Any, ...]]]:
    """The headings after id and mode, and the rows with those two. None is an empty cell."""
    instance, policy = evaluation.instance, evaluation.outcome.policy
    parts, stocked = instance.components, policy.stocked
    columns: dict[Heading, list[Any]] = {
        Heading("Order quantity Q", "units"): _cells(_shortened(policy.order_quantity), stocked),
        Heading("Reorder point r", "units"): _cells(_shortened(policy.reorder_point), stocked),
        Heading("Safety stock", "amount"): _cells(_shortened(policy.safety_stock(instance)), stocked),
        Heading("Orders a year", "amount"): _cells(_shortened(policy.orders_per_year(instance)), stocked),
        Heading("Cost a year", "amount"): _shortened(evaluation.outcome.component_cost).tolist(),
    }
    if break_even is not None and (is_known := np.isfinite(break_even)).any():
        if parts.offers_jit.any():
            columns[Heading("JIT charge", "charge")] = _cells(
                _significant(parts.jit_unit_cost), parts.offers_jit
            )
        columns[Heading("Break-even charge", "charge")] = _cells(_significant(break_even), is_known)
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


def _shortened(values: Floats) -> Floats:
    """Digits that are never shown would double the file. Nothing becomes whole that was not."""
    rounded = values.round(2)
    return np.where((np.abs(values) >= 0.01) & (rounded != rounded.round()), rounded, values)


def _significant(values: Floats) -> Floats:
    """A charge for one unit can be a fraction of a cent, so small ones keep their digits."""
    return np.array([round(x, 2) if abs(x) >= 1 else float(f"{x:.3g}") for x in values.tolist()])


def _cells(values: Floats, is_shown: Bools) -> list[float | None]:
    return [value if shown else None for value, shown in zip(values.tolist(), is_shown.tolist(), strict=True)]
