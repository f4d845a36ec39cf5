"""Dates, and the order in which a file writes day, month and year."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from edge.typed.spelling import plain
from edge.typed.weekdays import WEEKDAYS, weekday_of

ORDERS = ("dmy", "mdy", "ymd")
YEAR_LAST = ORDERS[:2]
# English, German, French, Spanish, Italian, Dutch and the Scandinavian languages, without accents.
_MONTHS = (
    "january januar janner janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz mrz mars marzo maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maj",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre desember",
)
_DAY, _NAME = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d(?![:.]\d))(?!\d)"
_ANY_ORDER = re.compile(r"(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d(?!:))(?!\d)")
# A quick test, since a log has millions of cells.
_MAY_BE_IN_ANY_ORDER = re.compile(r"\D*+\d\d?\D")
_FORMS = (
    re.compile(r"(?P<year>\d{4})([-/]|\. ?)(?P<month>\d\d?)\2(?P<day>\d\d?)(?!\d)(?:\.(?= |$))?"),
    re.compile(r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(r"(?P<year>\d{4})-?w(?P<week>\d\d)(?:-?(?P<day>\d))?"),
    re.compile(rf"{_DAY}\.?(?: of | de |[ /-])?{_NAME}(?: de |,? |[/-])?{_YEAR}"),
    re.compile(rf"{_NAME}[ /-]{_DAY}(?:,? |[,/-])(?P<year>\d{{4}})"),
    re.compile(rf"(?P<year>\d{{4}})[ /-]{_NAME}[ /-]{_DAY}(?![\d:])"),
)
_WEEKDAY_FIRST = re.compile(r"([a-z]{2,9}\.?),? (.*)")
# As C and Java print it: feb 2 08:00:00 cet 2026.
_YEAR_AFTER_TIME = re.compile(r"([a-z]{3} \d\d?) (\d\d:\d\d:\d\d(?: \S+)?) (\d{4})")
# No charging log is older, so 09/01/26 is not of 2009.
_FIRST_SHORT_YEAR = 10
_FAR_APART_DAYS = 180


class Dated(NamedTuple):
    # The date under each order in which it is one.
    readings: dict[str, date]
    # The text that follows it.
    rest: str
    # Between the three numbers, if their order is in question.
    sign: str = ""


def dated(text: str, *, month_first: bool = False) -> Dated | None:
    """The date that plain text begins with; ValueError with the cause if it is a wrong one.

    Between dots the day comes first, unless the caller knows better and says `month_first`.
    """
    weekday = None
    if (match := _WEEKDAY_FIRST.fullmatch(text)) and (weekday := weekday_of(match[1])):
        text = match[2]
    if match := _YEAR_AFTER_TIME.fullmatch(text):
        text = match.expand(r"\1 \3 \2")
    if match := _ANY_ORDER.match(text):
        first, sign, second, third = match.groups()
        by_order = _by_order(first, second, third, day_first=sign[0] == "." and not month_first)
        result = Dated(by_order, text[match.end() :], sign[0])
    elif match := next(filter(None, (form.match(text) for form in _FORMS)), None):
        result = Dated(dict.fromkeys(ORDERS, _only_date(match)), text[match.end() :])
    else:
        return None
    if not result.readings:
        raise ValueError("the calendar has no such day")
    if weekday:
        readings = {o: d for o, d in result.readings.items() if WEEKDAYS[d.weekday()] == weekday}
        if not readings:
            raise ValueError("that date falls on another weekday")
        return result._replace(readings=readings)
    return result


class Settled(NamedTuple):
    orders: Collection[str]
    # A date whose two-digit year was placed by likelihood alone; empty if there is none.
    guessed: str = ""


def settle_order(texts: Iterable[str]) -> Settled:
    """The orders that fit a file's dates best. Where several are left, a date may be ambiguous."""
    dates: dict[tuple[tuple[str, date], ...], tuple[str, str]] = {}
    for text in filter(_MAY_BE_IN_ANY_ORDER.match, texts):
        with suppress(ValueError):
            if (each := dated(plain(text))) and each.sign:
                dates.setdefault(tuple(each.readings.items()), (text, each.sign))
    votes = Counter(order for readings in dates for order, _ in readings)
    orders = [order for order in ORDERS if votes[order] == max(votes.values(), default=0)]
    year_last = [order for order in orders if order in YEAR_LAST]
    if not (dates and year_last and "ymd" in orders):
        return Settled(orders)

    def span_days(order: str) -> int:
        days = [day for readings in dates for each, day in readings if each == order]
        return (max(days) - min(days)).days if days else 0

    # Read the wrong way round, a log's days lie years apart.
    gain_days = min(map(span_days, year_last)) - span_days("ymd")
    example, sign = next(iter(dates.values()))
    if gain_days > _FAR_APART_DAYS:
        return Settled(["ymd"], example)
    if gain_days < -_FAR_APART_DAYS or sign == ".":
        return Settled(year_last)
    return Settled(year_last, example) if sign == "/" else Settled(orders)


@lru_cache(maxsize=1024)
def _by_order(first: str, second: str, third: str, *, day_first: bool) -> dict[str, date]:
    parts = {"dmy": (third, second, first)}
    parts["mdy"] = parts["dmy"] if day_first else (third, first, second)
    if len(third) == 2 and int(first) >= _FIRST_SHORT_YEAR:
        parts["ymd"] = first, second, third
    elif len(third) == 4 and day_first:
        parts["ymd"] = parts["dmy"]
    readings = {}
    for order, (year, month, day) in parts.items():
        with suppress(ValueError):
            readings[order] = date(_year(year), int(month), int(day))
    return readings


def _only_date(match: re.Match[str]) -> date:
    parts = match.groupdict()
    month = 0 if "week" in parts else _month(parts["month"])
    year, day = _year(parts["year"]), int(parts["day"] or 1)
    try:
        if "week" in parts:
            return date.fromisocalendar(year, int(parts["week"]), day)
        return date(year, month, day)
    except ValueError:
        raise ValueError("the calendar has no such day") from None


def _year(digits: str) -> int:
    return int(digits) + (2000 if len(digits) == 2 else 0)


@lru_cache(maxsize=256)
def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    start = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}"]
    if len(months) != 1:
        raise ValueError("the month's name is not known")
    return months[0]
