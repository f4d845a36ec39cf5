"""Keeps a lowered limit across restarts, and ends it at the right time though the date jumps."""

from collections.abc import Callable, Mapping
from typing import Any

from edge.model.clock import OF_THIS_BOOT
from edge.model.records import StoredValue
from edge.supply.limits import Limits, LoweredLimit

_LIMIT, _IS_OF_THIS_BOOT = "cap", f"{OF_THIS_BOOT}cap"
# After a smaller jump, the time of day that was ordered is still the one that was meant.
_WRONG_DAY_S = 86400.0
# An end that is noticed later than this was not seen to come.
_NOTICED_WITHIN_S = 60.0
# No order reaches further ahead, so a date that far before the end is a wrong one.
_LONGEST_S = 31 * 86400.0


class Lowering:
    def __init__(self, limits: Limits, record: Callable[[StoredValue], None]) -> None:
        self._limits, self._record = limits, record
        self._is_of_this_boot = False
        # One whose end only the date vouches for, which may yet turn out to be ahead.
        self._skipped: LoweredLimit | None = None

    def restore(self, stored: Mapping[str, Any]) -> None:
        if _LIMIT in stored:
            self._limits.lowered = LoweredLimit(*stored[_LIMIT])
            self._is_of_this_boot = _IS_OF_THIS_BOOT in stored

    def order(self, lowered: LoweredLimit | None) -> None:
        self._keep(lowered, is_of_this_boot=lowered is not None)

    def review(self, now_s: float) -> None:
        """A limit that has ended is forgotten, so that no wrong date can bring it back."""
        lowered = self._limits.lowered
        if lowered and now_s >= lowered.until_s:
            self.order(None)
            if now_s - lowered.until_s > _NOTICED_WITHIN_S:
                self._skipped = lowered

    def redate(self, jump_s: float, now_s: float) -> None:
        """An earlier boot's limit was dated by another clock, so its end never moves."""
        lowered, skipped = self._limits.lowered, self._skipped
        if lowered and self._is_of_this_boot:
            would_end_early = now_s - jump_s < lowered.until_s <= now_s
            if would_end_early or abs(jump_s) >= _WRONG_DAY_S:
                self.order(lowered._replace(until_s=lowered.until_s + jump_s))
        elif skipped and 0 < skipped.until_s - now_s <= _LONGEST_S:
            self._keep(skipped, is_of_this_boot=False)

    def _keep(self, lowered: LoweredLimit | None, *, is_of_this_boot: bool) -> None:
        self._limits.lowered, self._is_of_this_boot, self._skipped = lowered, is_of_this_boot, None
        self._record(StoredValue(_LIMIT, list(lowered) if lowered else None))
        self._record(StoredValue(_IS_OF_THIS_BOOT, is_of_this_boot or None))
