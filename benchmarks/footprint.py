"""What the daemon costs at 180 full spaces, with MQTT on and the page open.

`python -m benchmarks.footprint` needs mosquitto.
"""

import argparse
import shutil
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from http.client import HTTPException
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

from benchmarks.cycle import WireTap, busy_site, fill
from edge.api.client import Client
from edge.site.mqtt import Mqtt
from edge.site.web import Web
from hil.realtime.live import Live

_SETTLE_S = 8.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="to measure the CPU for")
    seconds = parser.parse_args().seconds
    print(f"chargepark --help    {median(_help_s() for _ in range(9)):.3f} s")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory()))
        mqtt = Mqtt(host="127.0.0.1", port=stack.enter_context(_broker(folder)))
        web = Web(port=_free_port())
        site = replace(busy_site(1), mqtt=mqtt, web=web)
        live = stack.enter_context(closing(Live(folder, site)))
        tap, started_s = WireTap(live, site.buses[0].name), time.monotonic()
        fill(live)
        print(f"first poll           {tap.frames[0][0] - started_s:.2f} s after starting")
        token = Client(live.state_dir).call("POST", "/api/session", {})["token"]
        events: list[int] = []
        threading.Thread(target=_watch_page, args=(web.port, token, events), daemon=True).start()
        time.sleep(_SETTLE_S)
        assert live.daemon
        process = Path(f"/proc/{live.daemon.process.pid}")
        before, started_s = _thread_cpu_s(process), time.monotonic()
        time.sleep(seconds)
        after, spent_s = _thread_cpu_s(process), time.monotonic() - started_s
        # Each plan has a thread of its own, which is gone afterwards.
        lasting_s = sum(after[thread] - before[thread] for thread in before.keys() & after.keys())
        print(f"CPU between plans    {lasting_s / spent_s:.2%} of a core")
        status = dict(line.split(":") for line in (process / "status").read_text().splitlines())
        now_mb, peak_mb = (int(status[key].split()[0]) * 1024e-6 for key in ("VmRSS", "VmHWM"))
        print(f"resident memory      {now_mb:.1f} MB, at most {peak_mb:.1f} MB")
        alarms = Client(live.state_dir).view()["alarms"]
        if alarms or not events:
            sys.exit(f"These figures do not count: {alarms or 'the page got nothing'}")


def _help_s() -> float:
    started_s = time.monotonic()
    command = Path(sys.executable).with_name("chargepark")
    subprocess.run([command, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - started_s


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def _broker(folder: Path) -> Iterator[int]:
    port, config = _free_port(), folder / "mosquitto.conf"
    config.write_text(f"listener {port} 127.0.0.1\nallow_anonymous true\n")
    program = shutil.which("mosquitto") or "/usr/sbin/mosquitto"
    with subprocess.Popen([program, "-c", config], stderr=subprocess.DEVNULL) as process:
        try:
            yield port
        finally:
            process.kill()


def _watch_page(port: int, token: str, events: list[int]) -> None:
    opener = build_opener(ProxyHandler({}))
    opener.addheaders = [("Authorization", f"Bearer {token}")]
    with (
        suppress(OSError, HTTPException),
        opener.open(f"http://127.0.0.1:{port}/api/events") as page,
    ):
        events.extend(len(line) for line in page if line.startswith(b"data"))


def _thread_cpu_s(process: Path) -> dict[str, float]:
    spent_s = {}
    for thread in (process / "task").iterdir():
        with suppress(OSError):
            spent_s[thread.name] = int((thread / "schedstat").read_text().split()[0]) / 1e9
    return spent_s


if __name__ == "__main__":
    main()
