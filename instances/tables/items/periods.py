"""The calendar months that a history covers in full."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from instances.arrays import Bools, Indices
from instances.errors import InputError
from instances.tables.grid import Findings
from instances.tables.options import Options
from instances.tables.source_table import SourceTable

# An export is taken to start or stop within a month if it is silent there for more than a long weekend,
# and for twice the pause between orders that only one in twenty exceeds.
_LONG_WEEKEND, _RARE_PAUSE, _PAUSES = 4, 0.95, 2
# A date this far from all others is more likely mistyped than the end of a pause.
_YEARS_APART = 2
_WEEK = 7


@dataclass(frozen=True)
class Period:
    first_month: int
    """From January 1970."""
    months: int
    counts: Bools
    """The orders that lie in it."""
    days: int | None = None
    """Its length, if no month is whole."""


def month_name(month: int) -> str:
    return f"{date(1970 + month // 12, month % 12 + 1, 1):%B %Y}"


def _month_of(day: int) -> int:
    return int(np.datetime64(day, "D").astype("datetime64[M]").astype(int))


def _start_of(month: int) -> int:
    return int(np.datetime64(month, "M").astype("datetime64[D]").astype(int))


def _text(day: int) -> str:
    return str(np.datetime64(day, "D"))


def period_of(
    table: SourceTable, rows: Indices, days: Indices, options: Options, findings: Findings
) -> Period:
    """`days` count from 1970, and `rows` are their rows in the table."""
    start, end = (
        (day - date(1970, 1, 1)).days if day else None for day in (options.history_from, options.history_to)
    )
    inside = (days >= (days.min() if start is None else start)) & (
        days <= (days.max() if end is None else end)
    )
    table.drop(findings, rows[~inside].tolist(), "outside the settings history_from and history_to")
    if not inside.any():
        raise InputError(f"{table.grid.where}: has no order between the settings history_from and history_to")
    busy = np.unique(days[inside])
    pauses = np.diff(busy)
    if pauses.size and pauses.max() > _YEARS_APART * 365 and None in (start, end):
        before, after = (int(day) for day in busy[pauses.argmax() :][:2])
        odd = before if (days <= before).sum() < (days >= after).sum() else after
        findings.warnings.append(
            f"{table.place(int(rows[(days == odd).argmax()]), 'date')}: there is no order between "
            f"{_text(before)} "
            f"and {_text(after)}, and those months count as empty; correct the date if it is mistyped, "
            "or add the settings history_from and history_to"
        )
    silence = (
        max(_LONG_WEEKEND, _PAUSES * np.quantile(pauses, _RARE_PAUSE, method="higher")) if pauses.size else 31
    )
    first, last = int(busy[0]), int(busy[-1])
    opening, closing = _start_of(_month_of(first)), _start_of(_month_of(last) + 1) - 1
    gaps = [gap for gap, stated in ((first - opening, start), (closing - last, end)) if stated is None]
    is_by_month = all(day == _start_of(_month_of(day)) for day in busy.tolist())
    if not is_by_month and any(_WEEK <= gap <= silence for gap in gaps):
        findings.warnings.append(
            f"{table.grid.where}: the orders run from {_text(first)} to {_text(last)}, too far "
            "apart to show a part "
            "month, so their months count as whole; if not, add the settings history_from and history_to"
        )
    if start is None:
        start = first if first - opening > silence else opening
    if end is None:
        end = last if closing - last > silence else closing
    first_month, after_last = _month_of(start - 1) + 1, _month_of(end + 1)
    if after_last <= first_month:
        return Period(_month_of(start), _month_of(end) - _month_of(start) + 1, inside, end - start + 1)
    early, late = inside & (days < _start_of(first_month)), inside & (days >= _start_of(after_last))
    for part, day, verb, setting in (
        (early, start, "starts", "history_from"),
        (late, end, "ends", "history_to"),
    ):
        reason = (
            f"{month_name(_month_of(day))} is a part month, as the history {verb} on {_text(day)}; "
            f"if the month is whole, say so with the setting {setting}"
        )
        table.drop(findings, rows[part].tolist(), reason)
    return Period(first_month, after_last - first_month, inside & ~early & ~late)
