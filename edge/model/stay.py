"""One car's visit, as it is stored."""

from dataclasses import dataclass
from enum import StrEnum, auto


class Phase(StrEnum):
    WAITING = auto()
    # Granted, with no current yet.
    STARTING = auto()
    # Granted, with the offer taken away for a moment to wake the car.
    WAKING = auto()
    CHARGING = auto()
    # The current has stopped, and the car may only be resting.
    IDLE = auto()
    # It has stopped by itself, or has had its request.
    FULL = auto()
    # It is short of its request, and takes nothing of what it is offered.
    ASLEEP = auto()
    GONE = auto()


class Source(StrEnum):
    """Where a stay's energy and due time came from."""

    DEFAULT = auto()
    HABIT = auto()
    POINT = auto()
    ORDER = auto()


@dataclass(slots=True, kw_only=True)
class Stay:
    """Times are site time. Every field is stored, so that a restart carries on exactly."""

    id: int
    space: str
    arrival_s: float
    due_s: float
    energy_kwh: float
    source: Source = Source.DEFAULT
    departure_s: float | None = None
    delivered_wh: int = 0
    phase: Phase = Phase.WAITING
    # When it was last switched on or off.
    since_s: float
    pauses: int = 0
    priority: bool = False
    # The point's counts when it was last read, and when that was.
    boots: int = 0
    plugs: int = 0
    requests: int = 0
    counter_wh: int = 0
    counted_s: float = 0.0
    # What the counter showed beyond what can have flowed. It is not part of `delivered_wh`.
    doubtful_wh: int = 0
    # When the car last came to want more, after it had been full or asleep.
    woke_s: float | None = None
    # For learning: how many lines the car drew on, the most that it takes on one if it has shown
    # that, and whether it had stopped by itself when it left.
    car_phases: int = 0
    car_limit_a: float | None = None
    has_filled: bool = False
    # Its driver has given the energy, and has left the due time at the site's default.
    is_due_default: bool = False

    @property
    def has_announced_due(self) -> bool:
        return self.source is not Source.DEFAULT and not self.is_due_default

    def note_request(self, source: Source, *, has_due: bool) -> None:
        self.is_due_default = not (has_due or self.has_announced_due)
        self.source = source

    def __copy__(self) -> "Stay":
        """Several times as fast as the library's way, and every record is a copy."""
        new = object.__new__(Stay)
        for name in self.__slots__:
            setattr(new, name, getattr(self, name))
        return new
