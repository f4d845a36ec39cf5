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
