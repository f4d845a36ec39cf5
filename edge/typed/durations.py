"""Lengths of time."""

import re
from collections.abc import Sequence

from edge.typed.numbers import Quantity, read_number, thousands_signs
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
_DIGITS_AND_SIGNS = re.compile(r"\d+(?:[:., ]\d+)+")
_PARTS_BELOW = {"h": 24, "m": 60, "s": 60}


def read_duration_s(
    given: str, *, unit_s: float | None = None, form: str = "", thousands: str | None = None
) -> float:
    """`2:30` is in hours, unless a `form` such as `m:s`, `d:h:m` or `h.m` says otherwise.

    `unit_s` is the worth of a number that has no unit of its own, and `thousands` has the signs
    that group its digits.
    """
    text = plain(given)
    if form and _DIGITS_AND_SIGNS.fullmatch(text):
        if (duration_s := _in_form_s(text, form)) is not None:
            return duration_s
        # Whatever else has two colons ends in seconds.
        is_plain = text.count(":") >= (1 if form == "h:m:s" else 2) and form[::2] != "dhm"
        if not is_plain:
            raise UnreadableError(f"a duration in the form {form}", given)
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
    duration_s = _amount_s(given, unit_s or 1.0, thousands)
    if unit_s is None:
        raise AmbiguousError(_EXPECTED, given, "it has no unit")
    return duration_s


def thousands_in_durations(texts: Sequence[str], unit_s: float | None) -> str | None:
    """For a column of numbers: the signs that group digits, or None if it does not show them."""
    if unit_s is None or unit_s > SECONDS["min"]:
        return None
    # Minutes may have three decimals, but not only in stays of under ten minutes.
    if unit_s == SECONDS["min"] and any(re.match(r"\d\d+[.,]", text) for text in texts):
        return None
    return thousands_signs(texts)


def _in_form_s(text: str, form: str) -> float | None:
    amounts, units = re.split("[:., ]", text), form[::2]
    if len(amounts) != len(units) or (":" in text) != (":" in form):
        return None
    for amount, unit in zip(amounts[1:], units[1:], strict=True):
        # A spreadsheet writes 2.50 as 2.5, which may as well be two and a half.
        if int(amount) >= _PARTS_BELOW[unit] or (len(amount) != 2 and ":" not in text):
            return None
    return sum(int(amount) * SECONDS[unit] for amount, unit in zip(amounts, units, strict=True))


def _amount_s(text: str, unit_s: float, thousands: str | None = None) -> float:
    # Hours come with three decimals; 3,600 seconds or 1,200 minutes have to be asked about.
    return read_number(text, _AMOUNT, scale=unit_s, thousands="" if unit_s >= 3600 else thousands)
