"""Lays a schedule's jobs in rows that stay under the capacity curve."""

import heapq
from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from typing import NamedTuple

from sched_core import Problem


class Bar(NamedTuple):
    job: int
    row: int
    begin: int
    end: int


def lay_in_rows(problem: Problem, starts: Sequence[int]) -> list[Bar]:
    """One bar a job, or several where the capacity falls and the job must move to a lower row."""
    times, capacities = problem.step_times.tolist(), problem.capacities
    ends = [start + int(length) for start, length in zip(starts, problem.durations, strict=True)]
    free_rows = list(range(min(int(capacities.max()), len(starts))))
    waiting = sorted((start, job) for job, start in enumerate(starts))
    busy: list[tuple[int, int]] = []
    bars = []
    while waiting:
        now, job = heapq.heappop(waiting)
        while busy and busy[0][0] <= now:
            insort(free_rows, heapq.heappop(busy)[1])
        step = bisect_right(times, now) - 1
        ahead = capacities[step : bisect_left(times, ends[job])]
        # The highest row that lasts, so that the longer-lasting ones are left for later jobs.
        lasting = bisect_left(free_rows, int(ahead.min()))
        row = free_rows.pop(max(0, lasting - 1))
        end = ends[job]
        if not lasting:
            end = times[step + int((ahead <= row).argmax())]
            heapq.heappush(waiting, (end, job))
        heapq.heappush(busy, (end, row))
        bars.append(Bar(job, row, now, end))
    return bars
