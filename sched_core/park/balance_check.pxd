cimport cython

from sched_core.park.load cimport Load
from sched_core.park.state cimport LINES, Job, ParkProblem


cdef struct Verdict:
    # Job-seconds of imbalance that no queued job can mend.
    double excess
    # How many jobs each line must start at once, and the benefit lost by starting them.
    int calls[LINES]
    double cost[LINES]


@cython.final
cdef class BalanceCheck:
    cdef ParkProblem park
    cdef Load load
    # Each line's jobs in order of rank; the next line's begin where they end.
    cdef int* queue
    cdef int queue_start[LINES + 1]
    cdef bint* started
    cdef long* called_in
    cdef bint counts_on_queue
    # Until when each line has nobody to call, in this play.
    cdef double empty_until[LINES]
    cdef long plays
    cdef long work
    cdef int* called_now
    cdef int called_now_count

    cdef void rank(self, const int* order) noexcept nogil
    cdef void drop_started(self) noexcept nogil
    cdef Verdict judge(self, Load load, double now, double most_excess) noexcept nogil
    cdef double sure_end(self, const Job* job, double time, double now) noexcept nogil
    cdef int choose(self, int line, double time, double now) noexcept nogil
