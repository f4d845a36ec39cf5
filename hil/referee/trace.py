"""Records when current really flowed, from the rig's side. It shares no code with the guard."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple, TextIO


class Stretch(NamedTuple):
    space: str
    start_s: float
    end_s: float


class Load(NamedTuple):
    """The cars drawing on lines 1 to 3, from this time until the next change."""

    time_s: float
    cars: tuple[int, ...]


class Referee:
    def __init__(self) -> None:
        self._ended: list[Stretch] = []
        self._flowing_since_s: dict[str, float] = {}

    def note(self, space: str, time_s: float, *, flowing: bool) -> None:
        if flowing:
            self._flowing_since_s.setdefault(space, time_s)
        elif space in self._flowing_since_s:
            self._ended.append(Stretch(space, self._flowing_since_s.pop(space), time_s))

    def trace(self, now_s: float) -> list[Stretch]:
        """By start. Current that still flows is cut off at `now_s`."""
        still = [Stretch(space, since_s, now_s) for space, since_s in self._flowing_since_s.items()]
        # Rounded as in the file, so that whoever reads that finds the same figures.
        rounded = (Stretch(s, round(a, 6), round(b, 6)) for s, a, b in self._ended + still)
        return sorted((s for s in rounded if s.end_s > s.start_s), key=lambda s: s.start_s)


def loads(trace: Sequence[Stretch], space_lines: Mapping[str, int]) -> Iterator[Load]:
    changes: defaultdict[float, list[int]] = defaultdict(lambda: [0, 0, 0])
    for space, start_s, end_s in trace:
        changes[start_s][space_lines[space] - 1] += 1
        changes[end_s][space_lines[space] - 1] -= 1
    cars: tuple[int, ...] = (0, 0, 0)
    for time_s in sorted(changes):
        cars = tuple(map(sum, zip(cars, changes[time_s], strict=True)))
        yield Load(time_s, cars)


def imbalances(steps: Sequence[Load], max_gap_cars: int) -> Iterator[tuple[float, float]]:
    """The start and end of each unbroken time in which the lines were too far apart."""
    since_s = None
    for time_s, cars in steps:
        if max(cars) - min(cars) > max_gap_cars:
            since_s = time_s if since_s is None else since_s
        elif since_s is not None:
            yield since_s, time_s
            since_s = None


def write_trace(trace: Sequence[Stretch], zone: tzinfo, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["space", "start", "end"])
    for space, *times_s in trace:
        moments = (datetime.fromtimestamp(time_s, zone) for time_s in times_s)
        writer.writerow([space, *(moment.isoformat(timespec="microseconds") for moment in moments)])
