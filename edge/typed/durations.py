"""Lengths of time."""

import re

from edge.typed.numbers import Quantity, read_number
from edge.typed.spelling import AmbiguousError, UnreadableError, plain

# The seconds in each spelling of a unit.
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunden"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
    **dict.fromkeys(("ms", "milliseconds"), 0.001),
}
_EXPECTED = "a duration such as 2:30:00 or 2 h 30 min"
_AMOUNT = Quantity(0, 1e10, wording=_EXPECTED)
_ON_A_CLOCK = re.compile(
    r"(?:(\d+)(?: ?(?:d|days?),? ?|[.:](?=\d+:\d\d:)))?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?"
    r"(?: ?h)?"
)
_PART = r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.?"
_IN_PARTS = re.compile(rf"(?:{_PART}(?: and |[,:]? ?))++")
_ISO = re.compile(r"p(\d+d)?(?:t(.+))?")


def read_duration_s(given: str, *, unit_s: float | None = None) -> float:
    """`unit_s` is the worth of a number that has no unit of its own. `2:30` is in hours."""
    text = plain(given)
    if match := _ON_A_CLOCK.fullmatch(text):
        days, hours, minutes, seconds = (float(n.replace(",", ".")) for n in match.groups("0"))
        if unit_s is not None and unit_s < 3600 and match[4] is None:
            raise AmbiguousError(_EXPECTED, given, "it may begin with hours or with minutes")
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if match := _ISO.fullmatch(text):
        text = "".join(match.groups(""))
    if _IN_PARTS.fullmatch(text):
        parts = [(SECONDS.get(unit, 0.0), amount) for amount, unit in re.findall(_PART, text)]
        units_s = [each_s for each_s, _ in parts]
        if 0 in units_s or units_s != sorted(set(units_s), reverse=True):
            raise UnreadableError(_EXPECTED, given)
        return sum(_amount_s(amount, each_s) for each_s, amount in parts)
    duration_s = _amount_s(given, unit_s or 1.0)
    if unit_s is None:
        raise AmbiguousError(_EXPECTED, given, "it has no unit")
    return duration_s


def _amount_s(text: str, unit_s: float) -> float:
    # Hours come with three decimals; 3,600 seconds or 1,200 minutes have to be asked about.
    return read_number(text, _AMOUNT, scale=unit_s, thousands="" if unit_s >= 3600 else None)
