"""The three files of a solution."""

from pathlib import Path

from atobench.results.solution import Solution
from instances.files import json_text, write_text, write_together

SOLUTION_FILES = ("solution.json", "policy.csv", "report.html")


def save_solution(folder: Path, solution: Solution) -> None:
    from atobench.report.page import report_page
    from instances.tables.delimited.writer import policy_csv

    document, table, report = (folder / name for name in SOLUTION_FILES)
    found = solution.evaluation
    break_even = solution.marginals.break_even_jit_cost if solution.marginals else None
    # The report takes longest, so the policy is made safe first. An earlier run's report goes with it.
    write_together(
        {
            document: json_text(solution.to_dict(proof=True)),
            table: policy_csv(solution.instance, found.outcome.policy, break_even) if found else None,
            report: None,
        }
    )
    write_text(report, report_page(solution))
