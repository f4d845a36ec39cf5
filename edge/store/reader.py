"""Reads the database, from any thread or process, whether or not the daemon runs."""

import json
import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from math import inf
from pathlib import Path
from typing import Any

from edge.errors import WorkError
from edge.model.accounts import TODAY, Today
from edge.model.alarms import Alarm
from edge.model.plan import HISTORY_S, HISTORY_STAYS, PAST_S, PastStay
from edge.model.records import FirmwareEvent, LoadSample, Memory, Moment
from edge.model.stay import Stay
from edge.site.model import Site
from edge.store.accounts import Accounts
from edge.store.files import DamageError, is_damage, size_of, wal_of
from edge.store.rows import (
    FINISHED_AT,
    alarm_of,
    checked,
    load_of,
    moment_of,
    stay_of,
    stored_value_of,
)
from edge.store.schema import ACCOUNTS_SINCE, version_of

_SELECT_STAYS = "SELECT * FROM stay"
_TRIED_PLUG_S = 60


@contextmanager
def reading(path: Path, *, alone: bool = False) -> Iterator["Reader"]:
    """Raises sqlite3.Error, or WorkError for a newer format. Never changes the database.

    `alone` is for a caller who knows that nobody writes, and wants no files made beside it.
    """
    with closing(_connect(path, alone)) as connection:
        version_of(connection, path)
        yield Reader(connection)


def _connect(path: Path, alone: bool) -> sqlite3.Connection:
    if size_of(path) == 0:
        # SQLite would take it for a new database, and delete the log with the newest records.
        raise DamageError("the file is empty")
    uri = f"{path.resolve().as_uri()}?mode=ro"
    if not alone or size_of(wal_of(path)) is not None:
        connection = sqlite3.connect(uri, uri=True)
        try:
            connection.execute("PRAGMA user_version")
        except sqlite3.Error as error:
            connection.close()
            # Reading makes files beside the database, which a full or read-only disk refuses.
            # It can do without them, unless that would miss the newest records.
            if is_damage(error) or size_of(wal_of(path)):
                raise
        else:
            return connection
    return sqlite3.connect(f"{uri}&immutable=1", uri=True)


