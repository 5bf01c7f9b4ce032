"""The settings that say how to read the other tables."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from instances.cells import CheckedTable
from instances.tables.cells.dates import read_dates
from instances.tables.grid import Findings, is_blank
from instances.tables.headers.fields import DATE_ORDERS, FIELDS
from instances.tables.source_table import SourceTable, is_not


@dataclass(frozen=True)
class Options:
    as_of: date
    date_order: str | None
    history_from: date | None
    history_to: date | None
    quantities_multiplied_out: bool | None
    """None if the user has not said."""
    skip_unsold: bool
    jit_cost_rate: float | None


def read_options(settings: SourceTable, findings: Findings) -> Options:
    checked, fields = CheckedTable(settings, findings.problems), FIELDS["settings"]
    order = (*DATE_ORDERS, None)[checked.choices(fields["date_order"])[0]]

    def day(name: str) -> date | None:
        cell = settings.cells(name)[0]
        if cell is None or is_blank(cell) or str(cell).strip().lower() == "today":
            return None
        dates = read_dates([cell], order)
        if dates.doubt or dates.readings[0][cell] is None:
            checked.complain(0, name, dates.doubt or is_not(cell, "a date such as 2025-12-31"))
        return dates.readings[0][cell]

    multiplied_out = bool(checked.flags(fields["quantities_multiplied_out"])[0])
    rate = float(checked.numbers("jit_cost_rate", np.nan)[0])
    if rate > 1:
        findings.warnings.append(
            f"a jit_cost_rate of {rate:g} means {100 * rate:g}% of the price; for {rate:g}%, write "
            f"{rate / 100:g}"
        )
    return Options(
        as_of=day("as_of") or date.today(),
        date_order=order,
        history_from=day("history_from"),
        history_to=day("history_to"),
        quantities_multiplied_out=multiplied_out if checked.given("quantities_multiplied_out")[0] else None,
        skip_unsold=bool(checked.flags(fields["skip_unsold"])[0]),
        jit_cost_rate=None if np.isnan(rate) else rate,
    )
