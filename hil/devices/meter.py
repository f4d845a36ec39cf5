"""An Eastron SDM630 meter at the supply, which sees the building and the cars together."""

import struct
from collections.abc import Callable, Sequence
from math import sin

from edge.site.model import LINES
from firmware_protocol.modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ILLEGAL_VALUE,
    Function,
    Registers,
    Reply,
    Request,
)
from hil.devices.building import Building
from hil.devices.outlet import Outlet
from hil.model.timeline import Timeline

VOLTS, AMPERES, WATTS, TOTAL_WATTS, IMPORTED_KWH = 0x00, 0x06, 0x0C, 0x34, 0x48
_END = 0x17E
_MOST_READ = 80
_RIPPLE_V = 0.04

Values = dict[int, float]


class EmulatedMeter:
    def __init__(
        self,
        address: int,
        building: Building,
        outlets: Sequence[Outlet],
        voltage_v: float,
        timeline: Timeline,
    ) -> None:
        self.address, self.running = address, True
        self._building, self._outlets = building, outlets
        self._voltage_v, self._timeline = voltage_v, timeline
        # For each of its inputs: the line that it is really on, and the share of it that it sees.
        self.wired_to: tuple[int, ...] = LINES
        self.gains: tuple[float, ...] = (1.0, 1.0, 1.0)
        # Each may change the values, by register, before they are sent.
        self.mischief: list[Callable[[Values], Values]] = []

    @property
    def has_news(self) -> bool:
        return self._building.has_news

    def handle(self, request: Request) -> Reply | None:
        if not self.running:
            return None
        if request.function != Function.READ_INPUT:
            return ILLEGAL_FUNCTION
        if not 0 < request.read_count <= _MOST_READ:
            return ILLEGAL_VALUE
        first, end = request.read_at, request.read_at + request.read_count
        if first % 2 or end % 2 or end > _END:
            return ILLEGAL_ADDRESS
        self._building.has_news = False
        values = self.measure()
        if first <= IMPORTED_KWH < end:
            values[IMPORTED_KWH] = self._imported_kwh()
        for mischief in self.mischief:
            values = mischief(values)
        return _registers([values.get(at, 0.0) for at in range(first, end, 2)])

    def measure(self) -> Values:
        values = {TOTAL_WATTS: 0.0}
        cars_a = [outlet.line_currents_a for outlet in self._outlets if outlet.current_a]
        lines_a = [sum(own) for own in zip(self._building.currents_a, *cars_a, strict=True)]
        for index, line in enumerate(LINES):
            current_a = lines_a[self.wired_to[index] - 1] * self.gains[index]
            values[VOLTS + 2 * index] = self._voltage_v + _RIPPLE_V * sin(
                self._timeline.mono_s + line
            )
            values[AMPERES + 2 * index] = abs(current_a)
            values[WATTS + 2 * index] = current_a * self._voltage_v
            values[TOTAL_WATTS] += current_a * self._voltage_v
        return values

    def _imported_kwh(self) -> float:
        """Exports are not set against the cars' energy, as a real meter would."""
        cars_wh = sum(outlet.energy_wh for outlet in self._outlets)
        return (cars_wh + self._building.drawn_ah * self._voltage_v) / 1000


def _registers(values: Sequence[float]) -> Registers:
    return struct.unpack(f">{2 * len(values)}H", struct.pack(f">{len(values)}f", *values))
