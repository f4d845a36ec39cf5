"""Wakes a car through the box's fault state, which it shows for some 10 s after a remote lock."""

from math import inf

from edge.model.clock import Now

# Times are monotonic. The daemon first stores that the box may be locked, for the next run.
_STORED_WITHIN_S = 2.0
# The fault state lasts this long at most after the lock.
_FAULT_S = 20.0
_UNLOCK_EVERY_S = 3.0


class WakeUp:
    def __init__(self, now: Now, late_s: float, *, may_be_locked: bool) -> None:
        """A lock may arrive as late as `late_s` after it was sent."""
        self._late_s = late_s
        self._is_wanted = self._is_done = False
        # When it was first reported that the box may be locked, until that is over.
        self._announced_s = -inf if may_be_locked else inf
        self._locked = now if may_be_locked else Now(-inf, -inf)
        self._unlocked_s = -inf
        self._is_locked = may_be_locked

    @property
    def may_be_locked(self) -> bool:
        """By a wake-up. Any other lock is somebody else's, and is left alone."""
        return self._announced_s < inf

    @property
    def is_pending(self) -> bool:
        return self._is_wanted and not self._is_done

    def want(self, *, is_wanted: bool) -> None:
        self._is_wanted, self._is_done = is_wanted, is_wanted and self._is_done

    def is_lock_due(self, now_s: float) -> bool:
        return self.is_pending and now_s >= self._announced_s + _STORED_WITHIN_S

    def is_unlock_due(self, now_s: float) -> bool:
        return self._is_locked and now_s >= self._unlocked_s + _UNLOCK_EVERY_S

    def explains_a_fault(self, now_s: float) -> bool:
        return now_s - self._locked.mono_s < _FAULT_S

    def note_lock(self, now: Now) -> None:
        """Called before it is sent, since it may act even if no reply comes."""
        self._locked, self._is_locked, self._is_done, self._unlocked_s = now, True, True, -inf

    def note_unlock(self, now_s: float) -> None:
        self._is_locked, self._unlocked_s = False, now_s

    def note_status(self, now: Now, *, shows_lock: bool) -> None:
        locked_ago_s = max(now.mono_s - self._locked.mono_s, now.site_s - self._locked.site_s)
        if self.is_pending:
            self._announced_s = min(self._announced_s, now.mono_s)
        elif shows_lock:
            self._is_locked |= self.may_be_locked
        elif not self._is_locked and locked_ago_s > self._late_s:
            self._announced_s = inf