class Reader:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def memory(self) -> Memory:
        """All but the past stays."""
        query = "SELECT max(id) AS id FROM stay"
        if self._has_accounts():
            query = f"SELECT max(id) FROM ({query} UNION SELECT max(after_id) FROM resident)"
        return Memory(
            open_stays=tuple(self._stays("WHERE finished IS NULL ORDER BY id")),
            values=self.values(),
            last_stay_id=self._connection.execute(query).fetchone()[0] or 0,
        )

    def accounts(self) -> Accounts:
        """From here on, all that is read is of one moment."""
        if not self._connection.in_transaction:
            self._connection.execute("BEGIN")
        row = self._connection.execute("SELECT * FROM setting WHERE key = ?", (TODAY,)).fetchone()
        if row is None:
            raise WorkError("these records have no accounts yet; start the daemon on them once")
        return Accounts(self._connection, Today.from_json(stored_value_of(row).value))

    def timelines(self, stay_ids: Collection[int]) -> dict[int, list[Moment]]:
        timelines: dict[int, list[Moment]] = {stay_id: [] for stay_id in stay_ids}
        if stay_ids and self._has_accounts():
            query = """SELECT * FROM moment
                WHERE id >= ? AND stay IN (SELECT value FROM json_each(?)) ORDER BY id"""
            rows = self._connection.execute(query, (min(stay_ids), json.dumps(list(stay_ids))))
            for moment in map(moment_of, rows):
                timelines[moment.stay_id].append(moment)
        return timelines

    def last_load_s(self, now_s: float) -> float | None:
        query = "SELECT max(time_s) FROM load WHERE time_s <= ?"
        time_s: float | None = self._connection.execute(query, (now_s,)).fetchone()[0]
        return time_s

    def stay(self, stay_id: int) -> Stay | None:
        return next(self._stays("WHERE id = ?", stay_id), None)

    def past(self, site: Site, now_s: float) -> tuple[PastStay, ...]:
        points, from_s = site.points, now_s - PAST_S
        # An id is no earlier than its arrival, so the years before need not be read.
        clause = "WHERE id >= ? AND arrival_s BETWEEN ? AND ? ORDER BY arrival_s"
        return tuple(
            PastStay(
                points[s.space].lines[0],
                s.arrival_s,
                s.due_s,
                s.energy_kwh / points[s.space].max_kw * 3600,
            )
            for s in self._stays(clause, int(from_s * 1000), from_s, now_s)
            if s.space in points
        )

    def last_finished(self, now_s: float) -> tuple[Stay, ...]:
        """For `Memory.finished_stays`."""
        clause = """WHERE id IN (
            SELECT id FROM (
                SELECT id, row_number() OVER (PARTITION BY space ORDER BY id DESC) AS newer
                FROM stay WHERE id >= ? AND +finished IS NOT NULL
            ) WHERE newer <= ?
        ) ORDER BY id"""
        return tuple(self._stays(clause, int((now_s - HISTORY_S) * 1000), HISTORY_STAYS))

    def values(self) -> dict[str, Any]:
        return dict(map(stored_value_of, self._connection.execute("SELECT * FROM setting")))

    def copy_to(self, target: sqlite3.Connection) -> None:
        self._connection.backup(target)

    def stays(self) -> Iterator[Stay]:
        """All of them, by arrival."""
        return self._stays("ORDER BY arrival_s, id")

    def newest_stays(self, most: int, space: str | None, before_id: int | None) -> list[Stay]:
        clause = "WHERE id < ? AND space = coalesce(?, space) ORDER BY id DESC LIMIT ?"
        return list(self._stays(clause, inf if before_id is None else before_id, space, most))

    def stays_between(self, space: str, from_s: float, until_s: float) -> list[Stay]:
        """Those that were open at any moment of this span."""
        clause = "WHERE space = ? AND arrival_s < ? AND (departure_s IS NULL OR departure_s >= ?)"
        return list(self._stays(clause, space, until_s, from_s))

    def stays_after(self, space: str, after_id: int, most: int) -> list[Stay]:
        """The newest first, without those that no car made, or only a plug that was tried."""
        clause = """WHERE id > ? AND space = ? AND departure_s IS NOT arrival_s
            AND (delivered_wh > 0 OR departure_s IS NULL OR departure_s >= arrival_s + ?)
            ORDER BY id DESC LIMIT ?"""
        return list(self._stays(clause, after_id, space, _TRIED_PLUG_S, most))

    def finished_after(self, mark: int, most: int) -> list[tuple[int, Stay]]:
        """Stays in the order in which they finished, each with the mark to go on from."""
        query = f"{_SELECT_STAYS} WHERE finished > ? ORDER BY finished LIMIT ?"
        return [
            (row[FINISHED_AT], stay_of(row))
            for row in self._connection.execute(query, (mark, most))
        ]

    def mark_of(self, stay_id: int) -> int | None:
        """For `finished_after`. None unless that stay is on record and has finished."""
        query = "SELECT max(finished) FROM stay WHERE id = ?"
        mark: int | None = self._connection.execute(query, (stay_id,)).fetchone()[0]
        return mark

    def loads(self, from_s: float, until_s: float = inf) -> list[LoadSample]:
        query = "SELECT * FROM load WHERE time_s >= ? AND time_s < ? ORDER BY time_s"
        rows = self._connection.execute(query, (from_s, until_s))
        return list(map(load_of, rows))

    def alarms(self, most: int) -> list[Alarm]:
        """The newest first."""
        query = "SELECT * FROM alarm ORDER BY raised_s DESC LIMIT ?"
        return list(map(alarm_of, self._connection.execute(query, (most,))))

    def firmware_events(self, most: int = -1) -> list[FirmwareEvent]:
        """The latest, or all, in the order in which they happened."""
        query = "SELECT * FROM firmware_event ORDER BY rowid DESC LIMIT ?"
        rows = self._connection.execute(query, (most,))
        return [FirmwareEvent(*checked("firmware_event", row)) for row in rows][::-1]

    def _has_accounts(self) -> bool:
        return bool(self._connection.execute("PRAGMA user_version").fetchone()[0] >= ACCOUNTS_SINCE)

    def _stays(self, clause: str, *values: object) -> Iterator[Stay]:
        return map(stay_of, self._connection.execute(f"{_SELECT_STAYS} {clause}", values))
