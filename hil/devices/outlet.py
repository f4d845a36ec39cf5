"""The power side of a point: a relay, whatever car is plugged in, and the current between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from edge.site.model import Site
from hil.model.timeline import Timeline
from hil.model.visit import Visit
from hil.referee.trace import Referee


@dataclass
class EmulatedCar:
    visit: Visit
    # Charging time until it stops by itself.
    needs_s: float
    # It ignores this many closings of the relay.
    sleeps_through: float = 0
    # It waits this long after the relay closes before it draws.
    start_delay_s: float = 0
    # It keeps asking for power when it is full.
    always_asks: bool = False

    @property
    def asks(self) -> bool:
        return self.always_asks or (self.needs_s > 0 and not self.sleeps_through)


class Outlet:
    def __init__(
        self, space: str, site: Site, timeline: Timeline, referee: Referee, unbidden: Referee
    ) -> None:
        self.space = space
        self.kw, self._current_a = site.point_kw, site.point_current_a
        self._timeline, self._referee, self._unbidden = timeline, referee, unbidden
        # The device that this point belongs to learns of every change through this.
        self.on_change: Callable[[], None] = lambda: None
        self.car: EmulatedCar | None = None
        self.plugs = self.closings = 0
        self.driven = self.welded = self.stuck_open = self.blacked_out = False
        self.flowing = False
        self._live_since_s: float | None = None
        self._flowed_s = self._settled_s = 0.0
        self._version = 0

    @property
    def current_a(self) -> float:
        return self._current_a if self.flowing else 0.0

    @property
    def energy_wh(self) -> float:
        """All that has ever flowed here."""
        running_s = self._timeline.site_s - self._settled_s if self.flowing else 0.0
        return (self._flowed_s + running_s) * self.kw / 3.6

    def plug(self, car: EmulatedCar) -> None:
        self.unplug()
        self.car = car
        self.plugs += 1
        self.update()

    def unplug(self) -> None:
        self.settle()
        self.car = None
        self.update()

    def drive(self, *, closed: bool) -> None:
        if closed != self.driven:
            self.driven = closed
            self.closings += closed
            if self.car and self.car.sleeps_through and not closed:
                self.car.sleeps_through -= 1
            self.update()

    def settle(self) -> None:
        """Brings the car's need up to date; called before the need is changed from outside."""
        now_s = self._timeline.site_s
        if self.flowing and self.car:
            self._flowed_s += now_s - self._settled_s
            self.car.needs_s -= now_s - self._settled_s
        self._settled_s = now_s

    def update(self) -> None:
        """Works out whether current flows; called after any attribute has been changed."""
        self.settle()
        now_s, car = self._timeline.site_s, self.car
        self._version += 1
        closed = self.welded or (self.driven and not self.stuck_open)
        flows = False
        if car is None or not closed or self.blacked_out:
            self._live_since_s = None
        else:
            self._live_since_s = now_s if self._live_since_s is None else self._live_since_s
            ready_s = self._live_since_s + car.start_delay_s
            if now_s < ready_s:
                self._timeline.at(ready_s, self.update)
            elif car.needs_s > 0 and not car.sleeps_through:
                flows = True
                self._timeline.at(now_s + car.needs_s, partial(self._fill, self._version))
        self.flowing = flows
        self._referee.note(self.space, now_s, flowing=flows)
        self._unbidden.note(self.space, now_s, flowing=flows and not self.driven)
        self.on_change()

    def _fill(self, version: int) -> None:
        if version == self._version and self.car:
            self.settle()
            self.car.needs_s = 0
            self.update()
