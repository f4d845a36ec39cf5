"""Slow and plain versions of what the solver does, and random problems to compare them on."""

from itertools import accumulate, permutations

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from sched_core import Problem

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=100)


@st.composite
def problems(draw, most_jobs=14):
    """Capacity may rise and fall more than once, and be zero for a while. Dues may be past."""
    jobs = draw(st.lists(st.tuples(st.integers(1, 9), st.integers(-3, 25)), max_size=most_jobs))
    jobs = jobs or [(1, 0)]
    steps = draw(st.lists(st.tuples(st.integers(1, 8), st.integers(0, 4)), max_size=6))
    return Problem(
        [duration for duration, _ in jobs],
        [due for _, due in jobs],
        [0, *accumulate(length for length, _ in steps)],
        [*(capacity for _, capacity in steps), draw(st.integers(1, 3))],
    )


def crowded(jobs, seed=0, unit=1):
    """A problem in which many jobs are late, under a capacity that rises and falls twice."""
    random = np.random.default_rng(seed)
    durations = random.integers(20, 100, jobs)
    horizon = durations.sum() // 4
    dues = durations + random.integers(0, horizon, jobs)
    step_times = np.arange(7) * (horizon // 7)
    return Problem(durations * unit, dues * unit, step_times * unit, [2, 5, 3, 0, 6, 4, 2])


def never_shut(jobs, seed=0):
    """`crowded` without its stretch of no capacity, around which the bound may stay loose."""
    problem = crowded(jobs, seed)
    return Problem(problem.durations, problem.dues, problem.step_times, [2, 3, 4, 5, 4, 3, 2])


def uneven(problem, unit, seed=0):
    """The problem in a finer unit of time, in which its times have no common divisor."""
    random = np.random.default_rng(seed)
    durations, dues, step_times = (
        times * unit + random.integers(0, unit, len(times))
        for times in (problem.durations, problem.dues, problem.step_times)
    )
    return Problem(durations, dues, [0, *step_times[1:]], problem.capacities)


def capacity_by_time(problem):
    horizon = problem.step_times[-1] + problem.durations.sum() + 1
    steps = np.searchsorted(problem.step_times, np.arange(horizon), "right") - 1
    return problem.capacities[steps].tolist()


def take(free, start, duration, units=1):
    for time in range(start, start + duration):
        free[time] -= units


def earliest(free, duration):
    return next(start for start in range(len(free)) if min(free[start : start + duration]) > 0)


def free_by_time(problem, starts):
    free = capacity_by_time(problem)
    for start, duration in zip(starts, problem.durations, strict=True):
        assert start >= 0
        take(free, start, duration)
    return free


def total_of(problem, starts):
    jobs = zip(starts, problem.durations, problem.dues, strict=True)
    return sum(max(0, int(start) + int(duration) - int(due)) for start, duration, due in jobs)


def is_feasible(problem, starts):
    return min(free_by_time(problem, starts)) >= 0


def is_left_shifted(problem, starts):
    free = free_by_time(problem, starts)
    for start, duration in zip(starts, problem.durations, strict=True):
        take(free, start, duration, -1)
        if earliest(free, duration) != start:
            return False
        take(free, start, duration)
    return True


def build(problem, order):
    free, starts = capacity_by_time(problem), [0] * len(order)
    for job in order:
        starts[job] = earliest(free, problem.durations[job])
        take(free, starts[job], problem.durations[job])
    return starts


def optimum(problem):
    orders = permutations(range(len(problem.dues)))
    return min(total_of(problem, build(problem, order)) for order in orders)
