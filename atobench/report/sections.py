"""The rows of the report's summary tables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from atobench.report.text import counted
from atobench.results.evaluation import Evaluation
from atobench.results.limit_rows import FULL_SHARE, PLANT_WIDE
from atobench.results.solution import Solution
from formulations.model.outcome import Outcome
from formulations.model.problem import Problem
from formulations.policies.alternatives import all_jit, all_stocked, extra_cost
from instances.arrays import Bools
from instances.errors import some_of
from instances.instance import Instance
from instances.limits import LIMIT_KINDS
from instances.rule_rows import rows_for


@dataclass(frozen=True)
class Comparison:
    label: str
    cost: float
    profit: float
    saving: float
    """What the chosen policy earns above this one."""
    exceptions: str
    """The components that keep the other mode, in words."""
    breaks: tuple[str, ...]
    squeezed_by: tuple[str, ...]
    """The limits on stock or orders that it uses up. They can make it far dearer."""
    lowest_fill_rate: float


@dataclass(frozen=True)
class ProductRow:
    id: str
    fill_rate: float
    min_fill_rate: float
    units_short: float
    cost_of_shortages: float


def comparisons(problem: Problem, chosen: Outcome) -> list[Comparison]:
    rows = []
    for label, outcome, exceptions, forced in (
        ("All JIT", all_jit(problem, chosen), ~problem.can_jit, "must be stocked"),
        ("All stocked", all_stocked(problem, chosen), ~problem.can_stock, "must be JIT"),
    ):
        if outcome is None or exceptions.all():
            continue
        breaks = _limits_in_words(problem, outcome.over_limit)
        if short := int(outcome.under_filled.sum()):
            breaks += (f"the minimum fill rate of {counted(short, 'product')}",)
        if mixed := int(outcome.mixed_modes.sum()):
            breaks += (f"the one mode of {counted(mixed, 'supplier')}",)
        used_up = problem.on_stock & (outcome.usage > FULL_SHARE * problem.allowance)
        kept = int(exceptions.sum())
        rows.append(
            Comparison(
                label=label,
                cost=outcome.cost,
                profit=outcome.profit,
                saving=extra_cost(outcome, chosen),
                exceptions=f"{counted(kept, 'component')} that {forced}" if kept else "",
                breaks=breaks,
                squeezed_by=_limits_in_words(problem, used_up & ~outcome.over_limit),
                lowest_fill_rate=float(outcome.fill_rate.min()),
            )
        )
    return rows


def _limits_in_words(problem: Problem, which: Bools) -> tuple[str, ...]:
    names = [problem.limit_names[k] for k in np.flatnonzero(which).tolist()]
    labels = (LIMIT_KINDS[name].label for name in names if name in LIMIT_KINDS)
    words = tuple(f"the limit on {label if label.startswith('JIT') else label.lower()}" for label in labels)
    rules = [name for name in names if name not in LIMIT_KINDS]
    return (*words, f"the rule{'s' if rules[1:] else ''} {some_of(rules)}") if rules else words


def controllable_costs(evaluation: Evaluation, problem: Problem) -> dict[str, float]:
    """The parts of the controllable cost. They add up to it."""
    instance, chosen, breakdown = evaluation.instance, evaluation.outcome, evaluation.breakdown
    parts, policy = evaluation.bought.components, chosen.policy
    orders = policy.orders_per_year(instance)[policy.stocked]
    costs = {
        "JIT deliveries": float(parts.jit_unit_cost[~policy.stocked] @ parts.annual_demand[~policy.stocked]),
        "Placing orders": float(parts.order_cost[policy.stocked] @ orders),
        "Holding stock": breakdown.holding,
        "Suppliers' setups": breakdown.supplier_setup,
        "Suppliers' holding": breakdown.supplier_holding,
    }
    if problem.links.fixed_cost.any():
        costs["Suppliers' fixed costs of JIT"] = breakdown.jit_fixed_cost
    if instance.offers.ids:
        costs["Above the cheapest offers"] = _above_cheapest(evaluation, problem)
    if (loses_the_sale := np.isnan(instance.products.shortage_cost)).any():
        lost = problem.margin * -np.expm1(-chosen.product_shortfall)
        costs["Margin lost to shortages"] = float(lost[loses_the_sale].sum())
    if not loses_the_sale.all():
        costs["Shortages at their stated cost"] = breakdown.shortage
    return costs


def profit_account(evaluation: Evaluation, problem: Problem) -> dict[str, float]:
    """From revenue to profit. Shortages and dearer offers count once, in the controllable cost."""
    instance, products = evaluation.instance, evaluation.instance.products
    production = "Production of the components" + (", on the cheapest offers" if instance.offers.ids else "")
    return {
        "Revenue if all demand were met": float(products.annual_demand @ products.price),
        "Assembly of all that demand": -float(products.annual_demand @ products.assembly_cost),
        production: _above_cheapest(evaluation, problem) - evaluation.breakdown.production,
        "Controllable cost": -evaluation.controllable_cost,
    }


def _above_cheapest(evaluation: Evaluation, problem: Problem) -> float:
    """What c D is above each component's least, which is all of a stocked option's constant."""
    return float(problem.options.constant[problem.options.stocking][evaluation.outcome.policy.offer].sum())


def product_rows(instance: Instance, problem: Problem, chosen: Outcome) -> list[ProductRow]:
    """The lowest fill rate first."""
    products, lost = instance.products, -np.expm1(-chosen.product_shortfall)
    columns = (chosen.fill_rate, products.min_fill_rate, lost * products.annual_demand, lost * problem.margin)
    rows = map(ProductRow, products.ids, *(column.tolist() for column in columns))
    return sorted(rows, key=lambda row: row.fill_rate)


def plant_wide_rows(solution: Solution, evaluation: Evaluation) -> list[dict[str, Any]]:
    """Of each plant-wide limit that is given, or that any component could take some of."""
    given = {row["limit"]: row for row in solution.limit_rows()}
    rows = rows_for(solution.instance, list(PLANT_WIDE.values()))
    is_taken = (rows.per_option.sum(axis=1) + rows.per_stock.sum(axis=1) > 0).tolist()
    return [
        given.get(name) or {"limit": name, "allowed": None, "used": evaluation.use_of(name)}
        for name, taken in zip(rows.names, is_taken, strict=True)
        if taken or name in given
    ]
