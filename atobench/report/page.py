"""Fill the template and write the file."""

from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from atobench import __version__
from atobench.api.evaluate import Evaluation
from atobench.report import sections, text
from atobench.report.verdict import verdict_of
from atobench.results.solution import Solution
from formulations.model.problem import Problem
from formulations.policies.alternatives import closest_calls
from instances.files import write_text

# Rows of the component table on a page, and in the page itself for readers without JavaScript.
PAGE_ROWS, PLAIN_ROWS = 50, 1_000


def write_report(path: Path, solution: Solution) -> None:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=text.visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    for shown in (text.amount, text.whole, text.at_most, text.fill_percent, text.counted):
        environment.filters[shown.__name__] = shown
    page = environment.get_template("report.html.jinja").render(
        solution=solution,
        instance=solution.instance,
        verdict=verdict_of(solution),
        limit_labels=sections.LIMIT_LABELS,
        version=__version__,
        **(_policy_figures(solution, solution.evaluation) if solution.evaluation else {}),
    )
    write_text(path, page)


def _policy_figures(solution: Solution, evaluation: Evaluation) -> dict[str, Any]:
    instance, chosen, breakdown = solution.instance, evaluation._outcome, evaluation.breakdown
    problem = Problem.of(instance)
    # Alternatives would not know the user's own constraints, and might break them unnoticed.
    comparable = solution.proven_bound is not None
    return {
        "stocked_count": int(chosen.policy.stocked.sum()),
        "comparisons": sections.comparisons(problem, chosen) if comparable else [],
        "calls": closest_calls(problem, chosen) if comparable else None,
        "costs": sections.controllable_costs(instance, problem, chosen, breakdown),
        "account": sections.profit_account(instance, chosen, breakdown),
        "products": sections.product_rows(instance, problem, chosen),
        "usage": sections.usage(instance, chosen),
        "full_share": sections.FULL_SHARE,
        "components": _component_rows(evaluation),
        "page_rows": PAGE_ROWS,
        "plain_rows": PLAIN_ROWS,
    }


def _component_rows(evaluation: Evaluation) -> list[tuple[Any, ...]]:
    """Id, mode, Q, r, safety stock, orders a year and yearly cost. The middle four are None under JIT."""
    parts, outcome = evaluation.instance.components, evaluation._outcome
    stocked, point = outcome.policy.stocked, outcome.policy.reorder_point
    quantity = np.where(stocked, outcome.policy.order_quantity, 1.0)
    figures = np.array(
        [
            quantity,
            point,
            point - parts.lead_time_demand,
            parts.annual_demand / quantity,
            outcome.component_cost,
        ]
    )
    # Digits that are never shown would double the file.
    rounded = np.where(np.abs(figures) >= 0.01, figures.round(2), figures).T.tolist()
    return [
        (text.visible(name), "Stocked", *row)
        if is_stocked
        else (text.visible(name), "JIT", *[None] * 4, row[-1])
        for name, is_stocked, row in zip(parts.ids, stocked.tolist(), rounded, strict=True)
    ]
