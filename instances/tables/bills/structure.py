"""Which item each row is a part of, from whichever of product, parent, level and outline the table has."""

from dataclasses import replace
from math import gcd

from instances.errors import InputError, quoted, some_of
from instances.tables.bills.indentation import Indentation, NotIndented, read_indentation, rows_above
from instances.tables.bills.parents import named_structure
from instances.tables.bills.records import Items, Structure, filled_down
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable

MAX_INDENTED_LINES = 5_000_000


def structure_of(table: SourceTable, items: Items, findings: Findings) -> Structure:
    """`product` is the column of parents, if there is one."""
    field = next((field for field in ("level", "outline") if field in table.columns), None)
    if field is None:
        return _unindented(table, items, findings)
    if table.rows > MAX_INDENTED_LINES:
        raise InputError(
            f"{table.grid.where}: has more indented lines than the limit of {MAX_INDENTED_LINES:,}"
        )
    indentation = None
    try:
        indentation = read_indentation(table, field, items)
        return _indented(table, indentation, items, findings)
    except NotIndented as fault:
        if "product" not in table.columns:
            raise InputError(f"{table.place(fault.row, field)}: {fault.cause}") from None
        # Where rows name the sub-assembly that they are in, the level adds nothing, and any order will do.
        assemblies = set(table.columns["product"]).intersection(table.columns["component"])
        if assemblies.difference(items.products, [None]):
            findings.notes.append(
                f"bom: each line's parent is in {table.title('product')}, whatever its level"
            )
        else:
            instead = "the column is not used, and every line is read as a direct part of its product"
            table.doubt(findings, [fault.row], field, fault.cause, instead)
    structure = named_structure(table, items, findings, (indentation.tops or None) if indentation else None)
    return replace(structure, has_levels=indentation is not None)


def _unindented(table: SourceTable, items: Items, findings: Findings) -> Structure:
    if "product" in table.columns:
        return named_structure(table, items, findings)
    product = _only_product(table, items, findings)
    return named_structure(table.changed(product=[product] * table.rows), items, findings)


def _only_product(table: SourceTable, items: Items, findings: Findings) -> object:
    if len(items.products) != 1:
        raise InputError(
            f"{table.grid.where}: does not say which of the products "
            f"{some_of(list(map(str, items.products)))} "
            "its lines belong to; add a column product, or start each product's lines with its own "
            "row at level 0"
        )
    [product] = items.products
    findings.warnings.append(
        f"{table.grid.where}: names no product, so it is read as the bill of {quoted(product)}"
    )
    return product


def _indented(table: SourceTable, indentation: Indentation, items: Items, findings: Findings) -> Structure:
    """A row may name its parent or its product. All must do the same, and agree with the indentation."""
    stated, children, quantities = map(table.cells, ("product", "component", "quantity"))
    levels, above = indentation.levels, rows_above(table, indentation)
    tops = {row: children[row] or stated[row] for row in indentation.tops}
    lines = [
        row
        for row in range(table.rows)
        if row not in tops and (children[row], quantities[row]) != (None, None)
    ]
    first_level = min((levels[row] for row in lines), default=0)
    parents: list[object] = [tops.get(row) for row in range(table.rows)]
    roots = list(parents)
    product = None
    for row, cell in enumerate(stated):
        if row in tops or levels[row] > first_level:
            continue
        if above[row] in tops and cell in (None, tops[above[row]]):
            product = tops[above[row]]
        else:
            above[row] = -1
            product = (
                cell
                or product
                or (None if "product" in table.columns else _only_product(table, items, findings))
            )
        parents[row] = roots[row] = product
    if indentation.numbers is not None:
        lines.sort(key=levels.__getitem__)
    deeper = [row for row in lines if levels[row] > first_level]
    names_parents = None
    for row in deeper:
        upper = above[row]
        if upper < 0 or upper in tops or children[upper] is None:
            raise NotIndented(
                row, "has no assembly above it; an indented bill must keep the order of its export"
            )
        if children[upper] == children[row] and stated[row] is not None:
            raise NotIndented(row, f"puts {quoted(children[row])} in itself")
        parents[row], roots[row] = children[upper], roots[upper]
        if stated[row] is not None and parents[row] != roots[row]:
            if stated[row] not in (parents[row], roots[row]) or names_parents == (stated[row] == roots[row]):
                raise NotIndented(
                    row, f"puts it in {quoted(parents[row])}, which is not in {quoted(stated[row])}"
                )
            names_parents = stated[row] == parents[row]
    if "product" in table.columns:
        blank = (row for row in lines if stated[row] is None and above[row] < 0)
        if rows := [
            row for row in blank if children[row] in items.products and children[row] not in items.components
        ]:
            text = (
                f"{quoted(children[rows[0]])} has no parent, but the level of a part, so it is read "
                "as a part of "
                f"{quoted(parents[rows[0]])}; if it is a top item, remove this row"
            )
            findings.warnings.append(table.about(rows, "product", text))
        _warn_of_other_parents(table, indentation.field, lines, parents, tops, findings)
    _warn_of_skipped_levels(table, indentation, deeper, above, findings)
    return Structure(lines, parents, tops, above, has_levels=True)


def _warn_of_other_parents(
    table: SourceTable,
    field: str,
    lines: list[int],
    parents: list[object],
    tops: dict[int, object],
    findings: Findings,
) -> None:
    """Wherever the indentation overrules the column of parents."""
    named = filled_down(tops.get(row, cell) for row, cell in enumerate(table.columns["product"]))
    if rows := sorted(row for row in lines if parents[row] != named[row]):
        row = rows[0]
        text = (
            f"makes {quoted(table.columns['component'][row])} a part of {quoted(parents[row])}, "
            f"not directly of {quoted(named[row])}; if this column is no indentation, mark it "
            "ignore in the columns table"
        )
        findings.warnings.append(table.about(rows, field, text))


def _warn_of_skipped_levels(
    table: SourceTable, indentation: Indentation, deeper: list[int], above: list[int], findings: Findings
) -> None:
    levels = indentation.levels
    # Some systems count levels in tens.
    step = gcd(*{max(level, 0) for level in levels})
    if rows := [row for row in deeper if levels[row] - levels[above[row]] > step]:
        text = (
            f"skips a level, so an assembly's row may be missing; it is read as a part of "
            f"{quoted(table.columns['component'][above[rows[0]]])}"
        )
        findings.warnings.append(table.about(rows, indentation.field, text))
