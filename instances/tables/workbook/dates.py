"""A workbook stores a date as a count of days, which only the cell's format tells from a number."""

from datetime import date, datetime, time, timedelta

from instances.schema import Unreadable
from instances.tables.grid import MISPLACED_DATE

_MILLISECONDS_A_DAY = 86_400_000
# The 1900 system counts 29 February 1900, a day that never was.
_FALSE_LEAP_DAY = 60


def date_of_serial(days: float, *, from_1904: bool) -> date | Unreadable:
    """A `datetime` if there is a time of day. A time alone, or a count beyond the calendar, is no date."""
    if from_1904:
        day_zero = datetime(1904, 1, 1)
    elif int(days) == _FALSE_LEAP_DAY:
        return MISPLACED_DATE
    else:
        day_zero = datetime(1899, 12, 31 if days < _FALSE_LEAP_DAY else 30)
    if days < 1:
        return MISPLACED_DATE
    try:
        return _without_midnight(day_zero + timedelta(milliseconds=round(days * _MILLISECONDS_A_DAY)))
    except OverflowError:
        return MISPLACED_DATE


def date_of_iso(text: str) -> date | Unreadable:
    """A spreadsheet shows the date and time as written, whatever the time zone."""
    try:
        return _without_midnight(datetime.fromisoformat(text.strip()).replace(tzinfo=None))
    except ValueError:
        return MISPLACED_DATE


def _without_midnight(moment: datetime) -> date:
    return moment.date() if moment.time() == time.min else moment
