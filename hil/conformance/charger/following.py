"""Checks of a charger that is connected: it follows the floor, offers and the end of a lease."""

from collections.abc import Callable
from math import ceil

from edge.devices.ocpp.clocks import MARGIN_S
from edge.devices.ocpp.grants import is_within
from edge.devices.ocpp.plug import AVAILABLE
from edge.model.reports import CHARGING_FROM_A, DRAWING_FROM_A
from hil.conformance.bench import FailedError, SkippedError
from hil.conformance.charger.car import APPLIES_WITHIN_S, Car
from hil.conformance.charger.offers import FOLLOWS_S, HIGH_A, LOW_A, Offers
from hil.conformance.charger.register import ROUNDING_WH, Register, energy_wh, measure_register
from hil.conformance.charger.session import Reading, Session

UNDER_FLOOR_S = 20.0
_SHORT_LEASE_S, _LONG_LEASE_S = 30, 1800
_PLUGS_WITHIN_S = 300.0
# A lower offer that shows within this long needs no key.
_AT_ONCE_S = FOLLOWS_S + 2
# By this much a sample may come before or after its time.
_JITTER_S = 4.0


class Following:
    def __init__(
        self, session: Session, offers: Offers, car: Car, say: Callable[[str], None]
    ) -> None:
        self._session, self._time, self._say = session, session.time, say
        self._offers, self._car = offers, car
        self.register: Register | None = None
        # None until the check of the lease has come to an answer.
        self.has_lease: bool | None = None

    def floor(self) -> str:
        session, offers, car = self._session, self._offers, self._car
        session.ask("StatusNotification")
        session.wait_for(lambda: session.status, 5)
        if not session.is_in_transaction:
            session.call("ClearChargingProfile", {})
        offers.set_floor()
        if session.status in ("", AVAILABLE):
            self._say(f"Plug a car that is not full into connector {session.connector}.")
            if not session.wait_for(lambda: session.status not in ("", AVAILABLE), _PLUGS_WITHIN_S):
                raise FailedError("no car was plugged in")
        stops = session.stops
        offers.start_transaction()
        if not session.starts:
            # A transaction that was running already may have an offer of its own.
            offers.send(0.0)
        car.wait(FOLLOWS_S)
        car.time_samples()
        if car.is_sampled_seldom:
            self._say(f"It samples only every {car.sample_s:.0f} s, so the checks take longer.")
        from_wh = energy_wh(car.read())
        car.wait(UNDER_FLOOR_S)
        last = car.read()
        current_a = car.amperes(last.sample)
        if current_a >= DRAWING_FROM_A or energy_wh(last) > from_wh + ROUNDING_WH:
            raise FailedError(f"the car draws {current_a:g} A under a default of 0 A")
        if session.clock.is_wrong:
            offers.choose(lease_form="none")
        if session.stops > stops:
            offers.choose(profile="default")
            return "no current; 0 A ends its transaction, so offers go into its default profile"
        return "no current, and the transaction goes on"

    def offers(self) -> str:
        offers, car = self._offers, self._car
        # A renewal before the first sample would hide a charger that ignores the first offer.
        offers.set_lease(_LONG_LEASE_S)
        self._keep_low_offer()
        offers.send(HIGH_A)
        car.high_a = car.amperes(car.settle().sample)
        if car.high_a < LOW_A + 1:
            raise FailedError(f"the car stays at {car.high_a:g} A on an offer of {HIGH_A} A")
        # From here on the offer is renewed often, and no renewal may bring a spike.
        offers.set_lease(3 * APPLIES_WITHIN_S)
        first = len(self._session.readings)
        for _ in range(3):
            offers.send(HIGH_A)
            car.read()
            car.wait(FOLLOWS_S)
        register = measure_register(self._session, offers, car)
        peak_a = max(car.amperes(each.sample) for each in self._session.readings[first:])
        if not is_within(peak_a, HIGH_A):
            raise FailedError(f"the car drew {peak_a:g} A on an offer of {HIGH_A} A")
        late_s = self._falls_before_sample_s() if car.is_sampled_seldom else self._falls_after_s()
        if late_s > _AT_ONCE_S:
            offers.keys["applies_within_s"] = offers.applies_within_s = ceil(late_s)
        offers.set_lease(self._short_lease_s)
        self.register = register
        return f"{LOW_A} A and {HIGH_A} A are kept, also when renewed; it lowers in {late_s:.0f} s"

    def lease(self) -> str:
        offers, car = self._offers, self._car
        if offers.form.lease_form == "none":
            self.has_lease = False
            raise FailedError(
                f"its clock is off by more than {MARGIN_S:g} s, so it gets no lease; "
                "let it take its time from OCPP"
            )
        for form in ("periods", "duration"):
            offers.form = offers.form._replace(lease_form=form)
            if self._lease_ends():
                offers.choose(lease_form=form)
                if not is_within(current_a := car.amperes(car.charge_on(HIGH_A).sample), HIGH_A):
                    raise FailedError(f"it resumes at {current_a:g} A on an offer of {HIGH_A} A")
                self.has_lease = True
                return "the current ends with the lease, and resumes at the offer"
        offers.choose(lease_form="none")
        self.has_lease = False
        raise FailedError("no form of lease ends its current on time")

    @property
    def _short_lease_s(self) -> int:
        """A renewal must have been applied before the last offer ends."""
        return max(_SHORT_LEASE_S, 2 * self._offers.applies_within_s)

    def _keep_low_offer(self) -> None:
        offers, car = self._offers, self._car
        has_started = car.starts_on(LOW_A)
        if not has_started and offers.form.unit == "W":
            offers.watt_lines, offers.keys["min_current_a"] = 3, 3 * LOW_A
            has_started = car.starts_on(LOW_A)
        if not has_started and offers.form.profile == "transaction":
            offers.choose(profile="default")
            self._session.call("ClearChargingProfile", {"chargingProfilePurpose": "TxProfile"})
            has_started = car.starts_on(LOW_A)
        if not has_started:
            raise FailedError(f"the car draws nothing on {LOW_A} A; use one that is far from full")
        reading = car.settle()
        if not is_within(car.amperes(reading.sample), LOW_A):
            reading = self._explain_excess()
        car.learn_lines(reading.sample)
        car.low_a = car.amperes(reading.sample)
        if car.low_a < CHARGING_FROM_A:
            raise FailedError(f"the car does not keep charging on {LOW_A} A; try another car")

    def _explain_excess(self) -> Reading:
        self._offers.send(LOW_A)
        reading = self._car.settle()
        current_a = self._car.amperes(reading.sample)
        if is_within(current_a, LOW_A):
            self._offers.keys["repeat_first_offer"] = True
        elif reading.sample.currents_a is None and is_within(current_a / 3, LOW_A):
            self._offers.keys["sums_currents"] = True
        else:
            raise FailedError(f"the car draws {current_a:g} A on an offer of {LOW_A} A")
        return reading

    def _falls_after_s(self) -> float:
        self._offers.send(LOW_A)
        from_s = self._time.now_s()
        while not is_within(self._car.current_a(), LOW_A):
            if self._time.now_s() > from_s + APPLIES_WITHIN_S:
                raise _not_lowered()
            self._car.wait(1)
        return self._time.now_s() - from_s

    def _falls_before_sample_s(self) -> float:
        """The offer is lowered ever longer before a sample is due, until the sample shows it."""
        offers, car = self._offers, self._car
        for lead_s in (_AT_ONCE_S - 1, APPLIES_WITHIN_S / 3, APPLIES_WITHIN_S):
            offers.send(HIGH_A)
            if is_within(car.amperes(car.settle().sample), LOW_A):
                raise FailedError(f"the car does not rise to {HIGH_A} A again; try another car")
            car.wait(-lead_s % car.sample_s)
            offers.send(LOW_A)
            from_s = self._time.now_s()
            car.wait(lead_s - _JITTER_S)
            is_lowered = is_within(car.current_a(), LOW_A)
            if is_lowered and (late_s := self._time.now_s() - from_s) <= lead_s + _JITTER_S:
                return late_s
        raise _not_lowered()

    def _lease_ends(self) -> bool:
        offers, car = self._offers, self._car
        car.charge_on(HIGH_A)
        lease_s, lasts_s = float(self._short_lease_s), self._short_lease_s / 2
        if car.is_sampled_seldom:
            # A sample has just come. One more falls inside the lease, and one just after it.
            spare_s = offers.applies_within_s + FOLLOWS_S + _JITTER_S
            lease_s = max(2, ceil((lease_s + spare_s) / car.sample_s)) * car.sample_s - spare_s
            lasts_s = lease_s / 3
        offers.set_lease(lease_s)
        offers.send(HIGH_A)
        offers.let_lapse()
        ended_s = offers.sent_s + offers.ends_within_s
        offers.set_lease(self._short_lease_s)
        car.wait(lasts_s)
        has_lasted = car.current_a() >= CHARGING_FROM_A
        car.wait(ended_s - self._time.now_s())
        has_ended = car.current_a() < DRAWING_FROM_A
        if has_lasted and has_ended and self._time.now_s() > ended_s + 3 * _JITTER_S:
            raise SkippedError(
                "no sample came just after the lease, so it may have ended late; "
                "lower its setting MeterValueSampleInterval"
            )
        return has_lasted and has_ended


def _not_lowered() -> FailedError:
    return FailedError(
        f"it accepts a lower offer of {LOW_A} A, "
        f"and is not seen to apply it within {APPLIES_WITHIN_S:g} s"
    )
