"""What the buses tell the controller."""

from collections.abc import Sequence
from typing import NamedTuple, Self

# Below this a reading is noise or a car's standby; no car charges at under 6 A.
DRAWING_FROM_A = 1.0


class PlugIn(NamedTuple):
    """The latest plug-in at a point. The counts matter only in that they change."""

    # When this changes, `plugs` and `requests` have started again from zero.
    boots: int
    plugs: int
    arrival_s: float
    # The counter at the plug-in, or at a later boot; zero after a boot that lost it.
    counter_wh: int
    requests: int = 0
    energy_kwh: float | None = None
    due_after_s: float | None = None


class PointReport(NamedTuple):
    # Its slave answers. Without that, only `wished` means anything.
    online: bool
    # Measured after the wish in force had taken its full effect.
    settled: bool
    # On, in the wish that is in force in the device.
    wished: bool
    plugged: bool
    asks: bool
    closed: bool
    current_a: float
    # Wraps at 65,536.
    counter_wh: int
    # None while it could not be read.
    plug_in: PlugIn | None

    @property
    def drawing(self) -> bool:
        return self.current_a >= DRAWING_FROM_A


class Report(NamedTuple):
    """A fresh answer from a device that switches points. The integers have a bit for each point."""

    device: str
    points: tuple[PointReport, ...]
    # The wish just sent is in force, and no earlier one can still act.
    obeyed: bool
    firmware: str
    wish: int
    online: int
    settled: int
    closed: int
    drawing: int
    # Online, but its plug-in has yet to be read.
    unknown: int
    # Zero for a device that has none.
    serial: int = 0

    @classmethod
    def of(
        cls, device: str, points: Sequence[PointReport], *, obeyed: bool, firmware: str = ""
    ) -> Self:
        wish = online = settled = closed = drawing = unknown = 0
        for index, point in enumerate(points):
            bit = 1 << index
            if point.wished:
                wish |= bit
            if point.online:
                online |= bit
                if point.settled:
                    settled |= bit
                if point.closed:
                    closed |= bit
                if point.current_a >= DRAWING_FROM_A:
                    drawing |= bit
                if point.plug_in is None:
                    unknown |= bit
        masks = wish, online, settled, closed, drawing, unknown
        return cls(device, tuple(points), obeyed, firmware, *masks)

    def differs_from(self, other: Self) -> bool:
        """In anything but the points, whose counters move all the time."""
        return self._replace(points=()) != other._replace(points=())


class MeterReading(NamedTuple):
    """What a meter at the building's supply shows for each line. Power is negative on export."""

    device: str
    voltages_v: tuple[float, ...]
    currents_a: tuple[float, ...]
    powers_w: tuple[float, ...]


class Miss(NamedTuple):
    """A poll that gave nothing to believe."""

    device: str
    reason: str
    # The driver knows of a way in which its points may be on, though no on was just sent.
    may_be_on: bool = False


class BusHealth(NamedTuple):
    bus: str
    # The mean time between two polls of a device that answers, if any does.
    cycle_s: float | None = None
    polls: int = 0
    failures: int = 0
    trouble: str = ""


Observation = Report | MeterReading | Miss | BusHealth
