"""Erases former residents from a database or a backup, and keeps what the accounts need."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from edge.model.stored_keys import ERASED, LINK, PERSONAL, READINGS, values_under
from edge.store.accounts import UNDATED
from edge.store.rows import stored_value_of

_THEIRS = "(SELECT id FROM resident WHERE space = :space AND after_id < :after_id)"
_STAYS = "(SELECT id FROM stay WHERE space = :space AND id <= :after_id)"
_ERASE = (
    f"DELETE FROM moment WHERE stay IN {_STAYS}",
    f"DELETE FROM stay WHERE id IN {_STAYS}",
    f"UPDATE resident SET name = '' WHERE id IN {_THEIRS}",
    f"UPDATE statement SET name = '' WHERE resident IN {_THEIRS}",
    # Such as "the car at P017 takes no power".
    "DELETE FROM alarm WHERE subject = :space AND raised_s <= :until_s AND cleared_s IS NOT NULL",
    # They name stays by their arrival, and the entries have taken their place.
    f"DELETE FROM setting WHERE key GLOB '{READINGS}*'",
)


class Erasure(NamedTuple):
    """Of everybody who had the space before the resident with this `after_id`."""

    space: str
    after_id: int
    until_s: float


def erasures_in(stored: Mapping[str, Any]) -> list[Erasure]:
    return [Erasure(space, *value) for space, value in values_under(ERASED, stored).items()]


def stored_erasures(connection: sqlite3.Connection, schema: str = "main") -> list[Erasure]:
    rows = connection.execute(f"SELECT * FROM {schema}.setting WHERE key GLOB '{ERASED}*'")
    return erasures_in(dict(map(stored_value_of, rows)))


def erase(connection: sqlite3.Connection, erasure: Erasure) -> None:
    """Inside the caller's transaction. `scrub` must follow."""
    values = erasure._asdict()
    undate(connection, f"resident IN {_THEIRS}", values)
    for query in _ERASE:
        connection.execute(query, values)


def erase_from_copy(connection: sqlite3.Connection, erasure: Erasure) -> None:
    """The database itself is attached as `live`. The copy may be older than the move."""
    execute = connection.execute
    # The space may have had another name then.
    query = """SELECT old.space FROM main.resident AS old JOIN live.resident AS new USING (id)
        WHERE new.space = ?"""
    (space,) = execute(query, (erasure.space,)).fetchone() or (erasure.space,)
    erase(connection, erasure._replace(space=space))
    query = "SELECT 1 FROM main.resident WHERE space = ? AND after_id >= ?"
    if not execute(query, (space, erasure.after_id)).fetchone():
        for prefix in PERSONAL:
            execute("DELETE FROM main.setting WHERE key = ?", (prefix + space,))
        query = f"DELETE FROM main.setting WHERE key GLOB '{LINK}*' AND value = ?"
        execute(query, (json.dumps(space),))


def undate(connection: sqlite3.Connection, condition: str, values: Mapping[str, object]) -> None:
    """Boils entries down to one for each resident and month, which tells of no stay or day."""
    query = f"""SELECT resident, day / 100 FROM entry WHERE stay != {UNDATED} AND {condition}
        GROUP BY 1, 2"""
    for resident, month in connection.execute(query, values).fetchall():
        chosen = f"""FROM entry WHERE day BETWEEN :first AND :first + 30 AND resident = :resident
            AND (stay = {UNDATED} OR {condition})"""
        given = {**values, "resident": resident, "first": month * 100 + 1}
        # A stay that began in the month before is one of this month's too.
        stays = f"SELECT max(sum(new_stays), sum(wh) > 0) AS stays {chosen} GROUP BY stay"
        query = f"""SELECT max(:first, min(min(day), coalesce(
                (SELECT from_day FROM resident WHERE id = :resident), 0))),
            (SELECT sum(stays) FROM ({stays})), sum(wh), sum(unpriced_wh), sum(doubtful_wh),
            sum(cost_nano), sum(surcharge_nano) {chosen}"""
        sums = connection.execute(query, given).fetchone()
        connection.execute(f"DELETE {chosen}", given)
        query = f"INSERT INTO entry VALUES (NULL, {UNDATED}, ?, ?, ?, ?, ?, ?, ?, ?)"
        connection.execute(query, (resident, *sums))


def is_scrubbed(connection: sqlite3.Connection, erasures: Iterable[Erasure]) -> bool:
    return bool(connection.execute("PRAGMA main.application_id").fetchone()[0] == _mark(erasures))


def scrub(connection: sqlite3.Connection, erasures: Iterable[Erasure]) -> bool:
    """Whether it is done. A reader can keep the write-ahead log from being emptied.

    The file is written anew: SQLite blanks a deleted row, but not the copies that it has left
    behind when it moved that row between pages.
    """
    if not _empty_log(connection):
        return False
    try:
        connection.execute("VACUUM main")
    finally:
        # Also after a failure, since the log may be what has filled the disk.
        is_done = _empty_log(connection)
    if is_done:
        # In the header, since it is true of this file and not of the rows that a backup copies.
        connection.execute(f"PRAGMA main.application_id = {_mark(erasures)}")
    return is_done


def _empty_log(connection: sqlite3.Connection) -> bool:
    return not connection.execute("PRAGMA main.wal_checkpoint(TRUNCATE)").fetchone()[0]


def _mark(erasures: Iterable[Erasure]) -> int:
    ids = " ".join(sorted(str(erasure.after_id) for erasure in erasures))
    return zlib.crc32(ids.encode()) >> 1
