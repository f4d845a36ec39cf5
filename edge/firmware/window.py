"""The hours of each day in which a roll-out may switch cars off."""

import re
from datetime import datetime, time, tzinfo
from typing import NamedTuple, Self

from edge.errors import InputError
from edge.text import shown

_TIME = r"\s*([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])\s*"
_WINDOW = re.compile(f"{_TIME}[-\N{EN DASH}]{_TIME}")


class Window(NamedTuple):
    """One that opens when it closes, such as 00:00-24:00, is always open."""

    opens: time
    closes: time

    @classmethod
    def parse(cls, given: object) -> Self:
        match = _WINDOW.fullmatch(given) if isinstance(given, str) else None
        if match is None or match.group(1, 2) == match.group(3, 4):
            found = shown(given) if isinstance(given, str) else "something else"
            raise InputError(f"window: expected two times such as 02:00-05:00, found {found}")
        return cls(*(time(int(match[at]) % 24, int(match[at + 1])) for at in (1, 3)))

    def __str__(self) -> str:
        return f"{self.opens:%H:%M}-{self.closes:%H:%M}".replace("-00:00", "-24:00")

    def is_open(self, site_s: float, zone: tzinfo) -> bool:
        now = datetime.fromtimestamp(site_s, zone).time()
        if self.opens < self.closes:
            return self.opens <= now < self.closes
        return now >= self.opens or now < self.closes
