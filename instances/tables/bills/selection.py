"""The lines that count: valid today, fitted, of one version, and not an alternate."""

from collections.abc import Callable, Iterator
from math import inf

from instances.errors import quoted
from instances.tables.bills.records import Items, Structure
from instances.tables.cells.words import FITTED, NOT_FITTED, flag_of, is_nothing, word_of
from instances.tables.grid import Findings
from instances.tables.headers.vocabulary import is_vague
from instances.tables.options import Options
from instances.tables.source_table import SourceTable, is_not
from instances.tables.validity import out_of_date

_Dropped = Iterator[tuple[str, list[int]]]


def lines_in_use(
    table: SourceTable, structure: Structure, items: Items, options: Options, findings: Findings
) -> list[int]:
    """Each rule sees the lines that the rules before it have left."""
    lines = structure.lines
    rules: tuple[Callable[[], _Dropped], ...] = (
        lambda: _out_of_date(table, structure, options, findings),
        lambda: _not_fitted(table, lines, findings),
        lambda: _other_versions(table, structure, lines, findings),
        lambda: _alternates(table, structure, lines),
    )
    for rule in rules:
        for reason, rows in rule():
            if dropped := set(rows).intersection(lines) if rows else None:
                table.drop(findings, list(dropped), reason)
                lines = [row for row in lines if row not in dropped]
    return (
        lines
        if structure.above is None
        else _without_orphans(table, structure, structure.above, lines, items, findings)
    )


def _out_of_date(table: SourceTable, structure: Structure, options: Options, findings: Findings) -> _Dropped:
    reasons = out_of_date(table, structure.parents, options, findings)
    if lapsed := {row for rows in reasons.values() for row in rows}:
        headings = set(range(table.rows)).difference(structure.lines)
        current = {structure.parents[row] for row in headings - lapsed}
        if rows := sorted(row for row in headings & lapsed if structure.parents[row] not in current):
            text = (
                f"the bill of {quoted(structure.parents[rows[0]])} is not valid on {options.as_of}, "
                "but only the dates "
                "of its lines are applied; remove it if it is not in use"
            )
            findings.warnings.append(table.about(rows, None, text))
    yield from reasons.items()


def _not_fitted(table: SourceTable, lines: list[int], findings: Findings) -> _Dropped:
    for field, mark in (("do_not_fit", True), ("fitted", False)):
        if field not in table.columns:
            continue
        cells = table.columns[field]
        marks = {c for c in set(cells) if flag_of(c) is mark or word_of(c) in NOT_FITTED}
        unknown = {
            c
            for c in set(cells) - marks
            if not is_nothing(c) and flag_of(c) is None and word_of(c) not in FITTED
        }
        if rows := [row for row in lines if cells[row] in unknown]:
            cause = is_not(cells[rows[0]], "yes or no")
            table.doubt(findings, rows, field, cause, "the line is counted, so remove it if it is not fitted")
        if (
            field == "fitted"
            and not marks
            and (rows := [row for row in lines if cells[row] is None])
            and len(rows) < len(lines)
        ):
            findings.warnings.append(
                table.about(rows, field, "is blank, and the line is counted; if it is not fitted, write no")
            )
        yield f"not fitted, going by {table.title(field)}", [row for row in lines if cells[row] in marks]
    quantities = table.columns["quantity"]
    if marks := {cell for cell in set(quantities) if word_of(cell) in NOT_FITTED}:
        yield (
            f"not fitted, going by {table.title('quantity')}",
            [row for row in lines if quantities[row] in marks],
        )


def _other_versions(
    table: SourceTable, structure: Structure, lines: list[int], findings: Findings
) -> _Dropped:
    if "version" not in table.columns:
        return
    versions, stated, parents = list(table.columns["version"]), table.cells("product"), structure.parents
    for row in range(1, table.rows):
        if versions[row] is None and stated[row] is None and parents[row] == parents[row - 1]:
            versions[row] = versions[row - 1]
    first: dict[object, object] = {}
    if not (rows := [row for row in lines if first.setdefault(parents[row], versions[row]) != versions[row]]):
        return
    parent = parents[rows[0]]
    several = f"{quoted(parent)} has several versions in {table.title('version')}"
    if structure.above is None or ("product" in table.columns and parents == list(stated)):
        yield (
            f"{several}, and the first listed is used, {quoted(first[parent] or '')}; to choose, "
            "keep only one",
            rows,
        )
    else:
        # Here the version may be that of the row's own item.
        findings.warnings.append(
            table.about(rows, "version", f"{several}, and all are added up; keep only one")
        )


def _alternates(table: SourceTable, structure: Structure, lines: list[int]) -> _Dropped:
    children = table.columns["component"]
    if "is_alternate" in table.columns:
        flags = table.columns["is_alternate"]
        yield (
            f"an alternate, going by {table.title('is_alternate')}",
            [row for row in lines if flag_of(flags[row])],
        )
    if "alternate_for" in table.columns:
        mains = table.columns["alternate_for"]
        rows = [row for row in lines if not is_nothing(mains[row]) and mains[row] not in (children[row], "0")]
        yield f"an alternate, going by {table.title('alternate_for')}", rows
    if "alternate_group" not in table.columns:
        return
    groups: dict[object, list[int]] = {}
    for row in lines:
        if not is_nothing(group := table.columns["alternate_group"][row]) and group != "0":
            use = structure.above[row] if structure.above else None
            groups.setdefault((structure.parents[row], use, group), []).append(row)
    shares, vague = table.cells("usage_percent"), is_vague(table.headers["alternate_group"])
    # A priority of 0 means never.
    ranks = [cell if isinstance(cell, int | float) and cell > 0 else inf for cell in table.cells("priority")]
    others = []
    for rows in groups.values():
        if any(shares[row] for row in rows) or (vague and len({ranks[row] for row in rows}) == 1):
            continue
        best = min(rows, key=ranks.__getitem__)
        others += [row for row in rows if children[row] != children[best]]
    rule = (
        f"the first by {table.title('priority')} (priority)"
        if "priority" in table.columns
        else "the first listed"
    )
    advice = "if all are used, mark the column ignore in the columns table"
    yield (
        f"an alternate: of the parts that share a {table.title('alternate_group')}, only {rule} "
        f"counts; {advice}",
        others,
    )


def _without_orphans(
    table: SourceTable,
    structure: Structure,
    above: list[int],
    lines: list[int],
    items: Items,
    findings: Findings,
) -> list[int]:
    """In an indented bill, what stands under a line goes with it."""
    children = table.columns["component"]
    kept = {-1, *structure.tops}
    # An export may print an assembly's parts only at its first use, which need not be one that counts.
    counted, expanded = set(lines), set(above)
    printed = {structure.parents[row] for row in lines if above[row] in counted or above[row] in kept}
    unprinted = {children[row] for row in lines if row not in expanded}.difference(
        printed, items.marked_bought
    )
    first_use: dict[object, int] = {}
    orphans, bought = [], []
    for row in lines:
        parent = structure.parents[row]
        if (
            above[row] not in kept
            and parent in unprinted
            and first_use.setdefault(parent, above[row]) == above[row]
        ):
            above[row] = -1
        if above[row] not in kept:
            orphans.append(row)
        elif (
            above[row] >= 0
            and above[row] not in structure.tops
            and children[above[row]] in items.marked_bought
        ):
            bought.append(row)
        else:
            kept.add(row)
    table.drop(findings, bought, "in an assembly that the components table marks as bought")
    table.drop(findings, orphans, "under a line that is left out", warn=False)
    return [row for row in lines if row in kept]
