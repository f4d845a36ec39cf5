"""One emulated master with its slaves, alone on a wire in virtual time."""

from edge.firmware.direct import update_device
from edge.model.clock import Now
from edge.site.firmware import FirmwareSettings
from edge.site.model import LINES, Site
from firmware_protocol.frames import RTU
from firmware_protocol.sender import Goal
from firmware_protocol.update import MASTER_UNIT, UnitStatus
from hil.devices.park import EmulatedPark
from hil.devices.wire import Wire
from hil.model.small_site import small_site
from hil.model.timeline import Timeline
from hil.simulation.virtual_bus import VirtualPort, framed_link


def updatable_site(firmware: FirmwareSettings, masters: int = 1, spaces: int = 4) -> Site:
    lines = [LINES[index % len(LINES)] for index in range(masters)]
    return small_site(gap=2, spaces=spaces, lines=lines, firmware=firmware)


class LoneMaster:
    def __init__(self, firmware: FirmwareSettings) -> None:
        site = updatable_site(firmware)
        self.timeline = Timeline(Now(0.0, 0.0))
        self.park = EmulatedPark(site, [], self.timeline)
        self.master = self.park.masters["main:1"]
        self.wire = Wire(self.park.buses["main"], site.buses[0].baudrate, RTU, self.timeline)
        self.port = VirtualPort(self.wire, self.timeline)
        self.link = framed_link(site.buses[0], self.port)

    def update(
        self, data: bytes, unit: int = MASTER_UNIT, until: Goal = Goal.CONFIRMED
    ) -> UnitStatus:
        return update_device(
            self.link, 1, data, self.timeline, self.port.sleep, unit=unit, until=until
        )
