"""Looks for a better order of one queue, by each line's memetic algorithm."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from math import inf
from typing import NamedTuple

from edge.model.plan import Snapshot
from edge.planning.fairness import Tier, capacity_of
from sched_core._population import Population
from sched_core._problem import Integers, Problem
from sched_core.park.benefit import last_call
from sched_core.park.best_order import BestOrder, uninterrupted
from sched_core.park.model import Job
from sched_core.park.profiles import MINUTE, Sequencer
from sched_core.park.state import ParkProblem

_MOST_ROUNDS = 3
# In a replay, children with this many jobs between them stand for a second.
_REPLAY_JOBS_PER_S = {"best": 2_000, "ma": 200_000}

# When each stay starts.
Starts = Mapping[int, float]


class TimeBox(NamedTuple):
    seconds: float
    algorithm: str
    # Otherwise its time is reckoned from the work done, so that a seed replays exactly.
    is_real: bool


@dataclass(frozen=True)
class Queue:
    snapshot: Snapshot
    jobs: Sequence[Job]
    tiers: Sequence[Tier]
    benefits: Sequence[float]
    # By the planner's ranks alone.
    plain_order: list[int]
    late_cars_leave: bool
    # Cars that are yet to come, and will be charging on the lightest line.
    coming_ballast: int

    @property
    def gap(self) -> int:
        return self.snapshot.max_gap_cars + self.coming_ballast

    def played(self, *, holds_back: bool = True) -> BestOrder:
        jobs, snapshot = self.jobs, self.snapshot
        park = ParkProblem(
            uninterrupted(jobs), capacity_of(snapshot), self.gap, snapshot.handover_s
        )
        releases = [
            job.slack - last_call() if holds_back and benefit <= 0 else 0.0
            for job, benefit in zip(jobs, self.benefits, strict=True)
        ]
        return BestOrder(
            park, jobs, self.plain_order, releases, late_jobs_leave=self.late_cars_leave
        )

    def order_by(self, starts: Sequence[float]) -> list[int]:
        # The sort is stable, so that ties go to the least slack.
        return sorted(self.plain_order, key=lambda index: (self.tiers[index], starts[index]))

    def order_as_in(self, starts_s: Starts) -> list[int]:
        """A car that has come since takes the place of its latest start."""
        now_s = self.snapshot.now_s
        return self.order_by(
            [
                max(0.0, starts_s.get(car.stay_id, now_s + job.slack) - now_s) - car.on
                for car, job in zip(self.snapshot.cars, self.jobs, strict=True)
            ]
        )

    def starts_s(self, best: BestOrder) -> Starts:
        pairs = zip(self.snapshot.cars, best.starts, strict=True)
        return {car.stay_id: self.snapshot.now_s + start for car, start in pairs}


class QueueSearch:
    """It takes `best` over, and nothing else may use the populations while it runs."""

    def __init__(
        self,
        queue: Queue,
        best: BestOrder,
        populations: Sequence[Population],
        box: TimeBox,
        on_found: Callable[[Starts], None],
    ) -> None:
        self._queue, self._best, self._populations = queue, best, populations
        self._box, self._on_found = box, on_found
        self._is_called_off = False
        self._bred_jobs = 0
        self._end_s = inf

    def call_off(self) -> None:
        self._is_called_off = True

    def run(self) -> bool:
        queue, best = self._queue, self._best
        self._end_s = self._clock_s() + self._box.seconds
        sequencer = Sequencer(queue.jobs, capacity_of(queue.snapshot), queue.gap)
        has_found = False
        for starts in islice(sequencer.schedules(best.starts, self._improve), _MOST_ROUNDS):
            if best.offer(queue.order_by(starts)):
                has_found = True
                self._on_found(queue.starts_s(best))
            if self._is_called_off or not best.is_open or self._clock_s() >= self._end_s:
                break
        return has_found

    def _clock_s(self) -> float:
        if self._box.is_real:
            return time.monotonic()
        return self._bred_jobs / _REPLAY_JOBS_PER_S[self._box.algorithm]

    def _improve(self, problem: Problem, starts: Integers, line: int, jobs: list[int]) -> Integers:
        snapshot, population = self._queue.snapshot, self._populations[line]
        # Time is left for the other lines, and for a further round.
        until_s = self._clock_s() + (self._end_s - self._clock_s()) / 3
        children, bred_jobs = population.children, self._bred_jobs

        def is_over() -> bool:
            self._bred_jobs = bred_jobs + (population.children - children) * len(jobs)
            return self._is_called_off or self._clock_s() >= until_s

        names = [snapshot.cars[index].stay_id for index in jobs]
        return population.improve(problem, starts, names, int(snapshot.now_s // MINUTE), is_over)
