"""A car that is full or asleep: when it is offered power again, and when it is woken."""

from enum import Enum, auto
from math import inf

from edge.model.reports import PointReport

# All times are site time. No car takes longer than two minutes to start, nor rests longer.
LONGEST_START_S = 150.0
# How long a wake-up keeps the offer away.
WAKE_UP_S = 5.0
# It stays off this long after it has had to make way, so that its relay does not chatter.
_REST_S = 120.0
# A car that is short is tried again after the first of these, and at worst after the second.
_FIRST_WAIT_S, _LONGEST_WAIT_S = 300.0, 1800.0
# Any other is tried this often, but more often when it may want heating before it leaves.
_FULL_WAIT_S, _HEATING_WAIT_S, _HEATING_AHEAD_S = 7200.0, 600.0, 3600.0
# A car that is short is woken after this long, and each next time after four times as long.
_FIRST_WAKE_UP_S, _WAKE_UP_FACTOR = 300.0, 4
# Where tries are spared, each wait is this many times the one before.
_SPARING_FACTOR = 6


class Offering(Enum):
    OFF = auto()
    # It has an offer, and has yet to have the time to answer it.
    TRYING = auto()
    WAKING = auto()
    # It has not answered, and keeps the offer for as long as nobody else can use it.
    STANDING = auto()


class DormantCar:
    def __init__(self, now_s: float, *, is_on: bool, wake_ups: int, patience_s: float) -> None:
        """`patience_s` is the time that this car gets to answer an offer."""
        self.offering = Offering.STANDING if is_on else Offering.OFF
        self.patience_s = patience_s
        # It may be another car than the one that was full, and has not been tried since.
        self.may_be_another = False
        # The first report after this time moves it on.
        self.timer_s = -inf if is_on else inf
        self._off_since_s = self._tried_s = now_s
        self._tries = 0
        self._wake_up_after_s = _FIRST_WAKE_UP_S * _WAKE_UP_FACTOR**wake_ups
        self._wake_up_s = now_s + self._wake_up_after_s

    @property
    def is_being_tried(self) -> bool:
        return self.offering in (Offering.TRYING, Offering.WAKING)

    @property
    def rested_s(self) -> float:
        """When it may be offered power again."""
        return self._off_since_s + _REST_S if self.offering is Offering.OFF else -inf

    def try_due_s(self, due_s: float, *, is_short: bool, is_sparing: bool = False) -> float:
        """When it is to be tried, even if another car must make way."""
        if self.may_be_another:
            return self.rested_s
        if is_sparing:
            wait_s = min(_FIRST_WAIT_S * _SPARING_FACTOR**self._tries, _FULL_WAIT_S)
            return max(self._tried_s + wait_s, self.rested_s)
        wait_s = min(_FIRST_WAIT_S * 2**self._tries, _LONGEST_WAIT_S) if is_short else _FULL_WAIT_S
        try_s = self._tried_s + wait_s
        if self._tried_s < due_s:
            try_s = min(try_s, max(self._tried_s + _HEATING_WAIT_S, due_s - _HEATING_AHEAD_S))
        return max(try_s, self.rested_s)

    def may_heat(self, due_s: float, now_s: float) -> bool:
        return abs(due_s - now_s) <= _HEATING_AHEAD_S

    def doubt(self) -> None:
        self.may_be_another = True
        if self.offering is Offering.STANDING:
            self._enter(Offering.TRYING)

    def note_offer(self, now_s: float, *, is_on: bool) -> None:
        if is_on == (self.offering is Offering.OFF):
            if self.offering is Offering.STANDING:
                self._tried_s = now_s
            self._off_since_s = now_s
            self._enter(Offering.TRYING if is_on else Offering.OFF)

    def end_try(self, now_s: float) -> None:
        self._tried_s, self._tries = now_s, min(self._tries + 1, 16)
        self.may_be_another = False

    def follow(self, report: PointReport, now_s: float, *, is_short: bool) -> None:
        """For a report that shows the car to take nothing."""
        is_waking = self.offering is Offering.WAKING
        if self.offering is Offering.OFF or not report.settled or is_waking == bool(report.offer_a):
            return
        if self.timer_s == -inf and self.is_being_tried:
            self.timer_s = now_s + (WAKE_UP_S if is_waking else self.patience_s)
        elif now_s < self.timer_s:
            pass
        elif is_waking:
            self._enter(Offering.TRYING)
        elif is_short and now_s >= self._wake_up_s:
            self._wake_up_after_s *= _WAKE_UP_FACTOR
            self._wake_up_s = now_s + self._wake_up_after_s
            self._enter(Offering.WAKING)
        else:
            if self.offering is Offering.TRYING:
                self.end_try(now_s)
            self.offering, self.timer_s = Offering.STANDING, self._wake_up_s if is_short else inf

    def redate(self, jump_s: float) -> None:
        self.timer_s += jump_s
        self._off_since_s += jump_s
        self._tried_s += jump_s
        self._wake_up_s += jump_s

    def _enter(self, offering: Offering) -> None:
        self.offering, self.timer_s = offering, inf if offering is Offering.OFF else -inf
