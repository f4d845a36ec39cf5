"""`python -m benchmarks.pages`: the real daemon at 180 cars, in real time, with and without pages.

The rig times one master's polls from the wire's side while nothing changes. Then orders are given
and cars unplugged, each timed until the last page that shows that space has it.
"""

import argparse
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from queue import SimpleQueue
from random import Random
from statistics import mean
from tempfile import TemporaryDirectory

from benchmarks.pages.crowd import Change, Crowd, Page
from edge.api.client import Client
from edge.site.web import Web
from firmware_protocol.modbus import Function
from hil.demo.evening import demo_evening, demo_site
from hil.demo.page import PageAddress
from hil.model.visit import Visit
from hil.realtime.daemon_process import DaemonProcess
from hil.realtime.rig import Rig

_PAGES = 200
_START_WITHIN_S = 60.0
_SETTLE_S = 3.0
_CHANGES_OF_EACH_KIND = 5


class _Park:
    def __init__(self, stack: ExitStack) -> None:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        site, stays = replace(demo_site(), web=Web(port=0)), demo_evening(demo_site())
        visits = [replace(Visit.as_logged(stay), arrival_s=stays[0].arrival_s) for stay in stays]
        self._rig = rig = stack.enter_context(closing(Rig(site, visits, folder)))
        self._polls_s: list[float] = []
        self._to_unplug: SimpleQueue[str] = SimpleQueue()
        self._ending = threading.Event()
        self._random = Random(1)
        self._untouched = self._random.sample(list(site.points), len(site.points))
        rig.wires["main"].request_mischief.append(self._note_request)
        rig.announce()
        thread = threading.Thread(target=rig.serve, args=(self._look,))
        thread.start()
        stack.callback(thread.join)
        stack.callback(self._ending.set)
        daemon = DaemonProcess(rig.site_file, folder / "state", folder / "log")
        self._pid = stack.enter_context(closing(daemon)).process.pid
        self._client = Client(folder / "state")
        self._wait_until_full(stack.enter_context(closing(PageAddress(folder / "state"))))

    def pages(self, residents: int) -> list[Page]:
        session = self._client.call("POST", "/api/session", {})
        links = self._client.call("GET", "/api/links")["links"][:residents]
        operator = Page(session["url"].partition("#")[0] + "api/events", session["token"])
        return [operator] * (_PAGES - residents) + [
            Page(link["url"].replace("/s/", "/api/s/") + "/events", space=link["space"])
            for link in links
        ]

    def measure(self, seconds: float) -> tuple[float, float, float]:
        """The mean and the longest cycle in ms, and the daemon's share of a core in %."""
        time.sleep(_SETTLE_S)
        self._polls_s.clear()
        # The kernel's clock of another process, as clock_getcpuclockid(3) makes it.
        cpu_clock = ~self._pid << 3 | 2
        cpu_s = time.clock_gettime(cpu_clock)
        time.sleep(seconds)
        cycles_ms = [1000 * (later - earlier) for earlier, later in pairwise(self._polls_s[:])]
        cpu_s = time.clock_gettime(cpu_clock) - cpu_s
        return mean(cycles_ms), max(cycles_ms), 100 * cpu_s / seconds

    def peak_resident_mb(self) -> float:
        status = Path(f"/proc/{self._pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) / 1024

    def delay_s(self, crowd: Crowd, energy_kwh: float | None) -> float:
        # At any moment of the poll cycle and of the pages' frames.
        time.sleep(self._random.uniform(0, 0.7))
        space = self._untouched.pop()
        crowd.expect(Change(space, energy_kwh))
        began_s = time.monotonic()
        if energy_kwh is None:
            self._to_unplug.put(space)
        else:
            self._client.order({"action": "request", "space": space, "energy_kwh": energy_kwh})
        return crowd.shown_s() - began_s

    def _wait_until_full(self, address: PageAddress) -> None:
        deadline_s = time.monotonic() + _START_WITHIN_S
        room = 3 * self._rig.site.cars_per_line
        while (
            not address.url or sum(one["charging"] for one in self._client.view()["lines"]) < room
        ):
            if time.monotonic() > deadline_s:
                raise TimeoutError("the daemon did not fill the lines")
            time.sleep(0.5)

    def _look(self) -> bool:
        while not self._to_unplug.empty():
            self._rig.park.outlets[self._to_unplug.get()].unplug()
        return self._ending.is_set()

    def _note_request(self, address: int, frame: bytes) -> list[tuple[float, bytes]]:
        if address == 1 and frame[1] == Function.WRITE_THEN_READ:
            self._polls_s.append(self._rig.timeline.mono_s)
        return [(0.0, frame)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of polls timed in each case")
    seconds = parser.parse_args().seconds
    print(
        "| open pages | mean cycle, ms | ratio | longest, ms | slowest order, s "
        "| slowest unplugging, s | CPU, % | peak resident, MB |\n" + "|---" * 8 + "|"
    )
    with ExitStack() as stack:
        park = _Park(stack)
        usual_ms = 0.0
        for case, residents in (
            ("none", None),
            ("180 residents, 20 operators", 180),
            ("200 operators", 0),
        ):
            with ExitStack() as opened:
                crowd = (
                    None
                    if residents is None
                    else opened.enter_context(closing(Crowd(park.pages(residents))))
                )
                cycle_ms, longest_ms, cpu = park.measure(seconds)
                usual_ms = usual_ms or cycle_ms
                delays = [
                    f"{max(park.delay_s(crowd, kwh) for _ in range(_CHANGES_OF_EACH_KIND)):.2f}"
                    if crowd
                    else ""
                    for kwh in (33.3, None)
                ]
            print(
                f"| {case} | {cycle_ms:.0f} | {cycle_ms / usual_ms:.3f} | {longest_ms:.0f} "
                f"| {' | '.join(delays)} | {cpu:.1f} | {park.peak_resident_mb():.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
