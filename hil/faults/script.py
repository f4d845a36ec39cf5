"""Plays a list of faults on the rig's timeline."""

from collections.abc import Sequence
from functools import partial
from math import inf
from random import Random

from hil.faults import cars, chargers, gateways, hardware, site_edits, traffic, wallbox_and_meter
from hil.faults.fault import Fault, RigParts, Undo

KINDS = traffic.KINDS | hardware.KINDS | cars.KINDS | wallbox_and_meter.KINDS | site_edits.KINDS
KINDS |= gateways.KINDS | chargers.KINDS

# After this long a lasting fault has had its full effect: every lease and timer has run out.
_FULL_EFFECT_S = 60.0
_AFTERMATH_S = 2.0
# A wallbox that was out of reach is left to its watchdog, and then set up anew.
_WALLBOX_RECOVERY_S = 60.0
# A fault finds every device freshly polled, as it would on a site.
_LEAD_S = 4.0
# So that each has given a sample, as it would have done had no time been skipped.
_LEAD_WITH_CHARGERS_S = 15.0


class Script:
    def __init__(self, parts: RigParts, faults: Sequence[Fault]) -> None:
        """Times count from the timeline's present."""
        self._parts = parts
        self._begun_s: dict[int, float] = {}
        self._calm_from_s = -inf
        self._start_s = start_s = parts.park.timeline.site_s
        self._lead_s = _LEAD_WITH_CHARGERS_S if parts.park.chargers else _LEAD_S
        for number, fault in enumerate(faults):
            if fault.at_s > self._lead_s:
                parts.park.timeline.at(start_s + fault.at_s - self._lead_s, self._announce)
            parts.park.timeline.at(start_s + fault.at_s, partial(self._begin, number, fault))

    def is_calm(self) -> bool:
        """Whether a simulation may skip polls without hiding what a fault does."""
        now_s = self._parts.park.timeline.mono_s
        return now_s >= self._calm_from_s and all(
            now_s - begun_s > _FULL_EFFECT_S for begun_s in self._begun_s.values()
        )

    def _announce(self) -> None:
        self._calm_from_s = max(self._calm_from_s, self._parts.park.timeline.mono_s + self._lead_s)

    def _begin(self, number: int, fault: Fault) -> None:
        timeline = self._parts.park.timeline
        self._begun_s[number] = timeline.mono_s
        undo = KINDS[fault.kind].begin(self._parts, fault, Random(f"{number} {fault.at_s}"))
        if fault.end_s < inf:
            timeline.at(self._start_s + fault.end_s, partial(self._end, number, fault, undo))

    def _end(self, number: int, fault: Fault, undo: Undo) -> None:
        del self._begun_s[number]
        aftermath_s = max(KINDS[fault.kind].recovery_s or 0, _AFTERMATH_S)
        if KINDS[fault.kind].recovery_s and self._parts.park.wallboxes:
            aftermath_s += _WALLBOX_RECOVERY_S
        self._calm_from_s = max(self._calm_from_s, self._parts.park.timeline.mono_s + aftermath_s)
        undo()
