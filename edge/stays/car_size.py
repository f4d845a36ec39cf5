"""How large a resident's car is, so that they can ask for kilometres or per cent."""

from typing import NamedTuple

SHARE_UNITS = ("km", "%")
UNITS = ("kwh", *SHARE_UNITS)


class CarSize(NamedTuple):
    battery_kwh: float
    range_km: float
    # The one of UNITS in which the resident's page shows energy.
    unit: str

    def when_full(self, unit: str) -> float:
        """A full battery, in one of SHARE_UNITS."""
        return self.range_km if unit == "km" else 100.0
