"""A time that lies ahead, such as when a car leaves or a limit ends."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo

from edge.typed.clock import Clock, clock_of
from edge.typed.moments import Moment, read_moment
from edge.typed.spelling import UnreadableError, plain
from edge.typed.weekdays import WEEKDAYS, weekday_of

_EXPECTED = "a time such as 07:30 or 2026-01-13T07:30"
_DAYS_AHEAD = {"today": 0, "tomorrow": 1}
_DAY_FIRST = re.compile(r"([a-z]+\.?),? (?:at )?(.+)")
_DAY_LAST = re.compile(r"(.+?),? (?:on )?([a-z]+)")
# As programs write an offset: after a T, after seconds, as -0500 after 07:30, or after its name.
_TRUE_OFFSET = re.compile(
    r"(?:\dt\d\d(?::?\d\d)?|(?:\d[:.]\d\d[:.]\d\d|\d{6})(?:[.,]\d+)?(?: ?[ap]m)?"
    r"|:\d\d(?= ?-\d{4}))"
    r" ?-\d\d(?::?\d\d)?(?![\d:.-])|(?:utc|gmt) ?-"
)


def read_instants_s(given: object, now_s: float, zone: tzinfo) -> list[float]:
    """Every instant about now that it may stand for, in order. 07:30 has one on each day."""
    if isinstance(given, int | float) and 1e9 <= given < 1e13:
        given = str(given)
    today = datetime.fromtimestamp(now_s, zone).date()
    moments = _without_date(plain(given), today) or [read_moment(given, expected=_EXPECTED)]
    if _is_likely_a_range(plain(given), moments[0].clock):
        cause = "that looks like a range; give one time, or an offset as in 2026-01-13T07:30-05:00"
        raise UnreadableError(_EXPECTED, given, cause)
    instants_s: list[float] = []
    cause = ""
    for moment in moments:
        try:
            instants_s += moment.instants_s(zone)
        except ValueError as error:
            cause = str(error)
    if cause and not any(instant_s > now_s for instant_s in instants_s):
        raise UnreadableError(_EXPECTED, given, cause)
    return instants_s


def next_occurrence_s(times: Mapping[str, time], after_s: float, zone: tzinfo) -> float:
    """The first of these times, given by weekday, that comes after `after_s`."""
    for day in _week_from(datetime.fromtimestamp(after_s, zone).date()):
        if (at := times.get(WEEKDAYS[day.weekday()])) is not None:
            clock = Clock(timedelta(hours=at.hour, minutes=at.minute, seconds=at.second))
            for instant_s in Moment(day, clock).instants_s(zone):
                if instant_s > after_s:
                    return instant_s
    raise ValueError("expected a time for at least one day")


def _is_likely_a_range(text: str, clock: Clock | None) -> bool:
    """The end of `7:30-8` reads as an offset from UTC."""
    ahead = clock.offset.utcoffset(None) if clock and clock.offset else None
    if (
        ahead is None
        or ahead > timedelta()
        or not (ahead or text.endswith(("-0", "-00", "-00:00")))
    ):
        return False
    return not _TRUE_OFFSET.search(text)


def _week_from(today: date) -> Iterator[date]:
    # Yesterday's 24:00 is today, and a time in a far zone may fall on the day before or after.
    return (today + timedelta(days=ahead) for ahead in range(-2, len(WEEKDAYS) + 2))


def _without_date(text: str, today: date) -> list[Moment]:
    """For `07:30`, `tomorrow 07:30` and `mon 07:30`; empty for anything else."""
    days = list(_week_from(today))
    first, last = _DAY_FIRST.fullmatch(text), _DAY_LAST.fullmatch(text)
    for word, rest in filter(None, (first and first.group(1, 2), last and last.group(2, 1))):
        if word in _DAYS_AHEAD:
            days, text = [today + timedelta(days=_DAYS_AHEAD[word])], rest
        elif weekday := weekday_of(word):
            days, text = [day for day in days if WEEKDAYS[day.weekday()] == weekday], rest
    # The reader of dates gives the cause.
    with suppress(ValueError):
        if clock := clock_of(text):
            return [Moment(day, clock) for day in days]
    return []
