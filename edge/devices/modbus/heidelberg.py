"""Drives a Heidelberg Energy Control wallbox, with one exchange a poll.

The box has no sequence echo and no token. Any frame feeds its watchdog, and may bring back a limit
that the watchdog had cut. docs/hardware.md gives the rules that follow from this.
"""

from collections import deque
from enum import Enum, auto
from math import inf

from edge.devices.modbus.driver import MayBeOnError
from edge.devices.modbus.heidelberg_box import WATCHDOG_S, Action, Box
from edge.devices.modbus.heidelberg_registers import status_request
from edge.devices.modbus.link import ExchangeError, Link, NotSentError
from edge.model.clock import Clock
from edge.model.reports import Report, Wish
from edge.model.restart import RestartState
from edge.model.traits import Traits, WhenSilent
from edge.site.circuits import Point
from edge.site.model import Wallbox

# An unconfirmed off is repeated this long. The rest of `hold_s` is silence, for the watchdog.
_INSIST_FOR_S = 10.0
_CHECK_EVERY_S = 30.0
# What IEC 61851 gives a car to stop, to follow a lower offer, and a box to open its contactor.
_STOP_S, _FOLLOW_S, _OPEN_S = 3.0, 5.0, 6.0


def traits_of(point: Point) -> Traits:
    obey_s = _FOLLOW_S if point.is_adjustable else _STOP_S
    return Traits(
        when_silent=WhenSilent.STOPS,
        hold_s=_INSIST_FOR_S + WATCHDOG_S + _OPEN_S + 3,
        obey_s=obey_s,
        weld_after_s=_OPEN_S + 2 - obey_s,
        late_s=90.0,
        asks_while_off=False,
        wakes_on_read=True,
        keeps_counters=False,
    )


class State(Enum):
    # It is on and booked, after a clean restart or a lost port, so it is read before it is written.
    RESUMING = auto()
    # It is new to this run, has been silent, or has wrong settings.
    SETTING_UP = auto()
    REPAIRING = auto()
    # Nothing may be raised before its lease has been read back.
    RAISING = auto()
    # A lower limit counts only once it has been read back.
    LOWERING = auto()
    CHECKING = auto()
    # To wake its car. The box shows the fault state for some seconds, however short the lock.
    LOCKING = auto()
    UNLOCKING = auto()
    REPORTING = auto()


# A state ends when each of its exchanges has succeeded, and `_state_after` names the next. A new
# wish or a failed exchange ends it early, and `_first_state` begins anew.
_EXCHANGES: dict[State, tuple[Action, ...]] = {
    State.RESUMING: (Box.read_watchdog, Box.read_limits),
    State.SETTING_UP: (Box.write_limit, Box.confirm_limit, Box.forbid_standby, Box.read_watchdog),
    State.REPAIRING: (Box.set_watchdog, Box.read_watchdog, Box.set_fail_safe, Box.confirm_limit),
    State.RAISING: (Box.read_watchdog, Box.read_limits, Box.write_limit),
    State.LOWERING: (Box.write_limit, Box.confirm_limit),
    State.CHECKING: (Box.read_watchdog, Box.read_limits),
    State.LOCKING: (Box.lock, Box.unlock),
    State.UNLOCKING: (Box.unlock,),
    State.REPORTING: (Box.read_status,),
}
# Each of these ends with a read.
_OF_SETTINGS = (State.SETTING_UP, State.REPAIRING)


