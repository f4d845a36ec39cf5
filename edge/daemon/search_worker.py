"""Runs the planner's searches in a thread of their own, so that no plan waits for one."""

import threading
from collections.abc import Callable
from math import inf

from edge.model.plan import Search
from edge.threads import WatchedThread

# Twice the longest time box that the site file allows.
_STUCK_AFTER_S = 120.0


class SearchWorker:
    def __init__(self, on_found: Callable[[], None]) -> None:
        self._on_found = on_found
        self._changed = threading.Condition()
        # Only the latest is of any use.
        self._next: Search | None = None
        self._running: Search | None = None
        self._stopping = False
        # Cars charge as safely without it, so it is no reason to restart the daemon.
        self.thread = WatchedThread("search", self._run, stuck_after_s=_STUCK_AFTER_S, grace_s=inf)

    def take(self, search: Search) -> None:
        with self._changed:
            self._next = search
            self._changed.notify()

    def stop(self) -> None:
        with self._changed:
            self._stopping = True
            if self._running:
                self._running.call_off()
            self._changed.notify()

    def _run(self) -> None:
        while True:
            self.thread.rest()
            with self._changed:
                self._changed.wait_for(lambda: self._next or self._stopping)
                search = self._running = None if self._stopping else self._next
                self._next = None
            if search is None:
                return
            self.thread.beat()
            if search.run():
                self._on_found()
