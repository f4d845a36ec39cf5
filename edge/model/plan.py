"""What a policy is told and what it answers. Times are site time, in Unix seconds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from typing import NamedTuple, Protocol

from edge.site.circuits import Point
from edge.site.model import Site

# How far back a policy is told of past stays.
PAST_S = 28 * 86400
# How many of a space's finished stays it is told of, and how far back a restart looks for them.
HISTORY_STAYS, HISTORY_S = 30, 91 * 86400
# A car that takes less than this is finishing, which says nothing about the rest of its request.
_LEAST_TOP_A = 6.0
# Times are told to the minute.
_IN_TIME_WITHIN_S = 60.0


def unused_margin_a(offer_a: float) -> float:
    """Cars stay a little under their offer. One that is within this much of it uses it all."""
    return max(1.5, offer_a / 10)


def top_current_a(point: Point, own_limit_a: float) -> float:
    """The current for which a car's charging time is worked out."""
    return min(point.max_a, max(own_limit_a, _LEAST_TOP_A))


def full_current_a(point: Point, own_limit_a: float, drawn_lines: tuple[int, ...]) -> float:
    """The same, added up over all the lines that the car is taken to use."""
    return top_current_a(point, own_limit_a) * len(drawn_lines or point.lines)


class Car(NamedTuple):
    """A stay that is charging, or could be switched on."""

    stay_id: int
    point: Point
    arrival_s: float
    due_s: float
    # Charging time that the whole request takes, at the most that the car takes.
    requested_s: float
    # The part of that which is still owed; zero or less once it has had its request.
    remaining_s: float
    offer_a: float
    # When it was last switched on or off; its arrival if it never was.
    since_s: float
    pauses: int
    # The operator has put it first.
    priority: bool = False
    # False when energy and due time are the site's defaults, and so only a guess.
    announced: bool = True
    # The lines that it has been seen to draw on; empty until it has drawn.
    drawn_lines: tuple[int, ...] = ()
    # The lines that it counts on, which are all of its point's if this is empty.
    booked_lines: tuple[int, ...] = ()
    # The most that it takes on a line, if it has been seen to leave some of its offer unused.
    own_limit_a: float = inf
    # What it drew on each of lines 1 to 3, as a share of the strongest; equal if this is empty.
    shares: tuple[float, ...] = ()
    # When it last came to want more, after it had been full or asleep.
    woke_s: float | None = None
    # It has woken up on an offer that no plan gave it, and may be stopped at once.
    is_out_of_turn: bool = False
    # It was asleep, and has shown no sign of having woken up.
    may_be_asleep: bool = False
    # Its driver would rather have it charged now than cheaply.
    wants_now: bool = False
    # It does not draw. It keeps its turn for a while, in case it is only resting.
    is_resting: bool = False
    # Its driver has announced only the energy.
    is_due_default: bool = False

    @property
    def on(self) -> bool:
        return self.offer_a > 0

    @property
    def line(self) -> int:
        """The one that it surely draws on."""
        return self.point.lines[0]

    def full_kw(self, voltage_v: float) -> float:
        """The power at which `requested_s` was worked out."""
        return full_current_a(self.point, self.own_limit_a, self.drawn_lines) * voltage_v / 1000


class LimitStep(NamedTuple):
    """From this time until the next step, a line may carry this much."""

    from_s: float
    limit_a: float


class PriceStep(NamedTuple):
    """From this time until the next step, a kWh costs this much. None while that is not known."""

    from_s: float
    price: float | None


class Slots(NamedTuple):
    """From this time until the next step, this many of the snapshot's cars fit on a line."""

    from_s: float
    cars: int


class PastStay(NamedTuple):
    """What a driver announced on arrival, for learning the site's pattern."""

    line: int
    arrival_s: float
    due_s: float
    requested_s: float


class FinishedStay(NamedTuple):
    """What a driver announced, and what then happened."""

    arrival_s: float
    departure_s: float
    delivered_kwh: float
    # The car stopped by itself, so it wanted no more than that.
    has_filled: bool
    # None for what the driver did not announce.
    due_s: float | None
    asked_kwh: float | None
    # How many lines it drew on, or 0 if it never drew, and the most that it takes on one, if seen.
    phases: int
    own_limit_a: float


@dataclass(frozen=True)
class Snapshot:
    now_s: float
    cars: tuple[Car, ...]
    site: Site
    # What the feeder has for these cars: a profile for each of lines 1 to 3. The first step is at
    # `now_s`, and any step may be zero.
    feeder: tuple[tuple[LimitStep, ...], ...]
    # How late a start or a stop can really come, in site time.
    handover_s: float
    # Arrivals of the last four weeks, oldest first, the present cars' included.
    past: tuple[PastStay, ...] = ()
    # Stays that are not among `cars` only because their space is stopped, offline or updating.
    set_aside: frozenset[int] = frozenset()
    # What is booked and cannot be planned, by circuit and line. `feeder` has left it out already.
    taken_a: Mapping[tuple[str, int], float] = field(default_factory=dict)
    # Empty if no price ahead is known. Otherwise the first step is at or before `now_s`, and the
    # last has no price.
    prices: tuple[PriceStep, ...] = ()
    # By space, its present resident's finished stays, oldest first.
    history: Mapping[str, tuple[FinishedStay, ...]] = field(default_factory=dict)

    @cached_property
    def room(self) -> tuple[tuple[Slots, ...], ...]:
        """The feeder in cars, each at the site's least current."""
        return tuple(
            tuple(Slots(from_s, self.site.cars_within(a)) for from_s, a in steps)
            for steps in self.feeder
        )

    @cached_property
    def max_gap_cars(self) -> int:
        return self.site.max_gap_cars


class Promise(NamedTuple):
    start_s: float
    finish_s: float

    def is_in_time_for(self, due_s: float) -> bool:
        return self.finish_s < due_s + _IN_TIME_WITHIN_S


class SearchWork(NamedTuple):
    """What a policy's searches have done since it was made."""

    children: int = 0
    # By the planner's own reckoning, against the order that it would have kept without them.
    saved_s: float = 0.0


class Search(Protocol):
    """Work that a policy has put off, so as to answer at once."""

    def run(self) -> bool:
        """May run beside the policy, in another thread. True if a new plan would be better."""

    def call_off(self) -> None:
        """Makes `run` return soon."""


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
    # For a car of `on` that is to get less than its point's most.
    offers_a: Mapping[int, float] = field(default_factory=dict)
    # Cars that could charge now, and are kept waiting for a lower price.
    awaiting_price: frozenset[int] = frozenset()
    # What a car is planned to lack at its due time, unless it charges evenly as it is promised.
    short_kwh: Mapping[int, float] = field(default_factory=dict)
    # To be run once the plan is being followed, and after the last plan's has returned.
    search: Search | None = field(default=None, compare=False)
    # Tells how far the searches have come. Any thread may ask.
    search_work: Callable[[], SearchWork] = field(default=SearchWork, compare=False)


class Policy(Protocol):
    def plan(self, snapshot: Snapshot) -> Plan:
        """May remember its last plan, to start from it. Called from one thread at a time."""
