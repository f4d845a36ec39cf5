"""Reads the prices that are sent and those in the site's file, outside the controller's lock."""

import stat
import threading
from collections.abc import Mapping
from math import inf
from pathlib import Path

from edge.daemon.hub import ControllerHub
from edge.errors import InputError
from edge.model.alarms import AlarmKind
from edge.model.clock import iso
from edge.prices.reader import read_price_file, read_prices
from edge.prices.spans import PriceSpan
from edge.threads import WatchedThread
from edge.typed.spelling import found

LOOK_EVERY_S = 2.0
_FIRST_READ_WITHIN_S, _STOP_WITHIN_S = 3.0, 1.0
_STUCK_AFTER_S = 120.0
_UNREADABLE = AlarmKind(
    "prices_unreadable",
    "The file of prices cannot be used: {detail}. Prices that were read earlier still hold, and "
    "charging goes on.",
    "Correct the file, or the program that writes it. It is read again when it changes.",
)


class PriceService:
    def __init__(self, hub: ControllerHub) -> None:
        self._hub = hub
        self._has_read, self._stopping = threading.Event(), threading.Event()
        self.threads: list[WatchedThread] = []
        if hub.site.prices and (path := hub.site.prices.file):
            # A file on a share that hangs is no reason to restart the daemon.
            thread = WatchedThread(
                "prices", lambda: self._watch(path), stuck_after_s=_STUCK_AFTER_S, grace_s=inf
            )
            self.threads.append(thread)
        hub.actions["prices"] = self._take_order

    def start(self) -> None:
        """Waits a moment for the file, or a first plan without it would start every car."""
        for thread in self.threads:
            thread.start()
            self._has_read.wait(_FIRST_READ_WITHIN_S)

    def stop(self) -> None:
        self._stopping.set()
        for thread in self.threads:
            thread.join(_STOP_WITHIN_S)

    def _take_order(self, fields: Mapping[str, object]) -> str:
        for key in fields:
            if key not in ("action", "prices"):
                raise InputError(f"prices takes prices, not {found(key)}")
        site = self._hub.site
        spans = read_prices(fields.get("prices"), "prices", site)
        with self._hub.controller() as (controller, now):
            until_s = controller.prices.add_sent(spans, now.site_s)
            controller.replan()
        left_out = ", and later ones are left out" * (until_s < spans[-1].end_s)
        return f"the prices until {iso(until_s, site.zone)} are taken{left_out}"

    def _watch(self, path: Path) -> None:
        read, seen = None, _version(path)
        while not self._stopping.is_set():
            self.threads[0].beat()
            # One that has changed since the last look may be half written.
            earlier, seen = seen, _version(path)
            if seen == earlier != read:
                read = seen
                self._load(path)
                self._has_read.set()
            self._stopping.wait(LOOK_EVERY_S)

    def _load(self, path: Path) -> None:
        spans: list[PriceSpan] = []
        trouble = ""
        try:
            _refuse_special(path)
            spans = read_price_file(path, self._hub.site)
        except InputError as error:
            trouble = str(error)
        # After a reload, this controller's alarms would never be cleared.
        if self._stopping.is_set():
            return
        self._hub.set_alarm(_UNREADABLE, on=bool(trouble), detail=trouble)
        if spans:
            with self._hub.controller() as (controller, _):
                controller.prices.follow_file(spans)
                controller.replan()


def _version(path: Path) -> tuple[int | None, ...]:
    """It differs after any change to the file, also to who may read it."""
    try:
        facts = path.stat()
    except OSError as error:
        return (error.errno,)
    return facts.st_ino, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def _refuse_special(path: Path) -> None:
    """Opening a pipe would wait for ever."""
    try:
        is_plain = stat.S_ISREG(path.stat().st_mode)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if not is_plain:
        raise InputError(f"{path}: expected a plain file, found a folder, a pipe or a device")
