"""Keeps for a wallbox what a slave keeps itself: when the car came, and a steady counter."""

from edge.model.reports import PlugIn
from firmware_protocol.registers import COUNTER_WRAP_WH

# A smaller step back is a late reply; a larger one is what a power cut has wiped.
_LATE_WH = 200


class PlugTracker:
    def __init__(self) -> None:
        self._total_wh = self._wiped_wh = 0
        self._plugged = self._read_plugged = False
        self._plug_in: PlugIn | None = None

    def follow(
        self, now_s: float, *, online: bool, plugged: bool, total_wh: int
    ) -> tuple[int, PlugIn | None]:
        """A report's counter and plug-in. `now_s` is site time; `total_wh` is the box's counter."""
        if total_wh < self._total_wh - _LATE_WH:
            self._wiped_wh += self._total_wh - total_wh
            self._total_wh = total_wh
        self._total_wh = max(self._total_wh, total_wh)
        counter_wh = (self._total_wh + self._wiped_wh) % COUNTER_WRAP_WH
        # A car comes or goes only when two readings in a row say so, since one may be a late one.
        is_confirmed = self._plug_in is None or plugged in (self._plugged, self._read_plugged)
        self._read_plugged = plugged
        if online and is_confirmed:
            # Its counts never change, so a stay goes on across a restart of the daemon.
            if self._plug_in is None or (not plugged and self._plug_in.counter_wh != counter_wh):
                self._plug_in = PlugIn(boots=0, plugs=0, arrival_s=now_s, counter_wh=counter_wh)
            if plugged and not self._plugged:
                self._plug_in = self._plug_in._replace(arrival_s=now_s)
            self._plugged = plugged
        return counter_wh, self._plug_in if is_confirmed else None
