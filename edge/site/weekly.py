"""When a table that names weekdays, a start and an end is in force."""

from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo

from edge.site.prices import Rate
from edge.site.supply import Period
from edge.typed.weekdays import WEEKDAYS

_DAY = timedelta(days=1)


def occurrences_s(
    period: Period | Rate, zone: tzinfo, from_s: float, until_s: float
) -> Iterator[tuple[float, float]]:
    """The start and the end of each one that reaches into that time, in order."""
    day = datetime.fromtimestamp(from_s, zone).date() - _DAY
    while (start_s := datetime.combine(day, period.start, zone).timestamp()) < until_s:
        if WEEKDAYS[day.weekday()] in period.days:
            last_day = day + _DAY * (period.end <= period.start)
            end_s = datetime.combine(last_day, period.end, zone).timestamp()
            # One that starts in the hour that summer time skips may have no length.
            if end_s > max(start_s, from_s):
                yield start_s, end_s
        day += _DAY
