"""Does a dead or slow MQTT broker move the poll cycle? `python -m benchmarks.broker_trouble`

Five daemons play the demo's evening at the same time, so all meet the same noise. Each has its own
rig, which times the polls of one master from the wire's side, and its own mosquitto on loopback.
"""

import argparse
import shutil
import signal
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from edge.site.mqtt import Mqtt
from firmware_protocol.modbus import Function
from hil.demo.evening import demo_evening, demo_site
from hil.model.visit import Visit
from hil.realtime.daemon_process import DaemonProcess
from hil.realtime.rig import Rig

_CASES = ("no MQTT", "healthy", "dead", "frozen", "slow")
_WARM_UP_S = 20.0
# The slow broker runs for this long in each period, and is stopped for the rest.
_SLOW_RUNS_S, _SLOW_PERIOD_S = 0.002, 3.0


class _Trial:
    def __init__(self, case: str, speed: float, stack: ExitStack) -> None:
        self.case = case
        folder = Path(stack.enter_context(TemporaryDirectory()))
        site = demo_site()
        if case != "no MQTT":
            port = self._start_broker(folder, stack)
            site = replace(site, mqtt=Mqtt(host="127.0.0.1", port=port, discovery_spaces=True))
        visits = [Visit.as_logged(stay) for stay in demo_evening(site)]
        self._rig = rig = stack.enter_context(closing(Rig(site, visits, folder, speed)))
        self._polls_s: list[float] = []
        rig.wires["main"].request_mischief.append(self._note_request)
        rig.announce()
        ending = threading.Event()
        thread = threading.Thread(target=rig.serve, args=(ending.is_set,))
        thread.start()
        stack.callback(thread.join)
        stack.callback(ending.set)
        daemon = DaemonProcess(rig.site_file, folder / "state", folder / "log")
        self._process = Path(f"/proc/{stack.enter_context(closing(daemon)).process.pid}")

    def begin(self) -> None:
        if self.case == "dead":
            self.broker.kill()
        elif self.case in ("frozen", "slow"):
            self.broker.send_signal(signal.SIGSTOP)
        self._polls_s.clear()
        self._before = time.monotonic(), self._cpu_s(), self._figure("io", "write_bytes")

    def row(self) -> tuple[float, ...]:
        cycles_s = [later - earlier for earlier, later in pairwise(self._polls_s)]
        began_s, cpu_s, written = self._before
        return (
            median(cycles_s) * 1000,
            max(cycles_s) * 1000,
            (self._cpu_s() - cpu_s) / (time.monotonic() - began_s) * 100,
            self._figure("status", "VmRSS") / 1024,
            (self._figure("io", "write_bytes") - written) / 1e6,
        )

    def _start_broker(self, folder: Path, stack: ExitStack) -> int:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port: int = probe.getsockname()[1]
        config = folder / "mosquitto.conf"
        config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
        command = [shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", str(config)]
        self.broker = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        stack.callback(self.broker.kill)
        return port

    def _note_request(self, address: int, frame: bytes) -> list[tuple[float, bytes]]:
        if address == 1 and frame[1] == Function.WRITE_THEN_READ:
            self._polls_s.append(self._rig.timeline.mono_s)
        return [(0.0, frame)]

    def _cpu_s(self) -> float:
        # The kernel's clock of another process, as clock_getcpuclockid(3) makes it.
        return time.clock_gettime(~int(self._process.name) << 3 | 2)

    def _figure(self, file: str, name: str) -> int:
        return int((self._process / file).read_text().partition(f"\n{name}:")[2].split()[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--speed", type=float, default=60)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        trials = {case: _Trial(case, arguments.speed, stack) for case in _CASES}
        time.sleep(_WARM_UP_S)
        for trial in trials.values():
            trial.begin()
        for _ in range(round(arguments.seconds / _SLOW_PERIOD_S)):
            trials["slow"].broker.send_signal(signal.SIGCONT)
            time.sleep(_SLOW_RUNS_S)
            trials["slow"].broker.send_signal(signal.SIGSTOP)
            time.sleep(_SLOW_PERIOD_S)
        rows = {case: trial.row() for case, trial in trials.items()}
    print(
        "| broker | median cycle, ms | ratio | longest, ms | CPU, % | resident, MB | written, MB |"
    )
    print("|---|---|---|---|---|---|---|")
    for case, (cycle_ms, longest_ms, cpu, resident_mb, written_mb) in rows.items():
        print(
            f"| {case} | {cycle_ms:.0f} | {cycle_ms / rows['no MQTT'][0]:.3f} | {longest_ms:.0f} "
            f"| {cpu:.1f} | {resident_mb:.1f} | {written_mb:.2f} |"
        )


if __name__ == "__main__":
    main()
