"""Keeps for a wallbox what a slave keeps itself: when the car came, and a steady counter."""

from math import inf

from edge.model.clock import Now
from edge.model.reports import PlugIn

# A fall of the counter is believed only when this many readings in a row show it, since some may
# be late replies.
_READINGS_FOR_A_FALL = 3
# Monotonic. Nobody swaps two cars in less.
_SWAP_S = 20.0


class PlugTracker:
    def __init__(self) -> None:
        self._total_wh = self._low_readings = 0
        self._plugged = self._read_plugged = False
        self._plug_in: PlugIn | None = None
        # Monotonic time of the last reading, if that showed a car.
        self._car_seen_s = -inf

    def follow_counter(self, total_wh: int) -> int:
        self._low_readings = self._low_readings + 1 if total_wh < self._total_wh else 0
        if not 0 < self._low_readings < _READINGS_FOR_A_FALL:
            self._total_wh, self._low_readings = total_wh, 0
        return self._total_wh

    def follow_plug(self, now: Now, *, plugged: bool) -> PlugIn | None:
        """For a reading that shows whether a car is there. None until the next bears it out."""
        # A car comes or goes only when two readings in a row say so, since one may be a late one.
        is_confirmed = self._plug_in is None or plugged in (self._plugged, self._read_plugged)
        may_be_another = plugged and now.mono_s - self._car_seen_s > _SWAP_S
        self._read_plugged, self._car_seen_s = plugged, now.mono_s if plugged else -inf
        if not is_confirmed:
            return None
        # Its counts never change, so a stay goes on across a restart of the daemon.
        if self._plug_in is None or (plugged and not self._plugged):
            self._plug_in = PlugIn(boots=0, plugs=0, arrival_s=now.site_s, counter_wh=None)
        self._plugged = plugged
        return self._plug_in._replace(may_be_another=True) if may_be_another else self._plug_in
