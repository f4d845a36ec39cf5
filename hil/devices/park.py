"""The emulated park: a site's devices, and the cars that come and go."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from math import inf
from typing import Protocol

from edge.errors import InputError
from edge.site.firmware import trusted_keys
from edge.site.model import Site
from firmware_protocol.modbus import Reply, Request
from hil.devices.building import Building
from hil.devices.car import EmulatedCar
from hil.devices.charger.charger import EmulatedCharger
from hil.devices.charger.quirks import Quirks
from hil.devices.master import EmulatedMaster
from hil.devices.meter import EmulatedMeter
from hil.devices.outlet import Outlet
from hil.devices.wallbox import EmulatedWallbox
from hil.model.timeline import Timeline
from hil.model.visit import Visit
from hil.referee.flows import Referee


class ModbusDevice(Protocol):
    address: int

    @property
    def has_news(self) -> bool:
        """Something has changed that no poll has fetched."""

    def handle(self, request: Request) -> Reply | None:
        """None for no answer."""


class EmulatedPark:
    def __init__(self, site: Site, visits: Sequence[Visit], timeline: Timeline) -> None:
        """`visits` are in order of arrival."""
        self.site, self.timeline = site, timeline
        self.referee = Referee()
        self.outlets = {
            space: Outlet(point, site.voltage_v, timeline, self.referee)
            for space, point in site.points.items()
        }
        self.masters: dict[str, EmulatedMaster] = {}
        self.buses: dict[str, list[ModbusDevice]] = {bus.name: [] for bus in site.buses}
        keys: list[bytes] = []
        # A replay needs no key, and a daemon that cannot read one says so itself.
        with suppress(InputError):
            keys = trusted_keys(site.firmware)
        for serial, master in enumerate(site.masters, 1001):
            outlets = [self.outlets[space] for space in master.spaces]
            device = EmulatedMaster(master.address, master.line, serial, outlets, timeline)
            for updater in device.updates.updaters:
                updater.keys = keys
            self.masters[master.name] = device
            self.buses[master.bus].append(device)
        self.wallboxes: dict[str, EmulatedWallbox] = {}
        for box in site.wallboxes:
            emulated = EmulatedWallbox(
                box.address, self.outlets[box.space], site.voltage_v, timeline
            )
            self.wallboxes[box.name] = emulated
            self.buses[box.bus].append(emulated)
        self.chargers: dict[str, EmulatedCharger] = {}
        for each in site.chargers:
            outlets = [self.outlets[space] for space in each.spaces]
            charger = EmulatedCharger(each.id, outlets, site.voltage_v, timeline)
            charger.quirks = Quirks(forgets_profiles_offline=each.when_silent == "full")
            self.chargers[each.id] = charger
        self.building = Building(timeline)
        self.meter: EmulatedMeter | None = None
        if site.meter:
            self.meter = EmulatedMeter(
                site.meter.address,
                self.building,
                list(self.outlets.values()),
                site.voltage_v,
                timeline,
            )
            self.buses[site.meter.bus].append(self.meter)
        self._visits = visits
        self.arrived = 0
        self._expect_next()

    @property
    def with_news(self) -> list[ModbusDevice]:
        return [device for devices in self.buses.values() for device in devices if device.has_news]

    @property
    def is_done(self) -> bool:
        """Every car has come, and is charged or gone."""
        return self.arrived == len(self._visits) and not any(
            outlet.car and outlet.car.needs_wh > 0 for outlet in self.outlets.values()
        )

    def set_power(self, *, on: bool) -> None:
        for outlet in self.outlets.values():
            outlet.blacked_out = not on
            outlet.update()
        for master in self.masters.values():
            for slave in master.slaves:
                (slave.boot if on else slave.power_off)()
            (master.boot if on else master.halt)()
        for box in self.wallboxes.values():
            (box.boot if on else box.halt)()
        for charger in self.chargers.values():
            (charger.boot if on else charger.halt)()

    def _expect_next(self) -> None:
        if self.arrived < len(self._visits):
            self.timeline.at(self._visits[self.arrived].arrival_s, self._arrive)

    def _arrive(self) -> None:
        visit = self._visits[self.arrived]
        self.arrived += 1
        outlet = self.outlets[visit.space]
        car = EmulatedCar(visit)
        outlet.plug(car)
        if visit.departure_s < inf:
            self.timeline.at(visit.departure_s, partial(_leave, outlet, car))
        if visit.habits.heating_kwh:
            heats_s = max(visit.arrival_s, visit.due_s - visit.habits.heating_ahead_s)
            self.timeline.at(heats_s, partial(_heat, outlet, car))
        self._expect_next()


def _heat(outlet: Outlet, car: EmulatedCar) -> None:
    if outlet.car is car:
        outlet.settle()
        car.needs_wh += car.habits.heating_kwh * 1000
        outlet.update()


def _leave(outlet: Outlet, car: EmulatedCar) -> None:
    if outlet.car is car:
        outlet.unplug()
