"""What a start costs a job, in tardiness and prices, above the job's cheapest start.

A schedule's total is the Lagrangian bound, plus its jobs' reduced costs, plus the price of the
capacity that it leaves idle. These values only guide a search, so they may be approximate.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder, tardiness

cdef int64_t MOST_TABLE_VALUES = 1 << 21


@cython.final
cdef class ReducedCosts:
    def __cinit__(self, Builder builder, const double[::1] prices, int64_t width):
        cdef int jobs = builder.job_count, count = prices.shape[0], i
        self.arena = Arena()
        self.builder = builder
        self.stride = 1 + <int64_t>jobs * count // MOST_TABLE_VALUES
        self.bucket_count = (count + self.stride - 1) // self.stride * self.stride
        self.buckets_per_time = 1.0 / width
        self.paid = <double*>self.arena.take(self.bucket_count + 2, sizeof(double))
        self.least = <double*>self.arena.take(jobs, sizeof(double))
        self.table = <float*>self.arena.take(
            (self.bucket_count // self.stride + 1) * jobs, sizeof(float)
        )
        self.outlooks.rows = <float*>self.arena.take(<int>CACHE_SLOTS * jobs, sizeof(float))
        self.regrets.rows = <float*>self.arena.take(<int>CACHE_SLOTS * jobs, sizeof(float))
        cdef double* from_row = <double*>self.arena.take(self.bucket_count + 1, sizeof(double))
        with nogil:
            for i in range(CACHE_SLOTS):
                self.outlooks.times[i] = self.regrets.times[i] = -1
            for i in range(self.bucket_count + 1):
                self.paid[i + 1] = self.paid[i] + (prices[i] * width if i < count else 0)
            for i in range(jobs):
                fill_column(self, i, width, from_row)

    cdef double paid_until(self, int64_t time) noexcept nogil:
        cdef double place = min(time * self.buckets_per_time, <double>self.bucket_count)
        cdef int bucket = <int>place
        return self.paid[bucket] + (place - bucket) * (self.paid[bucket + 1] - self.paid[bucket])

    cdef double at(self, int job, int64_t start) noexcept nogil:
        cdef int64_t end = start + self.builder.durations[job]
        return (
            tardiness(end, self.builder.dues[job]) - self.least[job]
            + self.paid_until(end) - self.paid_until(start)
        )

    cdef const float* outlook(self, int64_t time) noexcept nogil:
        """By job: the least reduced cost of starting then or later. Valid until the next call."""
        cdef int jobs = self.builder.job_count, slot = time % <int>CACHE_SLOTS, job
        cdef float* row = self.outlooks.rows + slot * jobs
        if self.outlooks.times[slot] == time:
            return row
        self.outlooks.times[slot] = time
        self.work += jobs
        cdef double place = time * self.buckets_per_time / self.stride
        if place >= self.bucket_count // self.stride:
            for job in range(jobs):
                row[job] = self.at(job, time)
            return row
        cdef const float* before = self.table + <int>place * jobs
        cdef float way = place - <int>place
        for job in range(jobs):
            row[job] = before[job] + way * (before[jobs + job] - before[job])
        return row

    cdef const float* regret(self, int64_t time) noexcept nogil:
        """By job: what starting just then costs above its outlook. Valid until the next call."""
        cdef int jobs = self.builder.job_count, slot = time % <int>CACHE_SLOTS, job
        cdef float* row = self.regrets.rows + slot * jobs
        if self.regrets.times[slot] == time:
            return row
        self.regrets.times[slot] = time
        self.work += 2 * jobs
        cdef const float* outlook = self.outlook(time)
        for job in range(jobs):
            row[job] = self.at(job, time) - outlook[job]
        return row


cdef void fill_column(ReducedCosts self, int job, int64_t width, double* from_row) noexcept nogil:
    cdef int64_t duration = self.builder.durations[job], due = self.builder.dues[job]
    cdef double least = INFINITY
    cdef int bucket, row
    for bucket in range(self.bucket_count, -1, -1):
        least = min(
            least,
            tardiness(bucket * width + duration, due)
            + self.paid_until(bucket * width + duration) - self.paid[bucket],
        )
        from_row[bucket] = least
    self.least[job] = least
    for row in range(self.bucket_count // self.stride + 1):
        self.table[row * self.builder.job_count + job] = from_row[row * self.stride] - least
