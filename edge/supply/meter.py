"""Lets each line's limit follow the building's meter, for as long as that can be believed."""

from collections.abc import Callable, Mapping
from math import inf, isfinite
from operator import truediv
from typing import Any, NamedTuple

from edge.model.alarms import AlarmKind, Alarms
from edge.model.balance import Currents
from edge.model.clock import Now
from edge.model.plan import LimitStep
from edge.model.records import StoredValue
from edge.model.reports import MeterReading, Miss
from edge.site.model import LINES, Site
from edge.site.supply import Meter
from edge.supply.headroom import Headroom, Sample
from edge.supply.step_test import LEAST_STEP_A, Doubt, Mistake, StepTest

_UNTRUSTED = AlarmKind(
    "meter_untrusted",
    "Meter {subject} is not believed: {detail}. Cars are held to the fallback limit.",
    "Check its power, address and wiring, and the "
    "direction of its current transformers. After a repair it is believed "
    "again once it has shown a car start or stop, which you can bring about by stopping a space.",
)

# Monotonic.
STALE_AFTER_S = 10.0
# A real supply's voltages never repeat to the last digit for this long.
FROZEN_AFTER_S = 20.0
# Nor for this long, and a gateway's cache may be renewed a little sooner than the above.
_CACHED_AFTER_S = 5.0
# A flaky meter raises one alarm, not one for each time that it drops out.
_BELIEVED_FOR_S = 10.0
# A meter that has shown one step wrongly gets a second, and must pass it within this long.
RETEST_WITHIN_S = 20.0
# Site time. One that is not believed is tested this often, in case it has been repaired.
_RETEST_EVERY_S = 3600.0
# Monotonic. A step is still judged if a car's first sample is this late.
_SAMPLED_WITHIN_S = 15.0
# No fuse carries this many times its rating for as long as a reading takes.
_ABSURD_OVERLOAD = 10
_EXPORTS_TOO_MUCH = "it shows more export than the fuse allows, as if it were connected backwards"
_DOUBTS_KEY = "meter_doubts/"


class CarLoad(NamedTuple):
    """The cars' current on each line."""

    # As the points last measured it. None while a point that may be drawing cannot be read.
    measured_a: Currents | None
    # As much of it as is booked, and the most that it can be by now.
    reported_a: Currents
    most_a: Currents
    # Of the first, the part at points that answer.
    sure_a: Currents
    booked_a: Currents
    # The lines on which a device has yet to have its turn.
    unpolled: frozenset[int]
    # Those on which one may still feed cars that nothing is known of.
    unread: frozenset[int]
    # A charger says that a car has started, and no sample has shown its current yet.
    lacks_a_car: bool


class _Retest(NamedTuple):
    """One line is held a step below what its cars draw, which tests the meter again."""

    line: int
    limit_a: float
    until_s: float
    # As it stood when the test began.
    verdict: str


