"""What a policy is told and what it answers. Times are site time, in Unix seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, Protocol

# How far back a policy is told of past stays.
PAST_S = 28 * 86400


class Car(NamedTuple):
    """A stay that is charging, or could be switched on."""

    stay_id: int
    line: int
    arrival_s: float
    due_s: float
    # Charging time that the whole request takes.
    requested_s: float
    # Charging time still owed; zero or less once a car draws more than it announced.
    remaining_s: float
    on: bool
    # When it was last switched on or off; its arrival if it never was.
    since_s: float
    pauses: int
    # The operator has put it first.
    priority: bool = False
    # False when energy and due time are the site's defaults, and so only a guess.
    announced: bool = True


class LimitStep(NamedTuple):
    """From this time until the next step, a line has room for this many of the snapshot's cars."""

    from_s: float
    cars: int


class PastStay(NamedTuple):
    """What a driver announced on arrival, for learning the site's pattern."""

    line: int
    arrival_s: float
    due_s: float
    requested_s: float


@dataclass(frozen=True)
class Snapshot:
    now_s: float
    cars: tuple[Car, ...]
    # One profile for each of lines 1 to 3. The first step is at `now_s`; any step may be zero.
    room: tuple[tuple[LimitStep, ...], ...]
    max_gap_cars: int
    # How late a start or a stop can really come, in site time.
    handover_s: float
    # Arrivals of the last four weeks, oldest first, the present cars' included.
    past: tuple[PastStay, ...] = ()
    # Stays that are not among `cars` only because their space is stopped, offline or updating.
    set_aside: frozenset[int] = frozenset()


class Promise(NamedTuple):
    start_s: float
    finish_s: float


@dataclass(frozen=True)
class Plan:
    # The cars that should be on now, the most important first. The guard starts them from the
    # front and, when it must, sheds them from the back.
    on: tuple[int, ...] = ()
    # Charging cars to interrupt. A charging car that is in neither list stays on.
    pause: frozenset[int] = frozenset()
    promises: Mapping[int, Promise] = field(default_factory=dict)
    # When to plan again even if nothing happens; arrivals, departures and ends replan anyway.
    review_s: float = inf


class Policy(Protocol):
    def plan(self, snapshot: Snapshot) -> Plan:
        """May remember its last plan, to start from it. Called from one thread at a time."""
