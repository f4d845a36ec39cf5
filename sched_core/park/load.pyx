"""What the started jobs put on each line from now on.

Nobody knows exactly when a job ends, so each has two ends. Until the later one it is a burden:
it takes capacity and may unbalance the others. Until the earlier one it is a support: it surely
draws, and lets the other lines carry one more.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy

from sched_core.park.state cimport LINES, ParkProblem, CapacityStep, allocate


@cython.final
cdef class Load:
    def __init__(self, ParkProblem park):
        self.park = park
        self.ends = <End*>allocate(2 * park.size, sizeof(End))

    def __dealloc__(self):
        free(self.ends)

    cdef void clear(self) noexcept nogil:
        cdef int line
        self.size = 0
        for line in range(LINES):
            self.burden[line] = self.support[line] = 0

    cdef void copy(self, Load other) noexcept nogil:
        cdef int line
        self.size = other.size
        memcpy(self.ends, other.ends, other.size * sizeof(End))
        for line in range(LINES):
            self.burden[line] = other.burden[line]
            self.support[line] = other.support[line]

    cdef double balanced_until(self, int line, double now, double limit) noexcept nogil:
        """How long the started jobs alone balance one more on `line`; looks up to `limit`."""
        cdef int wanted = self.burden[line] + 1 - self.park.gap
        cdef int index = self.size, other
        cdef int support[LINES]
        cdef double time = now
        cdef End* end
        for other in range(LINES):
            support[other] = self.support[other]
        while wanted > 0 and time <= limit:
            if min(support[(line + 1) % LINES], support[(line + 2) % LINES]) < wanted:
                return time
            time = self.ends[index - 1].time
            while index > 0 and self.ends[index - 1].time == time:
                index -= 1
                end = &self.ends[index]
                wanted -= end.of_burden and end.line == line
                support[end.line] -= not end.of_burden
        return INFINITY

    cdef double room_until(self, int line, double now) noexcept nogil:
        """How long `line` has the capacity for one more."""
        cdef CapacityStep* step = self.park.step_at(now)
        cdef int burden = self.burden[line], index = self.size
        cdef double time = now
        while burden < step.capacity[line]:
            time = step.until
            if time == INFINITY:
                break
            step += 1
            while index > 0 and self.ends[index - 1].time <= time:
                index -= 1
                burden -= self.ends[index].of_burden and self.ends[index].line == line
        return time
