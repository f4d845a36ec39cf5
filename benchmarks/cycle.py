"""The real daemon's poll cycle at 19200 baud, timed from the rig's side of the wire.

`python -m benchmarks.cycle` takes one bus of 12 masters, the same with one dead, and ten buses.
"""

import argparse
import time
from collections import defaultdict
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from edge.site.model import PlannerSettings, Site
from firmware_protocol.frames import RTU, wire_time_s
from firmware_protocol.modbus import Function
from hil.demo.evening import demo_site
from hil.realtime.live import Live

_DEAD_ADDRESS = 5
_SETTLE_S = 6.0


class Cycle(NamedTuple):
    mean_s: float
    longest_s: float
    # What the requests and replies of one cycle need, with the silences between them.
    wire_s: float


class WireTap:
    def __init__(self, live: Live, bus: str, dead_address: int | None = None) -> None:
        self._live, self._baudrate = live, live.rig.wires[bus].baudrate
        self._dead_address = dead_address
        self.frames: list[tuple[float, bytes]] = []
        live.in_rig(partial(live.rig.wires[bus].request_mischief.append, self._hear))

    def _hear(self, address: int, frame: bytes) -> list[tuple[float, bytes]]:
        if address == self._dead_address:
            return []
        self.frames.append((self._live.rig.timeline.mono_s, frame))
        return [(0.0, frame)]

    def cycle(self) -> Cycle:
        polls_s, wire_s = defaultdict(list), 0.0
        for heard_s, frame in self.frames[:]:
            if parsed := RTU.parse_request(frame):
                wire_s += wire_time_s(parsed[0], self._baudrate)
                if parsed[0].function == Function.WRITE_THEN_READ:
                    polls_s[parsed[0].address].append(heard_s)
        gaps_s = [b - a for times_s in polls_s.values() for a, b in pairwise(times_s)]
        cycles = mean(map(len, polls_s.values()))
        return Cycle(mean(gaps_s), max(gaps_s), wire_s / cycles)


def busy_site(count: int) -> Site:
    """The demo's site, that many times over."""
    site = demo_site()
    names = [f"bus{number}" for number in range(count)]
    return replace(
        site,
        # So that the plan has no reason to leave a slot free.
        planner=PlannerSettings(pausing=True),
        line_limit_a=site.line_limit_a * count,
        max_imbalance_a=site.imbalance_limit_a * count,
        buses=tuple(replace(site.buses[0], name=n, port=f"/dev/{n}") for n in names),
        masters=tuple(
            replace(master, bus=name, spaces=tuple(f"{name}-{s}" for s in master.spaces))
            for name in names
            for master in site.masters
        ),
    )


def fill(live: Live) -> None:
    """A car in every space, and as many charging as the limits allow."""
    live.plug(*live.site.points)
    live.start()
    live.wait_for(lambda: len(live.charging()) >= 3 * live.site.cars_per_line, 90)


def slowest_bus(buses: int, seconds: float, *, dead: bool = False) -> Cycle:
    with (
        TemporaryDirectory() as folder,
        closing(Live(Path(folder), busy_site(buses))) as live,
    ):
        fill(live)
        taps = [WireTap(live, b.name, _DEAD_ADDRESS if dead else None) for b in live.site.buses]
        time.sleep(_SETTLE_S)
        for tap in taps:
            tap.frames.clear()
        time.sleep(seconds)
        return max(tap.cycle() for tap in taps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=12, help="to measure each case for")
    seconds = parser.parse_args().seconds
    one = slowest_bus(1, seconds)
    _print("12 masters", one, one.wire_s, f"its {one.wire_s:.3f} s on the wire")
    _print("one of them dead", slowest_bus(1, seconds, dead=True), one.mean_s, "the first")
    _print("slowest of 10 buses", slowest_bus(10, seconds), one.mean_s, "the first")


def _print(case: str, cycle: Cycle, reference_s: float, reference: str) -> None:
    print(
        f"{case:<20} mean {cycle.mean_s:.3f} s, longest {cycle.longest_s:.3f} s: "
        f"{cycle.mean_s / reference_s:.3f} times {reference}",
        flush=True,
    )


if __name__ == "__main__":
    main()
