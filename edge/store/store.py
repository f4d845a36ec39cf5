"""Writes records in a thread of its own, so that no disk ever delays a poll."""

import sqlite3
import threading
import time
from collections.abc import Hashable, Iterable
from pathlib import Path

from edge.clock import Clock
from edge.control.alarms import Alarm
from edge.control.records import LoadSample, Memory, Record, Setting
from edge.control.stay import Stay
from edge.site.model import Site
from edge.store.database import Database
from edge.store.reader import reading
from edge.store.schema import FILE_NAME

_RETRY_S = 5.0
_PRUNE_EVERY_S = 86400.0
# Months of stays. History is dropped at a tenth of this, so that it never crowds them out.
_MOST_PENDING = 100_000
_STOP_WITHIN_S = 5.0


class Store:
    def __init__(self, state_dir: Path, site: Site, clock: Clock) -> None:
        self.path = state_dir / FILE_NAME
        # Why records are not reaching the disk; empty while they are.
        self.trouble = ""
        self._site, self._clock = site, clock
        self._database: Database | None = None
        self._pending: dict[Hashable, Record] = {}
        self._changed = threading.Condition()
        self._asked = self._written = 0
        self._stopping = False
        self._pruned_s = time.monotonic()
        self._thread = threading.Thread(target=self._run, name="store", daemon=True)

    def open(self) -> Memory:
        """What the last run left. Raises WorkError for a database of a newer release."""
        memory = Memory()
        try:
            if self.path.exists():
                with reading(self.path) as reader:
                    memory = reader.memory(self._site, self._clock.now().site_s)
            self._connect().close_old_alarms(self._clock.now().site_s)
        except sqlite3.Error as error:
            self._fail(error)
        self._thread.start()
        return memory

    def close(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self._thread.join(_STOP_WITHIN_S)

    def put(self, records: Iterable[Record]) -> None:
        """Never waits for the disk. Line loads stay in memory until something else is written."""
        with self._changed:
            for record in records:
                key, is_history = _key(record), isinstance(record, LoadSample | Alarm)
                room = _MOST_PENDING // 10 if is_history else _MOST_PENDING
                if key in self._pending or len(self._pending) < room:
                    self._pending[key] = record
                if not isinstance(record, LoadSample) or record.time_s % 900 == 0:
                    self._asked += 1
                    self._changed.notify_all()

    def unwritten_loads(self) -> list[LoadSample]:
        with self._changed:
            return [record for record in self._pending.values() if isinstance(record, LoadSample)]

    def wait_written(self, timeout_s: float) -> bool:
        """Whether all that was put so far is on the disk."""
        with self._changed:
            asked = self._asked
            self._changed.wait_for(lambda: self._written >= asked or self.trouble, timeout_s)
            return self._written >= asked

    def _run(self) -> None:
        stopping = False
        while not stopping:
            with self._changed:
                if self.trouble:
                    self._changed.wait_for(lambda: self._stopping, _RETRY_S)
                else:
                    self._changed.wait_for(lambda: self._stopping or self._written < self._asked)
                batch, asked, stopping = dict(self._pending), self._asked, self._stopping
            self._write(batch, asked)
        if self._database:
            self._database.close()

    def _write(self, batch: dict[Hashable, Record], asked: int) -> None:
        try:
            database = self._connect()
            database.write(batch.values())
            if time.monotonic() - self._pruned_s > _PRUNE_EVERY_S:
                self._pruned_s = time.monotonic()
                database.prune(self._site.storage, self._clock.now().site_s)
        except sqlite3.Error as error:
            self._fail(error)
            return
        with self._changed:
            for key, record in batch.items():
                if self._pending.get(key) is record:
                    del self._pending[key]
            self._written, self.trouble = asked, ""
            self._changed.notify_all()

    def _connect(self) -> Database:
        if self._database is None:
            self._database = Database(self.path)
        return self._database

    def _fail(self, error: sqlite3.Error) -> None:
        if self._database:
            self._database.close()
        with self._changed:
            self._database, self.trouble = None, str(error)
            self._changed.notify_all()


def _key(record: Record) -> Hashable:
    """A later record with the same key replaces an earlier one."""
    if isinstance(record, Stay):
        return "stay", record.id
    if isinstance(record, Setting):
        return "setting", record.key
    if isinstance(record, Alarm):
        return "alarm", record.raised_s, record.kind, record.subject
    return "load", record.time_s
