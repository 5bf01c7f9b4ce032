"""The parent of each line, where rows name their parents: blank parents, headings and top items."""

from collections.abc import Sequence
from itertools import pairwise

from instances.errors import quoted
from instances.tables.bills.records import Items, Structure
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable


def named_structure(
    table: SourceTable, items: Items, findings: Findings, tops: Sequence[int] | None = None
) -> Structure:
    """A blank parent continues the row above, unless the row declares a top item.

    `tops` are the rows that do, if a level column tells.
    """
    stated, children, quantities = map(table.cells, ("product", "component", "quantity"))
    declared = {
        row: children[row] or stated[row] for row in (_tops(table, items, findings) if tops is None else tops)
    }
    if None not in stated and None not in children and not declared:
        return Structure(list(range(table.rows)), list(stated))
    parents, lines, parent = [], [], None
    for row, cell in enumerate(stated):
        parent = declared.get(row) or cell or parent
        parents.append(parent)
        is_heading = cell is not None and children[row] is None and quantities[row] is None
        is_continued = row + 1 < table.rows and stated[row + 1] is None
        if row not in declared and not (is_heading and (is_continued or "base_quantity" in table.columns)):
            lines.append(row)
    _warn_of_second_recipe(table, findings)
    return Structure(lines, parents, declared, has_levels=tops is not None)


def _tops(table: SourceTable, items: Items, findings: Findings) -> list[int]:
    """Without levels, a top item's parent is blank or itself, and its quantity is 1 or blank."""
    stated, children, quantities = map(table.cells, ("product", "component", "quantity"))
    first_rows = {parent: row for row, parent in reversed(list(enumerate(stated)))}
    own_parents = [
        row
        for parent, row in first_rows.items()
        if parent == children[row]
        and parent in items.products
        and parent not in items.components
        and quantities[row] in (1, None)
    ]
    if None not in first_rows:
        return own_parents
    blank = [row for row, parent in enumerate(stated) if parent is None]
    heads = [
        row
        for row in blank
        if quantities[row] in (1, None)
        and (children[row] in first_rows or children[row] not in items.components)
        and children[row] is not None
    ]
    sold = [row for row in heads if children[row] in items.products]
    fills_down = len(heads) < len(blank)
    if heads[:1] == [0]:
        return sorted(own_parents + (sorted({0, *sold}) if fills_down else heads))
    sold = [row for row in sold if children[row] in first_rows and children[row] not in items.components]
    # A table that repeats its parents has no reason to leave one blank.
    repeats = not fills_down and any(a == b is not None for a, b in pairwise(stated))
    tops = [] if fills_down else heads if repeats and sold else sold
    if doubtful := tops or sold or ([] if fills_down else heads):
        child = quoted(children[doubtful[0]])
        text = (
            f"{child} has no parent, so it is read as a top item; if it is a part of the item "
            "above, write that parent in"
            if tops
            else f"{child} has no parent, so it is read as a part of the item above; if it is a top "
            "item, remove this row"
        )
        findings.warnings.append(table.about(doubtful, "product", text))
    return sorted(own_parents + tops)


def _warn_of_second_recipe(table: SourceTable, findings: Findings) -> None:
    """Where only a bill's first row names its parent, a parent that is named again starts another bill."""
    stated = table.cells("product")
    if "base_quantity" not in table.columns or None not in stated[1:]:
        return
    first: dict[object, int] = {}
    if again := [row for row, parent in enumerate(stated) if parent and first.setdefault(parent, row) != row]:
        text = (
            f"starts a second bill for {quoted(stated[again[0]])}, and the two are added up; if they "
            "are versions, keep one"
        )
        findings.warnings.append(table.about(again, "product", text))
