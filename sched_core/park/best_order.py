"""Chooses among orders of the jobs by playing each forward."""

from collections.abc import Sequence
from math import inf

from sched_core.park.model import Job
from sched_core.park.play import play
from sched_core.park.state import ParkProblem

# A job that never starts counts as this late.
_NEVER = 1e8
# A pause must save this much lateness.
_PAUSE_COST = 2400.0
# The first order is the one that suits later arrivals, so it is given up only for a real gain.
_LEAST_GAIN = 600.0
_LEAST_FURTHER_GAIN = 60.0


def tardiness(job: Job, start: float) -> float:
    return max(0.0, min(start, _NEVER) + job.duration - job.due)


def lateness(jobs: Sequence[Job], starts: Sequence[float], *, late_jobs_leave: bool) -> float:
    """The total tardiness; or, if jobs leave at their due, the work that they leave undone."""
    total = 0.0
    for job, start in zip(jobs, starts, strict=True):
        late = min(start, _NEVER) + job.duration - job.due
        if late > 0:
            total += min(late, job.duration) if late_jobs_leave else late
    return total


def uninterrupted(jobs: Sequence[Job]) -> list[Job]:
    """The jobs as a play sees them: each may be stopped now, if at all, but never later."""
    return [
        job
        if job.hold == inf
        else job._replace(hold=inf, running=job.is_fixed, ready=0 if job.running else job.ready)
        for job in jobs
    ]


class BestOrder:
    """Holds the best order so far. `park` is made of the uninterrupted `jobs`."""

    def __init__(
        self,
        park: ParkProblem,
        jobs: Sequence[Job],
        order: list[int],
        releases: Sequence[float],
        *,
        late_jobs_leave: bool,
    ) -> None:
        self._park, self._jobs, self._releases = park, jobs, releases
        self._late_jobs_leave = late_jobs_leave
        self.order = order
        self._cost, self.starts = self._judge(order)
        self._first_cost, self._bar = self._cost, self._cost - _LEAST_GAIN
        self._least = lateness(jobs, [0.0] * len(jobs), late_jobs_leave=late_jobs_leave)

    @property
    def is_open(self) -> bool:
        """Whether any order could still win."""
        return self._bar > self._least

    @property
    def gain(self) -> float:
        """Over the first order. It cannot be told where that leaves a job without any start."""
        return self._first_cost - self._cost if self._first_cost < _NEVER / 2 else 0.0

    @property
    def most_gain(self) -> float:
        """The first order's lateness, less what no order could save."""
        return max(0.0, self._first_cost - self._least)

    def offer(self, order: list[int]) -> bool:
        """Returns whether it has won."""
        cost, starts = self._judge(order)
        if has_won := cost < self._bar:
            self.order, self.starts = order, starts
            self._cost, self._bar = cost, cost - _LEAST_FURTHER_GAIN
        return has_won

    def _judge(self, order: list[int]) -> tuple[float, list[float]]:
        starts = play(self._park, order, self._releases)
        pauses = sum(job.running and at > 0 for job, at in zip(self._jobs, starts, strict=True))
        late = lateness(self._jobs, starts, late_jobs_leave=self._late_jobs_leave)
        return late + _PAUSE_COST * pauses, starts
