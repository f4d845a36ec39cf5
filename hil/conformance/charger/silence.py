"""Checks of a charger that has no server: cut off, after a reset and after a power cut."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from edge.devices.ocpp.frames import is_accepted
from edge.devices.ocpp.grants import is_within
from edge.model.reports import CHARGING_FROM_A, DRAWING_FROM_A
from hil.conformance.bench import FailedError, SkippedError
from hil.conformance.charger.car import POLL_S, Car
from hil.conformance.charger.following import UNDER_FLOOR_S
from hil.conformance.charger.gap import Gap, WhenSilent, judge, needed_s
from hil.conformance.charger.offers import FOLLOWS_S, LOW_A, Offers
from hil.conformance.charger.register import Register, gained_wh
from hil.conformance.charger.session import Reading, Session

DIALS_WITHIN_S = 300.0
_RESETS_WITHIN_S, _PERSON_WITHIN_S = 60.0, 600.0
# The power is to stay off this much longer than the lease.
_OFF_LONGER_S = 20


class _Mark(NamedTuple):
    """The last reading before a gap, and how much the session had heard by then."""

    reading: Reading
    samples: int
    counts: int
    dials: int
    boots: int


class Silence:
    """The car is on the low offer in each gap, so that a lost limit stands out the most."""

    def __init__(
        self,
        session: Session,
        offers: Offers,
        car: Car,
        register: Register,
        say: Callable[[str], None],
    ) -> None:
        self._session, self._time, self._say = session, session.time, say
        self._offers, self._car = offers, car
        self._wh_a_second = register.watts_an_ampere * car.low_a / 3600
        self._step_s = register.step_wh / self._wh_a_second
        # The longest pause between its dials while it was up.
        self._redial_s = 0.0

    def cut_off(self) -> WhenSilent:
        session, mark = self._session, self._begin()
        self._offers.send(LOW_A)
        leased_s = self._leased_s(mark)
        gap_s, from_s = self._needed_s(leased_s), self._time.now_s()
        self._say(f"It is now shut out for {gap_s / 60:.0f} minutes.")
        with self._shut_out():
            session.cut()
            self._time.sleep(gap_s)
        self._await_return()
        # The time until its first dial is left out if it can be, since some restart in it.
        pauses_s = (new - old for old, new in pairwise(session.dials_s[mark.dials :]))
        self._redial_s = max(pauses_s, default=self._time.now_s() - from_s)
        return self._judge(mark, leased_s, from_s, from_s)

    def reset(self) -> WhenSilent:
        session, mark = self._session, self._begin()
        self._offers.send(LOW_A)
        leased_s = self._leased_s(mark)
        gap_s = self._needed_s(leased_s)
        with self._shut_out():
            # One that restarts at once does not answer.
            answer = session.call("Reset", {"type": "Hard"})
            if answer is not None and not is_accepted(answer):
                raise SkippedError("it refuses to be reset; allow that in its settings")
            self._say(f"It is now reset, and shut out for {gap_s / 60:.0f} minutes once it is up.")
            session.wait_for(lambda: not session.is_connected, _RESETS_WITHIN_S)
            session.cut()
            down_s = min(session.heard_s, self._offers.sent_s + self._offers.ends_within_s)
            up_s = self._await_uptime(mark, gap_s)
        self._await_return()
        return self._judge(mark, leased_s, down_s, up_s, has_restarted=True)

    def power_cut(self) -> WhenSilent:
        session, offers, mark = self._session, self._offers, self._begin()
        off_s = ceil(offers.ends_within_s / 10) * 10 + _OFF_LONGER_S
        self._say(
            "Now switch off the charger's supply at its breaker, with the car still plugged in. "
            f"Leave it off for {off_s} s or more, then switch it on again."
        )
        with self._shut_out():
            mark = self._await_power_cut(mark)
            # The lease ends while the power is off, so no current is allowed afterwards.
            down_s = session.heard_s + POLL_S + 1
            leased_s = down_s - mark.reading.time_s
            gap_s = self._needed_s(leased_s)
            self._say(f"It is silent. Once it is up, it is shut out for {gap_s / 60:.0f} minutes.")
            up_s = self._await_uptime(mark, gap_s)
        self._await_return()
        if session.dials_s[mark.dials] < down_s + offers.ends_within_s:
            raise SkippedError(f"it was back too soon; leave it off for {off_s} s or more")
        return self._judge(mark, leased_s, down_s, up_s, has_restarted=True)

    def _begin(self) -> _Mark:
        reading = self._car.charge_on(LOW_A)
        if (current_a := self._car.amperes(reading.sample)) < CHARGING_FROM_A:
            raise SkippedError("the car does not keep charging; use one that is far from full")
        if not is_within(current_a, LOW_A):
            raise FailedError(f"the car draws {current_a:g} A on an offer of {LOW_A} A")
        return self._mark(reading)

    def _mark(self, reading: Reading) -> _Mark:
        session = self._session
        heard = len(session.samples), len(session.counts), len(session.dials_s)
        return _Mark(reading, *heard, session.boots)

    def _leased_s(self, mark: _Mark) -> float:
        return self._offers.sent_s + self._offers.ends_within_s - mark.reading.time_s

    def _needed_s(self, leased_s: float) -> float:
        car = self._car
        return needed_s(leased_s, self._step_s, car.start_s, car.high_a / car.low_a)

    @contextmanager
    def _shut_out(self) -> Iterator[None]:
        self._session.is_shut_out = True
        try:
            yield
        finally:
            self._session.is_shut_out = False
            self._offers.let_lapse()

    def _await_power_cut(self, mark: _Mark) -> _Mark:
        """The car charges meanwhile. Returns the mark of the last reading."""
        session, until_s = self._session, self._time.now_s() + _PERSON_WITHIN_S
        while session.is_connected and len(session.dials_s) == mark.dials:
            if self._time.now_s() > until_s:
                raise SkippedError(
                    f"its power was not cut within {_PERSON_WITHIN_S / 60:.0f} minutes; "
                    "be at its breaker next time"
                )
            # The connection may end in the middle of a call, and that is what is waited for.
            with suppress(FailedError):
                session.ask("MeterValues")
                self._car.wait(POLL_S)
            if (last := session.readings[-1]).sample.energy_wh is not None:
                is_charging = self._car.amperes(last.sample) >= CHARGING_FROM_A
                if last.sample.shows_current and is_charging:
                    mark = mark._replace(reading=last)
        session.cut()
        if mark.reading.time_s < session.heard_s - self._car.sample_s - 4 * FOLLOWS_S:
            raise SkippedError("the car had stopped before the power was cut; try another car")
        return mark

    def _await_uptime(self, mark: _Mark, gap_s: float) -> float:
        """Its dials show that it is up, and a long pause that it was not. Returns since when."""
        session = self._session

        def up_since_s() -> float:
            dials_s = session.dials_s[mark.dials :]
            longest_s = 1.5 * self._redial_s + FOLLOWS_S
            return max([dials_s[0], *(b for a, b in pairwise(dials_s) if b - a > longest_s)])

        def has_been_up() -> bool:
            return len(session.dials_s) > mark.dials and session.dials_s[-1] >= up_since_s() + gap_s

        if not session.wait_for(has_been_up, _PERSON_WITHIN_S + 2 * gap_s):
            raise FailedError("it has not kept dialling after its restart; check its supply")
        return up_since_s()

    def _await_return(self) -> None:
        if not self._session.wait_for(lambda: self._session.is_connected, DIALS_WITHIN_S):
            raise FailedError(f"it has not dialled again within {DIALS_WITHIN_S:g} s; restart it")

    def _judge(
        self,
        mark: _Mark,
        leased_s: float,
        down_s: float,
        up_s: float,
        *,
        has_restarted: bool = False,
    ) -> WhenSilent:
        """It was down from `down_s` until `up_s` at the most, and has just dialled in."""
        session, car, back_s = self._session, self._car, self._time.now_s()
        last = self._read_after_gap()
        peak_a = max(car.amperes(sample) for sample in session.samples[mark.samples :])
        if not is_within(peak_a, LOW_A):
            raise FailedError(f"it gave {peak_a:g} A on an offer of {LOW_A} A")
        if has_restarted and session.boots == mark.boots:
            raise SkippedError("it did not report a start, so it may not have restarted")
        draws = car.amperes(last.sample) >= DRAWING_FROM_A
        from_s = mark.reading.time_s
        flowed_wh = gained_wh(mark.reading, session.counts[mark.counts :], last)
        outcome = judge(
            Gap(
                flowed_s=flowed_wh / self._wh_a_second,
                step_s=self._step_s,
                whole_s=last.time_s - from_s,
                up_s=down_s - from_s + (last.time_s if draws else back_s) - up_s,
                leased_s=leased_s,
                held_s=back_s - up_s - car.start_s * has_restarted,
                draws_afterwards=draws,
            )
        )
        self._expect_floor(outcome)
        self._expect_willing_car(back_s - up_s)
        return outcome

    def _read_after_gap(self) -> Reading:
        session = self._session
        # For its boot, and for the messages that it has queued.
        self._time.sleep(FOLLOWS_S)
        session.ask("StatusNotification")
        self._time.sleep(FOLLOWS_S)
        if self._car.sample_s > POLL_S:
            # One that cannot be asked for a sample sends none outside a transaction.
            self._offers.start_transaction()
        return self._car.read()

    def _expect_floor(self, outcome: WhenSilent) -> None:
        """A car that came during the gap would have had only the default profile."""
        offers, car = self._offers, self._car
        is_own_profile = offers.form.profile == "transaction"
        if is_own_profile:
            offers.clear()
        offers.start_transaction()
        car.wait(max(UNDER_FLOOR_S, offers.applies_within_s + car.start_s + FOLLOWS_S))
        current_a = car.current_a()
        offers.set_floor()
        may_hold = not is_own_profile and (
            outcome is WhenSilent.HOLDS or offers.form.lease_form == "none"
        )
        if not is_within(current_a, LOW_A if may_hold else 0.0):
            raise FailedError("it forgets its default of 0 A, so a new car would get full current")

    def _expect_willing_car(self, gap_s: float) -> None:
        """A car that is full or slow to wake would make any charger look as if it had stopped."""
        car, from_s = self._car, self._time.now_s()
        if not car.starts_on(LOW_A):
            raise SkippedError("the car does not draw any more; use one that is far from full")
        if self._time.now_s() - from_s > gap_s / 4 + car.sample_s:
            raise SkippedError("the car has become too slow to start; try another car")
