"""How fast an image crosses a 19200-baud bus, and what that does to the polls."""

import argparse
import threading
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.firmware.lone_master import LoneMaster, updatable_site
from benchmarks.firmware.signing import Signer
from benchmarks.firmware.simulation import SimulatedUpdates
from edge.devices.modbus.link import PortLink
from edge.devices.modbus.ports import make_port
from edge.firmware.direct import update_device
from edge.model.clock import SystemClock
from edge.model.reports import Wish
from edge.planning.policies import make_policy
from edge.site.firmware import FirmwareSettings
from edge.site.model import Site
from firmware_protocol.frames import BITS_PER_CHARACTER
from firmware_protocol.sender import Goal
from firmware_protocol.update import State
from hil.devices.master import HARDWARE
from hil.realtime.rig import Rig
from hil.simulation.simulator import Simulation


class _TimedPolls(Simulation):
    def __init__(self, site: Site) -> None:
        super().__init__(site, [], make_policy("fcfs", site.planner), framed=True)
        self.longest_cycle_s = 0.0
        self._last_polls_s: dict[str, float] = {}

    def wish(self, device: str) -> Wish | None:
        now_s = self.timeline.mono_s
        self.longest_cycle_s = max(
            self.longest_cycle_s, now_s - self._last_polls_s.get(device, now_s)
        )
        self._last_polls_s[device] = now_s
        return super().wish(device)


def alone_s(site: Site, data: bytes, folder: Path) -> float:
    """In real time, over a pseudo-terminal that the rig paces."""
    is_over = threading.Event()
    with closing(Rig(site, [], folder)) as rig:
        server = threading.Thread(target=rig.serve, args=(is_over.is_set,))
        server.start()
        try:
            with closing(PortLink(rig.site.buses[0], make_port(rig.site.buses[0]))) as link:
                started_s = time.monotonic()
                update_device(link, 1, data, SystemClock(), time.sleep, until=Goal.STAGED)
                return time.monotonic() - started_s
        finally:
            is_over.set()
            server.join()


def among_polls(site: Site, data: bytes) -> tuple[float, float, float]:
    """In virtual time: the seconds, and the longest cycle before and during them."""
    park = _TimedPolls(site)
    updates = SimulatedUpdates(park)
    updates.order(data, dry_run=True)
    park.run_for(5)
    park.longest_cycle_s = 0.0
    park.run_for(10)
    before_s, started_s = park.longest_cycle_s, park.timeline.mono_s
    (canary,) = updates.order(data)["canaries"]
    while updates.updaters[canary].receiver.journal.state is not State.READY:
        park.turn()
    return park.timeline.mono_s - started_s, before_s, park.longest_cycle_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kib", type=int, default=64, help="the image's size")
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        signer = Signer(Path(name))
        data = signer.sign("2.0.0", HARDWARE, body_bytes=arguments.kib * 1024)
        settings = FirmwareSettings(keys=(signer.public,))
        site = updatable_site(settings)

        def speed(seconds: float) -> str:
            rate = len(data) / seconds
            share = rate * BITS_PER_CHARACTER / site.buses[0].baudrate
            return f"{seconds:.1f} s, {rate:.0f} bytes/s, {share:.1%} of the wire"

        print(f"{len(data):,} bytes, from begin to verified")
        master = LoneMaster(settings)
        master.update(data, until=Goal.STAGED)
        print(f"idle bus, virtual time: {speed(master.timeline.mono_s)}")
        print(f"idle bus, real time: {speed(alone_s(site, data, Path(name)))}")
        for masters in (1, 12):
            seconds, before_s, during_s = among_polls(updatable_site(settings, masters, 16), data)
            print(
                f"polling {masters} x 16 points, virtual time: {speed(seconds)}; "
                f"longest cycle {before_s:.2f} s -> {during_s:.2f} s ({during_s / before_s:.2f} x)"
            )


if __name__ == "__main__":
    main()
