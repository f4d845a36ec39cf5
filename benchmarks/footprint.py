"""What the daemon costs at 180 full spaces, with MQTT on and the page open.

`python -m benchmarks.footprint` needs mosquitto.
"""

import argparse
import shutil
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
from benchmarks.process_cost import core_share, memory_mb
from edge.api.client import Client
from edge.site.mqtt import Mqtt
from edge.site.web import Web
from hil.realtime.charger_sockets import free_port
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
        web = Web(port=free_port())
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
        pid = live.daemon.process.pid
        print(f"CPU between plans    {core_share(pid, seconds):.2%} of a core")
        now_mb, peak_mb = memory_mb(pid)
        print(f"resident memory      {now_mb:.1f} MB, at most {peak_mb:.1f} MB")
        alarms = Client(live.state_dir).view()["alarms"]
        if alarms or not events:
            sys.exit(f"These figures do not count: {alarms or 'the page got nothing'}")


def _help_s() -> float:
    started_s = time.monotonic()
    command = Path(sys.executable).with_name("chargepark")
    subprocess.run([command, "--help"], stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - started_s


@contextmanager
def _broker(folder: Path) -> Iterator[int]:
    port, config = free_port(), folder / "mosquitto.conf"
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


if __name__ == "__main__":
    main()
