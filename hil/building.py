"""The rest of the building: what it draws on each line, and what that and the cars add up to."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from edge.site.model import LINES, Site
from hil.referee import Stretch, loads
from hil.timeline import Timeline

_NOTHING = (0.0,) * len(LINES)


class Demand(NamedTuple):
    """From this site time until the next. A negative current is exported."""

    time_s: float
    currents_a: tuple[float, ...]


class Overload(NamedTuple):
    line: int
    start_s: float
    end_s: float


class Building:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self.has_news = False
        self.currents_a: tuple[float, ...] = _NOTHING
        self._drawn_ah, self._since_s = 0.0, timeline.site_s

    @property
    def drawn_ah(self) -> float:
        drawing_a = sum(max(0.0, current_a) for current_a in self.currents_a)
        return self._drawn_ah + drawing_a * (self._timeline.site_s - self._since_s) / 3600

    def draw(self, currents_a: tuple[float, ...]) -> None:
        self._drawn_ah, self._since_s = self.drawn_ah, self._timeline.site_s
        self.currents_a, self.has_news = currents_a, True

    def follow(self, demands: Sequence[Demand], index: int = 0) -> None:
        """`demands` are in order of time. Before the first, the building draws nothing."""
        while index < len(demands) and demands[index].time_s <= self._timeline.site_s:
            self.draw(demands[index].currents_a)
            index += 1
        if index < len(demands):
            self._timeline.at(demands[index].time_s, partial(self.follow, demands, index))


def supply_overloads(
    site: Site, limit_a: float, demands: Sequence[Demand], trace: Sequence[Stretch]
) -> Iterator[Overload]:
    """Each unbroken time in which cars drew on a line that was over the supply's limit."""
    cars_at = dict(loads(trace, site.space_lines))
    building_at: Mapping[float, tuple[float, ...]] = dict(demands)
    cars: tuple[int, ...] = (0,) * len(LINES)
    building_a: tuple[float, ...] = _NOTHING
    since_s: dict[int, float] = {}
    for time_s in sorted({*cars_at, *building_at}):
        cars, building_a = cars_at.get(time_s, cars), building_at.get(time_s, building_a)
        for line, count, other_a in zip(LINES, cars, building_a, strict=True):
            if count and count * site.point_current_a + other_a > limit_a:
                since_s.setdefault(line, time_s)
            elif line in since_s:
                yield Overload(line, since_s.pop(line), time_s)


def jumps_s(demands: Sequence[Demand], line: int) -> list[float]:
    """When the building's load on a line rose."""
    currents_a = [0.0, *(demand.currents_a[line - 1] for demand in demands)]
    rises = (after_a > before_a for before_a, after_a in pairwise(currents_a))
    return [demand.time_s for demand, rose in zip(demands, rises, strict=True) if rose]
