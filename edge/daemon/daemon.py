"""The daemon: a store and the chargers' connections, which outlast a reload, and a running site."""

import logging
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Self

from edge.control.space_view import describe_stay
from edge.daemon.hub import ControllerHub
from edge.daemon.ocpp_thread import OcppThread
from edge.daemon.running_site import RunningSite
from edge.daemon.watch import THREAD_FAILED, Watch
from edge.errors import InputError, WorkError
from edge.model.alarms import AlarmKind
from edge.site.model import Site
from edge.store.store import Store
from edge.threads import WatchedThread
from edge.tls import server_context

_log = logging.getLogger("chargepark")

TICK_S = 0.5
_NOT_SAVING = AlarmKind(
    "not_saving",
    "Records cannot be saved: {detail}. Charging goes on, and they are kept in memory.",
    "Free some space or repair the disk, and do not restart before this alarm has cleared.",
)
_DATABASE_DAMAGED = AlarmKind(
    "database_damaged",
    "The database was damaged: {detail}. Charging goes on.",
    "Compare `chargepark export` with your last backup, check which spaces are stopped, and "
    "replace the SD card if this recurs. Then move that folder away.",
)
_DATABASE_UNREADABLE = AlarmKind(
    "database_unreadable",
    "The database could not be read at first: {detail}. A later try read it.",
    "Make a backup, and replace the SD card if this recurs. This alarm clears after a day.",
)
_UNREADABLE_MATTERS_S = 86400.0
_RELOAD_REFUSED = AlarmKind(
    "reload_refused",
    "The changed site file was refused, and the earlier one still holds: {detail}",
    "Correct it and reload again. Until then the daemon cannot start after a power cut.",
)
_MOST_LOGGED_STAYS = 1000


class Daemon:
    """On leaving, points stay as they are until their leases end: a restart interrupts nobody."""

    def __init__(self, site: Site, state_dir: Path, threads: Sequence[WatchedThread] = ()) -> None:
        """It watches the caller's `threads` with its own."""
        self._site, self._state_dir = site, state_dir
        self._refusal = ""
        self._watch, self._threads = Watch(), threads
        # Whether a thread has failed in a way that only a new process mends.
        self.needs_restart = False

    @property
    def hub(self) -> ControllerHub:
        return self._running.hub

    def __enter__(self) -> Self:
        self._store = Store(self._state_dir, self._site.storage)
        self._read_s = time.monotonic()
        self._ocpp = OcppThread()
        try:
            self._running = RunningSite(self._site, self._store, self._ocpp)
        except BaseException:
            self._ocpp.stop()
            raise
        # Only now, so that a daemon that is refused its port has changed nothing.
        self._store.start()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._running.stop()
        finally:
            self._ocpp.stop()
            self._store.stop()
            self._log_unwritten()

    def reload(self, read_site: Callable[[], Site]) -> None:
        """Keeps the site as it is if the new one cannot be read or started."""
        try:
            site = read_site()
            # At a start, the other devices must run all the same. Here the earlier file can.
            server_context(site.ocpp)
            server_context(site.web)
        except InputError as error:
            self._refusal = str(error)
            return
        self._running.stop()
        try:
            self._running = RunningSite(site, self._store, self._ocpp)
        except (InputError, WorkError) as error:
            self._refusal = str(error)
            self._running = RunningSite(self._site, self._store, self._ocpp)
        else:
            self._site, self._store.storage, self._refusal = site, site.storage, ""
            _log.info("Reloaded %s: %d spaces", site.name, len(site.points))

    def tick(self) -> None:
        """To be called every TICK_S. Raises WorkError if a part that it needs has died."""
        failures = self._review_threads()
        self._running.tick()
        is_lately_read = time.monotonic() - self._read_s < _UNREADABLE_MATTERS_S
        details = {
            _NOT_SAVING: self._store.trouble,
            _DATABASE_DAMAGED: self._damage(),
            _DATABASE_UNREADABLE: self._store.first_read_error if is_lately_read else "",
            _RELOAD_REFUSED: self._refusal,
        }
        with self.hub.controller() as (controller, now):
            for kind, detail in details.items():
                controller.alarms.set(kind, "", on=bool(detail), now_s=now.site_s, detail=detail)
            for name, detail in failures.items():
                controller.alarms.set(
                    THREAD_FAILED, name, on=bool(detail), now_s=now.site_s, detail=detail
                )

    def _review_threads(self) -> dict[str, str]:
        threads = [*self._threads, self._store.thread, *self._running.threads]
        failures = self._watch.review(threads, time.monotonic())
        # A restart would lose the records that wait for the disk, and a page is not worth that.
        is_due = any(each.is_vital or not self._store.trouble for each in self._watch.lost)
        if is_due and not self.needs_restart:
            _log.error("Only a restart can mend this, so systemd's watchdog is no longer fed.")
            self._log_unwritten()
        self.needs_restart = is_due
        return failures

    def _damage(self) -> str:
        repair = self._store.last_repair
        if repair is None:
            return ""
        return (
            f"{repair.cause}. It is now in {repair.folder}, and a new one has the "
            f"{repair.saved_stays} stays that could be read"
        )

    def _log_unwritten(self) -> None:
        """Open stays are worked out again from their points. For the rest, the log is all."""
        stays = [stay for stay in self._store.unwritten_stays() if stay.departure_s is not None]
        if stays:
            rows = (describe_stay(stay, self._site) for stay in stays[-_MOST_LOGGED_STAYS:])
            text = "\n".join(",".join(map(str, row.values())) for row in rows)
            header = ",".join(describe_stay(stays[0], self._site))
            _log.error("%d finished stays were not saved:\n%s\n%s", len(stays), header, text)
