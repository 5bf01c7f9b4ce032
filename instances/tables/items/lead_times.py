"""Lead times and their deviations, brought to days."""

from collections.abc import Sequence

from instances.cells import in_range
from instances.tables.cells.suffixes import unit_column
from instances.tables.cells.units import days_in, scaled
from instances.tables.grid import Findings
from instances.tables.source_table import Rank, SourceTable, is_not

_LEAD_TIMES = ("lead_time_days", "lead_time_days_sd")


def with_lead_times_in_days(
    table: SourceTable, findings: Findings, default_unit: object = None
) -> SourceTable:
    table = _with_deviation_settled(table, findings)
    derives = [
        None in pair
        for pair in zip(table.cells("lead_time_demand"), table.cells("lead_time_sd"), strict=True)
    ]
    units: Sequence[object] = [unit or default_unit for unit in table.cells("lead_time_unit")]
    has_unit = any(units)
    # A deviation with no unit of its own has the lead time's.
    for field in _LEAD_TIMES:
        if field not in table.columns:
            continue
        header = table.headers[field]
        # In the columns table, the field's name says days of any lead time.
        is_name_only = (
            header.rank == Rank.STATED and header.unit == "days" and "day" not in header.title.lower()
        )
        in_header = None if is_name_only and has_unit else header.unit
        units = [
            own or in_header or unit for own, unit in zip(table.cells(unit_column(field)), units, strict=True)
        ]
        cells, faulty = list(table.columns[field]), []
        for row, cell in enumerate(cells):
            days = days_in(str(units[row] or "days"))
            if isinstance(cell, int | float) and in_range(cell) and days:
                cells[row] = scaled(cell, days)
            elif cell is not None:
                cells[row] = None
                faulty.append(row)
        for needed in (True, False):
            if rows := [row for row in faulty if derives[row] == needed]:
                cell, unit = table.columns[field][rows[0]], units[rows[0]]
                cause = (
                    is_not(cell, "a time such as 14 or 2 weeks")
                    if days_in(str(unit or "d"))
                    else is_not(unit, "a unit of time")
                )
                if needed:
                    findings.problems.append(table.about(rows, field, cause))
                else:
                    table.doubt(findings, rows, field, cause, "it is read as blank")
        for row in (row for row in faulty if derives[row]):
            cells[row] = 0.0  # or it would be reported as missing too
        assumed = [row for row, cell in enumerate(cells) if cell and derives[row] and not units[row]]
        if assumed and field == "lead_time_days":
            findings.warnings.append(
                f"{table.place(None, field)}: has no unit, so it is read as calendar days; if that is wrong, "
                "end its header in (weeks), (months) or (working days)"
            )
        table = table.changed(**{field: cells})
    return table


def _with_deviation_settled(table: SourceTable, findings: Findings) -> SourceTable:
    """`Lead time SD` is σ, in units. But beside a lead time it may well be that time's deviation."""
    header = table.headers.get("lead_time_sd")
    if (
        header is None
        or header.rank != Rank.OWN_NAME
        or "lead_time_days" not in table.columns
        or "lead_time_days_sd" in table.columns
        or any(word in header.title.lower() for word in ("unit", "pcs", "piece"))
        or (header.title == "lead_time_sd" and table.headers["lead_time_days"].title == "lead_time_days")
    ):
        return table
    place, neighbour = table.place(None, "lead_time_sd"), table.title("lead_time_days")
    if "lead_time_demand" in table.columns or header.title == "lead_time_sd":
        findings.warnings.append(
            f"{place}: is read as the deviation of demand, in units, though it stands beside {neighbour}; "
            "if it is a time, end its header in (days), and if not, in (units)"
        )
        return table
    findings.warnings.append(
        f"{place}: is read as the deviation of {neighbour}, a time; if it is of demand, end its "
        "header in (units)"
    )
    findings.reinterpret(table.name, header.title, "lead_time_days_sd")
    return table.renamed("lead_time_sd", "lead_time_days_sd")
