"""What the daemon costs with many OCPP chargers, and how soon a lowered limit reaches them.

Every charger has a car that charges, and reports every 30 s.
"""

import argparse
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.process_cost import core_share, memory_mb
from edge.api.client import Client
from edge.site.model import Site
from edge.site.ocpp import Charger, Ocpp
from edge.site.web import Web
from hil.realtime.live import Live

_POINT_A, _LOWERED_A = 16, 6
_WIRINGS = ((1, 2, 3), (2, 3, 1), (3, 1, 2))
_SETTLE_S = 20.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chargers", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=60, help="to measure the CPU for")
    arguments = parser.parse_args()
    count = arguments.chargers
    with TemporaryDirectory() as folder, closing(Live(Path(folder), _site(count))) as live:
        pid, outlets = live.start().process.pid, live.rig.park.outlets.values()
        started_s = time.monotonic()
        live.plug(*live.site.points, energy_kwh=100, announces=False)
        live.wait_for(lambda: all(each.offer_a == _POINT_A for each in outlets), 180)
        print(f"all are charging     {time.monotonic() - started_s:.1f} s after starting")
        time.sleep(_SETTLE_S)
        print(f"CPU between plans    {core_share(pid, arguments.seconds):.2%} of a core")
        client = Client(live.state_dir)
        until = (datetime.now(UTC) + timedelta(hours=1)).isoformat()
        started_s = time.monotonic()
        client.order({"action": "limit", "limit_a": count * _LOWERED_A, "until": until})
        live.wait_for(lambda: sum(each.offer_a for each in outlets) <= count * _LOWERED_A)
        took_s = time.monotonic() - started_s
        lowered = sum(each.offer_a < _POINT_A for each in outlets)
        print(f"a lowered limit      is at {lowered} chargers after {took_s:.2f} s")
        time.sleep(_SETTLE_S / 2)
        alarms = client.view()["alarms"]
        print("resident memory      {:.1f} MB, at most {:.1f} MB".format(*memory_mb(pid)))
        if alarms:
            sys.exit(f"These figures do not count: {alarms[0]['problem']}")


def _site(count: int) -> Site:
    return Site(
        name="many",
        timezone="UTC",
        voltage_v=230,
        point_current_a=_POINT_A,
        line_limit_a=count * _POINT_A,
        chargers=tuple(
            Charger(id=f"CP{n}", spaces=(f"P{n}",), lines=_WIRINGS[n % 3]) for n in range(count)
        ),
        ocpp=Ocpp(sample_s=30),
        web=Web(port=0),
    )


if __name__ == "__main__":
    main()
