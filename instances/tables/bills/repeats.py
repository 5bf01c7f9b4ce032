"""An exploded export prints a sub-assembly's parts again at each use. They count once."""

from collections import Counter
from collections.abc import Sequence
from math import gcd

from instances.errors import InputError, quoted
from instances.tables.bills.records import Items, Lines, Structure, Variant, name_of
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable

_REPEATED = "the parts of a sub-assembly, printed again at another use; they count once for each use"


def distinct_lines(
    table: SourceTable, structure: Structure, rows: list[int], items: Items, findings: Findings
) -> Lines:
    children = list(table.columns["component"])
    if structure.above is not None:
        lines, repeated, printed = _from_tree(table, structure, structure.above, rows, findings)
    elif "top" in table.columns:
        lines, repeated, printed = _by_top_item(table, structure, rows), [], Counter[object]()
    else:
        lines, repeated, printed = Lines(rows, structure.parents, children), [], Counter[object]()
    pairs = [(lines.parents[row], lines.children[row]) for row in lines.rows]
    if len(set(pairs)) < len(pairs):
        copies = _copies(table, structure, lines, printed, items)
        lines = Lines([row for row in lines.rows if row not in copies], lines.parents, lines.children)
        repeated += copies
        _warn_of_sums(table, lines, items, findings)
    table.drop(findings, repeated, _REPEATED)
    return lines


def _amount(quantity: object) -> object:
    """To compare quantities that differ by the rounding of a division."""
    return f"{quantity:.12g}" if isinstance(quantity, float) and not quantity.is_integer() else quantity


def _from_tree(
    table: SourceTable, structure: Structure, above: list[int], rows: list[int], findings: Findings
) -> tuple[Lines, list[int], Counter[object]]:
    """The lines, the repeated rows, and how often each assembly is printed with its parts."""
    names, quantities = table.columns["component"], table.columns["quantity"]
    # A printing of an assembly is known by the row that it stands under, or else by its id.
    below: dict[object, list[int]] = {}
    for row in rows:
        below.setdefault(above[row] if above[row] >= 0 else structure.parents[row], []).append(row)
    tops = [use for use in below if not isinstance(use, int) or use in structure.tops]
    inner = [row for row in rows if row in below]
    numbers: dict[object, int] = {}
    number_of: dict[object, int] = {}
    for use in (*reversed(inner), *tops):
        contents = Counter((names[row], number_of.get(row), _amount(quantities[row])) for row in below[use])
        key = (structure.parents[below[use][0]], frozenset(contents.items()))
        number_of[use] = numbers.setdefault(key, len(numbers))
    lines = Lines([], list(structure.parents), list(names))
    nodes: dict[int, object] = {}
    first_use: dict[object, object] = {}
    repeated, different = [], []
    printed = Counter[object]()
    for use in (*tops, *inner):
        name, number = structure.parents[below[use][0]], number_of[use]
        printed[name] += 1
        if number in nodes:
            repeated += below[use]
        else:
            first = first_use.setdefault(name, use)
            nodes[number] = name if first == use else Variant(name, number)
            lines.rows.extend(below[use])
            for row in below[use]:
                lines.parents[row] = nodes[number]
            if first != use and (not isinstance(use, int) or use in structure.tops):
                raise InputError(
                    f"{table.place(below[use][0], None)}: starts another bill for {quoted(name)} "
                    "than the one from "
                    f"row {table.row_numbers[below[first][0]]}; keep one of them"
                )
            if first != use and _parts(table, below[use]) != _parts(table, below[first]):
                different.append((below[use][0], below[first][0]))
        if isinstance(use, int):
            lines.children[use] = nodes[number]
    if different:
        row, other = different[0]
        text = (
            f"{quoted(structure.parents[row])} has other parts or quantities here than from row "
            f"{table.row_numbers[other]}, "
            "and each use is read as it stands; if the quantities are totals for the top item, "
            "add the setting quantities_multiplied_out"
        )
        findings.warnings.append(table.about([row for row, _ in different], None, text))
    lines.rows.sort()
    return lines, repeated, printed


def _parts(table: SourceTable, rows: Sequence[int]) -> Counter[object]:
    return Counter((table.columns["component"][row], _amount(table.columns["quantity"][row])) for row in rows)


def _by_top_item(table: SourceTable, structure: Structure, rows: list[int]) -> Lines:
    """With columns for both the top item and the parent, each top item has its own copy of an assembly."""
    tops, names = table.columns["top"], table.columns["component"]
    nodes: dict[tuple[object, object], object] = {}
    taken = {structure.parents[row] for row in rows if structure.parents[row] == tops[row]}
    for row in rows:
        top, parent = tops[row], structure.parents[row]
        if (top, parent) not in nodes:
            nodes[top, parent] = Variant(parent, top) if parent in taken and parent != top else parent
            taken.add(parent)
    parents, children = (
        [nodes.get(pair, pair[1]) for pair in zip(tops, ids, strict=True)]
        for ids in (structure.parents, names)
    )
    return Lines(rows, parents, children)


def _copies(
    table: SourceTable, structure: Structure, lines: Lines, printed: Counter[object], items: Items
) -> set[int]:
    """The later copies, for each assembly that has all its lines once for each of its uses."""
    quantities = table.columns["quantity"]
    rows_of: dict[object, list[int]] = {}
    for row in lines.rows:
        rows_of.setdefault(lines.parents[row], []).append(row)
    uses = Counter(lines.children[row] for row in lines.rows)
    listed = Counter(lines.children[row] for row in structure.lines)
    headings = Counter(structure.tops.values())
    copies = set()
    for parent, rows in rows_of.items():
        keys = [(lines.children[row], _amount(quantities[row])) for row in rows]
        counts = Counter(keys)
        common = gcd(*counts.values())
        own = headings[parent] or parent in items.products
        times = next((n for n in (uses[parent] + own, listed[parent] + own) if n > 1 and common % n == 0), 0)
        if not times or printed[name_of(parent)] > 1:
            continue
        # Without levels, only a copy that follows a use shows an exploded export.
        starts = rows[:: len(rows) // times]
        if (
            structure.has_levels
            or "top" in table.columns
            or sum(lines.children[row - 1] == parent for row in starts if row) >= times - own
        ):
            seen = Counter[object]()
            for row, key in zip(rows, keys, strict=True):
                seen[key] += 1
                if seen[key] > counts[key] // times:
                    copies.add(row)
    return copies


def _warn_of_sums(table: SourceTable, lines: Lines, items: Items, findings: Findings) -> None:
    first: dict[object, int] = {}
    again = [
        row for row in lines.rows if first.setdefault((lines.parents[row], lines.children[row]), row) != row
    ]
    if again:
        parent, child = name_of(lines.parents[again[0]]), name_of(lines.children[again[0]])
        advice = (
            ""
            if parent in items.products
            else "; if the export repeats a sub-assembly's parts, keep them once"
        )
        starts = table.cells("valid_from")
        if starts[again[0]] != starts[first[lines.parents[again[0]], lines.children[again[0]]]]:
            advice = "; if the later line replaces the earlier, give that one an end date"
        text = f"{quoted(child)} is listed again for {quoted(parent)}; the quantities are added up{advice}"
        findings.warnings.append(table.about(again, None, text))
