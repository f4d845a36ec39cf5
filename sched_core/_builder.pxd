from libc.stdint cimport int64_t

from sched_core._arena cimport Arena


cdef struct Stretch:
    int64_t begin
    int64_t free


cdef class Builder:
    cdef Arena arena
    cdef readonly int job_count
    cdef int step_count
    cdef int64_t* durations
    cdef int64_t* dues
    cdef int64_t* step_times
    # No more than job_count: the rest could never be used.
    cdef int* capacities
    cdef int64_t shortest
    cdef int64_t work
    # The capacity still free, from `first` to a stretch that begins at the end of time. A new
    # stretch pushes the earlier ones down, so job_count places are kept empty below them.
    cdef Stretch* stretches
    cdef Stretch* first
    # Scratch space for job_count items each.
    cdef int* order
    cdef int* spare

    cdef void clear(self) noexcept nogil
    cdef int64_t first_free_time(self) noexcept nogil
    cdef int64_t earliest_start(self, int64_t duration) noexcept nogil
    cdef int64_t place(self, int64_t duration) noexcept nogil
    cdef int64_t decode(self, const int* order, int64_t* starts) noexcept nogil
    cdef int64_t total_of(self, const int64_t* starts) noexcept nogil


cdef inline int64_t tardiness(int64_t end, int64_t due) noexcept nogil:
    return end - due if end > due else 0
