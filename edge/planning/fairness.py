"""Turns cars into jobs: what each may claim, and when it may be switched."""

from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from math import inf
from typing import NamedTuple

from edge.model.plan import Car, Slots, Snapshot, top_current_a
from edge.planning.departures import Departures
from edge.site.model import PlannerSettings
from sched_core.park.model import Capacity, Job
from sched_core.park.state import ParkProblem

HOUR_S = 3600.0
# A car that has waited this long beyond its latest start goes before all but the operator's.
STARVING_S = 12 * HOUR_S
# A car that is due at once, whatever it needs, is treated as one with this much slack.
IMPOSSIBLE_SLACK_S = 12 * HOUR_S
# What a car may draw beyond its request and keep its place: a share of it, or at least a while.
OVERDRAW_SHARE, LEAST_OVERDRAW_S = 0.35, 600.0
_NEARLY_FULL_S = 300.0
_LONGEST_GUESS_S = HOUR_S
_SPARE_S = 900.0
# A car's fair part is this much of its request, or of what equal shares would give it in its stay.
_FAIR_SHARE = 0.5
_NOTHING_KWH = 0.01


class Tier(IntEnum):
    PRIORITY = 0
    STARVING = 1
    ORDINARY = 2
    # It wants more after it has had its request, or only after its due time.
    SURPLUS = 3


class _Request(NamedTuple):
    # As announced.
    due_s: float
    requested_s: float
    planned_due_s: float
    excess: float
    fair_s: float
    # The fair part of a larger request for the same time, which this one has replaced.
    kept_kwh: float
    kwh_per_s: float


class Fairness:
    """Remembers only when each request was first seen, since a driver may change it later."""

    def __init__(self, settings: PlannerSettings) -> None:
        self._settings = settings
        self._requests: dict[int, _Request] = {}

    def read(self, snapshot: Snapshot, departures: Departures) -> tuple[list[Job], list[Tier]]:
        rivals = Counter(line for car in snapshot.cars for line in car.drawn_lines or (car.line,))
        self._requests = {
            car.stay_id: self._request(car, snapshot, max(1, rivals[car.line]))
            for car in snapshot.cars
        }
        jobs, tiers = [], []
        for car in snapshot.cars:
            job, tier = self._read(car, snapshot, departures)
            jobs.append(job)
            tiers.append(tier)
        for index, car in enumerate(snapshot.cars):
            has_lost_turn = car.woke_s is not None or (car.pauses and not self._settings.pausing)
            if has_lost_turn and tiers[index] is not Tier.SURPLUS:
                self._give_turn_back(index, snapshot.cars, jobs, tiers)
        return jobs, tiers

    def _give_turn_back(
        self, woken: int, cars: Sequence[Car], jobs: list[Job], tiers: list[Tier]
    ) -> None:
        """Even without pausing, if it would otherwise be late and the other car will not be."""
        car, job = cars[woken], jobs[woken]
        others = [i for i, each in enumerate(cars) if i != woken and car.line in each.point.lines]
        patient = [i for i in others if jobs[i].slack > job.duration + _SPARE_S]
        if car.may_be_asleep and not (patient or car.priority):
            tiers[woken] = Tier.SURPLUS
        elif not car.on and all(job.slack < _time_left_s(cars[i]) for i in others if cars[i].on):
            most_pauses = self._settings.most_pauses
            if running := [i for i in patient if jobs[i].is_fixed and cars[i].pauses < most_pauses]:
                index = max(running, key=lambda i: jobs[i].slack)
                jobs[index] = jobs[index]._replace(hold=0.0)

    def is_doubtful(self, car: Car) -> bool:
        """Whether the car may well leave long before the due time that it is planned for."""
        return not car.announced or self.excess(car) > 0

    def excess(self, car: Car) -> float:
        """From 0 for a request that is possible, to 1 for one that is due at once."""
        return self._requests[car.stay_id].excess

    def fair_part_s(self, car: Car) -> float:
        """The charging time that it is still owed before it leaves, however busy the site is."""
        return max(0.0, self._requests[car.stay_id].fair_s - (car.requested_s - car.remaining_s))

    def _request(self, car: Car, snapshot: Snapshot, rivals: int) -> _Request:
        known = self._requests.get(car.stay_id)
        if known is None:
            soonest_s = car.arrival_s + car.requested_s
        elif known.due_s == car.due_s and known.requested_s == car.requested_s:
            return known
        else:
            soonest_s = snapshot.now_s + car.remaining_s
        share_a = snapshot.feeder[car.line - 1][0].limit_a / rivals
        pace = min(1.0, share_a / top_current_a(car.point, car.own_limit_a))
        fair_s = _FAIR_SHARE * min(car.requested_s, pace * (car.due_s - car.arrival_s))
        kwh_per_s = car.full_kw(snapshot.site.voltage_v) / HOUR_S
        kept_kwh = _kept_kwh(known, car, kwh_per_s) if known else 0.0
        fair = max(fair_s, min(car.requested_s, kept_kwh / kwh_per_s)), kept_kwh, kwh_per_s
        lacking_s = soonest_s - car.due_s
        if lacking_s <= 0 or car.requested_s <= 0:
            return _Request(car.due_s, car.requested_s, car.due_s, 0.0, *fair)
        # Squared, so that an honest driver who is a little short of time loses next to nothing.
        excess = min(1.0, lacking_s / car.requested_s) ** 2
        planned_s = soonest_s + IMPOSSIBLE_SLACK_S * excess
        return _Request(car.due_s, car.requested_s, planned_s, excess, *fair)

    def _read(self, car: Car, snapshot: Snapshot, departures: Departures) -> tuple[Job, Tier]:
        now_s, settings = snapshot.now_s, self._settings
        due_s = self._requests[car.stay_id].planned_due_s
        if departures.early_share:
            stay_s = due_s - car.arrival_s
            due_s -= min(departures.early_share * stay_s, max(0, stay_s - car.requested_s) * 0.6)
        due, duration, tier = due_s - now_s, car.remaining_s, Tier.ORDINARY
        line = car.line - 1
        if len(room := snapshot.room[line]) > 1 or not room[0].cars:
            due -= _shut_s(room, due_s, duration)
        sure_until, gone_by = departures.bounds(car.due_s - now_s)
        may_pause = settings.pausing and car.pauses < settings.most_pauses
        if duration <= 0:
            overdrawn_s = -duration
            duration = min(_LONGEST_GUESS_S, overdrawn_s + 1) if car.on else _LONGEST_GUESS_S
            if not car.on or overdrawn_s >= allowance_s(car, snapshot):
                tier, due = Tier.SURPLUS, car.since_s + STARVING_S + duration - now_s
                # Once, even without pausing: or else a tiny request would buy a whole charge.
                may_pause |= car.announced and car.on and overdrawn_s < now_s - car.since_s
                if not car.on and now_s - car.since_s > STARVING_S:
                    tier = Tier.STARVING
        elif car.woke_s is not None and car.woke_s > car.due_s:
            # Nobody kept it waiting until then.
            tier, due = Tier.SURPLUS, car.woke_s + STARVING_S + duration - now_s
            if now_s - car.woke_s > STARVING_S:
                tier = Tier.STARVING
        elif duration - due > STARVING_S:
            tier = Tier.STARVING
        elif duration < _NEARLY_FULL_S:
            may_pause = False
        elif self.excess(car) and car.announced:
            latest_start = car.due_s - now_s - self.fair_part_s(car)
            if now_s < car.due_s and self.fair_part_s(car):
                due = min(due, latest_start + duration)
            # Once, even without pausing: or else the fair part would buy a whole charge.
            has_waited = car.arrival_s + _SPARE_S < car.since_s < car.due_s
            may_pause |= car.on and has_waited and car.due_s + _SPARE_S < now_s
        if car.priority:
            tier, due = Tier.PRIORITY, min(due, duration)

        ready, hold = 0.0, inf
        if car.on:
            ready = settings.least_off_min * 60 + snapshot.handover_s
        elif car.pauses and settings.pausing:
            ready = max(
                0.0, car.since_s + settings.least_off_min * 60 + snapshot.handover_s - now_s
            )
        if car.is_out_of_turn:
            hold = 0.0
        elif may_pause:
            began_s = car.since_s if car.on else now_s
            hold = max(0.0, began_s + settings.least_on_min * 60 + snapshot.handover_s - now_s)
        first = tier < Tier.ORDINARY
        job = Job(line, duration, due, car.on, ready, hold, sure_until, gone_by, first)
        return job, tier


