"""What the controller and the drivers tell each other."""

from enum import Enum, auto
from math import inf
from typing import NamedTuple

# Below this a reading is noise.
DRAWING_FROM_A = 1.0
# Below this a current may be a standby current, which carries next to no energy.
CHARGING_FROM_A = 3.0
# A car draws above its offer only beyond this many times it, since no reading is exact.
OVERDRAW_FACTOR = 1.1

# The offer for each of a device's points, in amperes.
Wish = tuple[float, ...]


class PlugIn(NamedTuple):
    """The latest plug-in at a point. The counts matter only in that they change."""

    # When this changes, `plugs` and `requests` have started again from zero.
    boots: int
    plugs: int
    arrival_s: float
    # The counter at the plug-in, or at a later boot; zero after a boot that lost it. None from a
    # device that does not note it.
    counter_wh: int | None
    requests: int = 0
    energy_kwh: float | None = None
    due_after_s: float | None = None
    # From a device that counts no plug-ins: the car may have been swapped since the last report.
    may_be_another: bool = False
    # When the last car left, from a device that notes it.
    left_s: float = inf

    @property
    def identity(self) -> tuple[int, int]:
        return self.boots, self.plugs


class PointReport(NamedTuple):
    # It answers. Without that, only `offer_a` and `may_flow_a` mean anything.
    online: bool
    # Measured after the offer in force had had the time to take its full effect.
    settled: bool
    # The offer that is in force in the device.
    offer_a: float
    # The most that the device, or anything that is still on its way there, may let flow.
    may_flow_a: float
    plugged: bool
    asks: bool
    closed: bool
    # At each of its terminals that is wired.
    currents_a: tuple[float, ...]
    # As the device shows it, however wrongly.
    counter_wh: int
    # None while it could not be read.
    plug_in: PlugIn | None
    # The site time until which `offer_a` or more may arrive again, whatever is sent after it.
    booked_until_s: float = -inf
    # Otherwise it can be read, but no offer can be relied on to change what flows.
    is_controlled: bool = True
    # It is handing in what it has kept back, so its counter may be an old one.
    is_catching_up: bool = False
    # Its counter has not been read since its car last drew, and may not be until the car leaves.
    is_counter_behind: bool = False

    @property
    def drawing(self) -> bool:
        return max(self.currents_a) >= DRAWING_FROM_A


class Report(NamedTuple):
    """A fresh answer from a device that switches points."""

    device: str
    points: tuple[PointReport, ...]
    # The wish just sent is in force.
    obeyed: bool
    firmware: str = ""
    # Zero for a device that has none.
    serial: int = 0
    # To wake its car, the device has been or is about to be locked.
    may_be_locked: bool = False


class MeterReading(NamedTuple):
    """What a meter at the building's supply shows for each line. Power is negative on export."""

    device: str
    voltages_v: tuple[float, ...]
    currents_a: tuple[float, ...]
    powers_w: tuple[float, ...]


class Objection(Enum):
    """Why a device that does answer is not used."""

    WRONG_LINE = auto()
    SHARED_ADDRESS = auto()
    UNLISTED_LINES = auto()
    UNSAFE_SETTING = auto()
    UNKNOWN_KIND = auto()
    DISOBEYS = auto()


class Miss(NamedTuple):
    """A poll that gave nothing to believe."""

    device: str
    reason: str
    # What the driver knows may flow at each point, even if no such offer was just sent.
    may_flow_a: float = 0.0
    objection: Objection | None = None


class Silence(NamedTuple):
    """A device that is not polled is out of reach. It is told again whenever less may flow."""

    device: str
    reason: str
    # At each point, whatever was booked there before.
    may_flow_a: Wish
    # A new car could draw that too, on whichever lines it likes.
    feeds_any_car: bool = False


class Unbooked(NamedTuple):
    """Whether current may flow at a point that the site file does not list."""

    may_flow: bool


class BusHealth(NamedTuple):
    bus: str
    # The mean time between two polls of a device that answers, if any does.
    cycle_s: float | None = None
    polls: int = 0
    failures: int = 0
    trouble: str = ""


Observation = Report | MeterReading | Miss | Silence | Unbooked | BusHealth
