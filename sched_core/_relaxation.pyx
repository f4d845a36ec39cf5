"""The Lagrangian relaxation: capacity has a price instead of a limit.

Each job takes the start at which its tardiness plus the price of its time is least. A feasible
schedule buys no more than the whole capacity. So for any prices of 0 or more, the jobs' costs less
the price of the whole capacity are a lower bound on the total tardiness.

A price holds for a bucket of time, and time after the last bucket is free. Only the prices are
coarse: durations, dues and starts are exact. The prices are cut to whole numbers before anything
is added up, so no rounding reaches the bound.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memset

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._sorting cimport rank_by_key, sort_by_key

# Neither all tardiness nor the price of all capacity passes this, so their sums fit in int64.
cdef int64_t MOST_COST = 1LL << 61
cdef int64_t FINEST_SCALE = 1 << 24


# The starts `offset + bucket * width` of one duration. Such a job ends `rest` into the bucket that
# is `reach` later.
cdef struct Row:
    const int64_t* prices
    const int64_t* paid
    int64_t offset
    int64_t rest
    int64_t reach


@cython.final
cdef class Relaxation:
    def __cinit__(self, Builder builder, int64_t width, int bucket_count):
        cdef int jobs = builder.job_count, i, job
        self.arena = Arena()
        self.job_count = jobs
        self.bucket_count = bucket_count
        self.width = width
        self.supply = <int64_t*>self.arena.take(bucket_count, sizeof(int64_t))
        self.prices = <int64_t*>self.arena.take(2 * bucket_count + 1, sizeof(int64_t))
        self.paid = <int64_t*>self.arena.take(2 * bucket_count + 1, sizeof(int64_t))
        self.choices = <Choice*>self.arena.take(jobs, sizeof(Choice))
        self.excess = <double*>self.arena.take(bucket_count + 1, sizeof(double))
        self.entering = <int*>self.arena.take(bucket_count + 1, sizeof(int))
        rank_by_key(builder.order, jobs, builder.dues, builder.spare)
        sort_by_key(builder.order, jobs, builder.durations, builder.spare)
        cdef int64_t horizon = width * bucket_count, farthest = 0, duration
        for i in range(jobs):
            job = builder.order[i]
            duration = builder.durations[job]
            self.choices[i] = Choice(duration, builder.dues[job] - duration, 0, 0, job)
            farthest = max(farthest, self.choices[i].latest, -self.choices[i].latest)
        self.scale = min(FINEST_SCALE, MOST_COST // jobs // (horizon + width + farthest))
        if self.scale < 1:
            raise ValueError(f"a horizon of {horizon} is so long that the bound could overflow")
        self.highest_price = MOST_COST // max(horizon, fill_supply(self, builder))

    def bound(self, const double[::1] prices):
        """The lower bound that these prices give, one a bucket."""
        if prices.shape[0] != self.bucket_count:
            raise ValueError(f"expected {self.bucket_count} prices, found {prices.shape[0]}")
        return self.evaluate(&prices[0])

    cdef int64_t evaluate(self, const double* prices) noexcept nogil:
        """The bound that these prices give. Renews `choices` and `excess`."""
        cdef int64_t value = -self.set_prices(prices)
        cdef int first = 0, i
        for i in range(1, self.job_count + 1):
            if i == self.job_count or self.choices[i].duration != self.choices[first].duration:
                self.choose(self.choices + first, self.choices + i)
                first = i
        for i in range(self.job_count):
            value += self.choices[i].cost
        self.measure_excess()
        # A total is a whole number, so the bound may be rounded up.
        return (value - 1) // self.scale + 1 if value > 0 else 0

    cdef int64_t set_prices(self, const double* prices) noexcept nogil:
        """Returns the price of the whole capacity."""
        cdef int64_t whole = 0
        cdef double scaled
        cdef int i
        for i in range(self.bucket_count):
            scaled = min(prices[i] * self.scale, <double>MOST_COST) if prices[i] > 0 else 0
            self.prices[i] = min(<int64_t>scaled, self.highest_price)
            if self.supply[i] == 0:
                # The higher the better, since nothing is sold here.
                self.prices[i] = self.highest_price
            whole += self.prices[i] * self.supply[i]
        for i in range(2 * self.bucket_count):
            self.paid[i + 1] = self.paid[i] + self.prices[i] * self.width
        return whole

    cdef int64_t paid_until(self, int64_t time) noexcept nogil:
        cdef int64_t bucket = min(time // self.width, self.bucket_count)
        return self.paid[bucket] + (time - bucket * self.width) * self.prices[bucket]

    cdef void choose(self, Choice* first, Choice* beyond) noexcept nogil:
        """Gives jobs of one duration their cheapest starts.

        A job's cost is linear in its start, except where it starts or ends at the edge of a
        bucket, or ends when due. So the least is at one of those places.
        """
        cdef int64_t duration = first.duration, rest = duration % self.width
        cdef int64_t reach = min(duration // self.width, self.bucket_count)
        cdef Choice* choice = first
        while choice != beyond:
            choice.start = max(0, choice.latest)
            choice.cost = (
                (choice.start - choice.latest) * self.scale
                + self.paid_until(choice.start + duration) - self.paid_until(choice.start)
            )
            choice += 1
        if rest == 0:
            try_row(self, Row(self.prices, self.paid, 0, 0, reach), first, beyond)
            return
        try_row(self, Row(self.prices, self.paid, 0, rest, reach), first, beyond)
        reach = min(reach + 1, self.bucket_count)
        try_row(self, Row(self.prices, self.paid, self.width - rest, 0, reach), first, beyond)

    cdef void measure_excess(self) noexcept nogil:
        cdef int running = 0, i
        memset(self.excess, 0, (self.bucket_count + 1) * sizeof(double))
        memset(self.entering, 0, (self.bucket_count + 1) * sizeof(int))
        for i in range(self.job_count):
            add_from(self, self.choices[i].start, 1)
            add_from(self, self.choices[i].start + self.choices[i].duration, -1)
        cdef double per_time = 1.0 / self.width
        for i in range(self.bucket_count):
            running += self.entering[i]
            self.excess[i] = running + (self.excess[i] - self.supply[i]) * per_time


cdef int64_t fill_supply(Relaxation self, Builder builder) noexcept nogil:
    """Returns the supply of all buckets together."""
    cdef int64_t now = 0, whole = 0, then
    cdef int bucket = 0, step = 0
    while bucket < self.bucket_count:
        then = (bucket + 1) * self.width
        if step + 1 < builder.step_count:
            then = min(then, builder.step_times[step + 1])
        self.supply[bucket] += (then - now) * builder.capacities[step]
        whole += (then - now) * builder.capacities[step]
        now = then
        bucket += now == (bucket + 1) * self.width
        step += step + 1 < builder.step_count and now == builder.step_times[step + 1]
    return whole


cdef inline void add_from(Relaxation self, int64_t time, int jobs) noexcept nogil:
    cdef int64_t bucket = min(time // self.width, self.bucket_count)
    self.entering[bucket] += jobs
    self.excess[bucket] -= jobs * (time - bucket * self.width)


cdef inline int64_t price_at(Row row, int64_t bucket) noexcept nogil:
    return (
        row.paid[bucket + row.reach] + row.rest * row.prices[bucket + row.reach]
        - row.paid[bucket] - row.offset * row.prices[bucket]
    )


cdef inline int64_t starts_until(Relaxation self, Row row, int64_t time) noexcept nogil:
    """How many of the row's starts are no later than `time`."""
    if time < row.offset:
        return 0
    return min((time - row.offset) // self.width, self.bucket_count) + 1


cdef inline void try_row(Relaxation self, Row row, Choice* first, Choice* beyond) noexcept nogil:
    """One pass forwards finds every job's best start on time, and one backwards its best late."""
    cdef int64_t least = INT64_MAX, bucket = 0, best = 0, cost, until
    cdef int64_t delay = self.width * self.scale
    cdef Choice* choice = first
    while choice != beyond:
        until = starts_until(self, row, choice.latest)
        while bucket < until:
            cost = price_at(row, bucket)
            best = bucket if cost <= least else best
            least = min(least, cost)
            bucket += 1
        if least < choice.cost:
            choice.cost, choice.start = least, row.offset + best * self.width
        choice += 1
    least, bucket = INT64_MAX, self.bucket_count + 1
    while choice != first:
        choice -= 1
        # A start whose tardiness alone costs a job too much is no use to those due earlier either.
        bucket = min(bucket, starts_until(self, row, choice.latest + choice.cost // self.scale))
        until = starts_until(self, row, choice.latest)
        while bucket > until:
            bucket -= 1
            cost = price_at(row, bucket) + bucket * delay
            best = bucket if cost <= least else best
            least = min(least, cost)
        if least == INT64_MAX:
            continue
        cost = least + (row.offset - choice.latest) * self.scale
        if cost < choice.cost:
            choice.cost, choice.start = cost, row.offset + best * self.width
