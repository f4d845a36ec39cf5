"""Times of day."""

import re
from datetime import time, timedelta, tzinfo
from typing import NamedTuple

from edge.typed.spelling import UnreadableError, plain
from edge.typed.zones import offset_of

_CLOCK = re.compile(
    r"(?:kl\.? ?)?(?P<hour>\d\d?)"
    # With one digit, as in 2h30, it is more likely a duration.
    r"(?:(?P<sign>[:.]|(?<=\d\d)h?)(?P<minute>\d\d)"
    r"(?:(?P=sign)(?P<second>\d\d)(?P<fraction>[.,]\d+)?)?)?(?![\d:.,])"
    r" ?(?:(?P<half>[ap])\.? ?m\b\.?|(?P<word>uhr|o'clock)|(?<=[:.]\d\d) ?h(?:rs)?\b)?"
    r" ?(?P<zone>.*)"
)
# Programs print the zone's name after the offset, which says the same.
_ZONE = re.compile(r"(.*\d|z)(?: [a-z]{2,4}t| utc| ?\([^()]+\)| ?\[[a-z_/-]+\])")
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "24:00"}
_DAY = timedelta(days=1)


class Clock(NamedTuple):
    # A whole day for 24:00.
    since_midnight: timedelta
    offset: tzinfo | None = None
    # Such as `cest`, which means something only within a zone.
    zone_abbreviation: str = ""

    @property
    def time(self) -> time:
        minutes, second = divmod(self.since_midnight.seconds, 60)
        return time(*divmod(minutes, 60), second, self.since_midnight.microseconds)


def clock_of(text: str, *, follows_date: bool = False) -> Clock | None:
    """`text` is plain. None if it is no time at all; ValueError with the cause if a wrong one."""
    if not (match := _CLOCK.fullmatch(_WORDS.get(text, text))):
        return None
    # ISO 8601 allows an hour alone after a date, but 7 may as well mean 19:00, or in seven hours.
    is_iso_hour = follows_date and len(match["hour"]) == 2
    if not (match["minute"] or match["half"] or match["word"] or is_iso_hour):
        return None
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError("am and pm go with the hours 1 to 12")
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    fraction = float((match["fraction"] or "0").replace(",", "."))
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second + fraction)
    if since_midnight > _DAY or minute > 59 or second > 59:
        raise ValueError("no clock shows that time")
    if not (zone := match["zone"]):
        return Clock(since_midnight)
    named = _ZONE.fullmatch(zone)
    if offset := offset_of(named[1] if named else zone):
        return Clock(since_midnight, offset)
    return Clock(since_midnight, None, zone) if re.fullmatch("[a-z]{2,4}t", zone) else None


def read_time_of_day(given: object, *, to_the_minute: bool = False) -> time:
    """By the site's clock. 24:00 is midnight."""
    expected = 'a time of day such as "22:30"'
    try:
        clock = clock_of(plain(given))
    except ValueError as error:
        raise UnreadableError(expected, given, str(error)) from None
    if clock is None:
        raise UnreadableError(expected, given)
    if clock.offset or clock.zone_abbreviation:
        raise UnreadableError(expected, given, "the site's clock counts, so leave out the zone")
    if to_the_minute and clock.since_midnight % timedelta(minutes=1):
        raise UnreadableError(expected, given, "only whole minutes are kept")
    return clock.time


def ends_the_day(given: str) -> bool:
    """Whether a time that can be read is 24:00, which falls on the next day."""
    clock = clock_of(plain(given))
    return clock is not None and clock.since_midnight == _DAY
