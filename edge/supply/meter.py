"""Lets each line's limit follow the building's meter, for as long as that can be believed."""

from collections.abc import Callable
from math import isfinite
from typing import NamedTuple

from edge.model.alarms import AlarmKind, Alarms
from edge.model.clock import Now
from edge.model.plan import LimitStep
from edge.model.reports import MeterReading, Miss
from edge.site.model import LINES, Site
from edge.site.supply import Meter
from edge.supply.headroom import Headroom, Sample

_UNTRUSTED = AlarmKind(
    "meter_untrusted",
    "Meter {subject} is not believed: {detail}. Cars are held to the fallback limit.",
    "Check its power, address and wiring, and the direction of its current transformers.",
)

# Monotonic.
STALE_AFTER_S = 10.0
# A real supply's voltages never repeat to the last digit for this long.
FROZEN_AFTER_S = 20.0
# A flaky meter raises one alarm, not one for each time that it drops out.
_BELIEVED_FOR_S = 10.0
# No fuse carries this many times its rating for as long as a reading takes.
_ABSURD_OVERLOAD = 10


class CarLoad(NamedTuple):
    """The cars on one line."""

    # Their current as last reported, and the most that it can be by now.
    reported_a: float
    most_a: float
    slots_taken: int
    # Every device on the line has had its turn since the buses came up.
    is_polled: bool


class MeteredSupply:
    def __init__(
        self, site: Site, meter: Meter, car_load: Callable[[int], CarLoad], alarms: Alarms, now: Now
    ) -> None:
        self.meter, self._site, self._alarms = meter, site, alarms
        self._usable_a = meter.supply_limit_a - meter.margin_a
        self.lines = {line: Headroom(site, self._usable_a) for line in LINES}
        self._car_load = car_load
        # What the meter last showed and was believed; negative while a line exports.
        self.currents_a: tuple[float, ...] | None = None
        self.trouble = "not polled yet"
        self._last: MeterReading | None = None
        self._believed_s = self._changed_s = now.mono_s
        self._fallen_back_s: float | None = None

    def observe(self, observation: MeterReading | Miss, now: Now) -> bool:
        """Returns whether a limit has changed."""
        if isinstance(observation, Miss):
            self.trouble = observation.reason
            return False
        if observation != self._last:
            self._last, self._changed_s = observation, now.mono_s
        self.trouble = self._objection(observation, now)
        if self.trouble:
            return self._fall_back(now)
        self._believed_s = now.mono_s
        # Exports count by their power alone, so that reactive current is never taken for room.
        self.currents_a = tuple(
            abs(current_a) if power_w >= 0 else power_w / voltage_v
            for voltage_v, current_a, power_w in zip(*observation[1:], strict=True)
        )
        changed = False
        for (line, headroom), supply_a in zip(self.lines.items(), self.currents_a, strict=True):
            cars = self._car_load(line)
            # At a start, cars that are found on would be taken for the building.
            if headroom.is_known or cars.is_polled:
                sample = Sample(now.mono_s, supply_a, cars.reported_a, cars.most_a)
                changed |= headroom.take(sample, now.site_s)
        return changed

    def review(self, now: Now) -> None:
        """To be called at least once a second."""
        if now.mono_s - self._believed_s > STALE_AFTER_S:
            self._fall_back(now)
        elif self._fallen_back_s is not None and now.mono_s - self._fallen_back_s > _BELIEVED_FOR_S:
            self._fallen_back_s = None
            self._alarms.set(_UNTRUSTED, self.meter.name, on=False, now_s=now.site_s)

    def profile(self, line: int, now: Now) -> list[LimitStep]:
        if self.lines[line].is_known:
            return self.lines[line].profile(now.site_s)
        # Until the first reading nobody is started, and nobody who is found on is stopped.
        return [LimitStep(now.site_s, self._car_load(line).slots_taken)]

    def redate(self, jump_s: float) -> None:
        for headroom in self.lines.values():
            headroom.redate(jump_s)

    @property
    def is_at_rest(self) -> bool:
        """Whether more readings of an unchanged supply can change nothing."""
        has_fallen_back = self._fallen_back_s is not None
        return (
            bool(self.trouble) == has_fallen_back
            and (not self.trouble or self.currents_a is None)
            and all(self._is_settled(line) for line in LINES)
        )

    def _is_settled(self, line: int) -> bool:
        headroom = self.lines[line]
        is_current = (
            headroom.last is None or headroom.last.cars_a == self._car_load(line).reported_a
        )
        return headroom.is_known and is_current and not headroom.is_unsure

    def _fall_back(self, now: Now) -> bool:
        self._fallen_back_s, self.currents_a = now.mono_s, None
        detail = self.trouble or "its bus is stuck"
        self._alarms.set(_UNTRUSTED, self.meter.name, on=True, now_s=now.site_s, detail=detail)
        changed, limit_a = False, self.meter.fallback_limit_a
        for headroom in self.lines.values():
            headroom.forget()
            changed |= headroom.offer(limit_a, limit_a, now.site_s)
        return changed

    def _objection(self, reading: MeterReading, now: Now) -> str:
        nominal_v, limit_a = self._site.voltage_v, self.meter.supply_limit_a
        for line, voltage_v, current_a, power_w in zip(LINES, *reading[1:], strict=True):
            shows = f"line {line} shows {voltage_v:.4g} V, {current_a:.4g} A and {power_w:.5g} W"
            if not (
                nominal_v / 2 < voltage_v < nominal_v * 1.5
                and abs(current_a) < _ABSURD_OVERLOAD * limit_a
                and isfinite(power_w)
                and abs(power_w) <= 2 * voltage_v * (abs(current_a) + self._site.point_current_a)
            ):
                return shows
            if power_w < 0 and abs(current_a) > limit_a:
                return f"{shows}, as if it were connected backwards"
        if now.mono_s - self._changed_s > FROZEN_AFTER_S:
            return "it keeps repeating one reading"
        return ""
