"""A slave: two points, and a short lease on its master."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from firmware_protocol import registers as layout
from firmware_protocol.registers import Detail, Reading
from hil.devices.outlet import Outlet
from hil.devices.updater import Quirk, Updater
from hil.model.timeline import Timeline

HARDWARE = 2
# From a new wish at the master until the relays have moved and the current has been measured.
SETTLE_S = 0.05
_MOST_ENERGY_DAWH = 0xFFFF


@dataclass
class _Memory:
    """What a slave knows of one point. A boot wipes it."""

    seen_plugs: int = -1
    plugs: int = 0
    plugged_s: float = 0.0
    counter_at_plug_wh: int = 0
    requests: int = 0
    energy_dawh: int = 0
    due_after_plug_s: int = 0


class Slave:
    def __init__(self, outlets: Sequence[Outlet], timeline: Timeline) -> None:
        self.outlets = outlets
        self._timeline = timeline
        self.on_change: Callable[[], None] = lambda: None
        self.running = self.hears_master = True
        self.boots = 0
        # The wish for its points that it last carried out; None once it has let go by itself.
        self.applied: int | None = 0
        self._memories = [_Memory() for _ in outlets]
        self._zeros_wh = [0.0 for _ in outlets]
        self._lease_version = 0
        self.updater = Updater(HARDWARE, timeline)
        self.updater.power_off, self.updater.power_on = self.power_off, self.boot
        for index, outlet in enumerate(outlets):
            outlet.on_change = partial(self._notice, index)

    def apply(self, wish: int) -> None:
        quirk = self.updater.firmware.quirk
        if self.running and self.hears_master and quirk != Quirk.DEAF:
            self.applied = wish
            for index, outlet in enumerate(self.outlets):
                outlet.drive(closed=bool(wish >> index & 1) or quirk == Quirk.CLOSES)
            self.on_change()

    def set_contact(self, *, hears_master: bool) -> None:
        if hears_master != self.hears_master:
            self.hears_master = hears_master
            # A hung slave's watchdog runs on, whatever happens on its cable.
            if self.running:
                self._restart_lease()
            self.on_change()

    def hang(self) -> None:
        """Dies with its relays as they are, until its watchdog drops them."""
        if self.running:
            self.running = False
            self.updater.stop()
            if self.hears_master:
                self._restart_lease()
            self.on_change()

    def power_off(self) -> None:
        self.running = False
        self.updater.stop()
        self._let_go()

    def boot(self, *, keeps_counters: bool = True) -> None:
        self.power_off()
        if not keeps_counters:
            self._zeros_wh = [outlet.energy_wh + outlet.miscounted_wh for outlet in self.outlets]
        self.updater.boot()
        self.running = self.updater.firmware.quirk != Quirk.HANG
        self.boots += 1
        self._memories = [
            _Memory(counter_at_plug_wh=self.counter_wh(index)) for index in range(len(self.outlets))
        ]
        for index in range(len(self.outlets)):
            self._notice(index)

    def reading(self, index: int, change: int) -> Reading:
        outlet = self.outlets[index]
        car, current_da = outlet.car, round(outlet.reading_a * 10)
        return Reading(
            car is not None, outlet.asks, outlet.driven, change, current_da, self.counter_wh(index)
        )

    def version(self, index: int) -> tuple[int, int, int]:
        """Differs whenever the point's detail does."""
        memory = self._memories[index]
        return self.boots, memory.plugs, memory.requests

    def detail(self, index: int, point: int, change: int, boot_id: int) -> Detail:
        memory = self._memories[index]
        plugged_for_s = int(self._timeline.site_s - memory.plugged_s) if memory.plugs else 0
        return Detail(
            point=point,
            change=change,
            slave_boots=self.boots & 0xFF,
            plugs=memory.plugs & 0xFF,
            requests=memory.requests & 0xFF,
            counter_at_plug_wh=memory.counter_at_plug_wh,
            plugged_for_s=plugged_for_s,
            energy_dawh=memory.energy_dawh,
            due_after_plug_s=memory.due_after_plug_s,
            boot_id=boot_id,
        )

    def counter_wh(self, index: int) -> int:
        return self.outlets[index].counter_wh(self._zeros_wh[index]) % layout.COUNTER_WRAP_WH

    def _notice(self, index: int) -> None:
        outlet, memory, now_s = self.outlets[index], self._memories[index], self._timeline.site_s
        if self.running and outlet.car and outlet.plugs != memory.seen_plugs:
            memory.seen_plugs = outlet.plugs
            memory.plugs += 1
            memory.plugged_s, memory.counter_at_plug_wh = now_s, self.counter_wh(index)
            memory.energy_dawh = memory.due_after_plug_s = 0
            visit = outlet.car.visit
            # The driver is there to press the buttons only on arrival.
            if now_s - visit.arrival_s < 1:
                memory.requests += 1
                if visit.announced_kwh is not None:
                    energy_dawh = round(visit.announced_kwh * 100)
                    memory.energy_dawh = min(max(1, energy_dawh), _MOST_ENERGY_DAWH)
                if visit.announced_due_s is not None:
                    memory.due_after_plug_s = max(1, round(visit.announced_due_s - now_s))
        self.on_change()

    def _restart_lease(self) -> None:
        self._lease_version += 1
        if not (self.running and self.hears_master):
            self._timeline.after(layout.SLAVE_LEASE_S, partial(self._lapse, self._lease_version))

    def _lapse(self, version: int) -> None:
        if version == self._lease_version and not (self.running and self.hears_master):
            self._let_go()

    def _let_go(self) -> None:
        self.applied = None
        for outlet in self.outlets:
            outlet.drive(closed=False)
        self.on_change()
