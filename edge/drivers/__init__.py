"""One file for each kind of device."""

from edge.clock import Clock
from edge.drivers.interfaces import Switch
from edge.drivers.master import MasterDriver
from edge.site.model import Site


def drivers_on(bus_name: str, site: Site, clock: Clock) -> list[Switch]:
    return [MasterDriver(master, clock) for master in site.masters if master.bus == bus_name]
