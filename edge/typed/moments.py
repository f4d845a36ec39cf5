"""A date with its time of day, and the instants that it may stand for."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import NamedTuple

from edge.typed.clock import Clock, clock_of
from edge.typed.dates import YEAR_LAST, dated
from edge.typed.spelling import AmbiguousError, UnreadableError, plain

_YEARS = range(1971, 2100)
_EXPECTED = "a date and time such as 2026-01-12T18:30"
# Most logs have only this form, which the library reads several times as fast.
_USUAL = re.compile(r"20\d\d-\d\d-\d\d[t ]\d\d:\d\d(?::\d\d)?(?:[+-]0\d:[0-5]\d)?")
_BEFORE_TIME = re.compile(r"(?:,? (?:at |um |à |- )?|[t_,]|(?=\d{4}))(.+)")
# Seconds or milliseconds since 1970. Those that begin with a 2 could be a date without signs.
_UNIX_TIME = re.compile(r"(1\d{9})(?:[.,](\d+)|(\d{3}))?")
_SERIAL_NUMBER = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")


class SkippedError(ValueError):
    """A time lies in the hour that the clocks leave out when they go forward."""


class Moment(NamedTuple):
    day: date
    # None for a date alone, which stands for its midnight.
    clock: Clock | None

    def instants_s(self, zone: tzinfo, *, may_be_skipped: bool = True) -> tuple[float, ...]:
        """Unix seconds: two in the hour that comes twice when the clocks go back.

        In the hour that they skip, it is as long after the change as the time would have been.
        ValueError if the time names another zone than this.
        """
        wall = self._wall(zone)
        folds = [wall, wall.replace(fold=1)]
        if self.clock and (name := self.clock.zone_abbreviation):
            folds = [each for each in folds if (each.tzname() or "").lower() == name]
            if not folds:
                raise ValueError(f"the time in {zone} is {wall.tzname()} then; give the offset")
        first_s, second_s = folds[0].timestamp(), folds[-1].timestamp()
        if first_s > second_s and not may_be_skipped:
            raise SkippedError
        return (first_s, second_s) if first_s < second_s else (first_s,)

    def is_before(self, time_s: float, zone: tzinfo) -> bool:
        """Whether it is so in whichever way it is read."""
        wall = self._wall(zone)
        return max(wall.timestamp(), wall.replace(fold=1).timestamp()) < time_s

    def _wall(self, zone: tzinfo) -> datetime:
        since_midnight, offset, _ = self.clock or Clock(timedelta())
        return datetime.combine(self.day, time(), offset or zone) + since_midnight


def read_moment(
    given: object, orders: Collection[str] = YEAR_LAST, *, expected: str = _EXPECTED
) -> Moment:
    """`orders` are those in which day, month and year may stand."""
    text = plain(given)
    if _USUAL.fullmatch(text):
        with suppress(ValueError):
            at = datetime.fromisoformat(text)
            since_midnight = timedelta(0, at.hour * 3600 + at.minute * 60 + at.second)
            return Moment(at.date(), Clock(since_midnight, at.tzinfo))
    if match := _UNIX_TIME.fullmatch(text):
        days, rest_s = divmod(int(match[1]), 86400)
        since_midnight = timedelta(seconds=rest_s + float(f"0.{match[2] or match[3] or 0}"))
        return Moment(date(1970, 1, 1) + timedelta(days=days), Clock(since_midnight, UTC))
    try:
        days_read, clock = _parts(text, orders)
    except ValueError as error:
        raise UnreadableError(expected, given, str(error)) from None
    if len(days_read) > 1:
        either = " or ".join(f"{day.day} {day:%B %Y}" for day in sorted(days_read))
        raise AmbiguousError(expected, given, f"it may be {either}")
    if (day := days_read.pop()).year not in _YEARS:
        raise UnreadableError(f"a year from {_YEARS[0]} to {_YEARS[-1]}", given)
    return Moment(day, clock)


def read_date(given: object) -> date:
    expected = "a date such as 2026-01-13"
    moment = read_moment(given, expected=expected)
    if moment.clock:
        raise UnreadableError(expected, given, "leave out the time")
    return moment.day


def _parts(text: str, orders: Collection[str]) -> tuple[set[date], Clock | None]:
    if (start := dated(text, month_first=list(orders) == ["mdy"])) is None:
        if _SERIAL_NUMBER.fullmatch(text):
            raise ValueError("that is a spreadsheet's serial number; format the cells as dates")
        raise ValueError("it has no date" if clock_of(text) else "")
    days = {day for order, day in start.readings.items() if order in orders}
    if not days:
        raise ValueError(f"that is no date in the order {' or '.join(orders)}")
    if not start.rest:
        return days, None
    match = _BEFORE_TIME.fullmatch(start.rest)
    if not (clock := clock_of(match[1], follows_date=True) if match else None):
        raise ValueError("what follows the date is no time of day")
    return days, clock
