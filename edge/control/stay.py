"""One car's visit, and the phases that it goes through."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto


class Phase(StrEnum):
    WAITING = auto()
    # Granted, with no current yet.
    STARTING = auto()
    # Granted, with the relay opened for a moment to wake the car.
    WAKING = auto()
    CHARGING = auto()
    # The current has stopped, though the car still asks for power.
    IDLE = auto()
    FULL = auto()
    ASLEEP = auto()
    GONE = auto()


class Sign(Enum):
    GRANTED = auto()
    REVOKED = auto()
    DRAWS = auto()
    # The relay should be closed but is not, as after a reboot.
    OPENED = auto()
    STOPS_DRAWING = auto()
    SATISFIED = auto()
    TIME_UP = auto()
    GIVEN_UP = auto()
    WANTS_MORE = auto()


# A sign that is not listed for a phase changes nothing. Any phase ends in GONE when the car leaves.
TRANSITIONS: dict[Phase, dict[Sign, Phase]] = {
    Phase.WAITING: {Sign.GRANTED: Phase.STARTING},
    Phase.STARTING: {
        Sign.REVOKED: Phase.WAITING,
        Sign.DRAWS: Phase.CHARGING,
        Sign.SATISFIED: Phase.FULL,
        Sign.TIME_UP: Phase.WAKING,
        Sign.GIVEN_UP: Phase.ASLEEP,
    },
    Phase.WAKING: {Sign.REVOKED: Phase.WAITING, Sign.TIME_UP: Phase.STARTING},
    Phase.CHARGING: {
        Sign.REVOKED: Phase.WAITING,
        Sign.OPENED: Phase.STARTING,
        Sign.STOPS_DRAWING: Phase.IDLE,
        Sign.SATISFIED: Phase.FULL,
    },
    Phase.IDLE: {
        Sign.REVOKED: Phase.WAITING,
        Sign.OPENED: Phase.STARTING,
        Sign.DRAWS: Phase.CHARGING,
        Sign.SATISFIED: Phase.FULL,
        Sign.TIME_UP: Phase.FULL,
    },
    Phase.FULL: {Sign.WANTS_MORE: Phase.WAITING, Sign.TIME_UP: Phase.WAITING},
    Phase.ASLEEP: {Sign.WANTS_MORE: Phase.WAITING, Sign.TIME_UP: Phase.WAITING},
    Phase.GONE: {},
}
# The phases that end by a short timer, those that hold a slot, and those that want one.
TIMED = frozenset({Phase.STARTING, Phase.WAKING, Phase.IDLE})
ON = TIMED | {Phase.CHARGING}
QUEUED = ON | {Phase.WAITING}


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
