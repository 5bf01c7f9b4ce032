"""A policy from a CSV file or a workbook."""

from dataclasses import replace
from pathlib import Path

from instances.errors import InputError, some_of
from instances.instance import Instance
from instances.policy import OFFER, POLICY_COLUMNS, Policy, build_policy
from instances.tables.cells.values import read_values, without_totals
from instances.tables.delimited.reader import read_csv_grids
from instances.tables.delimited.writer import DERIVED_POLICY_COLUMNS
from instances.tables.grid import Findings, Grid, is_blank
from instances.tables.headers.layout import (
    MOST_COLUMNS_NAMED,
    columns_titled,
    find_header,
    known_columns,
    layout_under,
    no_header,
)
from instances.tables.headers.names import CHOICES, COLUMNS, name_key, named
from instances.tables.headers.unknown import likely_header


def read_policy_csv(instance: Instance, path: Path, warnings: list[str]) -> Policy:
    findings = Findings(warnings=warnings)
    grids = read_csv_grids({"policy": path}, findings, instance.components.ids)
    findings.raise_problems()
    return _policy(instance, grids["policy"], findings)


def read_policy_workbook(instance: Instance, path: Path, warnings: list[str]) -> Policy:
    """From the sheet named policy, or else the one sheet that has the columns of a policy."""
    from instances.tables.workbook.reader import open_workbook

    findings = Findings(warnings=warnings)
    with open_workbook(path) as book:
        titles = [title for title in book.titles if name_key(title) == "policy"] or book.titles
        if len(titles) > 1:
            titles = [
                title
                for title in titles
                if find_header(book.top(title), COLUMNS["policy"], at_least=3) is not None
            ]
        if len(titles) != 1:
            cause = (
                f"the sheets {some_of(titles)} each hold a policy" if titles else "no sheet holds a policy"
            )
            raise InputError(
                f"{path}: {cause}; name one sheet 'policy', with the columns {', '.join(POLICY_COLUMNS)}"
            )
        grid = book.grid(titles[0], "policy", findings)
    return _policy(instance, grid, findings)


def _policy(instance: Instance, grid: Grid, findings: Findings) -> Policy:
    if (header_row := find_header(grid, COLUMNS["policy"])) is None:
        row = likely_header(grid)
        if row is None or any(named(cell, CHOICES["mode"]) for cell in grid.rows[row]):
            raise no_header(grid, POLICY_COLUMNS)
        found = some_of([str(cell) for cell in grid.rows[row] if not is_blank(cell)], MOST_COLUMNS_NAMED)
        raise InputError(f"{grid.where}: needs the columns {', '.join(POLICY_COLUMNS)}, but has {found}")
    layout = layout_under(grid, header_row, findings)
    table = known_columns("policy", layout, findings, columns_titled(layout, DERIVED_POLICY_COLUMNS))
    table = read_values({"policy": table}, findings)["policy"]
    table = without_totals(table, findings, instance.components.ids)
    columns = dict(table.columns)
    if not instance.offers.ids and any(columns.pop(OFFER, ())):
        findings.warnings.append(f"{table.place(None, OFFER)}: is ignored, since the instance has no offers")
    elif instance.offers.ids and OFFER not in columns:
        findings.warnings.append(
            f"{grid.where}: has no column {OFFER}, so each component is bought on its own row, "
            "whatever its order quantity"
        )
    # Q and r mean nothing under JIT, where people write a dash or n/a.
    for name in POLICY_COLUMNS[2:]:
        if name in columns and "mode" in columns:
            columns[name] = [
                None if mode == "jit" else cell
                for mode, cell in zip(columns["mode"], columns[name], strict=True)
            ]
    return build_policy(instance, replace(table, columns=columns), findings.problems)
