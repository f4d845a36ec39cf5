"""The one connection that writes."""

import json
import logging
import os
import sqlite3
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import NamedTuple

from edge.model.accounts import RATE, TODAY, DayMended, HandOver, Naming, Rate, Today
from edge.model.alarms import Alarm
from edge.model.records import FirmwareEvent, LoadSample, Moment, Record, Renaming, StoredValue
from edge.model.stay import Phase, Stay
from edge.site.model import Storage
from edge.store import erasure
from edge.store.files import MAGIC, DamageError, companions_of, put_in_place
from edge.store.ledger import Ledger
from edge.store.rows import STAY_COLUMNS, checked, stay_of, stored_value_row
from edge.store.schema import PAGE_BYTES, migrate, version_of

_log = logging.getLogger("chargepark")

_PUT_STAY = (
    f"INSERT INTO stay ({', '.join(STAY_COLUMNS)}) VALUES ({', '.join('?' * len(STAY_COLUMNS))}) "
    f"ON CONFLICT (id) DO UPDATE SET {', '.join(f'{c} = excluded.{c}' for c in STAY_COLUMNS[1:])}"
)
# Milliseconds, so that marks still grow after old stays are deleted or the database is lost.
_MARK_FINISHED = (
    "UPDATE stay SET finished = max(?, 1 + coalesce((SELECT max(finished) FROM stay), 0)), "
    "ran_min = ? WHERE id = ? AND finished IS NULL"
)
_PUT_SETTING = (
    "INSERT INTO setting VALUES (?, ?, ?) "
    "ON CONFLICT (key) DO UPDATE SET value = excluded.value, checksum = excluded.checksum"
)
# A departure is never booked before its arrival, so one by a clock far behind needs the min().
_REDATE = """
    UPDATE stay SET
        arrival_s = arrival_s + iif(id > :last_inherited_id, :jump_s, 0),
        due_s = due_s + iif(id > :last_inherited_id, :jump_s, 0),
        departure_s = max(
            arrival_s + iif(id > :last_inherited_id, :jump_s, 0),
            min(departure_s + :jump_s, :now_s)
        )
    WHERE finished IS NOT NULL AND (id > :after_id OR id IN (SELECT value FROM json_each(:ids)))
"""
_RENAME = """
    UPDATE stay SET space = (SELECT value FROM json_each(:names) WHERE key = space)
    WHERE finished IS NOT NULL AND space IN (SELECT key FROM json_each(:names))
"""
_RENAME_RESIDENTS = """
    UPDATE resident SET space = (SELECT value FROM json_each(:names) WHERE key = space)
    WHERE space IN (SELECT key FROM json_each(:names))
"""
_ADD_MOMENT = """INSERT INTO moment VALUES (
    max(?1, 1 + coalesce((SELECT max(id) FROM moment), 0)), ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10
)"""
_OLD_STAYS = "(SELECT id FROM stay WHERE ran_min < :before_min)"
# A timeline goes as a whole, by its beginning.
_PRUNE_HISTORY = (
    "DELETE FROM alarm WHERE ran_min < :before_min AND cleared_s IS NOT NULL",
    "DELETE FROM load WHERE ran_min < :before_min",
    """DELETE FROM moment WHERE stay IN (SELECT stay FROM moment WHERE ran_min < :before_min)
        AND stay NOT IN (SELECT id FROM stay WHERE finished IS NULL)""",
)
_DAY_MIN = 1440


class Redating(NamedTuple):
    """Moves the finished stays that have one of `ids`, or an id above `after_id`."""

    jump_s: float
    now_s: float
    after_id: int
    ids: list[int]
    # Stays up to this one arrived before the computer booted, so only their departures move.
    last_inherited_id: int


Change = Record | Moment | Redating | Renaming | DayMended | HandOver | Naming | erasure.Erasure


@contextmanager
def draft_database(path: Path) -> Iterator[tuple[Path, sqlite3.Connection]]:
    """An empty database beside `path`. It is deleted on leaving, unless it was moved."""
    draft = path.with_name(f"{path.name}.draft")
    draft.unlink(missing_ok=True)
    try:
        with closing(sqlite3.connect(draft)) as connection:
            connection.execute(f"PRAGMA page_size = {PAGE_BYTES}")
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("PRAGMA secure_delete = ON")
            migrate(connection, path)
            yield draft, connection
    finally:
        draft.unlink(missing_ok=True)


def create_database(path: Path) -> None:
    """In one step, so that an empty or half-made file is always a sign of damage."""
    with draft_database(path) as (draft, connection):
        connection.close()
        for stale in companions_of(path):
            stale.unlink(missing_ok=True)
        put_in_place(draft, path)


