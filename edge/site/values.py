"""Turns one TOML value into what its key declares."""

import math
import re
from collections.abc import Callable
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from edge.site.schema import Entry
from edge.text import shown
from edge.typed.clock import read_time_of_day
from edge.typed.moments import read_moment
from edge.typed.spelling import UnreadableError
from edge.typed.weekdays import WEEKDAYS, read_weekdays

_MOST_CHARACTERS = 4096
# Keys whose values never appear in a message, since messages end up in journals and bug reports.
SECRET = re.compile("pass|secret|token", re.IGNORECASE)


def convert(entry: Entry, value: object, folder: Path) -> object:
    """Raises ValueError with what was expected and what was found."""
    if not entry.repeated:
        return _convert_one(entry, value, folder)
    if not isinstance(value, list):
        raise ValueError(f"expected a list in [square brackets], found {found(value, entry.name)}")
    if entry.key.choices == WEEKDAYS:
        value = [day for each in value for day in _days(each)]
    return tuple(_convert_one(entry, each, folder) for each in value)


def expected(entry: Entry) -> str:
    """What one value of this key may be, in words."""
    key = entry.key
    if key.choices:
        *others, last = (f'"{c}"' if isinstance(c, str) else str(c) for c in key.choices)
        return f"{', '.join(others)} or {last}" if others else last
    words = _KINDS[entry.kind][0]
    if key.least is not None and key.most is not None:
        return f"{words} from {key.least:.12g} to {key.most:.12g}"
    if key.least is not None:
        return f"{words} of at least {key.least:.12g}"
    if key.most is not None:
        return f"{words} of at most {key.most:.12g}"
    return words


def found(value: object, name: str = "") -> str:
    if SECRET.search(name):
        return "something else"
    match value:
        case bool():
            return str(value).lower()
        case str():
            return shown(value)
        case list():
            return "a list"
        case dict():
            return "a table"
        case date() | time():
            return value.isoformat()
        case int() if abs(value) > 10**20:
            return "a huge number"
    return str(value)


def _convert_one(entry: Entry, value: object, folder: Path) -> object:
    try:
        result = _within(entry, _KINDS[entry.kind][1](value))
    except (ValueError, OverflowError, RuntimeError) as error:
        cause = f": {error.cause}" if isinstance(error, UnreadableError) and error.cause else ""
        quoted = isinstance(value, str) and entry.kind in (int, float, bool)
        wanted = expected(entry) + (", without quotes" if quoted else "")
        raise ValueError(f"expected {wanted}, found {found(value, entry.name)}{cause}") from None
    return folder / result if isinstance(result, Path) else result


def _within(entry: Entry, value: Any) -> object:
    key = entry.key
    if key.choices:
        for choice in key.choices:
            if str(choice).casefold() == str(value).casefold() or choice == value:
                return choice
        raise ValueError
    if (key.least is not None and value < key.least) or (key.most is not None and value > key.most):
        raise ValueError
    return value


def _days(value: object) -> tuple[object, ...]:
    """What names no days is left to be refused as any other wrong choice is."""
    try:
        return read_weekdays(value)
    except UnreadableError:
        return (value,)


def _text(value: object) -> str:
    if not isinstance(value, str) or len(value) > _MOST_CHARACTERS or "\0" in value:
        raise ValueError
    return value


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError
    return float(value)


def _whole_number(value: object) -> int:
    if not _number(value).is_integer():
        raise ValueError
    return value if isinstance(value, int) else int(_number(value))


def _truth(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError
    return value


def _moment(value: object) -> datetime:
    if isinstance(value, datetime) and value.tzinfo:
        return value
    moment = read_moment(value)
    if not (moment.clock and (offset := moment.clock.offset)):
        raise ValueError
    return datetime.fromtimestamp(moment.instants_s(offset)[0], offset)


def _time_of_day(value: object) -> time:
    return value if isinstance(value, time) else read_time_of_day(value)


def _path(value: object) -> Path:
    if not _text(value):
        raise ValueError
    return Path(_text(value)).expanduser()


_KINDS: dict[type, tuple[str, Callable[[object], object]]] = {
    str: ("text in quotes", _text),
    float: ("a number", _number),
    int: ("a whole number", _whole_number),
    bool: ("true or false", _truth),
    datetime: ("a date and time with an offset", _moment),
    time: ('a time of day such as "22:30"', _time_of_day),
    Path: ("a path in quotes", _path),
}
