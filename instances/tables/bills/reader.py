"""The steps from an exported bill of materials to one line for each product and component."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.cells import CheckedTable
from instances.errors import InputError, some_of
from instances.schema import Table
from instances.tables.bills.assemblies import RowsOf, check_parts, made_items, needed_assemblies
from instances.tables.bills.flattening import flattened
from instances.tables.bills.id_columns import with_listed_ids, with_one_parent
from instances.tables.bills.quantities import adjusted_quantities, ask_if_multiplied_out
from instances.tables.bills.records import Items
from instances.tables.bills.repeats import distinct_lines
from instances.tables.bills.selection import lines_in_use
from instances.tables.bills.signed import refuse_negatives, with_signs_resolved
from instances.tables.bills.structure import structure_of
from instances.tables.grid import Findings
from instances.tables.options import Options
from instances.tables.source_table import Rank, SourceTable

# Dividing totals and multiplying them again may change a last bit. No export has this many digits.
_DIGITS_OF_A_TOTAL = 14


class Bill(NamedTuple):
    lines: Table
    made: set[object]
    """The rows of the components table that are no components."""


def read_bill(table: SourceTable, items: Items, options: Options, findings: Findings) -> Bill:
    """A stored file may have columns that only look like ours. If they fail, it opens without them."""
    bill, own = _attempt(table, items, options, findings)
    if own.problems and (plain := _plain_columns(table)):
        second, other = _attempt(plain, items, options, findings)
        if not other.problems:
            unused = [header.title for field, header in table.headers.items() if field not in plain.columns]
            for title in unused:
                other.reinterpret("bom", title, None)
            other.warnings.insert(
                0, f"{own.problems[0]}; so the bill is read without {some_of(unused)}, and may be wrong"
            )
            bill, own = second, other
    findings.columns.clear()
    findings.extend(own)
    return bill


def _plain_columns(table: SourceTable) -> SourceTable | None:
    """Parent, component and quantity alone, if they have the manual's names and none is stated."""
    named = {field for field, header in table.headers.items() if Rank.OWN_NAME <= header.rank < Rank.EXPORT}
    fields = ("product" if "product" in named else "parent", "component", "quantity")
    is_stated = any(header.rank == Rank.STATED for header in table.headers.values())
    if is_stated or not named.issuperset(fields) or len(table.headers) == len(fields):
        return None
    return replace(table, columns={field: table.columns[field] for field in fields})


def _attempt(table: SourceTable, items: Items, options: Options, findings: Findings) -> tuple[Bill, Findings]:
    own = Findings(columns=list(findings.columns))
    try:
        return _bill(table, items, options, own), own
    except InputError as error:
        own.problems.extend(error.problems)
        return Bill(Table(0, {}, table.place), set()), own


def _bill(table: SourceTable, items: Items, options: Options, findings: Findings) -> Bill:
    multiplied_out = options.quantities_multiplied_out
    if "quantity" not in table.columns and "total_quantity" in table.columns:
        table, multiplied_out = table.renamed("total_quantity", "quantity"), multiplied_out is not False
    if not table.rows:
        return Bill(Table(0, {}, table.place), set())
    table = with_signs_resolved(with_one_parent(with_listed_ids(table, items), findings), findings)
    structure = structure_of(table, items, findings)
    table.drop(findings, list(structure.tops), "declares a top item, and is no part of another", warn=False)
    rows = lines_in_use(table, structure, items, options, findings)
    if multiplied_out is None:
        ask_if_multiplied_out(table, structure, rows, findings)
    quantities = adjusted_quantities(
        table, structure, rows, items, findings, multiplied_out=bool(multiplied_out)
    )
    table = table.changed(quantity=quantities)
    lines = distinct_lines(table, structure, rows, items, findings)
    rows_of: RowsOf = {}
    for row in lines.rows:
        rows_of.setdefault(lines.parents[row], []).append(row)
    made = made_items(table, structure, lines, rows_of, items, findings)
    bought = dict.fromkeys(name for name in items.components if name not in made)
    if all(parent in items.products for parent in rows_of) and all(
        lines.children[row] in bought for row in lines.rows
    ):
        table = refuse_negatives(table, lines.rows, findings)
        return Bill(table.changed(product=lines.parents).only(lines.rows), made)

    own = replace(findings, problems=[])
    needed = needed_assemblies(table, structure, lines, rows_of, bought, items, options.skip_unsold, own)
    faulty = [row for parent, rows in rows_of.items() if not isinstance(parent, str | tuple) for row in rows]
    rows = sorted([*faulty, *(row for rows in needed.values() for row in rows)])
    table = refuse_negatives(table, rows, own)
    checked = CheckedTable(table.changed(product=structure.parents).only(rows), own.problems)
    checked.cells("product", required=True)
    checked.cells("component", required=True)
    numbers = np.zeros(table.rows)
    numbers[rows] = checked.numbers("quantity")
    empty = check_parts(table, structure, lines, needed, items, own)
    findings.problems.extend(own.problems)
    if own.problems:
        return Bill(Table(0, {}, table.place), made)
    products = [name for name in items.products if isinstance(name, str)]
    order: RowsOf = {name: [] for name in empty} | needed
    flat = flattened(table, lines.children, numbers, order, products, list(map(str, bought)))
    if multiplied_out:
        totals = [float(f"{total:.{_DIGITS_OF_A_TOTAL}g}") for total in flat.columns["quantity"]]
        flat = replace(flat, columns={**flat.columns, "quantity": totals})
    return Bill(flat, made)
