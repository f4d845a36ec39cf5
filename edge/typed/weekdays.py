"""Days of the week, one at a time or as ranges."""

import re

from edge.typed.spelling import UnreadableError, plain

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_IN_FULL = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
# Not `weekend` or `workdays`, which differ from country to country.
_EVERY_DAY = ("daily", "every day", "everyday")


def weekday_of(word: str) -> str | None:
    """`word` is plain. Two letters tell the days apart."""
    word = word.removesuffix(".").replace("weds", "wed")
    days = (day for day, name in zip(WEEKDAYS, _IN_FULL, strict=True) if name.startswith(word))
    return next(days, None) if len(word) > 1 else None


def day_after(day: str) -> str:
    return WEEKDAYS[(WEEKDAYS.index(day) + 1) % len(WEEKDAYS)]


def read_weekdays(given: object) -> tuple[str, ...]:
    """`Mon`, `sat-mon`, `tue, thursday` or `daily`, in the order given."""
    days: list[str] = []
    for part in re.split(" ?[,;&] ?| and ", plain(given)):
        ends = [weekday_of(word) for word in re.split(" ?- ?| to ", part, maxsplit=1)]
        if part in _EVERY_DAY:
            days += WEEKDAYS
        elif ends[0] and ends[-1]:
            from_first = (WEEKDAYS * 2)[WEEKDAYS.index(ends[0]) :]
            days += from_first[: from_first.index(ends[-1]) + 1]
        else:
            raise UnreadableError("days of the week, such as mon or mon-fri", given)
    return tuple(dict.fromkeys(days))
