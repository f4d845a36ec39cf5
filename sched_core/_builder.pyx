"""The left-shift builder: each job in turn gets the earliest start at which it fits."""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memmove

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

    def totals(self, const int[:, ::1] orders):
        """The total tardiness of each row, which must be a permutation of the jobs."""
        result = np.empty(orders.shape[0], np.int64)
        cdef int64_t[::1] totals = result, starts = np.empty(self.job_count, np.int64)
        cdef Py_ssize_t row
        with nogil:
            for row in range(orders.shape[0]):
                totals[row] = self.decode(&orders[row, 0], &starts[0])
        return result

    cdef void clear(self) noexcept nogil:
        """Forgets every job placed. After it, `place` may be called job_count times."""
        cdef int i
        self.first = self.stretches + self.job_count
        for i in range(self.step_count):
            self.first[i] = Stretch(self.step_times[i], self.capacities[i])
        self.first[self.step_count] = Stretch(INT64_MAX, -1)

    cdef int64_t first_free_time(self) noexcept nogil:
        """The earliest time at which the shortest job would fit. Forgets what lies before it."""
        self.first = first_fit(self.first, self.shortest)
        return self.first.begin

    cdef int64_t earliest_start(self, int64_t duration) noexcept nogil:
        """The start that `place` would give."""
        return first_fit(self.first, duration).begin

    cdef int64_t place(self, int64_t duration) noexcept nogil:
        """Takes one unit of capacity for `duration`, as early as can be. Returns the start."""
        while self.first.free == 0:
            self.first += 1
        cdef Stretch* head = self.first
        cdef Stretch* beyond = reach(head, head.begin + duration)
        if beyond.begin < head.begin + duration:
            self.first_free_time()
            head = first_fit(self.first, duration)
            beyond = reach(head, head.begin + duration)
            self.first = join_full(self.first, head)
        cdef int64_t start = head.begin, end = start + duration
        if beyond.begin == end:
            while head != beyond:
                head.free -= 1
                head += 1
            return start
        # The stretches so far move down one place, which makes room to cut the last one in two.
        if head != self.first:
            memmove(self.first - 1, self.first, (head - self.first) * sizeof(Stretch))
        self.first -= 1
        while head != beyond:
            (head - 1)[0] = Stretch(head.begin, head.free - 1)
            head += 1
        (beyond - 1).begin = end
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


cdef inline Stretch* reach(Stretch* at, int64_t end) noexcept nogil:
    """The first stretch after `at` that is full or begins at `end` or later."""
    at += 1
    while at.begin < end and at.free != 0:
        at += 1
    return at


cdef inline Stretch* first_fit(Stretch* at, int64_t duration) noexcept nogil:
    """The first stretch, from `at` on, that begins `duration` of unbroken free capacity."""
    cdef Stretch* beyond
    while True:
        while at.free == 0:
            at += 1
        beyond = reach(at, at.begin + duration)
        if beyond.begin >= at.begin + duration:
            return at
        at = beyond


cdef inline Stretch* join_full(Stretch* first, Stretch* until) noexcept nogil:
    """Joins neighbouring full stretches, to shorten the next search. Returns the new first."""
    cdef Stretch* kept = until
    while until != first:
        until -= 1
        if until.free != 0 or kept.free != 0:
            kept -= 1
        kept[0] = until[0]
    return kept
