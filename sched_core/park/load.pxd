cimport cython
from libc.math cimport INFINITY

from sched_core.park.state cimport LINES, Job, ParkProblem


cdef struct End:
    double time
    int line
    bint of_burden


@cython.final
cdef class Load:
    cdef ParkProblem park
    # Latest first, so that the next end is popped from the back.
    cdef End* ends
    cdef int size
    cdef int burden[LINES]
    cdef int support[LINES]

    cdef void clear(self) noexcept nogil
    cdef void copy(self, Load other) noexcept nogil
    cdef double balanced_until(self, int line, double now, double limit) noexcept nogil
    cdef double room_until(self, int line, double now) noexcept nogil

    # These are here so that the balance check, which spends its time in them, has them inline.
    cdef inline void add(self, const Job* job, double start, double sure) noexcept nogil:
        """The job is on from `start`, and a support until `sure`."""
        self.add_end(burden_end(job, start, self.park.handover), job.line, True)
        if sure > start:
            self.add_end(sure, job.line, False)

    cdef inline void add_end(self, double time, int line, bint of_burden) noexcept nogil:
        cdef int place = self.size
        while place > 0 and self.ends[place - 1].time < time:
            self.ends[place] = self.ends[place - 1]
            place -= 1
        self.ends[place] = End(time, line, of_burden)
        self.size += 1
        self.burden[line] += of_burden
        self.support[line] += not of_burden

    cdef inline void advance(self, double time) noexcept nogil:
        cdef End* end
        while self.size > 0 and self.ends[self.size - 1].time <= time:
            self.size -= 1
            end = &self.ends[self.size]
            self.burden[end.line] -= end.of_burden
            self.support[end.line] -= not end.of_burden

    cdef inline double next_end(self) noexcept nogil:
        return self.ends[self.size - 1].time if self.size > 0 else INFINITY


cdef inline double burden_end(const Job* job, double start, double handover) noexcept nogil:
    """Until when a job that is on from `start` may draw, whether the plan likes it or not."""
    cdef double end = min(start + min(job.duration, job.hold), job.gone_by)
    return max(end, start) + handover


cdef inline double support_end(const Job* job, double start, double handover) noexcept nogil:
    """Until when it can be counted on, leaving the time to start another in its place."""
    return min(start + job.duration, job.sure_until) - handover
