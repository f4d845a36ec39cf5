"""Sequences each line by the one-line search, lowering its profile until the lines balance."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from sched_core._problem import Integers, Problem
from sched_core.park.model import Capacity, Job

MINUTE = 60
_LONGEST_MINUTES = 10**7

# Improves the starts of a line's problem. It is also told the line, and which jobs those are.
LineSearch = Callable[[Problem, Integers, int, list[int]], Integers]


class Sequencer:
    """Works in whole minutes: its schedules are candidates, which a forward play then judges."""

    def __init__(self, jobs: Sequence[Job], capacity: Capacity, gap: int) -> None:
        self._gap = gap
        self._lines = np.array([job.line for job in jobs])
        self._fixed = np.array([job.is_fixed for job in jobs])
        self._durations = np.maximum(1, _minutes([job.duration for job in jobs]))
        self._dues = _minutes([job.due for job in jobs])
        self._capacity = [
            (_minutes([start for start, _ in steps]), np.array([room for _, room in steps]))
            for steps in capacity
        ]

    def schedules(self, played: Sequence[float], search: LineSearch) -> Iterator[list[float]]:
        """Starts for all jobs, once a round, until the lines are balanced throughout.

        The first profiles are what the balanced schedule `played` leaves to each line.
        """
        starts = _minutes(played)
        times = self._changes(starts)
        profiles = np.minimum(self._room(times), self._ceilings(self._loads(starts, times)))
        unsolved = [0, 1, 2]
        while unsolved:
            for line in unsolved:
                self._solve(line, starts, times, profiles[line], search)
            yield (starts * MINUTE).tolist()
            finer = np.union1d(times, self._changes(starts))
            times, profiles = finer, profiles[:, np.searchsorted(times, finer, "right") - 1]
            loads = self._loads(starts, times)
            ceilings = self._ceilings(loads)
            lowered = (loads > ceilings) & (profiles > ceilings)
            profiles[lowered] = ceilings[lowered]
            unsolved = [line for line in range(3) if lowered[line].any()]

    def _solve(
        self, line: int, starts: Integers, times: Integers, profile: Integers, search: LineSearch
    ) -> None:
        own = self._lines == line
        free = own & ~self._fixed
        # A line with nobody late keeps its starts, and so its ballast where the others need it.
        if free.sum() < 2 or (starts + self._durations <= self._dues)[free].all():
            return
        left = np.maximum(0, profile - self._load(own & self._fixed, starts, times))
        # The search needs room in the end; the play knows that there may be none.
        left[-1] = max(1, left[-1])
        steps = np.flatnonzero(np.diff(left, prepend=-1))
        problem = Problem(self._durations[free], self._dues[free], times[steps], left[steps])
        starts[free] = search(problem, starts[free], line, np.flatnonzero(free).tolist())

    def _changes(self, starts: Integers) -> Integers:
        steps = [times for times, _ in self._capacity]
        return np.unique(np.concatenate([[0], starts, starts + self._durations, *steps]))

    def _room(self, times: Integers) -> Integers:
        return np.array(
            [room[np.searchsorted(steps, times, "right") - 1] for steps, room in self._capacity]
        )

    def _load(self, chosen: NDArray[np.bool_], starts: Integers, times: Integers) -> Integers:
        begun = np.sort(starts[chosen]).searchsorted(times, "right")
        return begun - np.sort((starts + self._durations)[chosen]).searchsorted(times, "right")

    def _loads(self, starts: Integers, times: Integers) -> Integers:
        return np.array([self._load(self._lines == line, starts, times) for line in range(3)])

    def _ceilings(self, loads: Integers) -> Integers:
        ceilings: Integers = np.minimum(loads[[1, 2, 0]], loads[[2, 0, 1]]) + self._gap
        return ceilings


def _minutes(seconds: Sequence[float]) -> Integers:
    minutes = np.clip(np.array(seconds) / MINUTE, -_LONGEST_MINUTES, _LONGEST_MINUTES)
    whole: Integers = np.rint(minutes).astype(np.int64)
    return whole
