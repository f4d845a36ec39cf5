"""The left-shift builder: each job in turn gets the earliest start at which it fits."""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t

from sched_core._arena cimport Arena
from sched_core._sorting cimport rank_by_key

import numpy as np


@cython.final
cdef class Builder:
    """Holds a problem as C arrays. One thread may use it at a time."""

    def __cinit__(self, problem):
        cdef const int64_t[::1] durations = problem.durations, dues = problem.dues
        cdef const int64_t[::1] step_times = problem.step_times, capacities = problem.capacities
        cdef int jobs = durations.shape[0], steps = step_times.shape[0], i, capacity
        self.arena = Arena()
        self.job_count = jobs
        self.durations = <int64_t*>self.arena.take(jobs, sizeof(int64_t))
        self.dues = <int64_t*>self.arena.take(jobs, sizeof(int64_t))
        self.step_times = <int64_t*>self.arena.take(steps, sizeof(int64_t))
        self.capacities = <int*>self.arena.take(steps, sizeof(int))
        self.stretches = <Stretch*>self.arena.take(steps + jobs + 1, sizeof(Stretch))
        self.order = <int*>self.arena.take(jobs, sizeof(int))
        self.spare = <int*>self.arena.take(jobs, sizeof(int))
        self.shortest = durations[0] if jobs else 1
        for i in range(jobs):
            self.durations[i] = durations[i]
            self.dues[i] = dues[i]
            self.shortest = min(self.shortest, durations[i])
            self.work += durations[i]
        for i in range(steps):
            capacity = <int>min(capacities[i], max(jobs, 1))
            if i == 0 or capacity != self.capacities[self.step_count - 1]:
                self.step_times[self.step_count] = step_times[i]
                self.capacities[self.step_count] = capacity
                self.step_count += 1

    def build(self, const int64_t[::1] keys):
        """Places the jobs in order of their keys. Returns the total tardiness and the starts.

        With a feasible schedule's starts as the keys, no job starts later than it did.
        """
        if keys.shape[0] != self.job_count:
            raise ValueError(f"expected {self.job_count} values, one a job, found {keys.shape[0]}")
        result = np.empty(self.job_count, np.int64)
        cdef int64_t[::1] starts = result
        cdef int64_t total
        with nogil:
            rank_by_key(self.order, self.job_count, &keys[0], self.spare)
            total = self.decode(self.order, &starts[0])
        return total, result

    cdef void clear(self) noexcept nogil:
        """Forgets every job placed. After it, `place` may be called job_count times."""
        cdef int i
        for i in range(self.step_count):
            self.stretches[i] = Stretch(self.step_times[i], self.capacities[i], i + 1)
        self.stretches[self.step_count] = Stretch(INT64_MAX, -1, -1)
        self.stretch_count = self.step_count + 1
        self.first = 0

    cdef int64_t first_free_time(self) noexcept nogil:
        """The earliest time at which the shortest job would fit. Forgets what lies before it."""
        self.first = first_fit(self.stretches, self.first, self.shortest)
        return self.stretches[self.first].begin

    cdef int64_t earliest_start(self, int64_t duration) noexcept nogil:
        """The start that `place` would give."""
        return self.stretches[first_fit(self.stretches, self.first, duration)].begin

    cdef int64_t place(self, int64_t duration) noexcept nogil:
        """Takes one unit of capacity for `duration`, as early as can be. Returns the start."""
        cdef Stretch* stretches = self.stretches
        self.first_free_time()
        cdef Stretch* stretch = &stretches[first_fit(stretches, self.first, duration)]
        cdef int64_t start = stretch.begin, end = start + duration
        while stretches[stretch.next].begin < end:
            stretch.free -= 1
            stretch = &stretches[stretch.next]
        if stretches[stretch.next].begin > end:
            stretches[self.stretch_count] = Stretch(end, stretch.free, stretch.next)
            stretch.next = self.stretch_count
            self.stretch_count += 1
        stretch.free -= 1
        return start

    cdef int64_t decode(self, const int* order, int64_t* starts) noexcept nogil:
        """Places the jobs in `order`, fills `starts` by job, and returns the total tardiness."""
        cdef int i
        self.clear()
        for i in range(self.job_count):
            starts[order[i]] = self.place(self.durations[order[i]])
        return self.total_of(starts)

    cdef int64_t total_of(self, const int64_t* starts) noexcept nogil:
        cdef int64_t total = 0
        cdef int job
        for job in range(self.job_count):
            total += tardiness(starts[job] + self.durations[job], self.dues[job])
        return total


cdef inline int first_fit(Stretch* stretches, int at, int64_t duration) noexcept nogil:
    """The first stretch, from `at` on, that begins `duration` of unbroken free capacity."""
    cdef int candidate
    cdef int64_t end
    while True:
        while stretches[at].free == 0:
            # Full stretches are joined on the way, so that the next search skips them at once.
            while stretches[stretches[at].next].free == 0:
                stretches[at].next = stretches[stretches[at].next].next
            at = stretches[at].next
        candidate = at
        end = stretches[at].begin + duration
        while stretches[at].free != 0:
            at = stretches[at].next
            if stretches[at].begin >= end:
                return candidate
