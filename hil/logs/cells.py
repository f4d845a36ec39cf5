"""Reads the times, energies and currents in a log's cells."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from edge.text import shown

MOST_ENERGY_KWH = 1000
_YEARS = range(1971, 2100)
_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_CLOCK = (
    r"(?:(?:[t_]|,? (?:at )?)(?P<hour>\d\d?)[:.](?P<minute>\d\d)"
    r"(?:[:.](?P<second>\d\d)(?P<fraction>[.,]\d+)?)? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<offset>z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
# Only this form can be read two ways: nobody puts the month first between dots.
_EITHER_WAY = re.compile(rf"(?P<day>\d\d?)[/-](?P<month>\d\d?)[/-]{_YEAR}{_CLOCK}")
_FORMS = (
    re.compile(rf"(?P<year>\d{{4}})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_CLOCK}"),
    re.compile(rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}{_CLOCK}"),
    _EITHER_WAY,
    re.compile(rf"(?P<day>\d\d?)\.?[ -](?P<month>[a-z]{{3,9}})\.?[ -]{_YEAR}{_CLOCK}"),
    re.compile(rf"(?P<month>[a-z]{{3,9}})\.? (?P<day>\d\d?),? (?P<year>\d{{4}}){_CLOCK}"),
)
_ENERGY = re.compile(r"(\+?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?) ?(?:kwh)?")
_CURRENT = re.compile(r"([+-]?(?:\d{1,9}[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?) ?a?")


class CellError(ValueError):
    """A row cannot be used. `kind` is the same for all rows with this fault."""

    def __init__(self, kind: str, message: str) -> None:
        super().__init__(message)
        self.kind = kind


def is_day_first(cells: Iterable[str]) -> bool | None:
    """How the file orders dates such as 12/01/2026, if a day above 12 gives it away."""
    for cell in cells:
        if match := _EITHER_WAY.fullmatch(_plain(cell)):
            first, second = int(match["day"]), int(match["month"])
            if (first > 12) != (second > 12):
                return first > 12
    return None


def read_time(cell: str, zone: ZoneInfo, day_first: bool | None) -> tuple[float, ...]:
    """Unix seconds: one value, or two in the hour that comes twice when the clocks go back."""
    try:
        moment = _moment(cell, day_first)
    except CellError:
        raise
    except (ValueError, OverflowError):
        raise CellError(
            "a time cannot be read",
            f"expected a date and time such as 2026-01-12T18:30, found {shown(cell)}",
        ) from None
    if moment.year not in _YEARS:
        raise CellError(
            "a time cannot be read",
            f"expected a year from {_YEARS[0]} to {_YEARS[-1]}, found {shown(cell)}",
        )
    if moment.tzinfo:
        return (moment.timestamp(),)
    first_s, second_s = (moment.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
    if first_s > second_s:
        raise CellError(
            "a time lies in the hour that summer time skips",
            f"{shown(cell)} does not exist in {zone.key}: the clocks go forward for summer time",
        )
    return (first_s,) if first_s == second_s else (first_s, second_s)


def read_energy(cell: str) -> float:
    # A comma or a point is always the decimal sign: as a thousands sign it would pass the limit.
    match = _ENERGY.fullmatch(_plain(cell))
    energy_kwh = float(match[1].replace(",", ".")) if match else None
    if energy_kwh is None or energy_kwh > MOST_ENERGY_KWH:
        raise CellError(
            "the energy is not a number in range",
            f"expected a number from 0 to {MOST_ENERGY_KWH} (kWh), found {shown(cell)}",
        )
    return energy_kwh


def read_current(cell: str, least_a: float, most_a: float) -> float:
    match = _CURRENT.fullmatch(_plain(cell).replace("\N{MINUS SIGN}", "-"))
    if not match or not least_a <= (current_a := float(match[1].replace(",", "."))) <= most_a:
        raise CellError(
            "a current cannot be read",
            f"expected amperes from {least_a:g} to {most_a:g}, found {shown(cell)}",
        )
    return current_a


def read_phases(cell: str) -> int:
    if not (match := re.fullmatch(r"([123])(?:[.,]0*)?", cell)):
        raise CellError("the phases are not 1, 2 or 3", f"expected 1, 2 or 3, found {shown(cell)}")
    return int(match[1])


def _plain(cell: str) -> str:
    return " ".join(cell.lower().split()) if len(cell) < 100 else ""


def _moment(cell: str, day_first: bool | None) -> datetime:
    text = _plain(cell)
    for form in _FORMS:
        if match := form.fullmatch(text):
            break
    else:
        # The rarer forms of ISO 8601. Bare digits would pass too, but may be a count of seconds.
        if "T" not in cell:
            raise ValueError
        return datetime.fromisoformat(cell)
    day, month = int(match["day"]), _month(match["month"])
    if form is _EITHER_WAY and day != month:
        if day_first is None and max(day, month) <= 12:
            raise CellError(
                "a date is ambiguous",
                f"{shown(cell)} is ambiguous: the day or the month may come first, and no date "
                "in the file settles it; write dates as 2026-01-12 or 12.01.2026",
            )
        if not day_first:
            day, month = month, day
    year = int(match["year"]) + (2000 if len(match["year"]) == 2 else 0)
    midnight = datetime(year, month, day, tzinfo=UTC)
    return (midnight + _since_midnight(match)).replace(tzinfo=_offset(match["offset"]))


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return [name.startswith(text) for name in _MONTHS].index(True) + 1


def _since_midnight(match: re.Match[str]) -> timedelta:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if match["half"]:
        if not 1 <= hour <= 12:
            raise ValueError
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    if (hour, minute, second) > (24, 0, 0) or minute > 59 or second > 59:
        raise ValueError
    fraction = float((match["fraction"] or "0").replace(",", "."))
    return timedelta(hours=hour, minutes=minute, seconds=second + fraction)


def _offset(text: str | None) -> tzinfo | None:
    if text is None:
        return None
    digits = text.lstrip("zutcgm")
    return datetime.fromisoformat(f"2000-01-01T00:00{digits or 'Z'}").tzinfo
