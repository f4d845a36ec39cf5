"""Turns a decision into a plan: whom to pause, and when to look again."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf

from edge.model.plan import Plan, Promise, Snapshot
from edge.planning.fairness import allowance_s
from sched_core.park.benefit import last_call
from sched_core.park.model import Job

_SOONEST_REVIEW_S = 1.0
WAITING_REVIEW_S = 900.0


def plan_of(
    snapshot: Snapshot, chosen: Sequence[int], promises: Mapping[int, Promise], review: float
) -> Plan:
    """`chosen` indexes the cars that should be on, the most important first."""
    cars, on = snapshot.cars, set(chosen)
    return Plan(
        on=tuple(cars[index].stay_id for index in chosen),
        pause=frozenset(car.stay_id for i, car in enumerate(cars) if car.on and i not in on),
        promises=promises,
        review_s=snapshot.now_s + review,
    )


def plan_of_offers(
    snapshot: Snapshot,
    offers_a: Mapping[int, float],
    promises: Mapping[int, Promise],
    turning_points: Iterable[float],
) -> Plan:
    """The offers are by index, the most important first."""
    plan = plan_of(snapshot, list(offers_a), promises, _soonest(turning_points))
    return replace(plan, offers_a=dict(zip(plan.on, offers_a.values(), strict=True)))


def next_review(snapshot: Snapshot, jobs: Sequence[Job], chosen: Sequence[int]) -> float:
    """In how many seconds the answer may change, though no car comes, goes or fills."""
    return _soonest(_turning_points(snapshot, jobs, set(chosen)))


def _soonest(times: Iterable[float]) -> float:
    return max(min((time for time in times if time > 0), default=inf), _SOONEST_REVIEW_S)


def _turning_points(snapshot: Snapshot, jobs: Sequence[Job], on: set[int]) -> Iterator[float]:
    running: list[list[Job]] = [[], [], []]
    waiting: list[list[Job]] = [[], [], []]
    for index, (car, job) in enumerate(zip(snapshot.cars, jobs, strict=True)):
        (running if index in on else waiting)[job.line].append(job)
        if index in on and car.remaining_s < allowance_s(car, snapshot):
            yield car.remaining_s + allowance_s(car, snapshot)
    busiest = max(map(len, running))
    for steps, own, queue in zip(snapshot.room, running, waiting, strict=True):
        yield from (step.from_s - snapshot.now_s for step in steps[1:2])
        if busiest - len(own) >= snapshot.max_gap_cars:
            # Ballast is replaced just before it ends, so that the balance never lapses.
            yield from (min(job.duration, job.sure_until) - snapshot.handover_s for job in own)
        holds = [job.hold for job in own if job.hold < inf]
        if not queue or (len(own) >= steps[0].cars and not holds):
            continue
        yield WAITING_REVIEW_S
        for job in queue:
            yield job.ready
            if job.slack > last_call() + snapshot.handover_s:
                yield job.slack - last_call()
        if any(job.first or job.slack < WAITING_REVIEW_S for job in queue):
            yield from holds
