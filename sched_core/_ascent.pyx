"""Finds prices that make the Lagrangian bound high, by projected subgradient steps.

A bucket's price moves with its recent excess of jobs over capacity, divided by how much that
excess swings, so one step size suits any capacity. Good prices are level over long stretches, where
the least dip would draw every job that is due later. So after each step they are made to fall or
stay level, except in the buckets that are marked as crowded.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._relaxation cimport Choice, Relaxation

import numpy as np

# The weight of the latest step in each running mean.
cdef double TREND_RATE = 0.05
cdef double SWING_RATE = 0.01
cdef double PRICE_RATE = 0.03
cdef double START_RATE = 0.02
# The latest excess counts this much beside the trend, which damps oscillation.
cdef double DAMPING = 0.1
cdef double LEAST_SQUARED_SWING = 0.5
cdef int STEPS_BETWEEN_MEANS = 16
# Stands for the relaxation's price of a bucket without capacity, in sums that must stay precise.
cdef double PROHIBITIVE = 1e6


cdef struct Bucket:
    double trend
    double squared_swing
    bint crowded


# Neighbouring buckets that get one price: the weighted mean of those that they would have had.
cdef struct Pool:
    double weighted_price
    double weight
    int first


@cython.final
cdef class Ascent:
    """Begins with wide buckets, which `halve_buckets` can split until they are `finest_width`."""

    cdef Arena arena
    cdef Builder builder
    cdef Relaxation relaxation
    cdef int64_t finest_width
    cdef int64_t steps
    cdef double* prices
    cdef double* mean_prices
    cdef double* mean_starts
    cdef Bucket* buckets
    cdef Pool* pools
    # The highest so far.
    cdef readonly int64_t bound

    def __cinit__(
        self, Builder builder, const double[::1] prices, int64_t width, int64_t finest_width
    ):
        cdef int count = prices.shape[0], most = count * (width // finest_width), i
        self.arena = Arena()
        self.builder = builder
        self.relaxation = Relaxation(builder, width, count)
        self.finest_width = finest_width
        self.prices = <double*>self.arena.take(most, sizeof(double))
        self.mean_prices = <double*>self.arena.take(most, sizeof(double))
        self.mean_starts = <double*>self.arena.take(builder.job_count, sizeof(double))
        self.buckets = <Bucket*>self.arena.take(most, sizeof(Bucket))
        self.pools = <Pool*>self.arena.take(most + 1, sizeof(Pool))
        for i in range(count):
            self.prices[i] = self.mean_prices[i] = prices[i]
            self.buckets[i].squared_swing = (<double>self.relaxation.supply[i] / width) ** 2

    @property
    def width(self):
        return self.relaxation.width

    def halve_buckets(self):
        cdef int count = 2 * self.relaxation.bucket_count, i
        if self.width % (2 * self.finest_width):
            raise ValueError(f"buckets {self.width} wide cannot be halved")
        self.relaxation = Relaxation(self.builder, self.width // 2, count)
        for i in range(count - 1, 0, -1):
            self.prices[i] = self.prices[i // 2]
            self.mean_prices[i] = self.mean_prices[i // 2]
            self.buckets[i] = self.buckets[i // 2]

    def mark_crowded(self, const unsigned char[::1] crowded):
        """A crowded bucket may be dearer than the one before it."""
        cdef int count = self.relaxation.bucket_count, i
        if crowded.shape[0] != count:
            raise ValueError(f"expected {count} marks, one a bucket, found {crowded.shape[0]}")
        for i in range(count):
            self.buckets[i].crowded = crowded[i]

    def climb(self, int64_t steps, double step_size, int64_t good_enough):
        """Takes that many steps, or fewer once the bound is good enough. Returns how many."""
        cdef int64_t before = self.steps
        with nogil:
            while self.steps - before < steps and self.bound < good_enough:
                self.steps += 1
                if self.steps % STEPS_BETWEEN_MEANS == 0:
                    self.bound = max(self.bound, self.relaxation.evaluate(self.mean_prices))
                self.bound = max(self.bound, self.relaxation.evaluate(self.prices))
                self.move_prices(step_size)
                self.follow_starts()
        return self.steps - before

    def recent_prices(self):
        cdef int count = self.relaxation.bucket_count
        supply = np.asarray(<int64_t[:count]>self.relaxation.supply)
        return np.where(supply > 0, <double[:count]>self.mean_prices, PROHIBITIVE)

    def recent_starts(self):
        return np.array(<double[:self.builder.job_count]>self.mean_starts).astype(np.int64)

    cdef void move_prices(self, double step_size) noexcept nogil:
        """The projection is isotonic regression, by pooling adjacent violators."""
        cdef int count = self.relaxation.bucket_count, pooled = 0, i, at
        cdef double excess, weight, price
        cdef Bucket* bucket
        cdef Pool pool
        for i in range(count):
            bucket, excess = &self.buckets[i], self.relaxation.excess[i]
            bucket.trend += TREND_RATE * (excess - bucket.trend)
            bucket.squared_swing += SWING_RATE * (excess * excess - bucket.squared_swing)
            weight = sqrt(bucket.squared_swing + LEAST_SQUARED_SWING)
            excess = bucket.trend + DAMPING * (excess - bucket.trend)
            pool = Pool(self.prices[i] * weight + step_size * excess, weight, i)
            while (
                pooled
                and not self.buckets[pool.first].crowded
                and is_cheaper(&self.pools[pooled - 1], &pool)
            ):
                pooled -= 1
                pool.weighted_price += self.pools[pooled].weighted_price
                pool.weight += self.pools[pooled].weight
                pool.first = self.pools[pooled].first
            self.pools[pooled] = pool
            pooled += 1
        self.pools[pooled].first = count
        for at in range(pooled):
            price = max(0.0, self.pools[at].weighted_price / self.pools[at].weight)
            for i in range(self.pools[at].first, self.pools[at + 1].first):
                self.prices[i] = price
                self.mean_prices[i] += PRICE_RATE * (price - self.mean_prices[i])

    cdef void follow_starts(self) noexcept nogil:
        cdef double rate = max(START_RATE, 1.0 / self.steps)
        cdef Choice* choice
        cdef int i
        for i in range(self.builder.job_count):
            choice = &self.relaxation.choices[i]
            self.mean_starts[choice.job] += rate * (choice.start - self.mean_starts[choice.job])


cdef inline bint is_cheaper(const Pool* one, const Pool* other) noexcept nogil:
    return one.weighted_price * other.weight < other.weighted_price * one.weight