class MeteredSupply:
    def __init__(
        self,
        site: Site,
        meter: Meter,
        car_load: Callable[[], CarLoad],
        alarms: Alarms,
        stored: Mapping[str, Any],
        record: Callable[[StoredValue], None],
        now: Now,
    ) -> None:
        self.meter, self._site, self._alarms = meter, site, alarms
        self._car_load, self._record = car_load, record
        self._may_be_cached = any(b.is_modbus_tcp for b in site.buses if b.name == meter.bus)
        self.lines = {line: Headroom(site, meter) for line in LINES}
        # What the meter last showed and was believed; negative while a line exports.
        self.currents_a: Currents | None = None
        self.trouble = "not polled yet"
        # The last reading would lower a limit, and counts only if the next one bears it out.
        self.needs_second_look = False
        self._last: MeterReading | None = None
        self._last_a: Currents | None = None
        self._believed_s = self._changed_s = self._read_s = now.mono_s
        self._fallen_back_s: float | None = None
        # With no car on the fallback limit, no step could clear a doubt, so a restart does.
        kept = stored.get(_DOUBTS_KEY + meter.name, ())
        kept = kept if site.cars_within(meter.fallback_limit_a) else ()
        self._test = StepTest({n: Doubt(Mistake(m), words, steps) for n, m, words, steps in kept})
        self._saved_doubts = dict(self._test.doubts)
        self._retest: _Retest | None = None
        self._retested_s = now.site_s
        self._lacks_a_car_since_s = inf

    def observe(self, observation: MeterReading | Miss, now: Now) -> bool:
        """Returns whether a limit has changed."""
        was_looking, self.needs_second_look = self.needs_second_look, False
        if isinstance(observation, Miss):
            self.trouble = self._test.verdict or observation.reason
            return False
        self._read_s = now.mono_s
        if observation != self._last:
            self._last, self._changed_s = observation, now.mono_s
        absurdity, cars = self._absurdity(observation, now), self._car_load()
        backwards = [] if absurdity else self._lines_backwards(observation)
        if (absurdity or backwards) and not was_looking and self.currents_a is not None:
            self.needs_second_look = True
            return False
        retest = self._retest
        if absurdity:
            self._test.forget()
            self._retest = None
        else:
            self._test_against_cars(observation, cars, backwards, now)
        self.trouble = self._test.verdict or absurdity or (_EXPORTS_TOO_MUCH if backwards else "")
        if self.trouble:
            return self._fall_back(now) or retest != self._retest
        return self._believe(observation, cars, now, was_looking) or retest != self._retest

    def _believe(self, reading: MeterReading, cars: CarLoad, now: Now, is_second: bool) -> bool:
        self._believed_s = now.mono_s
        # Exports count by their power alone, so that reactive current is never taken for room.
        # The cars' steps test only the power, so a current that is far below it is not believed.
        shown_a = tuple(
            max(abs(current_a), power_w / voltage_v - 1) if power_w >= 0 else power_w / voltage_v
            for voltage_v, current_a, power_w in zip(*reading[1:], strict=True)
        )
        last_a, self._last_a = self._last_a or shown_a, shown_a
        self.currents_a = tuple(map(min, shown_a, last_a))
        changed = False
        for index, (line, headroom) in enumerate(self.lines.items()):
            reported_a = cars.reported_a[index]
            if shown_a[index] > last_a[index] and headroom.would_fall(shown_a[index], reported_a):
                self.needs_second_look = not is_second
            if line in cars.unread:
                headroom.prolong_start(now.site_s)
            # At a start, cars that are found on would be taken for the building.
            if headroom.is_known or line not in cars.unpolled:
                # The first limit is a rise, so it goes by the higher of the two readings.
                supply_a = (min if headroom.is_known else max)(shown_a[index], last_a[index])
                sample = Sample(
                    now.mono_s,
                    supply_a,
                    reported_a,
                    cars.most_a[index],
                    cars.sure_a[index],
                )
                changed |= headroom.take(sample, now.site_s)
        return changed

    def _test_against_cars(
        self, reading: MeterReading, cars: CarLoad, backwards: list[int], now: Now
    ) -> None:
        test, measured_a = self._test, cars.measured_a
        since_s = min(self._lacks_a_car_since_s, now.mono_s) if cars.lacks_a_car else inf
        self._lacks_a_car_since_s = since_s
        if measured_a is None or now.mono_s - since_s > _SAMPLED_WITHIN_S:
            test.forget()
        elif not cars.lacks_a_car:
            for line in backwards:
                if measured_a[line - 1]:
                    # The fallback will hide this again, so it counts as a wrong step.
                    test.doubts.setdefault(line, Doubt(Mistake.BACKWARDS, _EXPORTS_TOO_MUCH, 1))
            # Active current, since a car's adds to that whatever else the building draws.
            active_a = tuple(map(truediv, reading.powers_w, reading.voltages_v))
            test.take(now.site_s / self._site.speed, measured_a, active_a)
        self._review_retest(measured_a, now)
        if test.doubts != self._saved_doubts:
            self._saved_doubts = dict(test.doubts)
            rows = [[line, *doubt] for line, doubt in test.doubts.items()]
            self._record(StoredValue(_DOUBTS_KEY + self.meter.name, rows or None))

    def _review_retest(self, measured_a: Currents | None, now: Now) -> None:
        test, retest = self._test, self._retest
        if retest:
            # Other cars may keep moving for a while, and no step is judged until they are still.
            is_over = now.mono_s >= retest.until_s + RETEST_WITHIN_S * test.is_watching
            if is_over and retest.line in test.doubts:
                test.convict()
            if is_over or retest.line not in test.doubts or retest.verdict != test.verdict:
                self._retest = None
        elif measured_a:
            # Up to the fallback limit nothing is at risk, and the next step can be waited for.
            above_a = self.meter.fallback_limit_a
            if test.verdict:
                is_due = abs(now.site_s - self._retested_s) >= _RETEST_EVERY_S
                above_a = LEAST_STEP_A if is_due else inf
            if line := next((n for n in test.doubts if measured_a[n - 1] > above_a), None):
                limit_a = self.lines[line].whole(measured_a[line - 1] - LEAST_STEP_A - 1)
                self._retest = _Retest(line, limit_a, now.mono_s + RETEST_WITHIN_S, test.verdict)
                self._retested_s = now.site_s

    def review(self, now: Now) -> None:
        """To be called at least once a second."""
        if now.mono_s - self._believed_s > STALE_AFTER_S:
            self._fall_back(now)
        if now.mono_s - self._read_s > STALE_AFTER_S:
            self._test.forget()
            self._retest = None
        if self._fallen_back_s is not None and now.mono_s - self._fallen_back_s > _BELIEVED_FOR_S:
            self._fallen_back_s = None
            self._alarms.set(_UNTRUSTED, self.meter.name, on=False, now_s=now.site_s)

    def profile(self, line: int, now: Now) -> list[LimitStep]:
        if not self.lines[line].is_known:
            # Until the first reading nobody is started, and nobody who is found on is stopped.
            return [LimitStep(now.site_s, self._car_load().booked_a[line - 1])]
        steps = self.lines[line].profile(now.site_s)
        if self._retest and self._retest.line == line:
            return [LimitStep(now.site_s, min(steps[0].limit_a, self._retest.limit_a))]
        return steps

    def redate(self, jump_s: float) -> None:
        self._test.forget()
        for headroom in self.lines.values():
            headroom.redate(jump_s)

    @property
    def is_at_rest(self) -> bool:
        """Whether more readings of an unchanged supply can change nothing."""
        has_fallen_back, cars = self._fallen_back_s is not None, self._car_load()
        if bool(self.trouble) != has_fallen_back or self.needs_second_look:
            return False
        if self.trouble and self.currents_a is not None:
            return False
        if not self._test.is_at_rest(cars.measured_a) or self._retest:
            return False
        return self.currents_a in (None, self._last_a) and all(
            headroom.is_known
            and not headroom.is_unsure
            and (headroom.last is None or headroom.last.cars_a == reported_a)
            for headroom, reported_a in zip(self.lines.values(), cars.reported_a, strict=True)
        )

    def _fall_back(self, now: Now) -> bool:
        self._fallen_back_s, self.currents_a, self._last_a = now.mono_s, None, None
        detail = self.trouble or "its bus is stuck"
        self._alarms.set(_UNTRUSTED, self.meter.name, on=True, now_s=now.site_s, detail=detail)
        changed, limit_a = False, self.meter.fallback_limit_a
        for headroom in self.lines.values():
            headroom.forget()
            changed |= headroom.offer(limit_a, limit_a, now.site_s)
        return changed

    def _lines_backwards(self, reading: MeterReading) -> list[int]:
        lines = zip(LINES, reading.currents_a, reading.powers_w, strict=True)
        limit_a = self.meter.supply_limit_a
        return [
            line for line, current_a, power_w in lines if power_w < 0 and abs(current_a) > limit_a
        ]

    def _absurdity(self, reading: MeterReading, now: Now) -> str:
        nominal_v, limit_a = self._site.voltage_v, self.meter.supply_limit_a
        for line, voltage_v, current_a, power_w in zip(LINES, *reading[1:], strict=True):
            shows = f"line {line} shows {voltage_v:.4g} V, {current_a:.4g} A and {power_w:.5g} W"
            if not (
                nominal_v / 2 < voltage_v < nominal_v * 1.5
                and abs(current_a) < _ABSURD_OVERLOAD * limit_a
                and isfinite(power_w)
                and abs(power_w) <= 2 * voltage_v * (abs(current_a) + self._site.least_a)
            ):
                return shows
        if self._may_be_cached and now.mono_s - self._changed_s > _CACHED_AFTER_S:
            return (
                "it repeats one reading, as if its gateway were in the storage mode, with a cache"
            )
        if now.mono_s - self._changed_s > FROZEN_AFTER_S:
            return "it keeps repeating one reading"
        return ""
