"""The two clocks. Site time dates stays; the monotonic clock times leases and the bus."""

import time
from datetime import datetime, tzinfo
from pathlib import Path
from typing import NamedTuple, Protocol

from edge.site.model import RigClock

# A stored value whose key begins so is dropped when the computer boots. It can therefore tell that
# a stored time was read from the very clock that jumps.
OF_THIS_BOOT = "boot/"
# Smaller differences are a time server's gentle corrections.
_JUMP_S = 5.0
_MOST_READINGS = 5
# systemd-timesyncd touches this at each answer from its server, by default at least every 35 min.
_CONFIRMATION = Path("/run/systemd/timesync/synchronized")
_CONFIRMED_FOR_S = 3600.0


class Now(NamedTuple):
    # Unix seconds; runs faster than real time on a sped-up rig.
    site_s: float
    # Never sped up and never set.
    mono_s: float


class Clock(Protocol):
    def now(self) -> Now: ...


class SystemClock:
    """Site time runs on the monotonic clock, and follows the computer's date only in `correct`."""

    def __init__(self, rig: RigClock | None = None, booted_s: float | None = None) -> None:
        """With an earlier clock's `booted_s` it carries on from that one, whatever the date."""
        self._rig = rig
        self._speed = rig.speed if rig else 1.0
        site_s = _date_s()
        if rig:
            site_s = rig.start.timestamp() + (site_s - rig.real_start.timestamp()) * rig.speed
        elif booted_s is not None:
            site_s = booted_s + _uptime_s()
        self._offset_s = site_s - time.monotonic() * self._speed

    def now(self) -> Now:
        mono_s = time.monotonic()
        return Now(self._offset_s + mono_s * self._speed, mono_s)

    @property
    def booted_s(self) -> float:
        """The site time at which the computer booted."""
        return self.now().site_s - _uptime_s()

    def correct(self) -> float:
        """Follows the computer's date. Returns the seconds by which it jumped, or zero."""
        for _ in range(0 if self._rig else _MOST_READINGS):
            before_s, date_s, after_s = self.now().site_s, _date_s(), self.now().site_s
            # If the thread was held up between the readings, they cannot be compared.
            if after_s - before_s < 0.1:
                error_s = date_s - after_s
                self._offset_s += error_s
                return error_s if abs(error_s) > _JUMP_S else 0.0
        return 0.0


def is_date_confirmed() -> bool:
    """Whether a time server has vouched for the computer's date lately."""
    try:
        return 0 <= _date_s() - _CONFIRMATION.stat().st_mtime < _CONFIRMED_FOR_S
    except OSError:
        return False


def _date_s() -> float:
    return time.time()


def _uptime_s() -> float:
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def iso(time_s: float, zone: tzinfo) -> str:
    """ISO 8601 with an offset, to the second."""
    return datetime.fromtimestamp(round(time_s), zone).isoformat()
