"""What the building and the cars add up to at the supply."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from edge.site.model import LINES, Site
from hil.model.demand import Demand
from hil.referee.flows import Flow, loads


class Overload(NamedTuple):
    line: int
    start_s: float
    end_s: float


def supply_overloads(
    site: Site, limit_a: float, demands: Sequence[Demand], flows: Sequence[Flow]
) -> Iterator[Overload]:
    """Each unbroken time in which cars drew on a line that was over the supply's limit."""
    cars_at = {load.time_s: load.currents_a for load in loads(flows, site)}
    building_at: Mapping[float, tuple[float, ...]] = dict(demands)
    cars_a: tuple[float, ...] = (0.0,) * len(LINES)
    building_a: tuple[float, ...] = (0.0,) * len(LINES)
    since_s: dict[int, float] = {}
    for time_s in sorted({*cars_at, *building_at}):
        cars_a, building_a = cars_at.get(time_s, cars_a), building_at.get(time_s, building_a)
        for line, own_a, other_a in zip(LINES, cars_a, building_a, strict=True):
            if own_a and own_a + other_a > limit_a:
                since_s.setdefault(line, time_s)
            elif line in since_s:
                yield Overload(line, since_s.pop(line), time_s)


def jumps_s(demands: Sequence[Demand], line: int) -> list[float]:
    """When the building's load on a line rose."""
    currents_a = [0.0, *(demand.currents_a[line - 1] for demand in demands)]
    rises = (after_a > before_a for before_a, after_a in pairwise(currents_a))
    return [demand.time_s for demand, rose in zip(demands, rises, strict=True) if rose]
