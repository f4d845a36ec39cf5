"""The hours of each day in which a roll-out may switch cars off."""

import re
from datetime import datetime, time, tzinfo
from typing import NamedTuple, Self

from edge.errors import InputError
from edge.typed.clock import ends_the_day, read_time_of_day
from edge.typed.spelling import UnreadableError, plain


class Window(NamedTuple):
    """One that opens when it closes, such as 00:00-24:00, is always open."""

    opens: time
    closes: time

    @classmethod
    def parse(cls, given: object) -> Self:
        ends = re.split("-| to ", plain(given))
        try:
            times = [read_time_of_day(end, to_the_minute=True) for end in ends]
            if len(set(zip(times, map(ends_the_day, ends), strict=True))) == len(ends) == 2:
                return cls(*times)
            cause = ""
        except UnreadableError as error:
            cause = error.cause
        raise InputError(
            f"window: {UnreadableError('two times such as 02:00-05:00', given, cause)}"
        )

    def __str__(self) -> str:
        return f"{self.opens:%H:%M}-{self.closes:%H:%M}".replace("-00:00", "-24:00")

    def is_open(self, site_s: float, zone: tzinfo) -> bool:
        now = datetime.fromtimestamp(site_s, zone).time()
        if self.opens < self.closes:
            return self.opens <= now < self.closes
        return now >= self.opens or now < self.closes
