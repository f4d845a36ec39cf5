"""The chores that read and write files, in a thread of their own: backups and certificates."""

import logging
import threading
import time
from math import inf

from edge.errors import WorkError
from edge.model.alarms import AlarmKind
from edge.model.json_type import Json
from edge.service import Hub
from edge.store.nightly import NightlyBackups, night_of
from edge.threads import WatchedThread
from edge.tls import trouble_with

_log = logging.getLogger("chargepark")

LOOK_EVERY_S = 60.0
# By then the cars have been found again, and a time server has set the date.
BACKUP_AFTER_S = 300.0
# A try that fails may have written much.
_RETRY_S = 6 * 3600.0
_STUCK_AFTER_S = 1800.0
_STOP_WITHIN_S = 3.0
_BACKUP_FAILED = AlarmKind(
    "backup_failed",
    "The nightly backup was not made: {detail}. Charging goes on.",
    "Free some space, or check `backup_folder` and that the service may write there. It is tried "
    "again every six hours, and five minutes after a reload.",
)
_CERTIFICATE = AlarmKind(
    "certificate_trouble",
    "The certificate of [{subject}] needs attention: {detail}.",
    "Put a renewed certificate and its key there, readable by the service. They are used without "
    "a reload.",
)


class Upkeep:
    def __init__(self, hub: Hub) -> None:
        self._hub, self._stopping = hub, threading.Event()
        self._backups = NightlyBackups(hub.store.path, hub.site.storage, self._stopping.is_set)
        self._not_before_s = time.monotonic() + BACKUP_AFTER_S
        self._nights: list[str] = []
        self._thread = WatchedThread("upkeep", self._run, stuck_after_s=_STUCK_AFTER_S, grace_s=inf)
        self.threads = (self._thread,)
        if hub.site.storage.keep_backups:
            hub.view_sections["backups"] = self._describe

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(_STOP_WITHIN_S)

    def _describe(self) -> Json:
        return {"folder": str(self._backups.folder), "nights": self._nights}

    def _run(self) -> None:
        while not self._stopping.is_set():
            self._thread.beat()
            self._check_certificates()
            if self._hub.site.storage.keep_backups:
                self._back_up()
            self._thread.rest()
            self._stopping.wait(LOOK_EVERY_S)

    def _check_certificates(self) -> None:
        site = self._hub.site
        for table, pair in (("web", site.web), ("ocpp", site.ocpp)):
            if pair and pair.cert_file:
                detail = trouble_with(pair, time.time())
                self._hub.set_alarm(_CERTIFICATE, table, on=bool(detail), detail=detail)

    def _back_up(self) -> None:
        """A computer that was off at night catches up whenever it runs."""
        hub, self._nights = self._hub, self._backups.nights()
        now = hub.clock.now()
        night, detail = night_of(now.site_s, hub.site.zone), ""
        if str(night) in self._nights or now.mono_s < self._not_before_s:
            return
        try:
            _log.info("Backed up to %s", self._backups.make(night, now.site_s))
        except WorkError as error:
            self._not_before_s, detail = now.mono_s + _RETRY_S, str(error)
        self._nights = self._backups.nights()
        if not self._stopping.is_set():
            hub.set_alarm(_BACKUP_FAILED, on=bool(detail), detail=detail)
