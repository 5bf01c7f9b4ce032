"""What a shortage costs, who waits and how often JIT is late: columns that may mean something else."""

from dataclasses import replace

from instances.cells import CheckedTable
from instances.columns import COLUMNS
from instances.tables.grid import Findings
from instances.tables.source_table import Rank, SourceTable

_EFFECTS = {
    "shortage_cost": "takes the place of the margin as the cost of a unit that is short",
    "backorder_share": "lets customers wait in a simulation",
    "jit_on_time_rate": "lets JIT deliveries be late",
}


def with_usable_shortages(table: SourceTable, defaults: SourceTable, findings: Findings) -> SourceTable:
    """Leave out such a column if its cells show that it means something else, and else say that it counts."""
    is_template = table.headers.keys() >= COLUMNS[table.name].keys()
    for field, effect in _EFFECTS.items():
        header = table.headers.get(field)
        if header is None or header.rank == Rank.STATED or is_template:
            continue
        cells, checked = table.columns[field], CheckedTable(table, [])
        waiting = checked.column(COLUMNS[table.name][field]) > 0
        if field == "backorder_share" and defaults.cells("shortage_cost")[0] is None:
            checked.require("shortage_cost", ~waiting)
        # Numbers under the field's very name are meant for it, so their faults are errors.
        is_meant = header.title == field and any(isinstance(cell, int | float) for cell in cells)
        if checked.problems and not is_meant:
            findings.warnings.append(f"{checked.problems[0]}; so the column {table.title(field)} is ignored")
            findings.reinterpret(table.name, header.title, None)
            table = replace(table, columns={name: c for name, c in table.columns.items() if name != field})
        elif any(cell is not None for cell in cells):
            findings.warnings.append(f"{table.place(None, field)}: is read as {field}, and {effect}")
    return table
