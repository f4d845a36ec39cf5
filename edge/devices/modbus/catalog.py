"""Builds the driver for each device on a bus, and says what each device does."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from edge.devices.modbus import heidelberg, master
from edge.devices.modbus.driver import Driver, MeterDriver, PointDriver
from edge.devices.modbus.sdm630 import Sdm630Driver
from edge.model.clock import Clock
from edge.model.restart import RestartState, restart_state_of
from edge.model.traits import Traits
from edge.site.circuits import Point
from edge.site.model import Site, Wallbox
from edge.site.supply import Meter


class _WallboxMake(NamedTuple):
    driver: Callable[[Wallbox, Point, RestartState, Clock], PointDriver]
    traits: Callable[[Point], Traits]


# By the `model` key of their tables.
_WALLBOXES = {"heidelberg": _WallboxMake(heidelberg.HeidelbergDriver, heidelberg.traits_of)}
_METERS: dict[str, Callable[[Meter], MeterDriver]] = {"sdm630": Sdm630Driver}


def traits_of(site: Site) -> dict[str, Traits]:
    """For each device on a bus that switches points, by name."""
    return {each.name: master.TRAITS for each in site.masters} | {
        box.name: _WALLBOXES[box.model].traits(site.points[box.space]) for box in site.wallboxes
    }


def drivers_on(bus_name: str, site: Site, clock: Clock, stored: Mapping[str, Any]) -> list[Driver]:
    """`stored` are the values that the last run left."""
    drivers: list[Driver] = [
        master.MasterDriver(
            each,
            site.points[each.spaces[0]].max_a,
            clock,
            restart_state_of(each.name, site, stored, clock.now()).serial,
        )
        for each in site.masters
        if each.bus == bus_name
    ]
    for box in site.wallboxes:
        if box.bus == bus_name:
            restart = restart_state_of(box.name, site, stored, clock.now())
            drivers.append(
                _WALLBOXES[box.model].driver(box, site.points[box.space], restart, clock)
            )
    if site.meter and site.meter.bus == bus_name:
        drivers.append(_METERS[site.meter.model](site.meter))
    return drivers
