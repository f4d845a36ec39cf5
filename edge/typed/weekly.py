"""A time of day for each of some weekdays."""

from collections.abc import Iterable
from datetime import time
from typing import NamedTuple

from edge.typed.clock import ends_the_day, read_time_of_day
from edge.typed.spelling import UnreadableError
from edge.typed.weekdays import WEEKDAYS, day_after, read_weekdays

_EXPECTED = "one time for each day"


class _Entry(NamedTuple):
    days: frozenset[str]
    at: time
    is_next_day: bool
    days_given: object


def read_weekly_times(given: Iterable[tuple[object, str]]) -> dict[str, time]:
    """From pairs of days and a time. In mon-fri and fri, the narrower one is the exception."""
    entries = [
        _Entry(
            frozenset(read_weekdays(days)),
            read_time_of_day(at, to_the_minute=True),
            ends_the_day(at),
            days,
        )
        for days, at in given
    ]
    times: dict[str, time] = {}
    for day in WEEKDAYS:
        if entry := _entry_for(day, entries):
            falls_on = day_after(day) if entry.is_next_day else day
            if times.setdefault(falls_on, entry.at) != entry.at:
                before = WEEKDAYS[WEEKDAYS.index(falls_on) - 1]
                cause = f"{falls_on} has two, since 24:00 on {before} is 00:00 on {falls_on}"
                raise UnreadableError(_EXPECTED, entry.days_given, f"{cause}; write 23:59")
    return {day: times[day] for day in WEEKDAYS if day in times}


def _entry_for(day: str, entries: Iterable[_Entry]) -> _Entry | None:
    naming = sorted((each for each in entries if day in each.days), key=lambda e: len(e.days))
    if not naming:
        return None
    narrowest = naming[0]
    for other in naming[1:]:
        agrees = (other.at, other.is_next_day) == (narrowest.at, narrowest.is_next_day)
        if not (agrees or narrowest.days < other.days):
            cause = f"{day} has two, {narrowest.at:%H:%M} and {other.at:%H:%M}"
            raise UnreadableError(_EXPECTED, other.days_given, cause)
    return narrowest