class Database:
    """Every method may raise sqlite3.Error or OSError."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with ExitStack() as stack:
            # Closing any descriptor of a file drops SQLite's locks on it, so this one is kept.
            self._file = stack.enter_context(path.open("rb"))
            self.check_file()
            self._connection = connection = stack.enter_context(closing(sqlite3.connect(path)))
            version_of(connection, path)
            connection.execute("PRAGMA journal_mode = WAL")
            # A Pi is switched off at the wall, so a commit must have reached the card.
            connection.execute("PRAGMA synchronous = FULL")
            # What is deleted must not come back in a salvage.
            connection.execute("PRAGMA secure_delete = ON")
            migrate(connection, path)
            self._ran_min = _minutes_run(connection)
            self._ledger = Ledger(connection)
            self._stack = stack.pop_all()

    @property
    def ran_days(self) -> int:
        return self._ran_min // _DAY_MIN

    def close(self) -> None:
        self._stack.close()

    def check_file(self) -> None:
        """Quick. SQLite would go on writing to its log as if nothing had happened."""
        descriptor = self._file.fileno()
        if not self._path.exists() or not os.path.samestat(os.fstat(descriptor), self._path.stat()):
            raise DamageError("the file was removed or replaced")
        if os.pread(descriptor, len(MAGIC), 0) != MAGIC:
            raise DamageError("file is not a database")

    def check_pages(self) -> None:
        """Reads the whole file."""
        self._connection.execute("PRAGMA shrink_memory")
        if self._connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise DamageError("database disk image is malformed")
        for table in ("stay", "resident", "month", "statement"):
            for row in self._connection.execute(f"SELECT * FROM {table}"):
                checked(table, row)
        self._connection.execute("PRAGMA shrink_memory")

    def write(self, changes: Iterable[Change]) -> None:
        """In one transaction."""
        with self._connection:
            for change in changes:
                try:
                    self._apply(change)
                except (sqlite3.IntegrityError, OverflowError, TypeError, ValueError):
                    # It would fail for ever, and hold up every record behind it.
                    _log.exception("A %s cannot be stored", type(change).__name__)

    def close_old_alarms(self, now_s: float) -> None:
        """An earlier run's alarms end with it; those that still hold are raised again."""
        with self._connection:
            self._connection.execute(
                "UPDATE alarm SET cleared_s = max(raised_s, ?) WHERE cleared_s IS NULL", (now_s,)
            )

    def close_strays(self, known: Collection[Stay]) -> None:
        """Ends the open stays that the controller was not told of, the file being unreadable."""
        ids = {stay.id for stay in known}
        plug_ins = {(stay.space, stay.boots, stay.plugs): stay.id for stay in known}
        rows = self._connection.execute("SELECT * FROM stay WHERE finished IS NULL").fetchall()
        with self._connection:
            for stay in (stay_of(row) for row in rows if row[0] not in ids):
                if new_id := plug_ins.get((stay.space, stay.boots, stay.plugs)):
                    # The same car has been booked afresh, with all its energy.
                    query = "UPDATE entry SET stay = ? WHERE stay = ?"
                    self._connection.execute(query, (new_id, stay.id))
                    self._connection.execute("DELETE FROM stay WHERE id = ?", (stay.id,))
                else:
                    stay.departure_s, stay.phase = max(stay.arrival_s, stay.counted_s), Phase.GONE
                    self._apply(stay)

    def prune(self, storage: Storage) -> None:
        execute = self._connection.execute
        with self._connection:
            if storage.keep_stays_days:
                age = {"before_min": self._ran_min - storage.keep_stays_days * _DAY_MIN}
                erasure.undate(self._connection, f"stay IN {_OLD_STAYS}", age)
                execute(f"DELETE FROM moment WHERE stay IN {_OLD_STAYS}", age)
                execute(f"DELETE FROM stay WHERE id IN {_OLD_STAYS}", age)
            for query in _PRUNE_HISTORY:
                execute(query, {"before_min": self._ran_min - storage.keep_history_days * _DAY_MIN})

    def scrub(self) -> bool:
        """Whether the file and its log hold nothing more of anybody who has been erased."""
        erasures = erasure.stored_erasures(self._connection)
        is_done = erasure.is_scrubbed(self._connection, erasures)
        return is_done or erasure.scrub(self._connection, erasures)

    def _apply(self, change: Change) -> None:
        execute = self._connection.execute
        if isinstance(change, Stay):
            execute(_PUT_STAY, [getattr(change, column) for column in STAY_COLUMNS])
            if change.departure_s is not None:
                execute(_MARK_FINISHED, (int(time.time() * 1000), self._ran_min, change.id))
            self._ledger.book(change)
        elif isinstance(change, Moment):
            execute(_ADD_MOMENT, (*change, self._ran_min))
        elif isinstance(change, Alarm):
            row = *astuple(change), self._ran_min
            execute("REPLACE INTO alarm VALUES (?, ?, ?, ?, ?, ?, ?)", row)
        elif isinstance(change, LoadSample):
            # A clock that has gone back must not write over history.
            row = change.time_s, *change.currents_a, *change.limits_a, self._ran_min + 1
            query = "INSERT OR IGNORE INTO load VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            self._ran_min += execute(query, row).rowcount
        elif isinstance(change, FirmwareEvent):
            execute("INSERT OR IGNORE INTO firmware_event VALUES (?, ?, ?, ?, ?)", change)
        elif isinstance(change, Renaming):
            for query in (_RENAME, _RENAME_RESIDENTS):
                execute(query, {"names": json.dumps(change.names)})
        elif isinstance(change, Redating):
            execute(_REDATE, change._asdict() | {"ids": json.dumps(change.ids)})
        elif isinstance(change, DayMended):
            self._ledger.mend_day(change)
        elif isinstance(change, HandOver):
            self._ledger.hand_over(change)
        elif isinstance(change, Naming):
            self._ledger.residents.name(change)
        elif isinstance(change, erasure.Erasure):
            erasure.erase(self._connection, change)
        else:
            self._keep(change)

    def _keep(self, stored: StoredValue) -> None:
        if stored.value is None:
            self._connection.execute("DELETE FROM setting WHERE key = ?", (stored.key,))
            return
        self._connection.execute(_PUT_SETTING, stored_value_row(stored))
        if stored.key == TODAY:
            self._ledger.begin_day(Today.from_json(stored.value))
        elif stored.key == RATE:
            self._ledger.rate = Rate(*stored.value)


def _minutes_run(connection: sqlite3.Connection) -> int:
    """By the two newest minutes, so that one garbled row cannot make everything look old."""
    query = "SELECT ran_min FROM load WHERE typeof(ran_min) = 'integer' ORDER BY 1 DESC LIMIT 2"
    newest: list[int] = [row[0] for row in connection.execute(query)]
    return min(newest[0], newest[-1] + 1) if newest else 0
