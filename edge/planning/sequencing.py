"""Improves the queue's order by the line search, whenever somebody would be late."""

import time
from collections.abc import Sequence
from itertools import islice

from edge.model.plan import Snapshot
from edge.planning.fairness import Tier, capacity_of, park_of, question_of
from sched_core import Stop
from sched_core.park.benefit import last_call
from sched_core.park.best_order import BestOrder, uninterrupted
from sched_core.park.model import Job
from sched_core.park.profiles import Sequencer

_MOST_ROUNDS = 3
# The budget of one search of one line, for each car in the park.
_REPLAY_MOVES = 50
_REALTIME_MOVES = 1000
_REALTIME_S = 6e-5
# No further round begins after this long, again for each car.
_REALTIME_ROUNDS_S = 4e-4


class Sequencing:
    """Keeps its last order, and searches anew only when the cars or the limits have changed."""

    def __init__(self, seed: int, *, realtime: bool) -> None:
        self._seed, self._realtime = seed, realtime
        self._starts_s: dict[int, float] = {}
        self._searched_for: object = None

    def improve(
        self,
        snapshot: Snapshot,
        jobs: Sequence[Job],
        tiers: Sequence[Tier],
        benefits: Sequence[float],
        order: list[int],
        *,
        late_cars_leave: bool,
    ) -> list[int]:
        cars, now_s, began_s = snapshot.cars, snapshot.now_s, time.monotonic()
        releases = [
            0.0 if benefit > 0 else job.slack - last_call()
            for job, benefit in zip(jobs, benefits, strict=True)
        ]
        park = park_of(uninterrupted(jobs), snapshot)
        best = BestOrder(park, jobs, order, releases, late_jobs_leave=late_cars_leave)

        def offer(starts: Sequence[float]) -> None:
            # The sort is stable, so that ties go to the least slack.
            best.offer(sorted(order, key=lambda index: (tiers[index], starts[index])))

        if best.is_open and self._starts_s:
            offer(
                [
                    max(0.0, self._starts_s.get(car.stay_id, now_s + job.slack) - now_s) - car.on
                    for car, job in zip(cars, jobs, strict=True)
                ]
            )
        question = question_of(snapshot)
        if best.is_open and question != self._searched_for:
            sequencer = Sequencer(jobs, capacity_of(snapshot), snapshot.max_gap_cars)
            schedules = sequencer.schedules(best.starts, self._stop(len(jobs)), self._seed)
            for starts in islice(schedules, _MOST_ROUNDS):
                offer(starts)
                if self._realtime and time.monotonic() > began_s + _REALTIME_ROUNDS_S * len(jobs):
                    break
        self._searched_for = question
        self._starts_s = {}
        if best.order is not order:
            self._starts_s = {
                car.stay_id: now_s + start for car, start in zip(cars, best.starts, strict=True)
            }
        return best.order

    def _stop(self, car_count: int) -> Stop:
        if self._realtime:
            return Stop(moves=_REALTIME_MOVES * car_count, seconds=_REALTIME_S * car_count)
        return Stop(moves=_REPLAY_MOVES * car_count)
