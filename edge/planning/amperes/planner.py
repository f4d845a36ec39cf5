"""Turns the schedule into offers for now, promises, and a time to look again."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge.model.plan import Plan, Snapshot
from edge.planning.amperes.demands import Demands
from edge.planning.amperes.promises import SchedulePromises
from edge.planning.amperes.schedule import Schedule, Scheduler, starts_h_of
from edge.planning.amperes.trials import MOST_CARS, Trials
from edge.planning.fairness import HOUR_S, Fairness, Tier
from edge.planning.learning import Expectation
from edge.planning.review import plan_of_offers
from edge.planning.shared_plan import room_at, turning_points
from edge.planning.sharing import Claim, share_as_planned
from sched_core.park.model import Job


class AmperePlanner:
    def __init__(self, fairness: Fairness, *, pausing: bool) -> None:
        self._fairness, self._pausing = fairness, pausing
        self._scheduler = Scheduler()
        self._promises = SchedulePromises()

    def plan(
        self,
        snapshot: Snapshot,
        expectations: Sequence[Expectation],
        jobs: Sequence[Job],
        tiers: Sequence[Tier],
    ) -> Plan:
        cars = snapshot.cars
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
        promises, short_kwh = self._promises.update(snapshot, demands, schedule, offers_a)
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
            plan_of_offers(snapshot, offers_a, promises, times),
            short_kwh=short_kwh,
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
        starts_h = starts_h_of(demands, schedule.currents_a)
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
