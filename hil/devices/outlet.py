"""The power side of a point: a relay, whatever car is plugged in, and the current between them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import floor, inf

from edge.site.circuits import Point
from edge.site.model import LINES
from hil.devices.car import EmulatedCar
from hil.model.timeline import Timeline
from hil.referee.flows import Referee


class Outlet:
    def __init__(
        self, point: Point, voltage_v: float, timeline: Timeline, referee: Referee
    ) -> None:
        self.space, self.point = point.space, point
        self._voltage_v, self._timeline, self._referee = voltage_v, timeline, referee
        # The device that this point belongs to learns of every change through this.
        self.on_change: Callable[[], None] = lambda: None
        self.car: EmulatedCar | None = None
        self.plugs = self.closings = 0
        # Zero while the relay is driven open.
        self.offer_a = 0.0
        self.welded = self.stuck_open = self.blacked_out = False
        # On each of the first `phases` terminals.
        self.current_a, self.phases = 0.0, 0
        self.power_w = 0.0
        # A switch in the device may hold a car below its offer.
        self.switch_a = inf
        # Its own readings of current are multiplied by what this gives.
        self.misread: Callable[[], float] | None = None
        # Faults in the device's energy counter: it is off by this much, or shows zero.
        self.miscounted_wh, self.shows_zero = 0, False
        self._live_since_s: float | None = None
        # The offer that the car goes by, which may lag behind a lowered one.
        self._heeded_a, self._heeds_at_s = 0.0, -inf
        self._flowed_wh = self._settled_s = 0.0
        self._version = 0

    @property
    def driven(self) -> bool:
        return self.offer_a > 0

    @property
    def flowing(self) -> bool:
        """Whether a car takes energy."""
        return self.power_w > 0

    @property
    def reading_a(self) -> float:
        return self.current_a * self.misread() if self.misread else self.current_a

    @property
    def line_currents_a(self) -> tuple[float, ...]:
        lines = self.point.lines[: self.phases]
        return tuple(self.current_a if line in lines else 0.0 for line in LINES)

    @property
    def asks(self) -> bool:
        return self.car is not None and self.car.asks(self._timeline.site_s)

    @property
    def energy_wh(self) -> float:
        """All that has ever flowed here."""
        return self._flowed_wh + self.power_w * (self._timeline.site_s - self._settled_s) / 3600

    def counter_wh(self, zero_wh: float) -> int:
        """What a counter shows that stood at zero when this much had flowed."""
        return 0 if self.shows_zero else floor(self.energy_wh - zero_wh + 1e-6) + self.miscounted_wh

    def plug(self, car: EmulatedCar) -> None:
        self.unplug()
        self.car = car
        self.plugs += 1
        self._referee.note_plug(self.space, self._timeline.site_s, is_in=True)
        self.update()

    def unplug(self) -> None:
        self.settle()
        if self.car:
            self._referee.note_plug(self.space, self._timeline.site_s, is_in=False)
        self.car = None
        self.update()

    def drive(self, *, closed: bool) -> None:
        self.offer(self.point.max_a if closed else 0.0)

    def offer(self, offer_a: float) -> None:
        if offer_a == self.offer_a:
            return
        car = self.car
        self.closings += not self.driven
        if car and car.sleeps_through and not offer_a:
            car.sleeps_through -= 1
        if not (car and 0 < offer_a < self._heeded_a):
            self._heeds_at_s = -inf
        elif self._heeded_a == self.offer_a:
            self._heeds_at_s = self._timeline.site_s + car.habits.follow_delay_s
        self.offer_a = offer_a
        self.update()

    def show_fault_state(self) -> None:
        if self.car and self.car.habits.sleeps_deeply:
            self.car.habits = replace(self.car.habits, sleeps_deeply=False)
            self.update()

    def settle(self) -> None:
        """Brings the car's need up to date; called before the need is changed from outside."""
        flowed_wh = self.power_w * (self._timeline.site_s - self._settled_s) / 3600
        self._flowed_wh += flowed_wh
        self._settled_s = self._timeline.site_s
        if self.car:
            self.car.needs_wh -= flowed_wh

    def update(self) -> None:
        """Works out what flows; called after any attribute has been changed."""
        self.settle()
        now_s, car = self._timeline.site_s, self.car
        self._version += 1
        if now_s >= self._heeds_at_s:
            self._heeded_a = self.offer_a
        is_closed = self.welded or (self.driven and not self.stuck_open)
        self.current_a, self.phases, self.power_w = 0.0, 0, 0.0
        if car and is_closed and not self.blacked_out:
            self._feed(car, now_s)
        else:
            self._live_since_s = None
        if car:
            self._update_at(car.next_change_s(now_s))
        self._referee.note(self.space, now_s, self.line_currents_a, self.offer_a, self.power_w)
        self.on_change()

    def _feed(self, car: EmulatedCar, now_s: float) -> None:
        if self._live_since_s is None:
            self._live_since_s = now_s
        ready_s = self._live_since_s + car.habits.start_delay_s
        # Through a weld, a car takes what the point can give.
        wants_a = car.wants_a(min(self._heeded_a or self.point.max_a, self.switch_a), now_s)
        if wants_a and now_s >= ready_s:
            self.current_a, self.phases = wants_a, min(car.visit.phases, len(self.point.lines))
            self.power_w = self._voltage_v * wants_a * self.phases
            level_wh = car.next_level_wh()
            reached_s = now_s + (car.needs_wh - level_wh) * 3600 / self.power_w
            self._timeline.at(reached_s, partial(self._reach, level_wh, self._version))
        else:
            self.current_a, self.phases = car.habits.standby_a, 1
        self._update_at(ready_s)
        self._update_at(self._heeds_at_s)

    def _update_at(self, time_s: float) -> None:
        if self._timeline.site_s < time_s < inf:
            self._timeline.at(time_s, partial(self._update_unless_changed, self._version))

    def _update_unless_changed(self, version: int) -> None:
        if version == self._version:
            self.update()

    def _reach(self, level_wh: float, version: int) -> None:
        if version == self._version and self.car:
            self.settle()
            self.car.needs_wh = level_wh
            self.update()
