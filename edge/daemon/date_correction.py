"""Keeps stays rightly dated on a computer that may boot with any date and learn the truth later."""

import uuid
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path

from edge.daemon.hub import ControllerHub
from edge.model.alarms import AlarmKind
from edge.model.clock import OF_THIS_BOOT, SystemClock, is_date_confirmed
from edge.model.records import Memory, StoredValue
from edge.site.model import Site
from edge.store.database import Redating
from edge.store.reader import reading
from edge.store.store import Store
from edge.store.writer import DISK_ERRORS

_KEY = "dating"
# A stay is saved every five minutes, and its point may stay on for a lease after that.
_MOST_UNSAVED_S = 600.0
_BEHIND_S = 3600.0
_DATE_BEHIND = AlarmKind(
    "date_behind",
    "The computer's date is earlier than its own newest record. Charging goes on.",
    "Set the date, or connect the computer to a time server. Stays are then re-dated.",
)


@dataclass(frozen=True)
class _Boot:
    """What is known of the dates given since the computer booted. It outlives a restart."""

    id: str
    booted_s: float
    last_inherited_id: int
    # Stays that no time server has vouched for: those above this id, and those listed.
    doubted_after_id: int | None
    doubted_ids: list[int]


class DateCorrection:
    def __init__(self, site: Site, store: Store) -> None:
        self._site, self._store = site, store
        memory = store.memory()
        stored = memory.values.get(_KEY)
        self._saved = _Boot(**stored) if stored and stored["id"] == _boot_id() else None
        if self._saved is None:
            store.put(
                StoredValue(key, None) for key in memory.values if key.startswith(OF_THIS_BOOT)
            )
            memory = store.memory()
        self.clock = SystemClock(site.clock, self._saved.booted_s if self._saved else None)
        self._boot = self._saved or _Boot(
            _boot_id(),
            self.clock.booted_s,
            memory.last_stay_id,
            memory.last_stay_id,
            [stay.id for stay in memory.open_stays],
        )
        self._newest_s: float | None = None
        self.memory = self._recall(memory)

    def follow_date(self, hub: ControllerHub) -> float:
        """Returns the seconds by which it jumped, or zero."""
        if self._site.clock:
            return 0.0
        # Asked first, or the server could set the date between the two and vouch for the old one.
        is_confirmed = is_date_confirmed()
        with hub.controller() as (controller, _):
            jump_s = self.clock.correct()
            now = self.clock.now()
            if jump_s:
                self._redate_finished(jump_s, now.site_s)
                controller.redate(jump_s, now)
            if is_confirmed:
                self._boot = replace(self._boot, doubted_after_id=None, doubted_ids=[])
            if jump_s or is_confirmed:
                self._newest_s = None
            is_behind = self._newest_s is not None and now.site_s < self._newest_s - _BEHIND_S
            controller.alarms.set(_DATE_BEHIND, "", on=is_behind, now_s=now.site_s)
        if abs(self.clock.booted_s - self._boot.booted_s) > 1:
            self._boot = replace(self._boot, booted_s=self.clock.booted_s)
        if self._boot != self._saved:
            self._saved = self._boot
            self._store.put([StoredValue(_KEY, asdict(self._boot))])
        return jump_s

    def _redate_finished(self, jump_s: float, now_s: float) -> None:
        boot = self._boot
        if boot.doubted_after_id is None:
            # What has finished so far was rightly dated. It is the new date that is in doubt.
            memory = self._store.memory()
            ids = [stay.id for stay in memory.open_stays]
            self._boot = replace(boot, doubted_after_id=memory.last_stay_id, doubted_ids=ids)
        else:
            doubted = boot.doubted_after_id, boot.doubted_ids
            self._store.put([Redating(jump_s, now_s, *doubted, boot.last_inherited_id)])

    def _recall(self, memory: Memory) -> Memory:
        now_s = self.clock.now().site_s
        # The store raises its own alarm, and the planner can do without the past.
        with (
            suppress(*DISK_ERRORS),
            reading(self._store.path) as reader,
        ):
            past, finished = reader.past(self._site, now_s), reader.last_finished(now_s)
            memory = replace(memory, past=past, finished_stays=finished)
            newest = reader.newest_stays(1, None, None)
            self._newest_s = newest[0].arrival_s if newest else None
        open_stays = memory.open_stays
        if self._saved is None and not self._site.clock:
            # With the date behind, the energy since the last save would look too much to believe.
            counted_s = now_s - _MOST_UNSAVED_S
            open_stays = tuple(
                replace(
                    stay, counted_s=min(stay.counted_s, counted_s), since_s=min(stay.since_s, now_s)
                )
                for stay in open_stays
            )
        return replace(
            memory, open_stays=open_stays, last_inherited_id=self._boot.last_inherited_id
        )


@cache
def _boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return str(uuid.uuid4())
