"""Cars and a fault that are aimed at one rule, which chance alone would hardly ever put to use."""

from collections.abc import Sequence
from math import inf
from random import Random
from typing import NamedTuple

from edge.model.balance import NOTHING
from edge.site.circuits import Point
from edge.site.model import LINES, Site
from edge.site.supply import Meter
from hil.faults.fault import Fault
from hil.model.demand import Demand
from hil.model.visit import Visit

MISWIRINGS = ("meter_rotated", "meter_reversed", "meter_blind", "meter_halves")
_CHURN_S = 60.0
_ARRIVALS_APART_S, _PEAK_S = 20.0, 40.0


class Trap(NamedTuple):
    visits: list[Visit]
    fault: Fault
    demands: Sequence[Demand] = ()


def old_commands(site: Site, random: Random, start_s: float) -> Trap:
    """Rule 4: cars keep changing places, while commands come a second time, much later."""
    visits = []
    for point in site.points.values():
        arrival_s = start_s
        while arrival_s < start_s + _CHURN_S:
            departure_s = arrival_s + random.uniform(8, 40)
            visits.append(_visit(point, arrival_s, departure_s, needs_s=_CHURN_S))
            arrival_s = departure_s + 2
    fault = Fault(
        kind="doubled",
        target=site.masters[0].bus,
        at_s=0,
        for_s=_CHURN_S,
        frames="commands",
        share=0.1,
        delay_s=round(random.uniform(2, 20), 2),
    )
    return Trap(sorted(visits, key=lambda visit: visit.arrival_s), fault)


def miswired_meter(site: Site, random: Random, start_s: float) -> Trap:
    """Rule 8: the meter is wrong from the start, cars come one by one, and the building peaks."""
    assert site.meter
    points = random.sample(list(site.points.values()), len(site.points))
    peak_s = _ARRIVALS_APART_S * (len(points) + 1)
    for_s = peak_s + _PEAK_S
    visits = [
        _visit(point, start_s + index * _ARRIVALS_APART_S, inf, needs_s=for_s)
        for index, point in enumerate(points)
    ]
    fault = Fault(kind=random.choice(MISWIRINGS), target=site.meter.name, at_s=0, for_s=for_s)
    peak = Demand(start_s + peak_s, (safe_peak_a(site.meter),) * len(LINES))
    return Trap(visits, fault, [Demand(start_s, NOTHING), peak])


def safe_peak_a(meter: Meter) -> float:
    """The most that the building may draw, for the fallback limit to be safe."""
    return meter.supply_limit_a - meter.margin_a - meter.fallback_limit_a


def _visit(point: Point, arrival_s: float, departure_s: float, needs_s: float) -> Visit:
    due_s, energy_kwh = arrival_s + needs_s, round(needs_s / 3600 * point.max_kw, 2)
    return Visit(
        space=point.space,
        arrival_s=arrival_s,
        departure_s=departure_s,
        due_s=due_s,
        energy_kwh=energy_kwh,
        announced_due_s=due_s,
        announced_kwh=energy_kwh,
    )
