"""Replays a log on equal on/off points with no bus and no guard, so that only the planner works.

It takes a third of the time of a real replay, which matters where a choice needs hundreds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

from edge.model.plan import Car, LimitStep, PastStay, Plan, Policy, Snapshot
from edge.site.model import LINES, Site
from hil.model.visit import Visit

_HOUR_S, _HANDOVER_S = 3600.0, 3.0


@dataclass
class _Stay:
    car: Car
    leaves_s: float


def lateness_h(site: Site, visits: Sequence[Visit], policy: Policy) -> float:
    """The tardiness of cars that wait, and the charging time that cars which leave still lack."""
    coming = list(enumerate(visits))[::-1]
    here: list[_Stay] = []
    past: list[PastStay] = []
    now_s, review_s, late_s = visits[0].arrival_s, inf, 0.0
    while coming or here:
        times_s = [review_s, *(visit.arrival_s for _, visit in coming[-1:])]
        times_s += [stay.leaves_s for stay in here]
        times_s += [now_s + stay.car.remaining_s for stay in here if stay.car.on]
        passed_s, now_s = min(times_s) - now_s, min(times_s)
        for stay in here[:]:
            if (car := stay.car).on:
                stay.car = car = car._replace(remaining_s=car.remaining_s - passed_s)
            if car.remaining_s < 1e-3:
                late_s += max(0.0, now_s - car.due_s)
                here.remove(stay)
            elif stay.leaves_s <= now_s:
                late_s += car.remaining_s
                here.remove(stay)
        while coming and coming[-1][1].arrival_s <= now_s:
            stay_id, visit = coming.pop()
            point, needs_s = site.points[visit.space], visit.energy_kwh / site.point_kw * _HOUR_S
            car = Car(stay_id, point, now_s, visit.due_s, needs_s, needs_s, 0.0, now_s, 0)
            here.append(_Stay(car, visit.departure_s))
            past.append(PastStay(car.line, now_s, car.due_s, needs_s))
        plan = _follow(policy, site, here, tuple(past), now_s)
        if plan.search and plan.search.run():
            plan = _follow(policy, site, here, tuple(past), now_s)
        review_s = plan.review_s
    return late_s / _HOUR_S


def _follow(
    policy: Policy, site: Site, here: Sequence[_Stay], past: tuple[PastStay, ...], now_s: float
) -> Plan:
    """Switches the cars as a new plan says."""
    feeder = ((LimitStep(now_s, site.line_limit_a),),) * len(LINES)
    cars = tuple(stay.car for stay in here)
    plan = policy.plan(Snapshot(now_s, cars, site, feeder, _HANDOVER_S, past))
    on = list(plan.on)
    lines = {car.stay_id: car.line for car in cars}
    while True:
        loads = {line: [each for each in on if lines[each] == line] for line in LINES}
        lightest, _, busiest = sorted(loads.values(), key=len)
        if len(busiest) - len(lightest) <= site.max_gap_cars:
            break
        # As the guard does when ballast has left.
        on.remove(busiest[-1])
    for stay in here:
        if (car := stay.car).on != (car.stay_id in on):
            offer_a = 0.0 if car.on else car.point.max_a
            stay.car = car._replace(offer_a=offer_a, since_s=now_s, pauses=car.pauses + car.on)
    return plan
