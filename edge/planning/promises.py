"""Promises that leave room for the cars still to come, and that move only when they must."""

from collections.abc import Sequence
from math import inf

from edge.planning.model import Promise, Snapshot
from edge.planning.standing import park_of
from sched_core.park.contest import lateness
from sched_core.park.model import Job
from sched_core.park.play import play

# A promise puts a start off by at most this share of the car's slack.
_MOST_CAUTION = 0.9
# Caution may make a line's promises later than due by this much in all. Beyond that, it is cut.
_TOLERATED_S = 60.0
_CUTS = (0.75, 0.5, 0.0)
_STEADY_S = 60.0
# The cars that start now are decided, so the play starts no other before this.
_NOT_NOW_S = 1.0


def plain_promises(
    snapshot: Snapshot, jobs: Sequence[Job], order: Sequence[int], chosen: Sequence[int]
) -> dict[int, Promise]:
    """What a dispatch rule does if nobody else arrives."""
    park = park_of(_as_decided(jobs, chosen), snapshot)
    return _worded(snapshot, jobs, play(park, order, [0.0] * len(jobs), counts_on_queue=False))


class Promises:
    def __init__(self) -> None:
        self._given: dict[int, Promise] = {}

    def update(
        self,
        snapshot: Snapshot,
        jobs: Sequence[Job],
        order: Sequence[int],
        chosen: Sequence[int],
        cautions: Sequence[float],
    ) -> dict[int, Promise]:
        """A caution runs from 0, for a car that nothing should delay, to 1."""
        releases = []
        for car, job, caution in zip(snapshot.cars, jobs, cautions, strict=True):
            given = self._given.get(car.stay_id)
            kept = given.start_s - snapshot.now_s if given and caution else 0.0
            fresh = _MOST_CAUTION * caution * job.slack
            releases.append(max(0.0, min(kept, job.slack) if kept > _NOT_NOW_S else fresh))
        starts = _played(snapshot, _as_decided(jobs, chosen), order, releases)
        promises = _worded(snapshot, jobs, starts)
        for stay_id, new in promises.items():
            old = self._given.get(stay_id, new)
            if all(abs(before - after) < _STEADY_S for before, after in zip(old, new, strict=True)):
                promises[stay_id] = old
        self._given = promises
        return promises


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
    def tardiness(line: int, times: list[float]) -> float:
        own = [index for index, job in enumerate(jobs) if job.line == line]
        return lateness([jobs[i] for i in own], [times[i] for i in own], late_jobs_leave=False)

    return [
        line
        for line in range(3)
        if tardiness(line, starts) > tardiness(line, others) + _TOLERATED_S
    ]


def _as_decided(jobs: Sequence[Job], chosen: Sequence[int]) -> list[Job]:
    """The jobs as promises see them: nobody is paused again, and everybody stays until charged."""
    on = set(chosen)
    return [
        Job(
            job.line,
            job.duration,
            job.due,
            index in on,
            max(job.ready, _NOT_NOW_S),
            first=job.first,
        )
        for index, job in enumerate(jobs)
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
