"""The real controller and store over days and months of virtual time.

`python -m benchmarks.long_run disk` counts the bytes written in a day at 180 spaces.
`python -m benchmarks.long_run memory` follows a park of 12 spaces through a year.
"""

import argparse
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import time
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.recorded import Recorded
from edge.control.view import describe
from edge.daemon.load_history import LoadHistory
from edge.model.records import Record, StoredValue
from edge.model.stay import Stay
from edge.planning.policies import make_policy
from edge.site.billing import Billing
from edge.site.model import Site, Storage
from edge.site.prices import Rate
from edge.store.database import Change
from edge.store.store import Store
from hil.demo.evening import demo_site
from hil.model.visit import Visit
from hil.realtime.live import live_site
from hil.simulation.simulator import Simulation

_DAY_S = 86400
_START_S = 1_768_237_200.0


def nightly_visits(site: Site, days: int) -> list[Visit]:
    """Every space, every night."""
    random, visits = Random(0), []
    for day in range(days):
        for space in site.points:
            arrival_s = _START_S + day * _DAY_S + random.uniform(0, 5) * 3600
            due_s, energy_kwh = arrival_s + random.uniform(9, 14) * 3600, random.uniform(5, 20)
            visits.append(
                Visit(
                    space=space,
                    arrival_s=arrival_s,
                    departure_s=due_s,
                    due_s=due_s,
                    energy_kwh=energy_kwh,
                    announced_due_s=due_s,
                    announced_kwh=energy_kwh,
                )
            )
    return sorted(visits, key=lambda visit: visit.arrival_s)


def written_mb_a_day(folder: Path, site: Site, days: int) -> Iterator[float]:
    """Nothing is batched by luck: each step's records are on the disk before the next step."""
    simulation = Simulation(site, nightly_visits(site, days), make_policy("mdd", site.planner))
    store, timeline = Store(folder, site.storage), simulation.timeline

    def commit(changes: Sequence[Change]) -> None:
        for each in (changes, *_what_people_and_mqtt_add(changes)):
            store.put(each)
            store.wait_written(60)

    store.start()
    recorded = Recorded(simulation, store, commit)
    for _ in range(days):
        before = _written_bytes()
        for _ in range(_DAY_S // 300):
            recorded.run(timeline.site_s // 300 * 300 + 300)
            commit([StoredValue("stands in for MQTT's total", timeline.site_s)])
        yield (_written_bytes() - before) / 1e6
    store.stop()


def with_changing_prices(site: Site) -> Site:
    """The most that bills can ask of the disk: another price every quarter of an hour."""
    times = [time(quarter // 4 % 24, quarter % 4 * 15) for quarter in range(97)]
    tariff = tuple(Rate(start=times[n], end=times[n + 1], price=n / 100) for n in range(96))
    return replace(site, tariff=tariff, billing=Billing(price=0.3, follow_prices=True))


def _what_people_and_mqtt_add(records: Sequence[Change]) -> Iterator[list[Record]]:
    """For each stay: one changed request, and the mark that says it has been sent."""
    for stay in records:
        if isinstance(stay, Stay) and stay.departure_s is not None:
            yield [replace(stay, energy_kwh=stay.energy_kwh + 1)]
            yield [StoredValue("stands in for MQTT's mark", stay.id)]


def _written_bytes() -> int:
    """Whole blocks, as the kernel hands them to the disk."""
    lines = Path("/proc/self/io").read_text().splitlines()
    return int(dict(line.split(": ") for line in lines)["write_bytes"])


def months_of_use(folder: Path, site: Site, months: int) -> Iterator[tuple[float, int, float]]:
    """After each: resident MB, Python's blocks of memory, and the database's MB."""
    simulation = Simulation(
        site, nightly_visits(site, 31 * months), make_policy("mdd", site.planner)
    )
    store, history, timeline = Store(folder, site.storage), LoadHistory(), simulation.timeline
    simulation.on_record = lambda record: None
    recorded = Recorded(simulation, store, store.put)
    # The referee's records would grow, and are no part of the daemon.
    for name in ("note", "note_plug"):
        setattr(simulation.park.referee, name, lambda *_, **__: None)
    store.start()
    for _ in range(months):
        for _ in range(31):
            from_s = timeline.site_s
            for part in (1, 2, 3, 4):
                recorded.run(from_s + part * _DAY_S / 4, tick_s=_DAY_S / 24)
                describe(simulation.controller, timeline.now())
            minutes_s = range(int(from_s), int(from_s) + _DAY_S, 60)
            store.put([one for s in minutes_s for one in history.note(simulation.controller, s)])
            store.wait_written(60)
        gc.collect()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        resident_mb = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
        yield resident_mb, sys.getallocatedblocks(), store.path.stat().st_size / 1e6
    store.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("disk", "memory"))
    parser.add_argument("--dir", type=Path, default=Path(), help="a folder on a real disk")
    arguments = parser.parse_args()
    with TemporaryDirectory(dir=arguments.dir) as name:
        if arguments.what == "disk":
            site = with_changing_prices(demo_site())
            for day, written_mb in enumerate(written_mb_a_day(Path(name), site, 3), 1):
                print(f"day {day}: {written_mb:.1f} MB written", flush=True)
        else:
            site = live_site(storage=Storage(keep_stays_days=90))
            for month, row in enumerate(months_of_use(Path(name), site, 12), 1):
                text = "month {:2}: {:.1f} MB resident, {} blocks, database {:.1f} MB"
                print(text.format(month, *row), flush=True)


if __name__ == "__main__":
    main()
