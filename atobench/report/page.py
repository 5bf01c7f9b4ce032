"""Fill the template."""

from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from atobench.report import sections, text
from atobench.report.assumptions import assumptions_of
from atobench.report.component_table import component_table
from atobench.report.decisions import decisions
from atobench.report.rule_tables import rule_tables
from atobench.report.verdict import verdict_of
from atobench.results.evaluation import Evaluation
from atobench.results.limit_rows import FULL_SHARE
from atobench.results.solution import Solution
from atobench.results.supplier_rows import has_ties
from atobench.version import __version__
from formulations.model.problem import Problem
from formulations.policies.alternatives import closest_calls
from formulations.policies.marginals import Marginals
from instances.added import shortened
from instances.limits import LIMIT_KINDS

# Rows of the component table on a page, and of any long table for readers without JavaScript.
PAGE_ROWS, PLAIN_ROWS = 50, 1_000


def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=text.visible,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    for shown in (
        text.amount,
        text.charge,
        text.price,
        text.units,
        text.exact,
        text.whole,
        text.at_most,
        text.fill_percent,
        text.on_time,
        text.counted,
        shortened,
    ):
        environment.filters[shown.__name__] = shown
    return environment


def report_page(solution: Solution) -> str:
    page = templates().get_template("report.html.jinja")
    # A long list is cut short, so the warnings about the policy go first.
    of_the_data = len(solution.instance.warnings)
    own_rows = np.arange(len(solution.instance.components.ids))
    bought = solution.evaluation.bought if solution.evaluation else solution.instance.bought_on(own_rows)
    return page.render(
        solution=solution,
        instance=solution.instance,
        verdict=verdict_of(solution),
        assumptions=assumptions_of(
            solution.instance, bought, bool(solution.evaluation and solution.added.without_proof)
        ),
        warnings=(*solution.warnings[of_the_data:], *solution.warnings[:of_the_data]),
        json_file="solution.json",
        limit_kinds=LIMIT_KINDS,
        rule_named={rule.name: rule for rule in solution.instance.rules},
        bought=bought,
        version=__version__,
        **(_policy_figures(solution, solution.evaluation) if solution.evaluation else {}),
    )


def _policy_figures(solution: Solution, evaluation: Evaluation) -> dict[str, Any]:
    instance, chosen = solution.instance, evaluation.outcome
    problem = Problem.of(instance)
    # Alternatives would not know the user's own constraints, and might break them unnoticed.
    comparable = not solution.added
    marginals = solution.marginals or Marginals.unknown(problem.size)
    return {
        "stocked_count": int(chosen.policy.stocked.sum()),
        "comparisons": sections.comparisons(problem, chosen) if comparable else [],
        "calls": closest_calls(problem, chosen) if comparable else None,
        "costs": sections.controllable_costs(evaluation, problem),
        "account": sections.profit_account(evaluation, problem),
        "products": sections.product_rows(instance, problem, chosen),
        "limits": sections.plant_wide_rows(solution, evaluation),
        **rule_tables(solution),
        "has_ties": has_ties(evaluation.supplier_rows()),
        "tied_note": text.TIED_NOTE,
        "without_jit": int((instance.jit_quotes == 0).sum()),
        "states_shortage_cost": bool(np.isfinite(instance.products.shortage_cost).any()),
        **decisions(evaluation, marginals),
        "full_share": FULL_SHARE,
        "components": component_table(evaluation, marginals),
        "page_rows": PAGE_ROWS,
        "plain_rows": PLAIN_ROWS,
    }
