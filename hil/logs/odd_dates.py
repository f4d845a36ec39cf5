"""Notices a log whose days and months were probably mixed up, by the reader or a spreadsheet."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, tzinfo
from math import inf

from edge.text import counted
from hil.model.logged_stay import LoggedStay

_LONG_DAYS = 14
_FEW_STAYS = 0.1
_LEAST_DAYS_THAT_TELL = 3
_SCATTERED_BY_DAYS = 45
_ADVICE = "Check the log for swapped days and months, or give --date-order."


def describe_odd_dates(stays: Sequence[LoggedStay], zone: tzinfo) -> str:
    """A warning; empty if the dates are plausible."""
    long = sum(_length_s(stay) > _LONG_DAYS * 86400 for stay in stays)
    if long > _FEW_STAYS * len(stays):
        return (
            f"The log has {counted(long, 'stay')} of over {_LONG_DAYS} days among {len(stays):,}, "
            f"and such a stay is hardly ever late. {_ADVICE}"
        )
    days = {datetime.fromtimestamp(stay.arrival_s, zone).date() for stay in stays}
    span, swapped = _span_days(days), _span_days([_swapped(day) for day in days])
    if len(days) >= _LEAST_DAYS_THAT_TELL and span > 2 * swapped + _SCATTERED_BY_DAYS:
        return (
            f"The log's arrivals are scattered over {span:,} days, and would lie within "
            f"{swapped:,} with day and month swapped. {_ADVICE}"
        )
    return ""


def _length_s(stay: LoggedStay) -> float:
    return (stay.departure_s if stay.departure_s < inf else stay.due_s) - stay.arrival_s


def _swapped(day: date) -> date:
    return date(day.year, day.day, day.month) if day.day <= 12 else day


def _span_days(days: Collection[date]) -> int:
    return (max(days) - min(days)).days + 1
