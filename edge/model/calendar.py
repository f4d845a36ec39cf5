"""Days and months by the site's clock. The accounts keep a day as a number such as 20260113."""

import re
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple, Self

from edge.errors import InputError
from edge.text import shown

# Later than any day.
NEVER = 99991231


def day_of(when: date) -> int:
    return when.year * 10000 + when.month * 100 + when.day


def date_of(day: int) -> date:
    return date(day // 10000, day // 100 % 100, day % 100)


def day_at(time_s: float, zone: tzinfo) -> int:
    return day_of(datetime.fromtimestamp(time_s, zone))


def days_later(day: int, days: int) -> int:
    return day_of(date_of(day) + timedelta(days))


def midnight_s(day: int, zone: tzinfo) -> float:
    """At its start."""
    return datetime(day // 10000, day // 100 % 100, day % 100, tzinfo=zone).timestamp()


class Month(NamedTuple):
    year: int
    number: int

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := re.fullmatch("(19[7-9][0-9]|2[0-9]{3})-(0[1-9]|1[0-2])", text)):
            raise InputError(f"expected a month such as 2026-01, found {shown(text)}")
        return cls(int(match[1]), int(match[2]))

    @classmethod
    def of(cls, day: int) -> Self:
        return cls(day // 10000, day // 100 % 100)

    @classmethod
    def at(cls, time_s: float, zone: tzinfo) -> Self:
        return cls.of(day_at(time_s, zone))

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    @property
    def first_day(self) -> int:
        return self.year * 10000 + self.number * 100 + 1

    @property
    def last_day(self) -> int:
        return days_later(self.following().first_day, -1)

    def following(self) -> "Month":
        return Month(self.year + self.number // 12, self.number % 12 + 1)

    def until(self, last: "Month") -> list["Month"]:
        """This one, that one and those between."""
        first, end = (12 * month.year + month.number - 1 for month in (self, last))
        return [Month(index // 12, index % 12 + 1) for index in range(first, end + 1)]
