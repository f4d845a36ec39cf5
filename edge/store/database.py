"""The one connection that writes."""

import json
import sqlite3
import time
from collections.abc import Iterable
from dataclasses import astuple
from pathlib import Path

from edge.control.alarms import Alarm
from edge.control.records import Record, Setting
from edge.control.stay import Stay
from edge.site.model import Storage
from edge.store.reader import STAY_COLUMNS
from edge.store.schema import migrate, version_of

_PUT_STAY = (
    f"INSERT INTO stay ({', '.join(STAY_COLUMNS)}) VALUES ({', '.join('?' * len(STAY_COLUMNS))}) "
    f"ON CONFLICT (id) DO UPDATE SET {', '.join(f'{c} = excluded.{c}' for c in STAY_COLUMNS[1:])}"
)
# Milliseconds, so that marks still grow after old stays are deleted or the database is lost.
_MARK_FINISHED = (
    "UPDATE stay SET finished = max(?, 1 + coalesce((SELECT max(finished) FROM stay), 0)) "
    "WHERE id = ? AND finished IS NULL"
)
_DAY_S = 86400


class Database:
    """Every method may raise sqlite3.Error."""

    def __init__(self, path: Path) -> None:
        self._connection = connection = sqlite3.connect(path, check_same_thread=False)
        try:
            version_of(connection, path)
            connection.execute("PRAGMA journal_mode = WAL")
            # A Pi is switched off at the wall, so a commit must have reached the card.
            connection.execute("PRAGMA synchronous = FULL")
            migrate(connection, path)
        except BaseException:
            connection.close()
            raise

    def close(self) -> None:
        self._connection.close()

    def write(self, records: Iterable[Record]) -> None:
        """All or nothing."""
        with self._connection:
            for record in records:
                self._put(record)

    def close_old_alarms(self, now_s: float) -> None:
        """An earlier run's alarms end with it; those that still hold are raised again."""
        with self._connection:
            self._connection.execute(
                "UPDATE alarm SET cleared_s = max(raised_s, ?) WHERE cleared_s IS NULL", (now_s,)
            )

    def prune(self, storage: Storage, now_s: float) -> None:
        execute = self._connection.execute
        history_from_s = now_s - storage.keep_history_days * _DAY_S
        with self._connection:
            execute("DELETE FROM load WHERE time_s < ?", (history_from_s,))
            execute("DELETE FROM alarm WHERE cleared_s < ?", (history_from_s,))
            if storage.keep_stays_days:
                stays_from_s = now_s - storage.keep_stays_days * _DAY_S
                execute("DELETE FROM stay WHERE departure_s < ?", (stays_from_s,))

    def _put(self, record: Record) -> None:
        execute = self._connection.execute
        if isinstance(record, Stay):
            execute(_PUT_STAY, [getattr(record, column) for column in STAY_COLUMNS])
            if record.departure_s is not None:
                execute(_MARK_FINISHED, (int(time.time() * 1000), record.id))
        elif isinstance(record, Alarm):
            execute("REPLACE INTO alarm VALUES (?, ?, ?, ?, ?, ?)", astuple(record))
        elif not isinstance(record, Setting):
            row = record.time_s, *record.currents_a, *record.limits_a
            execute("REPLACE INTO load VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        elif record.value is None:
            execute("DELETE FROM setting WHERE key = ?", (record.key,))
        else:
            execute("REPLACE INTO setting VALUES (?, ?)", (record.key, json.dumps(record.value)))
