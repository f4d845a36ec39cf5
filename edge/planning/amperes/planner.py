"""Turns the schedule into offers for now, promises, and a time to look again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from edge.model.plan import Car, Plan, Promise, Snapshot
from edge.planning.amperes.demands import Demands
from edge.planning.amperes.schedule import Schedule, Scheduler
from edge.planning.amperes.trials import MOST_CARS, Trials
from edge.planning.arrays import Floats
from edge.planning.fairness import HOUR_S, Fairness, Tier
from edge.planning.learning import Expectation
from edge.planning.promises import steadied
from edge.planning.review import plan_of_offers
from edge.planning.shared_plan import room_at, turning_points
from edge.planning.sharing import Claim, share_as_planned
from sched_core.park.model import Job

# A promise stands until it is out by this share of the time that is left.
_STEADY_SHARE = 0.1


class AmperePlanner:
    def __init__(self, fairness: Fairness, *, pausing: bool) -> None:
        self._fairness, self._pausing = fairness, pausing
        self._scheduler = Scheduler()
        self._promises: dict[int, Promise] = {}

    def plan(
        self,
        snapshot: Snapshot,
        expectations: Sequence[Expectation],
        jobs: Sequence[Job],
        tiers: Sequence[Tier],
    ) -> Plan:
        cars, now_s = snapshot.cars, snapshot.now_s
        if not cars:
            return Plan()
        demands = Demands(
            snapshot, expectations, self._fairness, jobs, tiers, pausing=self._pausing
        )
        schedule = self._scheduler.schedule(snapshot, demands)
        offers_a = _offers_a(snapshot, demands, schedule)
        is_rigid = not (self._pausing and all(car.point.is_adjustable for car in cars))
        is_any_held = any(offers_a.get(i, 0.0) < top_a for i, top_a in enumerate(demands.top_a))
        if is_rigid and is_any_held and len(cars) <= MOST_CARS:
            better_a = Trials(snapshot, demands, pausing=self._pausing).better_offers(offers_a)
            if better_a is not None:
                planned_a = [better_a.get(index, 0.0) for index in range(len(cars))]
                schedule.currents_a[:, 0] = np.minimum(planned_a, demands.top_a)
                schedule.may_wait[:] = schedule.awaits_price[:] = False
                offers_a = _offers_a(snapshot, demands, schedule)
        promises = _promises(snapshot, demands, schedule.currents_a, offers_a)
        self._promises = steadied(self._promises, promises, now_s, _STEADY_SHARE)
        times = list(turning_points(snapshot, jobs, offers_a))
        if snapshot.prices or any(a < demands.top_a[index] for index, a in offers_a.items()):
            times.append(float(demands.periods.lengths_h[0]) * HOUR_S)
        # A car that is only kept on because it has just started can soon make way.
        times += [
            jobs[index].hold
            for index, offer_a in offers_a.items()
            if jobs[index].is_fixed and offer_a == demands.least_a[index] < demands.top_a[index]
        ]
        return replace(
            plan_of_offers(snapshot, offers_a, self._promises, times),
            awaiting_price=frozenset(cars[i].stay_id for i in schedule.awaits_price.nonzero()[0]),
        )

    def cheap_starts(
        self,
        snapshot: Snapshot,
        expectations: Sequence[Expectation],
        jobs: Sequence[Job],
        tiers: Sequence[Tier],
    ) -> dict[int, float]:
        """For a planner of on/off points: by index, in how many seconds a car had better start."""
        if not (snapshot.prices and snapshot.cars):
            return {}
        demands = Demands(snapshot, expectations, self._fairness, jobs, tiers, pausing=False)
        schedule = self._scheduler.schedule(snapshot, demands)
        starts_h = _starts_h(demands, schedule.currents_a)
        # A period that is only partly used may begin too late for a charge without a pause.
        starts_s = np.minimum(starts_h, demands.safe_wait_h) * HOUR_S
        waiting = schedule.awaits_price & (demands.offers_a == 0) & (starts_s > snapshot.handover_s)
        indexes: list[int] = waiting.nonzero()[0].tolist()
        if indexes and len(snapshot.cars) <= MOST_CARS:
            trials = Trials(snapshot, demands, pausing=False)
            if trials.better_offers(waiting=indexes) is not None:
                return {}
        return {index: float(starts_s[index]) for index in indexes}


def _offers_a(snapshot: Snapshot, demands: Demands, schedule: Schedule) -> dict[int, float]:
    """By index, the most important first."""
    order = [
        i for i in np.lexsort((demands.slack_h, demands.tiers)).tolist() if not demands.ready_h[i]
    ]
    planned_a = schedule.currents_a[:, 0]
    is_at_top = planned_a >= demands.top_a
    claims = [
        Claim(
            snapshot.cars[index],
            demands.tiers[index],
            demands.must_stay_on[index],
            schedule.may_wait[index],
            is_at_top[index],
        )
        for index in order
    ]
    room_a = room_at(snapshot, snapshot.now_s)
    shares_a = share_as_planned(claims, planned_a[order].tolist(), room_a, snapshot.site)
    return {index: offer_a for index, offer_a in zip(order, shares_a, strict=True) if offer_a}


def _starts_h(demands: Demands, currents_a: Floats) -> Floats:
    """A car with nothing in sight starts after the last period."""
    has_some = np.column_stack([currents_a > 0.1, np.ones(len(currents_a), bool)])
    starts_h: Floats = demands.periods.edges_h[has_some.argmax(axis=1)]
    return starts_h.clip(demands.ready_h)


def _promises(
    snapshot: Snapshot, demands: Demands, currents_a: Floats, offers_a: Mapping[int, float]
) -> dict[int, Promise]:
    """What the schedule leaves missing is taken to follow at the car's full current."""
    periods, rows = demands.periods, np.arange(len(currents_a))
    currents_a = currents_a.copy()
    currents_a[:, 0] = np.minimum(demands.top_a, [offers_a.get(i, 0.0) for i in rows.tolist()])
    kw = currents_a * demands.kw_per_a[:, None]
    had_kwh = np.cumsum(kw * demands.hours, axis=1)
    owed_kwh = np.maximum(0.0, demands.owed_kwh)
    # The period in which it has its request, or else the last in which it gets anything.
    last = (had_kwh >= np.minimum(owed_kwh, had_kwh[:, -1])[:, None] - 1e-3).argmax(axis=1)
    lacking_kwh, full_kw = owed_kwh - had_kwh[rows, last], demands.sure_a * demands.kw_per_a
    starts_h, hours = _starts_h(demands, currents_a), demands.hours[rows, last]
    starts_h = np.array(list(map(partial(_first_room_h, snapshot), snapshot.cars, starts_h)))
    is_promised = starts_h < inf
    starts_h[~is_promised] = 0.0
    ends_h = np.maximum(starts_h, periods.starts_h[last] + hours)
    # A car that ends within a period keeps its current until then.
    last_kw = np.maximum(kw[rows, last], kw[rows, np.maximum(0, last - 1)]).clip(1e-6)
    within_h = periods.starts_h[last] + (lacking_kwh + kw[rows, last] * hours) / last_kw
    finishes_h = np.where(lacking_kwh > 1e-3, ends_h + lacking_kwh / full_kw, within_h)
    finishes_h = np.maximum(starts_h, finishes_h)
    return {
        car.stay_id: Promise(
            car.since_s if car.on and not start_h else snapshot.now_s + start_h * HOUR_S,
            snapshot.now_s + finish_h * HOUR_S,
        )
        for car, start_h, finish_h, has_room in zip(
            snapshot.cars, starts_h.tolist(), finishes_h.tolist(), is_promised, strict=True
        )
        if has_room
    }


def _first_room_h(snapshot: Snapshot, car: Car, from_h: float) -> float:
    """A period may begin while the limit is still too low for the car."""
    steps, start_h = snapshot.feeder[car.line - 1], inf
    for from_s, limit_a in reversed(steps):
        step_h = (from_s - snapshot.now_s) / HOUR_S
        if limit_a >= car.point.min_a:
            start_h = max(from_h, step_h)
        if step_h <= from_h:
            break
    return start_h
