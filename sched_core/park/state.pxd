cdef enum:
    LINES = 3


# The fields of model.Job, which explains them, then what the planner works out.
cdef struct Job:
    int line
    double duration
    double due
    bint running
    double ready
    double hold
    double sure_until
    double gone_by
    bint first
    double benefit
    double intrusion
    double release


cdef struct CapacityStep:
    double until
    int capacity[LINES]


cdef class ParkProblem:
    cdef Job* jobs
    cdef int size
    cdef CapacityStep* steps
    cdef int step_count
    cdef int gap
    cdef double handover

    cdef CapacityStep* step_at(self, double time) noexcept nogil


cdef void* allocate(size_t count, size_t size) except NULL


cdef inline bint is_fixed(const Job* job) noexcept nogil:
    return job.running and job.hold > 0


cdef inline double work_hours(const Job* job) noexcept nogil:
    return min(job.duration, job.gone_by) / 3600
