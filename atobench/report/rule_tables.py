"""The report's tables of rules and of suppliers."""

from typing import Any

import numpy as np

from atobench.report.paged import Heading, PagedTable, cells, shortened, significant
from atobench.report.text import visible
from atobench.results.limit_rows import STATES, binding_first, state_of
from atobench.results.solution import Solution
from atobench.results.supplier_rows import links_in_use_first
from instances.arrays import Floats
from instances.errors import some_of
from instances.rules import MEASURES, Rule

# By whether it delivers JIT, and then by whether it delivers to stock.
_MODES = {(True, False): "JIT", (True, True): "Mixed", (False, True): "Stocked", (False, False): "Unused"}
_MOST_NAMED = 12


def rule_tables(solution: Solution) -> dict[str, Any]:
    """What rules.html.jinja shows."""
    return {
        "rules": _rule_table(solution),
        "rule_states": [state.capitalize() for state in STATES],
        "suppliers": _supplier_table(solution),
        "supplier_states": list(_MODES.values()),
    }


def _rule_table(solution: Solution) -> PagedTable:
    rules = {rule.name: rule for rule in solution.instance.rules}
    rows = binding_first([row for row in solution.limit_rows() if row["limit"] in rules])
    columns = {Heading("Counts", "name"): [visible(_scope(rules[row["limit"]])) for row in rows]}
    for title, key in (("At least", "at_least"), ("At most", "allowed")):
        if any(row[key] is not None for row in rows):
            columns[Heading(title, "exact")] = [row[key] for row in rows]
    columns[Heading("Used", "units")] = shortened(_column(rows, "used")).tolist()
    if solution.marginals:
        columns[Heading("Price", "charge")] = significant(_column(rows, "price")).tolist()
    if any(row["binds"] == "at_least" for row in rows):
        columns[Heading("Of", "words")] = [(row["binds"] or "").replace("_", " ") for row in rows]
    return PagedTable.of(
        (row["limit"] for row in rows), (state_of(row).capitalize() for row in rows), columns
    )


def _scope(rule: Rule) -> str:
    group, supplier = rule.group and f" in {rule.group}", rule.supplier and f" from {rule.supplier}"
    return MEASURES[rule.measure].label + group + supplier


def _supplier_table(solution: Solution) -> PagedTable:
    rows = links_in_use_first(solution.supplier_rows())
    columns: dict[Heading, list[Any]] = {
        Heading("Delivers JIT", "name"): [visible(some_of(row["jit"], _MOST_NAMED, str)) for row in rows],
        Heading("JIT", "units"): [len(row["jit"]) for row in rows],
        Heading("Stocked", "units"): [len(row["stocked"]) for row in rows],
    }
    if any(row["same_mode"] for row in rows):
        columns[Heading("One mode", "words")] = ["yes" if row["same_mode"] else "" for row in rows]
    for title, key in (("Fixed cost", "jit_fixed_cost"), ("Paid", "paid"), ("Link is worth", "link_worth")):
        if (is_known := np.isfinite(figures := _column(rows, key))).any():
            columns[Heading(title, "amount")] = cells(shortened(figures), is_known)
    modes = (_MODES[bool(row["jit"]), bool(row["stocked"])] for row in rows)
    return PagedTable.of((row["id"] for row in rows), modes, columns)


def _column(rows: list[dict[str, Any]], key: str) -> Floats:
    return np.array([row[key] for row in rows], dtype=np.float64)
