"""OCPP-J's framing, and its fields. Whatever a charger sends is read without an exception."""

import json
import re
from contextlib import suppress
from datetime import UTC, datetime
from math import isfinite
from typing import NamedTuple

from edge.model.json_type import Json

_CALL, _RESULT, _ERROR = 2, 3, 4
_MOST_ID_CHARACTERS, _MOST_TEXT_CHARACTERS = 100, 64
_HEAD = re.compile(r'\s*\[\s*([234])\s*,\s*"([\w.:+-]{1,100})"', re.ASCII)
_STATUS = re.compile(r'"status"\s*:\s*"(\w{1,30})"', re.ASCII)
_GREATEST_NUMBER = 2.0**64


class Call(NamedTuple):
    id: str | int
    # Empty for a call that cannot be read.
    action: str
    payload: Json


class Answer(NamedTuple):
    id: str
    # For an error, `status` is its code.
    payload: Json


def parse(text: str) -> Call | Answer | None:
    """None for a frame to which nothing can be said."""
    try:
        frame = json.loads(text)
    except (ValueError, RecursionError):
        return _salvage(text)
    if not isinstance(frame, list) or len(frame) < 2:
        return None
    kind, frame_id, first, second = (*frame, None, None)[:4]
    if not isinstance(frame_id, str | int) or len(str(frame_id)) > _MOST_ID_CHARACTERS:
        return None
    if kind == _CALL:
        if isinstance(first, str) and isinstance(second, dict | None):
            return Call(frame_id, first, second or {})
        return Call(frame_id, "", {})
    if kind == _RESULT:
        return Answer(str(frame_id), first if isinstance(first, dict) else {})
    if kind == _ERROR:
        return Answer(str(frame_id), {"status": f"error {text_of(first)}"})
    return None


def _salvage(text: str) -> Call | Answer | None:
    """Some chargers cut their answers off."""
    if (head := _HEAD.match(text)) is None:
        return None
    if int(head[1]) == _CALL:
        return Call(head[2], "", {})
    status = _STATUS.search(text) if int(head[1]) == _RESULT else None
    return Answer(head[2], {"status": status[1]} if status else {})


def call_frame(call_id: str, action: str, payload: Json) -> str:
    return _frame(_CALL, call_id, action, payload)


def result_frame(call: Call, payload: Json) -> str:
    return _frame(_RESULT, call.id, payload)


def error_frame(call: Call, code: str, reason: str) -> str:
    return _frame(_ERROR, call.id, code, reason, {})


_ENCODE = json.JSONEncoder(separators=(",", ":")).encode


def _frame(*parts: object) -> str:
    return _ENCODE(parts)


def text_of(value: object) -> str:
    """Short, and harmless on a terminal or in a journal."""
    if not isinstance(value, str | int):
        return ""
    text = str(value)[:_MOST_TEXT_CHARACTERS]
    return (text if text.isprintable() else "".join(c for c in text if c.isprintable())).strip()


def number_of(value: object) -> float | None:
    """OCPP has some numbers as text, and chargers mix the two up."""
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        try:
            number = float(value)
        except (ValueError, OverflowError):
            return None
        if isfinite(number) and abs(number) < _GREATEST_NUMBER:
            return number
    return None


def integer_of(value: object) -> int | None:
    if (number := number_of(value)) is None:
        return None
    # A float would round the largest ids.
    return value if isinstance(value, int) else int(number)


def dicts_of(value: object) -> list[Json]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def time_of(value: object) -> float | None:
    """Unix seconds. A time with no offset is UTC."""
    if isinstance(value, str):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(value.strip().upper())
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    return None


def stamp(time_s: float) -> str:
    """Always with a fraction, since some chargers hang up on a time without."""
    return datetime.fromtimestamp(time_s, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"


def status_of(payload: Json) -> str:
    return text_of(payload.get("status")) or "an answer that cannot be read"


def is_accepted(payload: Json | None) -> bool:
    return payload is not None and status_of(payload).lower() == "accepted"


def make_of(boot: Json) -> str:
    """A charger's maker, model and firmware, from its BootNotification."""
    keys = "chargePointVendor", "chargePointModel", "firmwareVersion"
    return " ".join(filter(None, (text_of(boot.get(key)) for key in keys)))
