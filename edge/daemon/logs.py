"""The daemon's log: to the journal where there is one, never in a flood, and never waited for."""

import logging
import os
import sys
import time
from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueHandler
from math import inf
from queue import Full, Queue

from edge.threads import WatchedThread

_WINDOW_S = 600.0
_MOST_ALIKE = 6
_MOST_IN_ALL = 600
_MOST_QUEUED = 1000
_DRAIN_WITHIN_S = 2.0
_STUCK_AFTER_S = 60.0


class FloodGate(logging.Filter):
    """Lets a few lines of a kind through in ten minutes, and says when it holds the rest back."""

    def __init__(self) -> None:
        super().__init__()
        self._counts: Counter[Hashable] = Counter()
        self._passed = 0
        self._opened_s = -inf

    def filter(self, record: logging.LogRecord) -> bool:
        if time.monotonic() - self._opened_s > _WINDOW_S:
            self._opened_s, self._counts, self._passed = time.monotonic(), Counter(), 0
        kind = _kind_of(record)
        # A storm of lesser lines must not hide the error that explains it.
        most_in_all = _MOST_IN_ALL * (2 if record.levelno >= logging.ERROR else 1)
        if self._passed >= most_in_all or self._counts[kind] >= _MOST_ALIKE:
            return False
        self._passed += 1
        self._counts[kind] += 1
        if self._passed == most_in_all or self._counts[kind] == _MOST_ALIKE:
            which = "lines" if self._passed == most_in_all else "lines like this"
            record.msg = f"{record.getMessage()} (more {which} are left out for up to 10 min)"
            record.args = None
        return True


def _kind_of(record: logging.LogRecord) -> Hashable:
    if alarm := getattr(record, "ALARM_KIND", None):
        return alarm, getattr(record, "ALARM_SUBJECT", None)
    return (
        record.getMessage() if record.levelno <= logging.INFO else (record.pathname, record.lineno)
    )


class _Outbox(QueueHandler):
    def enqueue(self, record: logging.LogRecord) -> None:
        with suppress(Full):
            super().enqueue(record)


@contextmanager
def daemon_log() -> Iterator[WatchedThread]:
    """A thread does the writing, since a pipe that nobody reads would otherwise hold up a bus."""
    queue: Queue[logging.LogRecord | None] = Queue(_MOST_QUEUED)
    outbox, handler = _Outbox(queue), _final_handler()
    outbox.addFilter(FloodGate())

    def write() -> None:
        thread.rest()
        while record := queue.get():
            thread.beat()
            handler.handle(record)
            thread.rest()

    thread = WatchedThread("log", write, stuck_after_s=_STUCK_AFTER_S)
    thread.start()
    logging.getLogger().addHandler(outbox)
    logging.getLogger("chargepark").setLevel(logging.INFO)
    try:
        yield thread
    finally:
        logging.getLogger().removeHandler(outbox)
        with suppress(Full):
            queue.put(None, timeout=_DRAIN_WITHIN_S)
        thread.join(_DRAIN_WITHIN_S)


def _final_handler() -> logging.Handler:
    if _is_journal(sys.stderr.fileno()):
        with suppress(ImportError):
            from systemd.journal import JournalHandler

            journal: logging.Handler = JournalHandler(SYSLOG_IDENTIFIER="chargepark")
            return journal
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    return handler


def _is_journal(descriptor: int) -> bool:
    status = os.fstat(descriptor)
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"
