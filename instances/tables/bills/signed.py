"""Negative quantities. Planning systems list an operation's output as positive and its inputs as negative."""

from instances.errors import InputError, quoted
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable

_REMEDY = "give each line a parent, a component and a positive quantity"


def with_signs_resolved(table: SourceTable, findings: Findings) -> SourceTable:
    """Each operation's one output becomes the parent of its inputs."""
    quantities, items = table.columns["quantity"], table.columns["component"]
    if "operation" not in table.columns or not any(isinstance(q, int | float) and q < 0 for q in quantities):
        return table
    operations = table.columns["operation"]
    outputs: dict[object, int] = {}
    for row, quantity in enumerate(quantities):
        if (
            isinstance(quantity, int | float)
            and quantity > 0
            and outputs.setdefault(operations[row], row) != row
        ):
            raise InputError(
                f"{table.place(row, 'quantity')}: the operation {quoted(operations[row])} has "
                "several positive "
                f"lines, so its output cannot be told; remove its by-products, or {_REMEDY}"
            )
    if rows := [row for row, operation in enumerate(operations) if operation not in outputs]:
        text = (
            f"the operation {quoted(operations[rows[0]])} has no positive line, so what it makes is "
            "not known; "
            f"add that line, or {_REMEDY}"
        )
        raise InputError(table.about(rows, "operation", text))
    findings.warnings.append(
        f"{table.place(None, 'operation')}: the quantities have signs, so each operation is read as "
        "making its "
        "positive item from its negative ones"
    )
    made = [outputs[operation] for operation in operations]
    table = table.renamed("operation", "version").changed(
        product=[items[row] for row in made],
        base_quantity=[quantities[row] for row in made],
        quantity=[-q if isinstance(q, int | float) else q for q in quantities],
    )
    return table.only([row for row, output in enumerate(made) if row != output])


def refuse_negatives(table: SourceTable, rows: list[int], findings: Findings) -> SourceTable:
    """One problem for them all. The table comes back without them, so that they are reported once."""
    quantities = list(table.columns["quantity"])
    if negative := [row for row in rows if isinstance(q := quantities[row], int | float) and q < 0]:
        text = (
            f"must not be negative, but is {quantities[negative[0]]:g}; if the sign marks what an operation "
            "consumes, drop it, and if it marks a by-product, remove the line"
        )
        findings.problems.append(table.about(negative, "quantity", text))
        for row in negative:
            quantities[row] = 0.0
    return table.changed(quantity=quantities)
