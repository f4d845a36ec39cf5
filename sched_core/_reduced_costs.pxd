from libc.stdint cimport int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder


cdef enum:
    # A prime, so that times in any unit spread over the slots.
    CACHE_SLOTS = 251


# Rows of one value a job, for the times that were last asked for.
cdef struct Cache:
    int64_t times[CACHE_SLOTS]
    float* rows


cdef class ReducedCosts:
    cdef Arena arena
    cdef Builder builder
    cdef int bucket_count
    cdef double buckets_per_time
    # By bucket, and for two more: the price of all time before it.
    cdef double* paid
    # By job: its least cost at any start.
    cdef double* least
    # A row for every `stride` buckets: each job's least reduced cost from then on.
    cdef float* table
    cdef int stride
    cdef Cache outlooks
    cdef Cache regrets
    # How many values of rows have been worked out.
    cdef int64_t work

    cdef double paid_until(self, int64_t time) noexcept nogil
    cdef double at(self, int job, int64_t start) noexcept nogil
    cdef const float* outlook(self, int64_t time) noexcept nogil
    cdef const float* regret(self, int64_t time) noexcept nogil
