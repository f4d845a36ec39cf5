"""Whether a charger's offers are taken to end by themselves, and when."""

from collections.abc import Iterable
from math import inf

from edge.devices.ocpp.clocks import ChargerClock
from edge.devices.ocpp.grants import Grants
from edge.site.ocpp import Charger


class Leases:
    """Times are monotonic."""

    def __init__(
        self, charger: Charger, clock: ChargerClock, hold_s: float, earlier_hold_s: float | None
    ) -> None:
        self._charger, self._clock, self._hold_s = charger, clock, hold_s
        # An earlier run may have sent longer leases.
        self._longest_hold_s = max(hold_s, earlier_hold_s or 0.0)
        self.are_believed = False
        # What it is now, if its lease was proved for another model or firmware.
        self.unproved_make = ""

    def note_make(self, make: str) -> None:
        charger = self._charger
        self.are_believed = charger.when_silent == "stops" and charger.proved_for in (None, make)
        self.unproved_make = (
            make if charger.when_silent == "stops" and not self.are_believed else ""
        )

    @property
    def has_wrong_clock(self) -> bool:
        return self._clock.is_wrong and self._charger.lease_form != "none"

    def end_s(self, now_s: float) -> float:
        """When an offer that is sent now is surely over."""
        return now_s + self._hold_s if self.are_believed and self._clock.is_right else inf

    def all_end_within_s(self, grants: Iterable[Grants]) -> float | None:
        """None unless all that is booked, and all that would be sent now, ends by itself."""
        is_believed = self.are_believed and not self._clock.is_wrong
        return self._longest_hold_s if is_believed and all(g.is_leased for g in grants) else None