def _kept_kwh(old: _Request, car: Car, kwh_per_s: float) -> float:
    """A driver who settles for what fits must not see that shrink with the request."""
    if old.due_s != car.due_s:
        return 0.0
    is_lowered = car.requested_s * kwh_per_s < old.requested_s * old.kwh_per_s - _NOTHING_KWH
    return old.fair_s * old.kwh_per_s if is_lowered else old.kept_kwh


def _time_left_s(car: Car) -> float:
    """At its present offer."""
    return car.remaining_s * max(1.0, top_current_a(car.point, car.own_limit_a) / car.offer_a)


def _shut_s(room: Sequence[Slots], due_s: float, needed_s: float) -> float:
    """How long the line has no room at all, between a car's latest start and its due time."""
    shut_s, until_s = 0.0, due_s
    for from_s, cars in reversed(room):
        if needed_s <= 0:
            break
        if from_s < until_s:
            if cars:
                needed_s -= until_s - from_s
            else:
                shut_s += until_s - from_s
            until_s = from_s
    # A car that cannot be on time anyway is not made to look later still.
    return shut_s if needed_s <= 0 else 0.0


def allowance_s(car: Car, snapshot: Snapshot) -> float:
    """How long a car may draw beyond its request before it goes to the back of the queue."""
    return max(OVERDRAW_SHARE * car.requested_s, LEAST_OVERDRAW_S) + snapshot.handover_s


def park_of(jobs: Sequence[Job], snapshot: Snapshot) -> ParkProblem:
    return ParkProblem(jobs, capacity_of(snapshot), snapshot.max_gap_cars, snapshot.handover_s)


def capacity_of(snapshot: Snapshot) -> Capacity:
    return [
        [(max(0.0, step.from_s - snapshot.now_s), step.cars) for step in steps]
        for steps in snapshot.room
    ]


def question_of(snapshot: Snapshot) -> object:
    """Equal for two snapshots if no car has come or gone, and no request or limit has changed."""
    return (
        {
            (car.stay_id, car.due_s, car.requested_s, car.priority, car.wants_now)
            for car in snapshot.cars
        },
        [(steps[0].cars, steps[1:]) for steps in snapshot.room],
        snapshot.max_gap_cars,
        snapshot.prices[1:],
    )
