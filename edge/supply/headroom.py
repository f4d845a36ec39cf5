"""What the building leaves free on one line, and how much of that the cars may use."""

from collections import deque
from math import floor, inf
from typing import NamedTuple

from edge.model.plan import LimitStep
from edge.site.model import Site
from edge.site.supply import Meter

# Monotonic. The meter shows a change within the first; a point's next poll, within the second.
METER_LAG_S, POLL_LAG_S = 2.0, 6.0
# Site time. Room must last this long before a car gets it, and then cars return one by one.
_RESTORE_AFTER_S, _RESTORE_EVERY_S = 300.0, 30.0
# Room returns only with this share of the greatest offer to spare.
_HYSTERESIS = 0.125


class Sample(NamedTuple):
    mono_s: float
    # At the meter; negative while the line exports.
    supply_a: float
    # The cars' current as the points last reported it, and the most that it can be.
    cars_a: float
    most_cars_a: float
    # The part of it at points that answer.
    sure_cars_a: float


class Headroom:
    def __init__(self, site: Site, meter: Meter) -> None:
        self._site, self._meter = site, meter
        self._usable_a = meter.supply_limit_a - meter.margin_a
        self._spare_a = _HYSTERESIS * max(point.max_a for point in site.points.values())
        self._samples: deque[Sample] = deque(maxlen=256)
        self.building_a: float | None = None
        # Whether further samples of an unchanged building could lower the limit.
        self.is_unsure = False
        # The limit now, then each higher one to come. Empty until the first offer.
        self._steps: list[LimitStep] = []
        # The site time of the first sample since the start.
        self._first_s = inf

    @property
    def is_known(self) -> bool:
        return bool(self._steps)

    @property
    def last(self) -> Sample | None:
        return self._samples[-1] if self._samples else None

    def would_fall(self, supply_a: float, cars_a: float) -> bool:
        return self.is_known and (
            self.whole(self._usable_a - supply_a + cars_a) < self._steps[-1].limit_a
        )

    def take(self, sample: Sample, now_s: float) -> bool:
        """Returns whether the profile has changed.

        Meter and points are read at different moments, so a car that starts or stops must not be
        taken for the building. Each estimate is the least that the building can be drawing.
        """
        samples = self._samples
        samples.append(sample)
        while len(samples) > 1 and samples[1].mono_s <= sample.mono_s - POLL_LAG_S:
            samples.popleft()
        lagging = [s for s in samples if s.mono_s >= sample.mono_s - METER_LAG_S]
        # And the one before, since the cars may have drawn that until just before the next.
        recent = list(samples)[-len(lagging) - 1 :]
        # Bookings alone never take the supply over its limit, so then unused ones hide nothing.
        is_over = sample.supply_a > self._meter.supply_limit_a
        building_a = sample.supply_a - max(s.cars_a if is_over else s.most_cars_a for s in recent)
        if samples[0].mono_s <= sample.mono_s - POLL_LAG_S:
            # Nor does an offer that has been left unused for all this time.
            lasting_a = min(s.supply_a for s in samples) - max(s.cars_a for s in samples)
            building_a = max(building_a, lasting_a)
        self.building_a = building_a
        surely_free_a = self._usable_a - max(building_a, sample.supply_a - sample.cars_a)
        # What is offered with no reading at all needs nothing to spare.
        # A point that is out of reach may have stopped, so its booking is no reason for a rise.
        gained_a = min(surely_free_a, self._usable_a - sample.supply_a + sample.sure_cars_a)
        rise_to_a = max(gained_a - self._spare_a, min(gained_a, self._meter.fallback_limit_a))
        fall_to_a = self._usable_a - building_a
        if not self.is_known:
            # The first limit is a rise too, so an unused offer must not hide the building from it.
            fall_to_a = min(fall_to_a, max(surely_free_a, sample.cars_a))
        changed = self.offer(fall_to_a, rise_to_a, now_s)
        self._first_s = min(self._first_s, now_s)
        if now_s - self._first_s < 2 * POLL_LAG_S * self._site.speed:
            # At a start, cars that have only just stopped may have been taken for the building.
            most_a = max(s.supply_a for s in samples) - min(s.sure_cars_a for s in samples)
            free_a = self.whole(self._usable_a - most_a)
            if self._steps[0].limit_a < free_a <= self.whole(self._usable_a - building_a):
                self._steps, changed = [LimitStep(-inf, free_a)], True
        self.is_unsure = self.whole(surely_free_a) < self._steps[-1].limit_a
        return changed

    def prolong_start(self, now_s: float) -> None:
        if self._first_s > -inf:
            self._first_s = now_s

    def forget(self) -> None:
        self._samples.clear()
        self._first_s = -inf
        self.building_a, self.is_unsure = None, False

    def offer(self, fall_to_a: float, rise_to_a: float, now_s: float) -> bool:
        """The limit falls at once, and rises slowly. Returns whether the profile has changed."""
        most_a, before = self.whole(fall_to_a), self._steps
        steps = [step for step in before if step.limit_a < most_a]
        if len(steps) < len(before) or not before:
            steps.append(LimitStep(before[len(steps)].from_s if before else -inf, most_a))
        top_a = min(most_a, self.whole(rise_to_a))
        while (last := steps[-1]).limit_a < top_a:
            from_s = max(now_s + _RESTORE_AFTER_S, last.from_s + _RESTORE_EVERY_S)
            steps.append(LimitStep(from_s, min(top_a, last.limit_a + self._site.least_a)))
        self._steps = steps
        return steps != before

    def profile(self, now_s: float) -> list[LimitStep]:
        steps = self._steps
        while len(steps) > 1 and steps[1].from_s <= now_s:
            # A clock that is nudged back must not take it away again.
            steps[:2] = [LimitStep(-inf, steps[1].limit_a)]
        return [LimitStep(now_s, steps[0].limit_a), *steps[1:]]

    def redate(self, jump_s: float) -> None:
        self._first_s += jump_s
        self._steps = [LimitStep(from_s + jump_s, limit_a) for from_s, limit_a in self._steps]

    def whole(self, current_a: float) -> float:
        """Whole cars or whole amperes, so that a building's every flicker changes no limit."""
        site = self._site
        limit_a = current_a if site.has_equal_points else floor(current_a)
        return site.usable_a(min(limit_a, site.line_limit_a))
