"""What the controller wants kept, and what it is given back at the next start."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge.model.alarms import Alarm
from edge.model.plan import PastStay
from edge.model.stay import Stay


class StoredValue(NamedTuple):
    """A setting, or a part's own state, under a key. It fits in JSON. None deletes the key."""

    key: str
    value: Any


class LoadSample(NamedTuple):
    """Each line's greatest current and lowest limit in the minute that starts at `time_s`."""

    time_s: int
    currents_a: tuple[float, ...]
    limits_a: tuple[float, ...]


class FirmwareEvent(NamedTuple):
    """One line of the audit record."""

    time_s: float
    rollout: int | None
    device: str
    event: str
    detail: str


class Moment(NamedTuple):
    """One line of a stay's timeline. It holds until the next."""

    stay_id: int
    # Since the arrival, so that it moves with a stay that is re-dated.
    after_s: int
    state: str
    # Why the car is offered nothing, or less than it could take.
    reason: str
    offer_a: float
    current_a: float
    # The most that the car takes as far as is known, and the most that its point gives.
    car_kw: float
    point_kw: float
    delivered_wh: int


class Renaming(NamedTuple):
    """Gives the finished stays of some spaces new names, all at once. `names` is by old name."""

    names: Mapping[str, str]


Record = Stay | StoredValue | Alarm | LoadSample | FirmwareEvent


@dataclass(frozen=True)
class Memory:
    open_stays: tuple[Stay, ...] = ()
    values: Mapping[str, Any] = field(default_factory=dict)
    past: tuple[PastStay, ...] = ()
    # The last few of each space, oldest first.
    finished_stays: tuple[Stay, ...] = ()
    last_stay_id: int = 0
    # Stays above this id were dated by the same clock as this run's. None for no such stays.
    last_inherited_id: int | None = None
    is_restored: bool = False
