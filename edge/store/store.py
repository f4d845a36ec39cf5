"""Writes records in a thread of its own, so that no disk ever delays a poll."""

import threading
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from edge.model.records import LoadSample, Memory, Moment
from edge.site.model import Storage
from edge.store.backlog import Backlog
from edge.store.database import Change
from edge.store.first_read import read_first
from edge.store.salvage import Repair
from edge.store.schema import FILE_NAME
from edge.store.writer import DISK_ERRORS, Writer
from edge.threads import WatchedThread

_RETRY_S = 5.0
_LOADS_EVERY_S = 900
_STUCK_AFTER_S = 120.0
# A salvage takes minutes on a Pi, and a restart loses the records that wait.
_GRACE_S = 1800.0
_STOP_WITHIN_S = 10.0
_Kind = TypeVar("_Kind")


class Store:
    def __init__(self, state_dir: Path, storage: Storage) -> None:
        """Reads what the last run left. Raises WorkError if it cannot."""
        self.path = state_dir / FILE_NAME
        self.storage = storage
        found = read_first(self.path)
        self.first_read_error = found.passing_error
        self._writer = Writer(self.path, found)
        self._backlog = Backlog(found.memory)
        self._error = ""
        self._changed = threading.Condition()
        self._asked, self._written = 1, 0
        self._stopping = False
        self.thread = WatchedThread(
            "store", self._run, stuck_after_s=_STUCK_AFTER_S, grace_s=_GRACE_S, is_vital=True
        )

    @property
    def trouble(self) -> str:
        """Why records are not reaching the disk; empty while they are."""
        return "the disk does not answer" if self.thread.is_stuck else self._error

    @property
    def scrub_trouble(self) -> str:
        return self._writer.scrub_trouble

    @property
    def last_repair(self) -> Repair | None:
        return self._writer.last_repair

    def start(self) -> None:
        self.thread.start()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            self._changed.notify_all()
        self.thread.join(_STOP_WITHIN_S)

    def memory(self) -> Memory:
        """With all that was put, whether or not it is written. Has no past stays."""
        with self._changed:
            return self._backlog.memory()

    def put(self, changes: Iterable[Change]) -> None:
        """Never waits for the disk. Loads and timelines wait for something else to be written."""
        with self._changed:
            for change in changes:
                self._backlog.add(change)
                if not _may_wait(change):
                    self._asked += 1
                    self._changed.notify_all()

    def unwritten(self, kind: type[_Kind]) -> list[_Kind]:
        with self._changed:
            return [change for change in self._backlog.pending.values() if isinstance(change, kind)]

    def ticket(self) -> int:
        """For all that was put so far."""
        return self._asked

    def is_written(self, ticket: int) -> bool:
        return self._written >= ticket

    def wait_written(self, timeout_s: float) -> bool:
        """Whether all that was put so far is on the disk."""
        with self._changed:
            asked = self._asked
            self._changed.wait_for(lambda: self._written >= asked or self._error, timeout_s)
            return self._written >= asked

    def _run(self) -> None:
        try:
            self._write_until_stopped()
        finally:
            # A connection serves only the thread that opened it.
            self._writer.close()

    def _write_until_stopped(self) -> None:
        stopping = False
        while not stopping:
            self.thread.rest()
            with self._changed:
                self._changed.wait_for(self._is_called_for, _RETRY_S)
                stopping, has_work = self._stopping, bool(self._error) or self._is_called_for()
            self.thread.beat()
            error = self._try_writing() if has_work or not self._writer.has_its_file() else ""
            self._writer.forget_old_repair()
            with self._changed:
                self._error = error
                self._changed.notify_all()

    def _is_called_for(self) -> bool:
        return self._stopping or (self._written < self._asked and not self._error)

    def _try_writing(self) -> str:
        """What went wrong, if anything did. Goes round again only to repair."""
        while True:
            try:
                self._write()
            except DISK_ERRORS as error:
                if not self._writer.give_up(error):
                    return getattr(error, "strerror", None) or str(error)
            else:
                return ""

    def _write(self) -> None:
        with self._changed:
            batch, memory, asked = dict(self._backlog.pending), self._backlog.memory(), self._asked
        self._writer.write(list(batch.values()), memory)
        with self._changed:
            self._backlog.remove(batch)
            self._written = asked
            self._changed.notify_all()
        self._writer.tend(self.storage)


def _may_wait(change: Change) -> bool:
    if isinstance(change, LoadSample):
        return change.time_s % _LOADS_EVERY_S != 0
    return isinstance(change, Moment)
