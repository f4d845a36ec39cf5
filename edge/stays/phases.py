"""How a stay goes from one phase to the next."""

from enum import Enum, auto

from edge.model.stay import Phase


class Sign(Enum):
    GRANTED = auto()
    REVOKED = auto()
    DRAWS = auto()
    # The relay should be closed but is not, as after a reboot.
    OPENED = auto()
    STOPS_DRAWING = auto()
    SATISFIED = auto()
    TIME_UP = auto()
    TAKES_NOTHING = auto()
    WANTS_MORE = auto()


# A sign that is not listed for a phase changes nothing. Any phase ends in GONE when the car leaves.
TRANSITIONS: dict[Phase, dict[Sign, Phase]] = {
    Phase.WAITING: {Sign.GRANTED: Phase.STARTING},
    Phase.STARTING: {
        Sign.REVOKED: Phase.WAITING,
        Sign.DRAWS: Phase.CHARGING,
        Sign.STOPS_DRAWING: Phase.IDLE,
        Sign.SATISFIED: Phase.FULL,
        Sign.TIME_UP: Phase.WAKING,
        Sign.TAKES_NOTHING: Phase.ASLEEP,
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
        Sign.TIME_UP: Phase.WAKING,
        Sign.TAKES_NOTHING: Phase.ASLEEP,
    },
    Phase.FULL: {Sign.WANTS_MORE: Phase.WAITING, Sign.DRAWS: Phase.CHARGING},
    Phase.ASLEEP: {Sign.WANTS_MORE: Phase.WAITING, Sign.DRAWS: Phase.CHARGING},
    Phase.GONE: {},
}

# The phases that end by a timer, those that have a turn, and those that want one.
TIMED = frozenset({Phase.STARTING, Phase.WAKING, Phase.IDLE})
ON = TIMED | {Phase.CHARGING}
QUEUED = ON | {Phase.WAITING}
# The plan passes these over. See `DormantCar`.
DORMANT = frozenset({Phase.FULL, Phase.ASLEEP})
