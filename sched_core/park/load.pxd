from sched_core.park.state cimport LINES, Job, ParkProblem


cdef struct End:
    double time
    int line
    bint of_burden


cdef class Load:
    cdef ParkProblem park
    # Latest first, so that the next end is popped from the back.
    cdef End* ends
    cdef int size
    cdef int burden[LINES]
    cdef int support[LINES]

    cdef void clear(self) noexcept nogil
    cdef void copy(self, Load other) noexcept nogil
    cdef void add(self, const Job* job, double start, double sure) noexcept nogil
    cdef void add_end(self, double time, int line, bint of_burden) noexcept nogil
    cdef void advance(self, double time) noexcept nogil
    cdef double next_end(self) noexcept nogil
    cdef double balanced_until(self, int line, double now, double limit) noexcept nogil
    cdef double room_until(self, int line, double now) noexcept nogil


cdef inline double burden_end(const Job* job, double start, double handover) noexcept nogil:
    """Until when a job that is on from `start` may draw, whether the plan likes it or not."""
    cdef double end = min(start + min(job.duration, job.hold), job.gone_by)
    return max(end, start) + handover


cdef inline double support_end(const Job* job, double start, double handover) noexcept nogil:
    """Until when it can be counted on, leaving the time to start another in its place."""
    return min(start + job.duration, job.sure_until) - handover
