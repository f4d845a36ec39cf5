"""Builds the driver for each device on a bus."""

from collections.abc import Callable, Mapping
from typing import Any

from edge.devices.modbus.driver import Driver, MeterDriver, PointDriver
from edge.devices.modbus.heidelberg import HeidelbergDriver
from edge.devices.modbus.master import MasterDriver
from edge.devices.modbus.sdm630 import Sdm630Driver
from edge.model.clock import Clock
from edge.model.restart import RestartState, restart_state_of
from edge.site.model import Site, Wallbox
from edge.site.supply import Meter

# By the `model` key of their tables.
_WALLBOXES: dict[str, Callable[[Wallbox, float, RestartState, Clock], PointDriver]] = {
    "heidelberg": HeidelbergDriver
}
_METERS: dict[str, Callable[[Meter], MeterDriver]] = {"sdm630": Sdm630Driver}


def drivers_on(bus_name: str, site: Site, clock: Clock, stored: Mapping[str, Any]) -> list[Driver]:
    """`stored` are the settings that the last run left."""
    drivers: list[Driver] = [MasterDriver(m, clock) for m in site.masters if m.bus == bus_name]
    for box in site.wallboxes:
        if box.bus == bus_name:
            restart = restart_state_of(box, site, stored, clock.now())
            drivers.append(_WALLBOXES[box.model](box, site.point_current_a, restart, clock))
    if site.meter and site.meter.bus == bus_name:
        drivers.append(_METERS[site.meter.model](site.meter))
    return drivers
