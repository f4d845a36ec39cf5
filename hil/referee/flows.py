"""Records the currents that really flowed, from the rig's side."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from math import inf
from typing import NamedTuple, TextIO

from edge.site.circuits import FEEDER
from edge.site.model import LINES, Site

# Sums of currents are rounded to this many digits, so that what is added and taken away is gone.
_DIGITS = 6


class Flow(NamedTuple):
    """A time in which a car's current and its offer stayed the same."""

    space: str
    start_s: float
    end_s: float
    # On lines 1 to 3.
    currents_a: tuple[float, ...]
    # Zero for current through a relay that is driven open, which only a weld lets pass.
    offer_a: float
    # Zero for a car's standby current.
    power_w: float

    @property
    def energy_kwh(self) -> float:
        return self.power_w * (self.end_s - self.start_s) / 3.6e6


class Load(NamedTuple):
    """What a circuit's lines 1 to 3 carry, from this time until the next change."""

    time_s: float
    currents_a: tuple[float, ...]
    cars: tuple[int, ...]


class Referee:
    def __init__(self) -> None:
        self._ended: list[Flow] = []
        self._flowing: dict[str, Flow] = {}
        # By space: when each car was plugged in, and when it was pulled out.
        self.plug_ins: defaultdict[str, list[tuple[float, float]]] = defaultdict(list)

    def note_plug(self, space: str, time_s: float, *, is_in: bool) -> None:
        own = self.plug_ins[space]
        own.append((time_s, inf) if is_in else (own.pop()[0], time_s))

    def note(
        self,
        space: str,
        time_s: float,
        currents_a: tuple[float, ...],
        offer_a: float,
        power_w: float,
    ) -> None:
        if last := self._flowing.get(space):
            if (last.currents_a, last.offer_a, last.power_w) == (currents_a, offer_a, power_w):
                return
            self._ended.append(self._flowing.pop(space)._replace(end_s=time_s))
        if any(currents_a):
            self._flowing[space] = Flow(space, time_s, time_s, currents_a, offer_a, power_w)

    def flows(self, now_s: float) -> list[Flow]:
        """By start. Current that still flows is cut off at `now_s`."""
        still = [flow._replace(end_s=now_s) for flow in self._flowing.values()]
        # Rounded as in the file, so that whoever reads that finds the same figures.
        rounded = (
            flow._replace(start_s=round(flow.start_s, 6), end_s=round(flow.end_s, 6))
            for flow in self._ended + still
        )
        return sorted((f for f in rounded if f.end_s > f.start_s), key=lambda f: f.start_s)


def loads(flows: Iterable[Flow], site: Site, circuit: str = FEEDER) -> Iterator[Load]:
    changes: defaultdict[float, list[tuple[int, Flow]]] = defaultdict(list)
    for flow in flows:
        if circuit in site.points[flow.space].circuits:
            changes[flow.start_s].append((1, flow))
            changes[flow.end_s].append((-1, flow))
    currents_a, cars = [0.0 for _ in LINES], [0 for _ in LINES]
    for time_s in sorted(changes):
        for sign, flow in changes[time_s]:
            for index, current_a in enumerate(flow.currents_a):
                currents_a[index] = round(currents_a[index] + sign * current_a, _DIGITS)
                cars[index] += sign * (current_a > 0)
        yield Load(time_s, tuple(currents_a), tuple(cars))


def imbalances(steps: Iterable[Load], limit_a: float) -> Iterator[tuple[float, float]]:
    """The start and end of each unbroken time in which the lines were too far apart."""
    since_s = None
    for time_s, currents_a, _ in steps:
        if round(max(currents_a) - min(currents_a), _DIGITS) > limit_a:
            since_s = time_s if since_s is None else since_s
        elif since_s is not None:
            yield since_s, time_s
            since_s = None


def constant_currents(flows: Sequence[Flow]) -> list[Flow]:
    """The flows, with those joined that differ only in their offer."""
    joined: list[Flow] = []
    latest: dict[str, int] = {}
    for flow in flows:
        last = joined[latest[flow.space]] if flow.space in latest else None
        if last and (last.end_s, last.currents_a) == (flow.start_s, flow.currents_a):
            joined[latest[flow.space]] = last._replace(end_s=flow.end_s)
        else:
            latest[flow.space] = len(joined)
            joined.append(flow)
    return joined


def write_currents(flows: Sequence[Flow], zone: tzinfo, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["space", "start", "end", *(f"line{line}_a" for line in LINES)])
    for flow in constant_currents(flows):
        times = exact_time(flow.start_s, zone), exact_time(flow.end_s, zone)
        writer.writerow([flow.space, *times, *(f"{a:.10g}" for a in flow.currents_a)])


def exact_time(time_s: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(time_s, zone).isoformat(timespec="microseconds")
