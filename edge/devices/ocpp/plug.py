"""Whether a car is at a connector, from statuses and transactions that may come late."""

from math import inf
from typing import NamedTuple

from edge.model.json_type import Json

AVAILABLE, PREPARING, CHARGING, FINISHING = "Available", "Preparing", "Charging", "Finishing"
SUSPENDED_BY_CHARGER = "SuspendedEVSE"
IN_TRANSACTION = (CHARGING, "SuspendedEV", SUSPENDED_BY_CHARGER)
OUT_OF_USE = ("Faulted", "Unavailable")
STATUSES = {
    name.lower(): name
    for name in (AVAILABLE, PREPARING, FINISHING, "Reserved", *IN_TRANSACTION, *OUT_OF_USE)
}
# The reasons for a stop after which the same car starts again.
_RESTARTS = ("powerloss", "reboot", "hardreset", "softreset")
# Stamps this close together tell no order.
_SAME_TIME_S = 2.0


class Moment(NamedTuple):
    """When something happened at a charger."""

    # By its own clock, and in site time.
    stamp_s: float
    site_s: float
    # Its message has waited in a queue.
    is_late: bool


class Plug:
    def __init__(self, now_s: float, stored: Json | None, *, needs_tag: bool) -> None:
        """With `needs_tag`, a car counts only from the start of a transaction that is allowed."""
        self._needs_tag = needs_tag
        stored = stored or {}
        self.count: int = stored.get("count", 0)
        self.is_in: bool = stored.get("is_in", False)
        self.arrival_s: float = stored.get("arrival_s", now_s)
        self.left_s: float = stored.get("left_s", -inf)
        # The register's total when it came.
        self.counter_wh: int | None = stored.get("counter_wh")
        # By the charger's clock: when a car was last seen to leave, while the charger was in reach.
        self.seen_gone_s: float = stored.get("seen_gone_s", 0.0)
        self.status: str = stored.get("status", "")
        self._status_at = Moment(-inf, now_s, is_late=False)
        # A transaction of this car has begun, and no restart of the charger has ended it.
        self._has_started: bool = stored.get("has_started", False)
        # Its cable may be left in the charger, which then goes on showing `Finishing`.
        self._has_left: bool = stored.get("has_left", False)

    def to_json(self) -> Json:
        kept = {
            "count": self.count,
            "is_in": self.is_in,
            "arrival_s": self.arrival_s,
            "counter_wh": self.counter_wh,
            "seen_gone_s": self.seen_gone_s,
            "status": self.status,
            "has_started": self._has_started,
            "has_left": self._has_left,
        }
        return kept | ({"left_s": self.left_s} if self.left_s > -inf else {})

    @property
    def shows_a_car(self) -> bool:
        is_finishing = self.status == FINISHING and not self._has_left
        return is_finishing or self.status == PREPARING or self.status in IN_TRANSACTION

    def is_overtaken(self, at: Moment) -> bool:
        return at.stamp_s < self._status_at.stamp_s - _SAME_TIME_S

    def forget_order(self) -> None:
        """The charger's clock may have been set back."""
        self._status_at = self._status_at._replace(stamp_s=-inf)

    def set_back(self, now_s: float) -> None:
        """The charger's clock is set back to this."""
        self.seen_gone_s = min(self.seen_gone_s, now_s)
        self.forget_order()

    def note_status(self, status: str, at: Moment) -> None:
        self.status, self._status_at = status, at
        self._has_left &= status == FINISHING

    def note_start(self, at: Moment, total_wh: int, *, is_allowed: bool) -> None:
        if not self.is_overtaken(at) and self.status not in IN_TRANSACTION:
            self.note_status(PREPARING, at)
        # Nobody saw whether the car stayed, and chargers seldom start twice for one by themselves.
        if (at.is_late and self._has_started) or not is_allowed:
            self.leave(at.site_s)
        if is_allowed:
            self._arrive(at.site_s, total_wh)
            self._has_started = True

    def note_stop(self, at: Moment, reason: str) -> None:
        has_left = reason == "evdisconnected"
        if not self.is_overtaken(at) and self.status not in (AVAILABLE, *OUT_OF_USE):
            self.note_status(FINISHING, at)
        self._has_left = has_left
        self._has_started &= reason not in _RESTARTS
        if has_left or self._needs_tag:
            self.leave(at.site_s)
        elif self.status == AVAILABLE and not (at.is_late and reason in _RESTARTS):
            self.leave(max(at.site_s, self._status_at.site_s))

    def follow_status(self, total_wh: int) -> None:
        """For when no transaction is open, and no message is waiting."""
        if self.status == AVAILABLE:
            self.leave(self._status_at.site_s)
        elif self.shows_a_car and not self._needs_tag:
            self._arrive(self._status_at.site_s, total_wh)

    def leave(self, site_s: float) -> None:
        if self.is_in:
            self.is_in, self.left_s = False, max(site_s, self.arrival_s)
        self._has_started = False

    def _arrive(self, site_s: float, total_wh: int) -> None:
        if not self.is_in:
            self.is_in, self.count = True, self.count + 1
            self.arrival_s, self.counter_wh = max(site_s, self.left_s), total_wh
