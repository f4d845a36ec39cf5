"""What the building leaves free on one line, and how many cars may use it."""

from bisect import bisect_right
from collections import deque
from math import inf
from typing import NamedTuple

from edge.model.plan import LimitStep
from edge.site.model import Site

# Monotonic. The meter shows a change within the first; a point's next poll, within the second.
_METER_LAG_S, _POLL_LAG_S = 2.0, 6.0
# Site time. Room must last this long before a car gets it, and then cars return one by one.
_RESTORE_AFTER_S, _RESTORE_EVERY_S = 300.0, 30.0
# A slot returns only with this share of a car's current to spare.
_HYSTERESIS = 0.125


class Sample(NamedTuple):
    mono_s: float
    # At the meter; negative while the line exports.
    supply_a: float
    # The cars' current as the points last reported it, and the most that it can be.
    cars_a: float
    most_cars_a: float


class Headroom:
    def __init__(self, site: Site, usable_a: float) -> None:
        """`usable_a` is the supply's limit less the margin."""
        self._site, self._usable_a = site, usable_a
        self._fallback_a = site.meter.fallback_limit_a if site.meter else 0.0
        self._samples: deque[Sample] = deque(maxlen=256)
        self.building_a: float | None = None
        # Whether further samples of an unchanged building could lower the limit.
        self.is_unsure = False
        # The site time from which each slot may be used, in order. None until the first offer.
        self._slots_s: list[float] | None = None

    @property
    def is_known(self) -> bool:
        return self._slots_s is not None

    @property
    def last(self) -> Sample | None:
        return self._samples[-1] if self._samples else None

    def take(self, sample: Sample, now_s: float) -> bool:
        """Returns whether the profile has changed.

        Meter and points are read at different moments, so a car that starts or stops must not be
        taken for the building. Each estimate is the least that the building can be drawing.
        """
        samples = self._samples
        samples.append(sample)
        while len(samples) > 1 and samples[1].mono_s <= sample.mono_s - _POLL_LAG_S:
            samples.popleft()
        lagging = [s for s in samples if s.mono_s >= sample.mono_s - _METER_LAG_S]
        # And the one before, since the cars may have drawn that until just before the next.
        recent = list(samples)[-len(lagging) - 1 :]
        building_a = sample.supply_a - max(s.most_cars_a for s in recent)
        if samples[0].mono_s <= sample.mono_s - _POLL_LAG_S:
            # A granted car that has not drawn for all this time hides nothing.
            lasting_a = min(s.supply_a for s in samples) - max(s.cars_a for s in samples)
            building_a = max(building_a, lasting_a)
        self.building_a = building_a
        surely_free_a = self._usable_a - max(building_a, sample.supply_a - sample.cars_a)
        spare_a = _HYSTERESIS * self._site.point_current_a
        # What is offered with no reading at all needs nothing to spare.
        rise_to_a = max(surely_free_a - spare_a, min(surely_free_a, self._fallback_a))
        changed = self.offer(self._usable_a - building_a, rise_to_a, now_s)
        self.is_unsure = self._site.cars_within(surely_free_a) < len(self._slots_s or ())
        return changed

    def forget(self) -> None:
        self._samples.clear()
        self.building_a, self.is_unsure = None, False

    def offer(self, fall_to_a: float, rise_to_a: float, now_s: float) -> bool:
        """The limit falls at once, and rises slowly. Returns whether the profile has changed."""
        site = self._site
        room = min(site.cars_within(fall_to_a), site.cars_per_line)
        if self._slots_s is None:
            self._slots_s = [now_s] * room
            return True
        slots_s, before = self._slots_s, len(self._slots_s)
        del slots_s[room:]
        while len(slots_s) < min(room, site.cars_within(rise_to_a)):
            after_last_s = slots_s[-1] + _RESTORE_EVERY_S if slots_s else now_s
            slots_s.append(max(now_s + _RESTORE_AFTER_S, after_last_s))
        return len(slots_s) != before

    def profile(self, now_s: float) -> list[LimitStep]:
        slots_s = self._slots_s or []
        # A clock that is nudged back must not take a slot away again.
        cars = bisect_right(slots_s, now_s)
        slots_s[:cars] = [-inf] * cars
        later = (LimitStep(from_s, n) for n, from_s in enumerate(slots_s[cars:], cars + 1))
        return [LimitStep(now_s, cars), *later]

    def redate(self, jump_s: float) -> None:
        if self._slots_s:
            self._slots_s = [from_s + jump_s for from_s in self._slots_s]
