"""Records as rows, and back. A row is checked first: SQLite does not notice a flipped bit."""

import json
import zlib
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import lru_cache
from operator import call
from typing import Any

from edge.model.alarms import Alarm
from edge.model.calendar import NEVER, date_of
from edge.model.records import LoadSample, Moment, StoredValue
from edge.model.stay import Phase, Source, Stay
from edge.store.files import DamageError

Row = Sequence[Any]
_Check = Callable[[Any], bool]

STAY_COLUMNS = tuple(field.name for field in fields(Stay))
# Beyond the year 8000, and beyond any energy.
_MOST = 2e11


def _text(value: object) -> bool:
    return isinstance(value, str)


def _whole(value: object) -> bool:
    return isinstance(value, int)


def _count(value: object) -> bool:
    return isinstance(value, int) and 0 <= value < 2**32


def _number(value: object) -> bool:
    return isinstance(value, int | float) and -_MOST / 10 < value < _MOST


@lru_cache(maxsize=256, typed=True)
def _day(value: object) -> bool:
    if not isinstance(value, int) or not 19000101 <= value <= NEVER:
        return False
    try:
        return bool(date_of(value))
    except ValueError:
        return False


def _or_null(check: _Check) -> _Check:
    return lambda value: value is None or check(value)


def _one_of(*choices: str) -> _Check:
    return frozenset(choices).__contains__


_CHECKS: dict[str, tuple[_Check, ...]] = {
    "stay": (
        *(_whole, _text, _number, _number, _number, _one_of(*Source), _or_null(_number)),
        *(_count, _one_of(*Phase), _number, *[_count] * 6, _number, *[_or_null(_whole)] * 2),
        *(_count, _or_null(_number), _count, _or_null(_number), _count, _count),
    ),
    "setting": (_text, _text, _whole),
    "alarm": (*[_text] * 4, _number, _or_null(_number), _count),
    "firmware_event": (_number, _or_null(_whole), *[_text] * 3),
    "load": (*[_number] * 7, _count),
    "resident": (_whole, _text, _whole, _text, _day, _day),
    "entry": (*[_whole] * 3, _day, *[_count] * 4, _whole, _whole),
    "month": (_day, _text, _whole, _count),
    "statement": (_whole, _whole, _text, _text, _day, _day, *[_count] * 5, *[_whole] * 3),
    "moment": (_whole, _whole, _count, _text, _text, *[_number] * 4, _count, _count),
}
TABLE_BY_WIDTH = {len(checks): table for table, checks in _CHECKS.items()}
# Later formats have added columns to a stay, after those that only the table has. A row that has
# not been written since lacks them on the disk.
_FORMAT_1_WIDTH, _FORMAT_2_WIDTH, _ADDED = 19, 21, (0, None, 0, None, 0, 0)
FINISHED_AT = _FORMAT_1_WIDTH - 2


def widened(row: Row) -> Row:
    is_older = len(row) in (_FORMAT_1_WIDTH, _FORMAT_2_WIDTH)
    return (*row, *_ADDED[len(row) - _FORMAT_1_WIDTH :]) if is_older else row


def is_sound(table: str, row: Row) -> bool:
    checks = _CHECKS[table]
    if len(row) != len(checks) or not all(map(call, checks, row)):
        return False
    return table not in ("setting", "month") or row[2] == checksummed(row[0], row[1])[2]


def checked(table: str, row: Row) -> Row:
    if not is_sound(table, row := widened(row)):
        raise DamageError(f"a row of the table {table} is garbled")
    return row


def stay_of(row: Row) -> Stay:
    row = checked("stay", row)
    stay = Stay(
        **dict(zip(STAY_COLUMNS, (*row[:FINISHED_AT], *row[_FORMAT_1_WIDTH:]), strict=True))
    )
    stay.phase, stay.source = Phase(stay.phase), Source(stay.source)
    stay.priority, stay.has_filled = bool(stay.priority), bool(stay.has_filled)
    stay.is_due_default = bool(stay.is_due_default)
    return stay


def stored_value_of(row: Row) -> StoredValue:
    key, text, _ = checked("setting", row)
    return StoredValue(key, json.loads(text))


def stored_value_row(stored: StoredValue) -> Row:
    return checksummed(stored.key, json.dumps(stored.value))


def alarm_of(row: Row) -> Alarm:
    return Alarm(*checked("alarm", row)[:-1])


def load_of(row: Row) -> LoadSample:
    checked("load", row)
    return LoadSample(row[0], tuple(row[1:4]), tuple(row[4:7]))


def moment_of(row: Row) -> Moment:
    return Moment(*checked("moment", row)[1:-1])


def checksummed(key: str | int, text: str) -> Row:
    return key, text, zlib.crc32(f"{key}={text}".encode())
