"""Which items are made and which are bought, and which lines lead to a product."""

from collections.abc import Collection
from graphlib import CycleError, TopologicalSorter

from instances.cells import CheckedTable, id_hints
from instances.errors import quoted, some_of
from instances.tables.bills.records import Items, Lines, Structure, Variant, name_of
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable

_MOST_OF_A_CYCLE_SHOWN = 20
RowsOf = dict[object, list[int]]
"""The rows of each parent."""


def made_items(
    table: SourceTable, structure: Structure, lines: Lines, rows_of: RowsOf, items: Items, findings: Findings
) -> set[object]:
    """The components that are made here after all: an item master lists those too.

    Products and components may share ids and still be different things, so a product needs more evidence.
    """
    listed = [name for name in rows_of if name in items.components and name not in items.marked_bought]
    sold = [name for name in listed if name in items.products]
    if not sold:
        return set(listed)
    used = {name_of(lines.children[row]) for row in lines.rows}
    nested = [name for name in sold if name in used]
    above = set(structure.above or ()).difference(structure.tops, [-1])
    one_list_of_items = "product" not in table.headers or table.headers["product"].field == "parent"
    if (
        len(sold) < len(listed)
        or any(name in items.marked_made for name in sold)
        or not {table.columns["component"][row] for row in above}.isdisjoint(sold)
        or (one_list_of_items and 0 < len(nested) < len(sold))
    ):
        return set(listed)
    # Where an item is part of itself, or every product is part of another, the ids can only be namesakes.
    namesakes = used.issuperset(items.products) or any(
        lines.parents[r] == lines.children[r] for r in lines.rows
    )
    if nested and not namesakes:
        findings.warnings.append(
            f"{table.grid.where}: {some_of(list(map(str, nested)))} is both a product and a "
            "component, and is read "
            "as bought where it is a part; if it is made here, remove it from components"
        )
    return set()


def needed_assemblies(
    table: SourceTable,
    structure: Structure,
    lines: Lines,
    rows_of: RowsOf,
    bought: Collection[object],
    items: Items,
    skip_unsold: bool,
    findings: Findings,
) -> RowsOf:
    """The products and what they are made of, each sub-assembly before all that contain it."""
    needed = [name for name in rows_of if name in items.products]
    seen = set(needed)
    for parent in needed:
        for child in (lines.children[row] for row in rows_of[parent]):
            if child in rows_of and child not in seen and child not in bought:
                seen.add(child)
                needed.append(child)
    checked = CheckedTable(table, findings.problems)
    _check_others(
        checked,
        table,
        structure,
        {p: rows for p, rows in rows_of.items() if p not in seen},
        items,
        skip_unsold,
        findings,
    )
    order = _children_first(checked, lines, rows_of, bought)
    return {parent: rows_of[parent] for parent in order if parent in seen}


def _check_others(
    checked: CheckedTable,
    table: SourceTable,
    structure: Structure,
    others: RowsOf,
    items: Items,
    skip_unsold: bool,
    findings: Findings,
) -> None:
    """A parent that leads to no product is left out if the export accounts for it, or else refused."""
    if not others:
        return
    used = set(table.columns["component"])
    declared = {top: row for row, top in reversed(structure.tops.items())}
    parts = {table.columns["component"][row] for row in structure.lines}
    hint = id_hints(map(str, items.products))
    has_bill = not set(structure.parents).isdisjoint(items.products)
    unsold = []
    for parent, rows in others.items():
        if not isinstance(parent, str) or parent in parts:
            continue
        is_known = skip_unsold or parent in declared or parent in used or parent in items.components
        if is_known and has_bill and not hint(parent):
            unsold.append(parent)
        else:
            advice = (
                "" if hint(parent) or not has_bill else "; if it is not sold, add the setting skip_unsold"
            )
            row = declared.get(parent)
            cause = f"unknown product {quoted(parent)}{hint(parent)}; no line uses it as a part{advice}"
            checked.complain(
                rows[0] if row is None else row, "product" if row is None else "component", cause
            )
    marked = [row for parent, rows in others.items() if parent in items.marked_bought for row in rows]
    table.drop(findings, marked, "in an assembly that the components table marks as bought")
    rest = [row for parent, rows in others.items() if parent not in items.marked_bought for row in rows]
    table.drop(
        findings,
        rest,
        f"in no product, as products does not list {some_of(unsold)}"
        if unsold
        else "in an assembly that no product uses",
    )


def check_parts(
    table: SourceTable, structure: Structure, lines: Lines, needed: RowsOf, items: Items, findings: Findings
) -> set[object]:
    """Complain of unknown parts. Returns the assemblies that have no line left."""
    had_lines = {structure.parents[row] for row in structure.lines}
    hint = id_hints(str(name) for name in (*items.components, *needed) if not isinstance(name, Variant))
    empty = set[object]()
    for row in sorted(row for rows in needed.values() for row in rows):
        child = lines.children[row]
        if isinstance(child, str) and child not in items.components and child not in needed:
            if child in had_lines:
                empty.add(child)
            else:
                findings.problems.append(
                    f"{table.place(row, 'component')}: unknown component {quoted(child)}{hint(child)}"
                )
    if empty:
        findings.warnings.append(
            f"{table.grid.where}: no line is left of the assembly {some_of(sorted(map(str, empty)))}"
        )
    return empty


def _children_first(
    checked: CheckedTable, lines: Lines, rows_of: RowsOf, bought: Collection[object]
) -> list[object]:
    assemblies = {
        parent: {c: row for row in rows if (c := lines.children[row]) in rows_of and c not in bought}
        for parent, rows in rows_of.items()
    }
    try:
        return list(TopologicalSorter(assemblies).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = [
            *(quoted(name_of(node)) for node in cycle[:_MOST_OF_A_CYCLE_SHOWN]),
            *(["..."] if cycle[_MOST_OF_A_CYCLE_SHOWN:] else []),
        ]
        cause = f"a cycle, in which each contains the next: {' -> '.join(shown)}"
        checked.complain(assemblies[cycle[-2]][cycle[-1]], "component", cause)
        return []
