"""One emulated master with its slaves, alone on a wire in virtual time."""

from edge.clock import Now
from edge.firmware.direct import update_device
from edge.site.firmware import FirmwareSettings
from edge.site.model import Bus, Master, Site
from firmware_protocol.frames import RTU
from firmware_protocol.sender import Goal
from firmware_protocol.update import MASTER_UNIT, UnitStatus
from hil.park import Park
from hil.timeline import Timeline
from hil.virtual_bus import VirtualPort, framed_link
from hil.wire import Wire


def bench_site(firmware: FirmwareSettings, masters: int = 1, spaces: int = 4) -> Site:
    return Site(
        name="bench",
        timezone="UTC",
        voltage_v=230,
        point_current_a=16,
        line_limit_a=32,
        max_imbalance_a=32,
        buses=(Bus(name="main", port="/dev/ttyUSB0"),),
        masters=tuple(
            Master(
                bus="main",
                address=index + 1,
                line=index % 3 + 1,
                spaces=tuple(f"M{index + 1}P{point}" for point in range(spaces)),
            )
            for index in range(masters)
        ),
        firmware=firmware,
    )


class Bench:
    def __init__(self, firmware: FirmwareSettings) -> None:
        site = bench_site(firmware)
        self.timeline = Timeline(Now(0.0, 0.0))
        self.park = Park(site, [], self.timeline)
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
