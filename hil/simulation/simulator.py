"""Joins the real controller, drivers and bus logic to the emulated park, in virtual time."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from functools import reduce
from math import inf
from typing import Any, Protocol

from edge.control.controller import Controller
from edge.control.order_fields import LEAST_ENERGY_KWH, MOST_AHEAD_DAYS, MOST_ENERGY_KWH
from edge.control.orders import apply_order
from edge.devices.modbus.catalog import drivers_on
from edge.devices.modbus.link import Link
from edge.devices.modbus.poller import Poller
from edge.devices.traits import traits_of
from edge.model.alarms import AlarmKind
from edge.model.clock import Now, iso
from edge.model.plan import Plan, Policy
from edge.model.records import Memory, Record, Renaming, StoredValue
from edge.model.reports import Observation, Wish
from edge.model.stay import Stay
from edge.site.model import Bus, Site
from edge.stays.renaming import follow_names
from firmware_protocol.registers import COUNTER_WRAP_WH
from hil.devices.car import EmulatedCar
from hil.devices.gateway import wire_for
from hil.devices.park import EmulatedPark, ModbusDevice
from hil.faults.fault import Fault, RigParts
from hil.faults.script import Script
from hil.model.demand import Demand
from hil.model.timeline import Timeline
from hil.model.visit import Visit
from hil.referee.figures import Figures, figures
from hil.referee.flows import Flow
from hil.referee.trace import Stretch, trace_of
from hil.simulation.virtual_bus import DirectLink, SwitchedLink, VirtualPort, framed_link
from hil.simulation.virtual_network import VirtualNetwork

# A replay gives up on cars that get nothing for this long after all else has happened.
_HOPELESS_AFTER_S = 8 * 86400
# News that no poll has fetched by then is under a device that cannot be reached.
_NEWS_FETCHED_WITHIN_S = 15.0
_DEVICES_A_LOOK = 16


class SimulatedService(Protocol):
    """A part of the daemon that runs beside the controller, such as the firmware manager."""

    def start(self) -> None:
        """Called whenever the server has started, with a new controller and new pollers."""

    def is_at_rest(self) -> bool:
        """Whether polls may be skipped."""


class Simulation:
    """With `framed`, every exchange is encoded and crosses the wire, where faults can get at it."""

    def __init__(
        self,
        site: Site,
        visits: Sequence[Visit],
        policy: Policy,
        *,
        framed: bool = False,
        faults: Sequence[Fault] = (),
        demands: Sequence[Demand] = (),
    ) -> None:
        self.site = site = replace(site, clock=None)
        self.timeline = Timeline(Now(visits[0].arrival_s if visits else 0.0, 0.0))
        self.park = EmulatedPark(site, visits, self.timeline)
        self.park.building.follow(demands)
        self._policy = policy
        # It may be turned off once no fault acts on a wire any more, which makes polls cheaper.
        self.is_framed = framed or bool(faults)
        self._buses = [_sharing_time(bus, len(site.buses)) for bus in site.buses]
        self.wires = {
            bus.name: wire_for(bus, self.park.buses[bus.name], self.timeline) for bus in self._buses
        }
        self.ports = {name: VirtualPort(wire, self.timeline) for name, wire in self.wires.items()}
        # What a daemon would have stored.
        self.stays: dict[int, Stay] = {}
        self.values: dict[str, Any] = {}
        self.on_record: Callable[[Record], None] = self._store
        # Polls come often enough that a point's counter cannot go all the way round between two.
        self._longest_skip_s = COUNTER_WRAP_WH * 3.6 / site.point_kw / 4
        self._site_edits: list[Callable[[Site], Site]] = []
        self._announced: dict[str, EmulatedCar] = {}
        self._turns_owed = 0
        self._polled_s = self.timeline.site_s
        self._news_since_s: dict[ModbusDevice, float] = {}
        self._restarting = False
        self._services: list[SimulatedService] = []
        self.network: VirtualNetwork | None = None
        if site.chargers:
            self.network = VirtualNetwork(self.park, self.timeline, self._record)
        self._boot_server()
        self.parts = RigParts(self.park, self.wires, self.ports, self)
        self._script = Script(self.parts, faults)

    def attach(self, service: SimulatedService) -> None:
        self._services.append(service)
        service.start()

    def crash_server(self, *, loses_power: bool = False) -> None:
        self.server_is_up = self._restarting = False
        if self.network:
            self.network.stop()
            if loses_power:
                self.network.lose_power()

    def start_server(self) -> None:
        """Restarts from what was stored. A fault may call this in the middle of an exchange."""
        self.crash_server()
        self._restarting = True

    def edit_site_file(self, edit: Callable[[Site], Site]) -> Callable[[], None]:
        def undo() -> None:
            self._site_edits.remove(edit)
            self._reload()

        self._site_edits.append(edit)
        self._reload()
        return undo

    def _reload(self) -> None:
        if self.server_is_up:
            if self.network and self.network.central:
                self.network.central.prepare_to_stop()
            self.controller.prepare_to_stop(self.timeline.now())
            self.start_server()
            self._take(self.controller.take_records())

    def _memory(self) -> Memory:
        return Memory(
            open_stays=tuple(copy(s) for s in self.stays.values() if s.departure_s is None),
            values=dict(self.values),
            finished_stays=tuple(s for s in self.stays.values() if s.departure_s is not None),
            last_stay_id=max(self.stays, default=0),
        )

    def _boot_server(self) -> None:
        site = reduce(lambda site, edit: edit(site), self._site_edits, self.site)
        for change in follow_names(site, self._memory()):
            self._store(change)
        memory = self._memory()
        # By the server's name for its space.
        self._without_keypad = {b.space: self.park.wallboxes[b.name].outlet for b in site.wallboxes}
        for each in site.chargers:
            outlets = (connector.outlet for connector in self.park.chargers[each.id].connectors)
            self._without_keypad |= zip(each.spaces, outlets, strict=False)
        self.controller = Controller(site, traits_of(site), self.timeline.now(), memory)
        self.pollers = {
            bus.name: Poller(
                bus.name,
                self._link(bus),
                drivers_on(bus.name, site, self.timeline, memory.values),
                self,
                self.timeline,
            )
            for bus in self._buses
        }
        self.server_is_up, self._restarting = True, False
        if self.network:
            self.network.start(site, memory, self)
        for service in self._services:
            service.start()

    def wish(self, device: str) -> Wish | None:
        return self.controller.wish(device, self.timeline.now())

    def wants_wake_up(self, device: str) -> bool:
        return self.controller.wants_wake_up(device)

    def observe(self, observation: Observation) -> None:
        if self.server_is_up:
            self.controller.observe(observation, self.timeline.now())
        self.step()

    def observe_all(self, observations: Sequence[Observation]) -> None:
        for observation in observations:
            self.controller.observe(observation, self.timeline.now())
        self.step()

    def set_alarm(self, kind: AlarmKind, subject: str = "", *, on: bool, detail: str = "") -> None:
        self.controller.alarms.set(kind, subject, on=on, now_s=self.timeline.site_s, detail=detail)

    def hurried(self) -> Sequence[str]:
        return self.controller.hurried

    def step(self) -> None:
        if not self.server_is_up:
            return
        controller, now = self.controller, self.timeline.now()
        self._take(controller.step(now))
        if controller.needs_plan:
            search = self._plan(now).search
            # As in the daemon, the first answer has been acted on before a search finds more.
            if search and search.run():
                self._plan(now)
        if self.network and controller.hurried:
            self.network.wake()

    def _plan(self, now: Now) -> Plan:
        plan = self._policy.plan(self.controller.snapshot(now))
        self.controller.follow(plan)
        self._take(self.controller.step(now))
        return plan

    def _record(self, record: Record) -> None:
        self.on_record(record)

    def _take(self, records: Sequence[Record]) -> None:
        for record in records:
            self.on_record(record)
            if (
                self.server_is_up
                and isinstance(record, Stay)
                and record.space in self._without_keypad
            ):
                self._announce(record)

    def _announce(self, stay: Stay) -> None:
        """Where the point takes no request, the driver gives it on the page."""
        outlet, now = self._without_keypad[stay.space], self.timeline.now()
        car = outlet.car
        if car is None or stay.departure_s is not None or self._announced.get(outlet.space) is car:
            return
        self._announced[outlet.space] = car
        fields: dict[str, object] = {"action": "request", "space": stay.space}
        if (energy_kwh := car.visit.announced_kwh) is not None:
            fields["energy_kwh"] = min(max(energy_kwh, LEAST_ENERGY_KWH), MOST_ENERGY_KWH)
        if (due_s := car.visit.announced_due_s) is not None:
            due_s = min(max(due_s, now.site_s + 1), now.site_s + MOST_AHEAD_DAYS * 86400 - 1)
            fields["due"] = iso(due_s, self.site.zone)
        if energy_kwh is not None or due_s is not None:
            apply_order(self.controller, fields, now)

    def turn(self) -> None:
        """One turn on each bus, or a short rest if none has anything to do."""
        if self._restarting:
            self._boot_server()
        rest_s = 0.1 if self.pollers else self._rest_without_buses_s()
        for poller in self.pollers.values():
            if self.server_is_up:
                rest_s = min(rest_s, poller.turn())
        if rest_s > 0:
            self.timeline.run_until(self.timeline.mono_s + rest_s)
            self.step()

    def _rest_without_buses_s(self) -> float:
        """The controller's own timers are looked at about once a second."""
        timeline = self.timeline
        is_balanced = self.controller.guard.unbalanced_since_s is None
        return max(0.1, min(timeline.next_mono_s - timeline.mono_s, 1.0 * is_balanced))

    def run_for(self, duration_s: float) -> None:
        """Leaves out no poll."""
        end_s = self.timeline.mono_s + duration_s
        while self.timeline.mono_s < end_s:
            self.turn()

    def run(
        self,
        until_s: float = inf,
        *,
        on_skip: Callable[[], None] = lambda: None,
        give_up_after_s: float = _HOPELESS_AFTER_S,
    ) -> None:
        """Until that site time, or else until the last car is charged or gone.

        Whenever polls could change nothing, it skips to the next event.
        """
        timeline, last_event_s = self.timeline, self.timeline.site_s
        skipped_from_s = inf
        while timeline.site_s < until_s:
            # With no bus to poll, a skip to an event that has changed nothing calls for no turn.
            if self.pollers or timeline.site_s <= skipped_from_s:
                self._take_turns()
            skipped_from_s = inf
            if self._turns_owed > 0 or not self._is_at_rest():
                continue
            if timeline.next_site_s < inf:
                last_event_s = timeline.site_s
            hopeless = timeline.site_s - last_event_s > give_up_after_s
            if until_s == inf and (hopeless or self.park.is_done):
                return
            poll_by_s = self._polled_s + self._longest_skip_s
            timer_s = self.controller.next_timer_s if self.server_is_up else inf
            skipped_from_s = timeline.site_s
            timeline.skip_to(min(until_s, timer_s, poll_by_s))
            if timeline.site_s >= poll_by_s:
                self._polled_s, self._turns_owed = timeline.site_s, len(self.site.bus_switches) + 6
            self.step()
            on_skip()

    def _take_turns(self) -> None:
        """Looking for rest costs as much as there are devices, so a large park looks less often."""
        for _ in range(1 + len(self.site.bus_switches) // _DEVICES_A_LOOK):
            self.turn()
            self._turns_owed -= 1
        self._news_since_s = {
            device: self._news_since_s.get(device, self.timeline.mono_s)
            for device in self.park.with_news
        }

    def flows(self) -> list[Flow]:
        return self.park.referee.flows(self.timeline.site_s)

    def trace(self) -> list[Stretch]:
        return trace_of(self.flows())

    def _is_at_rest(self) -> bool:
        now = self.timeline.now()
        if any(now.mono_s - s < _NEWS_FETCHED_WITHIN_S for s in self._news_since_s.values()):
            return False
        if any(now.mono_s < wire.late_until_s for wire in self.wires.values()):
            return False
        if self._restarting or not self._script.is_calm():
            return False
        if self.network and self.network.is_busy:
            return False
        if self.server_is_up and not (
            self.controller.is_at_rest(now) and all(s.is_at_rest() for s in self._services)
        ):
            return False
        # Last, since it asks every charger.
        return not (self.network and self.network.has_news)

    def _link(self, bus: Bus) -> Link:
        direct = DirectLink(bus, self.wires[bus.name], self.timeline)
        if not self.is_framed:
            return direct
        return SwitchedLink(framed_link(bus, self.ports[bus.name]), direct, lambda: self.is_framed)

    def _store(self, record: Record | Renaming) -> None:
        if isinstance(record, Stay):
            self.stays[record.id] = record
        elif isinstance(record, Renaming):
            for stay in self.stays.values():
                if stay.departure_s is not None:
                    stay.space = record.names.get(stay.space, stay.space)
        elif isinstance(record, StoredValue):
            self.values.pop(record.key, None)
            if record.value is not None:
                self.values[record.key] = record.value


def _sharing_time(bus: Bus, bus_count: int) -> Bus:
    """Buses that really run side by side take turns here, so each is that much faster."""
    return replace(
        bus, baudrate=bus.baudrate * bus_count, reply_timeout_s=bus.reply_timeout_s / bus_count
    )


@dataclass(frozen=True)
class SimulationResult:
    flows: list[Flow]
    figures: Figures


@contextmanager
def _rare_garbage_collection() -> Iterator[None]:
    """A replay makes millions of short-lived tuples, and next to no cycles among them."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def simulate(
    site: Site,
    visits: Sequence[Visit],
    policy: Policy,
    on_progress: Callable[[float], None] = lambda share: None,
    faults: Sequence[Fault] = (),
    demands: Sequence[Demand] = (),
    services: Sequence[Callable[[Simulation], SimulatedService]] = (),
) -> SimulationResult:
    """Replays `visits`, which are in order of arrival."""
    simulation = Simulation(site, visits, policy, faults=faults, demands=demands)
    for make_service in services:
        simulation.attach(make_service(simulation))
    with _rare_garbage_collection():
        simulation.run(on_skip=lambda: on_progress(simulation.park.arrived / max(1, len(visits))))
    flows = simulation.flows()
    return SimulationResult(flows, figures(site, visits, flows))
