"""kill -9 at random moments, while cars come, go and change their requests.

`python -m benchmarks.kills` exits with 1 if anything is overloaded, lost, doubled or interrupted.
"""

import argparse
import sys
import threading
import time
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from edge.api.client import Client
from edge.errors import InputError, WorkError
from edge.service import NOT_SAVED
from hil.model.visit import Visit
from hil.realtime.live import Live, live_site
from hil.referee.trace import Stretch

_SPEED = 120
_START_S = 1_768_237_200.0
# Real seconds.
_STAY_S, _EMPTY_S, _CHARGE_S = (16, 24), (3, 6), (4, 12)
# A car that comes and goes while no daemon lives long enough to read it cannot be recorded.
_SEES_ALL_EVERY, _READING_S = 7, 1.2
_REAL_S_A_KILL = 0.8
_MOST_ENERGY_ERROR = 0.005


@dataclass
class KillResult:
    stays: int = 0
    requests: int = 0
    energy_error: float = 0.0
    faults: list[str] = field(default_factory=list)


def kill_repeatedly(folder: Path, kills: int, seed: int) -> KillResult:
    random, site = Random(seed), live_site()
    visits = _visits(random, list(site.points), kills * _REAL_S_A_KILL, site.point_kw)
    # By stay: the changed energy that the daemon said it had saved.
    saved: dict[int, float] = {}
    done = threading.Event()
    with closing(Live(folder, site, visits, _SPEED)) as live:
        drivers = threading.Thread(target=_ask, args=(live, Random(seed), saved, done))
        drivers.start()
        try:
            for kill in range(1, kills + 1):
                _live_briefly(live, random, sees_all=kill % _SEES_ALL_EVERY == 0)
            live.start()
            live.wait_for(lambda: live.rig.park.arrived == len(visits) and saved)
        finally:
            done.set()
            drivers.join()
        # A lost stay would keep us waiting here, and is reported below.
        with suppress(AssertionError):
            live.wait_for(lambda: len(live.stored_stays()) >= len(visits))
            live.unplug(*site.points)
            live.wait_for(lambda: all(stay.departure_s for stay in live.stored_stays()))
        return _judge(live, visits, saved)


def _live_briefly(live: Live, random: Random, *, sees_all: bool) -> None:
    starts = live.log().count("Running")
    live.start()
    if not sees_all and random.random() < 0.2:
        time.sleep(random.uniform(0, 0.4))
    else:
        live.wait_for(lambda: live.log().count("Running") > starts)
        time.sleep(random.uniform(0, 1.1) + _READING_S * sees_all)
    live.kill()


def _visits(random: Random, spaces: list[str], horizon_s: float, kw: float) -> list[Visit]:
    visits = []
    for space in spaces:
        at_s = random.uniform(0, min(horizon_s, _STAY_S[0]))
        while at_s < horizon_s:
            until_s = at_s + random.uniform(*_STAY_S)
            energy_kwh = round(random.uniform(*_CHARGE_S) * _SPEED / 3600 * kw, 1)
            due_s = _START_S + until_s * _SPEED
            next_s = until_s + random.uniform(*_EMPTY_S)
            visits.append(
                Visit(
                    space=space,
                    arrival_s=_START_S + at_s * _SPEED,
                    departure_s=due_s if next_s < horizon_s else inf,
                    due_s=due_s,
                    energy_kwh=energy_kwh,
                    announced_due_s=due_s,
                    announced_kwh=energy_kwh,
                )
            )
            at_s = next_s
    return sorted(visits, key=lambda visit: visit.arrival_s)


def _ask(live: Live, random: Random, saved: dict[int, float], done: threading.Event) -> None:
    """Changes the request of each stay at most once, so that its stored value tells."""
    client, asked = Client(live.state_dir), set[int]()
    while not done.wait(0.3):
        with suppress(InputError, WorkError, ValueError):
            stays = [space["stay"] for space in client.view()["spaces"] if space["stay"]]
            if fresh := [stay for stay in stays if stay["id"] not in asked]:
                stay = random.choice(fresh)
                asked.add(stay["id"])
                order = {"space": stay["space"], "energy_kwh": round(stay["energy_kwh"] - 0.05, 2)}
                if NOT_SAVED not in client.order({"action": "request"} | order):
                    saved[stay["id"]] = order["energy_kwh"]


def _judge(live: Live, visits: list[Visit], saved: dict[int, float]) -> KillResult:
    stays, trace = live.stored_stays(), live.in_rig(live.rig.trace)
    outcome = KillResult(len(stays), len(saved))
    if live.peak_cars_on_a_line() > live.site.cars_per_line:
        outcome.faults.append("a line was overloaded")
    if Counter(stay.space for stay in stays) != Counter(visit.space for visit in visits):
        outcome.faults.append(f"{len(visits)} cars came, and {len(stays)} stays were recorded")
    else:
        in_order = sorted(stays, key=lambda s: s.space), sorted(visits, key=lambda v: v.space)
        for stay, visit in zip(*in_order, strict=True):
            # A change that was sent but not acknowledged may or may not have been stored.
            either = visit.energy_kwh, round(visit.energy_kwh - 0.05, 2)
            if stay.energy_kwh not in ([saved[stay.id]] if stay.id in saved else either):
                outcome.faults.append(f"a request at {stay.space} was lost")
    outcome.faults += [f"a car at {v.space} was interrupted" for v in visits if _pauses(v, trace)]
    flowed_wh = sum(end - start for _, start, end in trace) * live.site.point_kw / 3.6
    outcome.energy_error = abs(sum(stay.delivered_wh for stay in stays) / flowed_wh - 1)
    if outcome.energy_error > _MOST_ENERGY_ERROR:
        outcome.faults.append(f"the booked energy is off by {outcome.energy_error:.2%}")
    if "Traceback" in live.log() or "database" in live.log():
        outcome.faults.append(f"the daemon complained:\n{live.log()}")
    return outcome


def _pauses(visit: Visit, trace: list[Stretch]) -> bool:
    own = (s for s in trace if s.space == visit.space)
    return sum(visit.arrival_s <= stretch.start_s < visit.departure_s for stretch in own) > 1


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        outcome = kill_repeatedly(Path(folder), arguments.kills, arguments.seed)
    print(
        f"{arguments.kills} kills, {outcome.stays} stays, {outcome.requests} changed requests; "
        f"booked energy within {outcome.energy_error:.3%} of the referee's"
    )
    print(*outcome.faults or ["Nothing overloaded, lost, doubled or interrupted"], sep="\n")
    return int(bool(outcome.faults))


if __name__ == "__main__":
    sys.exit(main())
