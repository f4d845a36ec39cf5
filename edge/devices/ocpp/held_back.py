"""What a connector has told and cannot be believed yet. It may never be told again."""

from math import inf
from typing import NamedTuple

from edge.devices.ocpp.plug import AVAILABLE, FINISHING, IN_TRANSACTION, PREPARING, Moment

# Monotonic. Even over a slow link, a later status would have followed by then.
_STANDS_AFTER_S = 60.0


class Reading(NamedTuple):
    """Of the register. It names no known transaction, and a start may still be in the queue."""

    wh: float
    # By the charger's clock.
    stamp_s: float


class OldStatuses:
    """Holds back those that a start or a stop has overtaken, and that would undo it.

    The charger's clock may have been set back instead, so one that nothing follows does count.
    """

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._stamp_s = -inf
        self._is_running = False
        # A status has said so since the stop. Statuses keep their order among themselves.
        self._has_car_left = False
        self._held: tuple[str, Moment] | None = None
        # Monotonic.
        self.due_s = inf

    def note_start(self, at: Moment) -> None:
        self.forget()
        self._stamp_s, self._is_running = at.stamp_s, True

    def note_stop(self, at: Moment) -> None:
        self.forget()
        self._stamp_s = at.stamp_s

    def hold(self, status: str, at: Moment, now_s: float) -> bool:
        """Returns whether it is an old one."""
        if not self._is_old(status, at.stamp_s):
            self._held, self.due_s = None, inf
            self._has_car_left |= status == AVAILABLE and at.stamp_s >= self._stamp_s
            return False
        if self._held is None or self._held[0] != status:
            self._held, self.due_s = (status, at), now_s + _STANDS_AFTER_S
        return True

    def take(self, now_s: float) -> tuple[str, Moment] | None:
        """The one that has stood for long enough."""
        if now_s < self.due_s:
            return None
        held = self._held
        self.forget()
        return held

    def _is_old(self, status: str, stamp_s: float) -> bool:
        """A stamp may have whole seconds, and the next car may come in the second of a stop."""
        if self._is_running:
            return status in (AVAILABLE, FINISHING) and stamp_s <= self._stamp_s
        if status == PREPARING or (self._has_car_left and status in IN_TRANSACTION):
            return stamp_s < self._stamp_s
        return status in IN_TRANSACTION and stamp_s <= self._stamp_s
