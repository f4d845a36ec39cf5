"""Watches the car through the charger's samples, however seldom they come."""

from edge.devices.ocpp.samples import Sample
from edge.model.reports import CHARGING_FROM_A
from hil.conformance.bench import FailedError, SkippedError
from hil.conformance.charger.offers import FOLLOWS_S, HIGH_A, LOW_A, Offers
from hil.conformance.charger.session import Reading, Session

# The interval that the charger is asked for, and the longest with which it can be proved.
SAMPLE_S, _LONGEST_SAMPLE_S = 5, 300.0
_SAMPLE_LATE_S, _ASK_EVERY_S = 75.0, 3.0
POLL_S = 2.0
APPLIES_WITHIN_S, _STARTS_WITHIN_S = 60.0, 150.0


class Car:
    """Every wait here renews the offer, so that no lease ends between two samples."""

    def __init__(self, session: Session, offers: Offers) -> None:
        self._session, self._time, self._offers = session, session.time, offers
        # How long a fresh sample takes at most. It is the worst case until it has been timed.
        self.sample_s = _LONGEST_SAMPLE_S
        # The longest that it has taken from an offer until a sample showed it charging.
        self.start_s = 0.0
        # What it takes of the two offers.
        self.low_a = self.high_a = 0.0
        # Learnt only where the samples give a sum over the lines.
        self._lines: int | None = None

    @property
    def is_sampled_seldom(self) -> bool:
        return self.sample_s > SAMPLE_S + 1

    def time_samples(self) -> None:
        """Twice, since a sample that was due anyway may look like an answer."""
        times_s = [self.read().time_s for _ in range(3)]
        self.sample_s = max(times_s[1] - times_s[0], times_s[2] - times_s[1])

    def wait(self, duration_s: float) -> None:
        until_s = self._time.now_s() + duration_s
        while (left_s := until_s - self._time.now_s()) > 1e-3:
            self._offers.renew()
            self._time.sleep(min(left_s, 1.0))

    def read(self) -> Reading:
        """A sample that was taken after now."""
        session, seen = self._session, len(self._session.readings)
        within_s = self.sample_s + _SAMPLE_LATE_S
        until_s = self._time.now_s() + within_s

        def fresh() -> list[Reading]:
            # Some chargers also send samples of the register alone.
            return [each for each in session.readings[seen:] if each.sample.shows_current]

        while self._time.now_s() < until_s:
            self._offers.renew()
            session.ask("MeterValues")
            if session.wait_for(fresh, _ASK_EVERY_S):
                return fresh()[-1]
        if session.readings[seen:]:
            raise FailedError(
                "its meter values have neither a current nor a power; "
                "add Current.Import to its setting MeterValuesSampledData"
            )
        raise FailedError(
            f"it has sent no fresh meter values for {within_s:.0f} s; "
            "restart it, and lower its setting MeterValueSampleInterval"
        )

    def current_a(self) -> float:
        return self.amperes(self.read().sample)

    def amperes(self, sample: Sample) -> float:
        """On its busiest line."""
        if (sum_a := self._sum_a(sample)) is None:
            return max(sample.currents_a or (sample.current_a or 0.0,))
        return round(sum_a / (self._lines or _lines_for(sum_a)), 1)

    def learn_lines(self, sample: Sample) -> None:
        """On the low offer. A guess for each sample would fit any current to its offer."""
        if (sum_a := self._sum_a(sample)) is not None:
            self._lines = _lines_for(sum_a)

    def starts_on(self, offer_a: float) -> bool:
        if not self._offers.begin(offer_a):
            return False
        from_s = self._time.now_s()
        while self.current_a() < CHARGING_FROM_A:
            if self._time.now_s() > from_s + _STARTS_WITHIN_S:
                return False
            self.wait(POLL_S)
        self.start_s = max(self.start_s, self._time.now_s() - from_s)
        return True

    def charge_on(self, offer_a: float) -> Reading:
        """For a car that has charged before."""
        if not self.starts_on(offer_a):
            raise SkippedError("the car does not draw any more; use one that is far from full")
        return self.settle()

    def settle(self) -> Reading:
        """It waits for as long as the car has not risen to its offer."""
        until_s = self._time.now_s() + APPLIES_WITHIN_S
        self.wait(self._offers.applies_within_s - 1)
        while True:
            self.wait(2 * FOLLOWS_S)
            reading = self.read()
            has_risen = self.amperes(reading.sample) >= self._offers.offer_a - (HIGH_A - LOW_A) / 2
            if has_risen or self._time.now_s() >= until_s:
                return reading

    def _sum_a(self, sample: Sample) -> float | None:
        if sample.currents_a is not None:
            return None
        if sample.current_a is not None:
            return sample.current_a if self._offers.keys.get("sums_currents") else None
        return (sample.power_w or 0.0) / self._offers.form.voltage_v


def _lines_for(sum_a: float) -> int:
    return min(3, max(1, round(sum_a / LOW_A)))
