"""Answers a client that asks again for finished stays. It takes a page at a time, so no queue in
the broker can overflow."""

import sqlite3
from contextlib import suppress

from edge.control.space_view import describe_stay
from edge.errors import InputError, WorkError
from edge.model.json_type import Json
from edge.service import Hub
from edge.store.reader import reading
from edge.text import shown
from edge.typed.numbers import read_whole
from edge.typed.spelling import UnreadableError

_USUAL_STAYS, _MOST_STAYS = 20, 500
_MOST_ID = 2**63 - 1


def stays_page(hub: Hub, fields: Json) -> Json:
    """The reply's `message`, `stays` and `more`."""
    if unknown := fields.keys() - {"action", "after", "most"}:
        raise InputError(f"stays takes after, most, not {shown(min(unknown))}")
    after_id = _whole(fields, "after", 0, _MOST_ID, "the id of a stay")
    most = _whole(fields, "most", 1, _MOST_STAYS, f"a whole number from 1 to {_MOST_STAYS}")
    most = most or _USUAL_STAYS
    try:
        with reading(hub.store.path) as reader:
            mark = reader.mark_of(after_id) if after_id else 0
            found = reader.finished_after(mark or 0, most + 1)
    except sqlite3.Error as error:
        raise WorkError(f"the records cannot be read: {error}") from error
    # That stay may have been deleted or lost. Repeats do no harm, and a gap would.
    start = "the oldest on record" if not mark else f"the one after {after_id}"
    reason = f", since no finished stay has the id {after_id}" if mark is None else ""
    return {
        "message": f"the stays from {start}{reason}",
        "stays": [{"site": hub.site.name} | describe_stay(s, hub.site) for _, s in found[:most]],
        "more": len(found) > most,
    }


def _whole(fields: Json, key: str, least: int, most: int, expected: str) -> int | None:
    value = fields.get(key)
    if isinstance(value, str):
        with suppress(UnreadableError):
            value = read_whole(value)
    if value is None or (type(value) is int and least <= value <= most):
        return value
    raise InputError(f"{key}: expected {expected}, found {shown(str(value))}")
