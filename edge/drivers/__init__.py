"""One file for each kind of device."""

from collections.abc import Callable, Mapping
from typing import Any

from edge.clock import Clock
from edge.control.legacy import Legacy, legacy_of
from edge.drivers.heidelberg import HeidelbergDriver
from edge.drivers.interfaces import Driver, Gauge, Switch
from edge.drivers.master import MasterDriver
from edge.drivers.sdm630 import Sdm630Driver
from edge.site.model import Site, Wallbox
from edge.site.supply import Meter

# By the `model` key of their tables.
_WALLBOXES: dict[str, Callable[[Wallbox, float, Legacy, Clock], Switch]] = {
    "heidelberg": HeidelbergDriver
}
_METERS: dict[str, Callable[[Meter], Gauge]] = {"sdm630": Sdm630Driver}


def drivers_on(bus_name: str, site: Site, clock: Clock, stored: Mapping[str, Any]) -> list[Driver]:
    """`stored` are the settings that the last run left."""
    drivers: list[Driver] = [MasterDriver(m, clock) for m in site.masters if m.bus == bus_name]
    for box in site.wallboxes:
        if box.bus == bus_name:
            legacy = legacy_of(box, site, stored, clock.now())
            drivers.append(_WALLBOXES[box.model](box, site.point_current_a, legacy, clock))
    if site.meter and site.meter.bus == bus_name:
        drivers.append(_METERS[site.meter.model](site.meter))
    return drivers
