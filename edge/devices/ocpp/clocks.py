"""The time that chargers are given, and what each one's own clock makes of it."""

from collections.abc import Mapping
from math import inf
from typing import Any

from edge.model.clock import OF_THIS_BOOT
from edge.model.records import StoredValue

# A charger's clock is right if it is within this of the served one.
MARGIN_S = 30.0
# While it is ahead of the computer's date, the served clock runs this much slower.
SLOWER = 0.05
_MARK_KEY, _OFFSET_KEY = "ocpp_clock", f"{OF_THIS_BOOT}ocpp_clock"
_MARK_EVERY_S = 300.0
# Stamps may have whole seconds only, and a clock that was set over the network is a little late.
_COARSE_S = 2.0
_STEADY_OVER_S = 4.0
_PROBE_EVERY_S, _MOST_PROBES = 12.0, 3
# A lead above this takes hours to melt away. A time server gets this long to explain it.
_FAR_AHEAD_S, _DATE_SET_WITHIN_S = 600.0, 300.0


class ServedClock:
    """It follows the date forward, and not back, since that would lengthen every lease."""

    def __init__(
        self, stored: Mapping[str, Any], date_s: float, mono_s: float, *, is_date_confirmed: bool
    ) -> None:
        time_s = date_s
        if _OFFSET_KEY in stored:
            time_s = mono_s + stored[_OFFSET_KEY]
        elif _MARK_KEY in stored:
            # The last run may have served any time up to its mark. A computer with no clock of its
            # own starts from before that.
            mark_s, lead_s = stored[_MARK_KEY]
            time_s = min(mark_s, date_s + lead_s) if is_date_confirmed else mark_s
        self._offset_s = max(time_s, date_s) - mono_s
        self.lead_s, self._followed_s = max(0.0, time_s - date_s), mono_s
        self._mark_s = self._served_s = -inf
        self._near_s = mono_s

    def now_s(self, mono_s: float) -> float:
        return mono_s + self._offset_s

    def serve_s(self, mono_s: float) -> float:
        self._served_s = max(self._served_s, self.now_s(mono_s))
        return self._served_s

    def follow(self, date_s: float, mono_s: float) -> bool:
        """Returns whether it has jumped."""
        lead_s, passed_s = self.now_s(mono_s) - date_s, mono_s - self._followed_s
        change_s = -min(lead_s, SLOWER * passed_s)
        self._offset_s += change_s
        self.lead_s, self._followed_s = lead_s + change_s, mono_s
        if self.lead_s <= _FAR_AHEAD_S:
            self._near_s = mono_s
        return change_s > _COARSE_S

    @property
    def is_far_ahead(self) -> bool:
        """Of the computer's date, which was therefore wrong, or is wrong now."""
        return self._followed_s - self._near_s > _DATE_SET_WITHIN_S

    def step_back(self) -> float:
        """To the date, for when no charger has a lease. Returns by how much."""
        step_s, self.lead_s, self._near_s = self.lead_s, 0.0, self._followed_s
        self._offset_s -= step_s
        self._mark_s, self._served_s = -inf, self.now_s(self._followed_s)
        return step_s

    def records(self, mono_s: float, *, is_last: bool = False) -> list[StoredValue]:
        """Its mark is moved on a little before the served time reaches it."""
        if not is_last and self._served_s <= self._mark_s - MARGIN_S:
            return []
        self._mark_s = self.now_s(mono_s) + (0.0 if is_last else _MARK_EVERY_S)
        return [
            StoredValue(_MARK_KEY, [self._mark_s, self.lead_s]),
            StoredValue(_OFFSET_KEY, self._offset_s),
        ]


class ChargerClock:
    """Judged by its stamps. An old stamp may also be that of a message that was queued."""

    def __init__(self, served: ServedClock) -> None:
        """Its methods take monotonic times."""
        self._served = served
        self.forget()

    def forget(self) -> None:
        # By how much it is ahead. None until a stamp has shown that.
        self.lead_s: float | None = None
        self._is_exact = self.is_right = False
        self._run: tuple[float, float] | None = None
        self.probes, self._heard_s = 0, -inf

    @property
    def is_wrong(self) -> bool:
        return self.lead_s is not None and not self.is_right

    def note(self, stamp_s: float, now_s: float) -> None:
        """For the stamp of a sample or a transaction."""
        lead_s, self._heard_s = stamp_s - self._served.now_s(now_s), now_s
        if self._run is None or abs(lead_s - self._run[0]) > _COARSE_S:
            self._run = lead_s, now_s
        # A queue is handed in faster than it was made, so its stamps do not keep their distance.
        if lead_s >= 0 or now_s - self._run[1] >= _STEADY_OVER_S:
            self.lead_s, self._is_exact = lead_s, True
            # One that keeps its own time may agree with the computer's date instead.
            self.is_right = -self._served.lead_s - MARGIN_S <= lead_s <= MARGIN_S
        elif lead_s >= -MARGIN_S and not (self._is_exact and abs(self.lead_s or 0) <= MARGIN_S):
            self.lead_s, self._is_exact, self.is_right = lead_s, False, True

    @property
    def probe_s(self) -> float:
        """When a status may be asked for, to have a stamp from a charger that sends no samples."""
        is_due = not self.is_right and self.probes < _MOST_PROBES
        return self._heard_s + _PROBE_EVERY_S if is_due else inf

    def note_probe(self, now_s: float) -> None:
        self.probes, self._heard_s = self.probes + 1, now_s

    def note_status(self, stamp_s: float, now_s: float) -> None:
        """A status may bear the time at which it began, so it counts only for want of others."""
        if self.probes and not self.is_right:
            self.note(stamp_s, now_s)

    def age_s(self, stamp_s: float | None, now_s: float) -> float:
        """The least time that can have passed since. A message with no stamp is taken for new."""
        if stamp_s is None:
            return 0.0
        return max(0.0, self.own_time_s(now_s) - stamp_s - _COARSE_S)

    def own_time_s(self, now_s: float) -> float:
        return self._served.now_s(now_s) + (self.lead_s or 0.0) * self._is_exact
