"""The two clocks. Site time dates stays; the monotonic clock times leases and the bus."""

import time
from collections.abc import Callable
from datetime import datetime, tzinfo
from typing import NamedTuple, Protocol

from edge.site.model import RigClock

# Smaller differences are a time server's gentle corrections.
_JUMP_S = 5.0


class Now(NamedTuple):
    # Unix seconds; runs faster than real time on a sped-up rig.
    site_s: float
    # Never sped up and never set.
    mono_s: float


class Clock(Protocol):
    def now(self) -> Now: ...


class SystemClock:
    """Site time runs on the monotonic clock, and follows the computer's date only in `correct`."""

    def __init__(self, rig: RigClock | None = None, wall: Callable[[], float] = time.time) -> None:
        self._rig, self._wall = rig, wall
        self._speed = rig.speed if rig else 1.0
        site_s = wall()
        if rig:
            site_s = rig.start.timestamp() + (site_s - rig.real_start.timestamp()) * rig.speed
        self._offset_s = site_s - time.monotonic() * self._speed

    def now(self) -> Now:
        mono_s = time.monotonic()
        return Now(self._offset_s + mono_s * self._speed, mono_s)

    def correct(self) -> float:
        """Follows the computer's date. Returns the seconds by which it jumped, or zero."""
        if self._rig:
            return 0.0
        before_s, wall_s, after_s = self.now().site_s, self._wall(), self.now().site_s
        if after_s - before_s > 0.1:
            # The thread was held up between the readings, so they cannot be compared.
            return 0.0
        error_s = wall_s - after_s
        self._offset_s += error_s
        return error_s if abs(error_s) > _JUMP_S else 0.0


def iso(time_s: float, zone: tzinfo) -> str:
    """ISO 8601 with an offset, to the second."""
    return datetime.fromtimestamp(round(time_s), zone).isoformat()
