"""Promises that leave room for the cars still to come, and that move only when they must."""

from collections.abc import Sequence
from math import inf

from edge.model.plan import Promise, Snapshot
from edge.planning.fairness import park_of, question_of
from sched_core.park.best_order import tardiness
from sched_core.park.model import Job
from sched_core.park.play import play

# A promise puts a start off by at most this share of the car's slack.
MOST_CAUTION = 0.9
# Caution may make a line's promises later than due by this much in all. Beyond that, it is cut.
_TOLERATED_S = 60.0
_CUTS = (0.75, 0.5, 0.0)
STEADY_S = 60.0


def plain_promises(
    snapshot: Snapshot,
    jobs: Sequence[Job],
    order: Sequence[int],
    chosen: Sequence[int],
    review: float,
) -> dict[int, Promise]:
    """What a dispatch rule does if nobody else arrives."""
    park = park_of(_as_decided(jobs, chosen, review), snapshot)
    return _worded(snapshot, jobs, play(park, order, [0.0] * len(jobs), counts_on_queue=False))


def _steadied(old: Promise | None, fresh: Promise, due_s: float) -> Promise:
    """A promise stands while it is right within a minute, and right about being in time."""
    if old is None or old.is_in_time_for(due_s) != fresh.is_in_time_for(due_s):
        return fresh
    off_s = max(abs(old.start_s - fresh.start_s), abs(old.finish_s - fresh.finish_s))
    return old if off_s < STEADY_S else fresh


class Promises:
    def __init__(self) -> None:
        self._given: dict[int, Promise] = {}
        self._given_for: object = None
        self._given_on: set[int] | None = None

    def update(
        self,
        snapshot: Snapshot,
        jobs: Sequence[Job],
        order: Sequence[int],
        chosen: Sequence[int],
        review: float,
        cautions: Sequence[float],
    ) -> dict[int, Promise]:
        """A caution runs from 0, for a car that nothing should delay, to 1."""
        if self.still_hold(snapshot, jobs, set(chosen)):
            return self._given
        releases = []
        for car, job, caution in zip(snapshot.cars, jobs, cautions, strict=True):
            given = self._given.get(car.stay_id)
            kept = given.start_s - snapshot.now_s if given and caution else 0.0
            fresh = MOST_CAUTION * caution * job.slack
            releases.append(max(0.0, min(kept, job.slack) if kept > STEADY_S else fresh))
        starts = _played(snapshot, _as_decided(jobs, chosen, review), order, releases)
        played = _worded(snapshot, jobs, starts)
        promises = {
            car.stay_id: _steadied(self._given.get(car.stay_id), played[car.stay_id], car.due_s)
            for car in snapshot.cars
            if car.stay_id in played
        }
        self._given, self._given_for, self._given_on = promises, question_of(snapshot), set(chosen)
        return promises

    def doubt(self) -> None:
        """The order is about to change, though the park has not."""
        self._given_for = None

    def still_hold(self, snapshot: Snapshot, jobs: Sequence[Job], on: set[int]) -> bool:
        """Whether the last promises were made for this park, and are coming true."""
        # The cheaper half first.
        if on != self._given_on or question_of(snapshot) != self._given_for:
            return False
        for index, (car, job) in enumerate(zip(snapshot.cars, jobs, strict=True)):
            given = self._given.get(car.stay_id)
            if given is None:
                return False
            if index in on:
                if abs(snapshot.now_s + job.duration - given.finish_s) >= STEADY_S:
                    return False
            elif given.start_s <= snapshot.now_s:
                return False
        return True


def _played(
    snapshot: Snapshot, jobs: list[Job], order: Sequence[int], releases: list[float]
) -> list[float]:
    park, at_once = park_of(jobs, snapshot), [0.0] * len(jobs)
    starts = play(park, order, releases)
    if not any(releases) or not _later_lines(jobs, starts, at_once):
        return starts
    soonest = play(park, order, at_once)
    for cut in _CUTS:
        if not (lines := _later_lines(jobs, starts, soonest)):
            return starts
        shorter = [
            release
            if job.line not in lines
            else min(release, early) + cut * max(0, release - early)
            for job, release, early in zip(jobs, releases, soonest, strict=True)
        ]
        starts = play(park, order, shorter) if cut else soonest
    return starts


def _later_lines(jobs: list[Job], starts: list[float], others: list[float]) -> list[int]:
    later_s = [0.0, 0.0, 0.0]
    for job, start, other in zip(jobs, starts, others, strict=True):
        if start != other:
            later_s[job.line] += tardiness(job, start) - tardiness(job, other)
    return [line for line, own_s in enumerate(later_s) if own_s > _TOLERATED_S]


def _as_decided(jobs: Sequence[Job], chosen: Sequence[int], review: float) -> list[Job]:
    """The jobs as promises see them: nobody is paused again, and everybody stays until charged."""
    on = set(chosen)
    # A car that does not start now has its next chance at the next plan.
    next_plan = min([review, *(jobs[index].duration for index in on)])
    return [
        Job(job.line, job.duration, job.due, i in on, max(job.ready, next_plan), first=job.first)
        for i, job in enumerate(jobs)
    ]


def _worded(snapshot: Snapshot, jobs: Sequence[Job], starts: Sequence[float]) -> dict[int, Promise]:
    now_s = snapshot.now_s
    return {
        car.stay_id: Promise(
            car.since_s if car.on and start == 0 else now_s + start, now_s + start + job.duration
        )
        for car, job, start in zip(snapshot.cars, jobs, starts, strict=True)
        if start < inf
    }