class HeidelbergDriver:
    rest_s = 0.1

    def __init__(self, box: Wallbox, point: Point, restart: RestartState, clock: Clock) -> None:
        self.name, self._clock = box.name, clock
        self.routine = status_request(box.address, with_version=True)
        self._traits = traits_of(point)
        self._box = Box(box.address, point, self._traits, restart, clock)
        may_resume = restart.left_on_for_s < WATCHDOG_S
        self._resume_by_s = clock.now().mono_s + _INSIST_FOR_S if may_resume else -inf
        self._answered_s = -inf
        self._state: State | None = None
        self._exchanges: deque[Action] = deque()
        # The offer that it is working towards; None for a box that is only to be kept off.
        self._offer_a: float | None = None
        # The last report, and the offer that it answered.
        self._last: tuple[Report, float | None] | None = None
        # The ledger was last made to book the box then, and does so for `hold_s` more.
        self._booked_s = clock.now().mono_s
        # Since then, a frame other than an off has gone to a box that may be on.
        self._is_fed = False

    @property
    def _may_resume(self) -> bool:
        return self._clock.now().mono_s <= self._resume_by_s

    def want_wake_up(self, *, is_wanted: bool) -> None:
        self._box.wake_up.want(is_wanted=is_wanted)

    def poll(self, link: Link, wish: Wish | None) -> Report | None:
        box, now_s = self._box, self._clock.now().mono_s
        if wish and wish[0]:
            self._booked_s = now_s
        self._leave_to_watchdog_if_due(now_s - self._booked_s)
        exchange = self._next_exchange(None if wish is None or box.objection else wish[0])
        is_an_off = exchange is Box.write_limit and not self._offer_a
        was_fed, self._is_fed = self._is_fed, self._is_fed or (box.may_be_on and not is_an_off)
        try:
            point = exchange(box, link)
        except NotSentError as error:
            self._is_fed = was_fed
            failure = self._failure(error)
            if box.is_fit_to_stay_on:
                # Its watchdog has not acted yet, and the ledger still books it.
                self._resume_by_s = self._answered_s + WATCHDOG_S - 1
            raise failure from error
        except ExchangeError as error:
            raise self._failure(error) from error
        self._exchanges.popleft()
        if point:
            self._answered_s, self._resume_by_s = now_s, -inf
            may_be_locked = box.wake_up.may_be_locked
            report = Report(self.name, (point,), box.holds_its_target, may_be_locked=may_be_locked)
            self._last = report, self._offer_a
        elif self._last and self._offer_a not in (None, self._last[1]):
            # Switching takes several turns, in which the box must not seem silent.
            (old,) = self._last[0].points
            unsettled = old._replace(settled=False, may_flow_a=box.may_flow_a)
            report = self._last[0]._replace(points=(unsettled,), obeyed=False)
        else:
            return None
        self._booked_s, self._is_fed = now_s, False
        return report

    def _leave_to_watchdog_if_due(self, unbooked_s: float) -> None:
        box = self._box
        if not box.may_be_on or unbooked_s <= _INSIST_FOR_S or self._may_resume:
            return
        if self._resume_by_s > -inf:
            self._start_over()
        if unbooked_s < self._traits.hold_s and box.stops_in_silence:
            self._start_over()
            raise ExchangeError("no reply to an off, so it is left to its watchdog")

    def _next_exchange(self, offer_a: float | None) -> Action:
        if offer_a != self._offer_a:
            self._offer_a, self._state = offer_a, None
            self._box.aim_at(offer_a or 0.0)
        if (
            self._state is State.RAISING
            and len(self._exchanges) == 1
            and self._box.holds_its_target
        ):
            # Each offer that is written stays booked for a while, so none is written needlessly.
            self._exchanges.clear()
        if self._state is None or not self._exchanges:
            self._state = self._state_after(self._state)
            self._exchanges = deque(_EXCHANGES[self._state])
        while self._state in _OF_SETTINGS and self._box.is_needless(self._exchanges[0]):
            self._exchanges.popleft()
        return self._exchanges[0]

    def _state_after(self, state: State | None) -> State:
        if state is State.RESUMING:
            if self._box.is_fit_to_stay_on:
                return State.REPORTING
            self._resume_by_s = -inf
            return self._first_state()
        if state is State.RAISING and not self._box.holds_its_target:
            # The box held more than that after all.
            return State.LOWERING
        if state is State.SETTING_UP and self._box.objection:
            return State.REPAIRING
        return self._first_state() if state in (None, State.REPORTING) else State.REPORTING

    def _first_state(self) -> State:
        box = self._box
        if self._offer_a is None:
            return State.RESUMING if self._may_resume else State.SETTING_UP
        if not box.holds_its_target:
            # After a failure it may have restarted with a wrong lease, and any offer is a raise.
            is_lowering = not self._offer_a or (box.is_above_its_target and self._last is not None)
            return State.LOWERING if is_lowering else State.RAISING
        now_s = self._clock.now().mono_s
        if box.wake_up.is_unlock_due(now_s):
            return State.UNLOCKING
        if box.wake_up.is_lock_due(now_s):
            return State.LOCKING
        if box.has_outlived_late_offers:
            return State.CHECKING if self._offer_a else State.LOWERING
        return State.CHECKING if now_s - box.checked_s >= _CHECK_EVERY_S else State.REPORTING

    def _start_over(self) -> None:
        """Unless an offer is wished, the next frame is an off."""
        self._state, self._last, self._resume_by_s = None, None, -inf
        self._box.doubt_an_off()

    def _failure(self, error: ExchangeError) -> ExchangeError:
        box = self._box
        if box.may_be_on or self._offer_a or box.objection:
            self._start_over()
        else:
            # It is surely off, so the same exchange can simply be tried again.
            self._last = None
        cause = box.objection or error
        is_fed, self._is_fed = self._is_fed and box.may_be_on, False
        if not (is_fed or box.awaits_late_offer) and box.stops_in_silence:
            return ExchangeError(str(cause), cause.objection)
        self._booked_s = self._clock.now().mono_s
        return MayBeOnError(str(cause), box.may_flow_a, cause.objection)
