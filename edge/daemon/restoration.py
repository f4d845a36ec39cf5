"""Notices that the database is a restored backup, and tells the books and the operator."""

from edge.control.controller import Controller
from edge.model.alarms import AlarmKind
from edge.model.clock import OF_THIS_BOOT, Now
from edge.model.records import StoredValue
from edge.site.model import Site
from edge.store.gaps import BACKUP_MARK, GAPS, Gap, gaps_in
from edge.store.store import Store

# The stored counters are the backup's. This outlives a restart that comes before they are read.
_HAS_OLD_COUNTERS = "has_old_counters"
_IS_OF_THIS_BOOT = f"{OF_THIS_BOOT}gap"
_READ_WITHIN_S = 600.0
_ALARM_FOR_S = 7 * 86400.0
_MOST_GAPS = 100
_BACKUP_RESTORED = AlarmKind(
    "backup_restored",
    "A backup was restored. {detail} Links that were revoked in that time work again, and "
    "settings that were changed in it are as they were before.",
    "Keep to the bills that you have sent. Revoke those links again, repeat changes of resident "
    "and erasures, and check the password, stopped spaces, habits, the lowered limit and welded "
    "relays. This alarm clears after a week.",
)


class Restoration:
    def __init__(self, site: Site, store: Store, now: Now) -> None:
        self._zone, self._store, self._started_s = site.zone, store, now.mono_s
        stored = store.memory().values
        self._gaps = gaps_in(stored)
        self.has_old_counters = _HAS_OLD_COUNTERS in stored
        self._is_of_this_boot = _IS_OF_THIS_BOOT in stored
        if BACKUP_MARK in stored:
            self._gaps = [*self._gaps, Gap(stored[BACKUP_MARK], now.site_s)][-_MOST_GAPS:]
            self.has_old_counters = self._is_of_this_boot = True
            flags = [StoredValue(key, True) for key in (_HAS_OLD_COUNTERS, _IS_OF_THIS_BOOT)]
            store.put([StoredValue(GAPS, self._gaps), *flags, StoredValue(BACKUP_MARK, None)])

    def redate(self, jump_s: float) -> None:
        """A computer with a new card often starts with a wrong date."""
        if jump_s and self._is_of_this_boot:
            *earlier, last = self._gaps
            self._gaps = [*earlier, last._replace(until_s=last.until_s + jump_s)]
            self._store.put([StoredValue(GAPS, self._gaps)])

    def review(self, controller: Controller, now: Now) -> None:
        if self._gaps:
            gap = self._gaps[-1]
            is_recent = now.site_s < max(gap) + _ALARM_FOR_S
            detail = self._missing(gap) if is_recent else ""
            controller.alarms.set(
                _BACKUP_RESTORED, "", on=is_recent, now_s=now.site_s, detail=detail
            )

    def is_caught_up(self, controller: Controller, now: Now) -> bool:
        """Whether the old counters have just given way to what the devices say."""
        ledgers = (device.ledger for device in controller.devices.values())
        return self.has_old_counters and (
            all(ledger.ever_heard and not ledger.unread for ledger in ledgers)
            or now.mono_s - self._started_s > _READ_WITHIN_S
        )

    def forget_old_counters(self) -> None:
        self.has_old_counters = False
        self._store.put([StoredValue(_HAS_OLD_COUNTERS, None)])

    def _missing(self, gap: Gap) -> str:
        first, last = gap.months(self._zone)
        bills = f"bill for {first} is" if first == last else f"bills for {first} to {last} are"
        return f"The records {gap.in_words(self._zone)} are missing, so the {bills} too low."
