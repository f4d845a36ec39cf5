from libc.stdint cimport int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder


cdef struct Choice:
    int64_t duration
    # The latest start that is on time. It may be negative.
    int64_t latest
    int64_t start
    int64_t cost
    int job


cdef class Relaxation:
    cdef Arena arena
    cdef int job_count
    cdef int bucket_count
    cdef int64_t width
    # Prices and costs are whole numbers, of which this many make 1.
    cdef int64_t scale
    cdef int64_t highest_price
    # By bucket: the capacity, summed over its times.
    cdef int64_t* supply
    # By bucket: the price of one unit of time, and that of all time before it. Both go on past the
    # last bucket, where time is free, for as many buckets again.
    cdef int64_t* prices
    cdef int64_t* paid
    # One for each job, in order of duration and then of due time.
    cdef Choice* choices
    # By bucket: how many more jobs than its capacity chose it, on average over its times.
    cdef double* excess
    cdef int* entering

    cdef int64_t evaluate(self, const double* prices) noexcept nogil
    cdef int64_t set_prices(self, const double* prices) noexcept nogil
    cdef int64_t paid_until(self, int64_t time) noexcept nogil
    cdef void choose(self, Choice* first, Choice* beyond) noexcept nogil
    cdef void measure_excess(self) noexcept nogil
