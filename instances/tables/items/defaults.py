"""What `settings` gives for the cells that an export lacks."""

from collections.abc import Collection

from instances.cells import CheckedTable
from instances.columns import COLUMNS
from instances.tables.grid import Findings
from instances.tables.source_table import SourceTable

# A component's own lead time goes before a default for what follows from it.
_YIELDS_TO = {"lead_time_demand": "lead_time_days", "lead_time_sd": "lead_time_days_sd"}


def check_defaults(defaults: SourceTable, findings: Findings) -> None:
    """Once, at the setting, instead of in every row that it fills."""
    checked = CheckedTable(defaults, findings.problems)
    for name, column in COLUMNS[defaults.name].items():
        if defaults.cells(name)[0] is not None:
            _ = checked.column(column) if column.is_number else checked.choices(column)


def with_defaults(
    table: SourceTable, defaults: SourceTable, fields: Collection[str], findings: Findings
) -> SourceTable:
    for field in sorted(fields, key=lambda name: name not in _YIELDS_TO):
        value = defaults.cells(field)[0]
        if value is None or value == "":
            continue
        cells, rivals = table.cells(field), table.cells(_YIELDS_TO.get(field, field))
        filled = [
            value if cell in (None, "") and rival in (None, "") else cell
            for cell, rival in zip(cells, rivals, strict=True)
        ]
        if count := sum(new is not old for new, old in zip(filled, cells, strict=True)):
            shown = f"{value:g}" if isinstance(value, float) else value
            findings.notes.append(
                f"{table.name}: {field} is {shown} from settings, in {count:,} of {table.rows:,} rows"
            )
            table = table.changed(**{field: filled})
    return table


def with_jit_charges(table: SourceTable, rate: float | None, findings: Findings) -> SourceTable:
    """A component's blank JIT charge is a share of its price. An offer is JIT only if it says so."""
    charges = table.cells("jit_unit_cost")
    if rate is None or None not in charges:
        return table
    findings.notes.append(
        f"components: jit_unit_cost is {100 * rate:g}% of the price, in {charges.count(None):,} of "
        f"{table.rows:,} rows"
    )
    # A faulty price is reported at its own cell.
    shares = (
        rate * p if isinstance(p, int | float) and p > 0 else 0.0 for p in table.cells("purchase_price")
    )
    return table.changed(jit_unit_cost=[s if c is None else c for c, s in zip(charges, shares, strict=True)])
