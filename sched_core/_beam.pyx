"""Beam search in order of time, led by the prices of the Lagrangian bound.

Each step gives the lane that falls free first a job, or closes it. A partial schedule's score is
what it must cost above the bound: its reduced costs and idle time so far, and the outlook of each
job that still waits. Only the partial schedules with the lowest scores are carried on.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder, tardiness
from sched_core._random cimport draw
from sched_core._reduced_costs cimport ReducedCosts
from sched_core._sorting cimport rank_by_key

import numpy as np

from sched_core._lanes import count_lanes

cdef enum:
    CLOSE = -1
    SEEN_PER_PLACE = 8
    # The work of offering a child or keeping one, where looking at one job is 1.
    OFFER_WORK = 30
    KEEP_WORK = 100


# How a partial schedule came from its parent: by the job at that place among those waiting, or by
# CLOSE. In the history, `choice` is the job itself.
cdef struct Origin:
    int parent
    int choice


cdef struct Partial:
    double score
    # The score without the outlook.
    double spent
    int64_t total
    # Equal for those with the same jobs placed and the same times at which lanes fall free.
    uint64_t key
    Origin origin
    int closed


# The partial schedules of one depth. Each has a row of its waiting jobs, and a row of the times
# at which its lanes fall free, earliest first.
cdef struct Layer:
    Partial* partials
    int* waiting
    int64_t* free
    int count


cdef struct Seen:
    uint64_t key
    double score


@cython.final
cdef class Beam:
    """Its memory is in proportion to `most_kept` times the jobs and lanes."""

    cdef Arena arena
    cdef Builder builder
    cdef ReducedCosts costs
    cdef int lane_count
    cdef int closing_count
    cdef int64_t* closings
    cdef int most_kept
    cdef int kept
    cdef int depth
    cdef Layer parents
    # While they are being offered, a heap with the highest score first.
    cdef Layer children
    cdef double threshold
    cdef Origin* history
    cdef Seen* seen
    cdef int64_t work
    cdef int64_t most_work

    def __cinit__(self, Builder builder, ReducedCosts costs, int most_kept):
        cdef int jobs = builder.job_count
        if most_kept < 1:
            raise ValueError(f"expected to keep 1 or more, found {most_kept}")
        self.arena = Arena()
        self.builder = builder
        self.costs = costs
        self.most_kept = most_kept
        self.lane_count = count_lanes(builder)
        self.closings = <int64_t*>self.arena.take(self.lane_count, sizeof(int64_t))
        self.parents = self.new_layer()
        self.children = self.new_layer()
        self.history = <Origin*>self.arena.take(
            most_kept * (jobs + self.lane_count), sizeof(Origin)
        )
        self.seen = <Seen*>self.arena.take(most_kept * <int>SEEN_PER_PLACE, sizeof(Seen))
        self.parents.count = 1
        rank_by_key(self.parents.waiting, jobs, builder.dues, builder.spare)
        self.list_lanes(self.parents.free)

    @property
    def is_done(self):
        return self.depth == self.builder.job_count + self.closing_count

    @property
    def time(self):
        """How far the best partial schedule has come."""
        return self.parents.free[0]

    def advance(self, int kept, int64_t most_work):
        """Takes one step and keeps that many. Returns the work: about how many jobs it looked at.

        Past `most_work`, it chooses among the children that it has by then.
        """
        cdef int parent
        if self.is_done:
            return 0
        self.kept = max(1, min(kept, self.most_kept))
        self.work = -self.costs.work
        self.most_work = most_work
        with nogil:
            self.children.count = 0
            self.threshold = INFINITY
            for parent in range(self.parents.count):
                if self.must_hurry():
                    break
                self.expand(parent)
            self.keep_children()
        return self.work + self.costs.work

    def order(self):
        """Keys for the builder, from the finished schedule with the least total."""
        cdef int at = 0, i
        cdef Origin origin
        if not self.is_done:
            raise ValueError("the beam has not reached the last job")
        result = np.empty(self.builder.job_count, np.int64)
        cdef int64_t[::1] keys = result
        for i in range(self.parents.count):
            if self.parents.partials[i].total < self.parents.partials[at].total:
                at = i
        for i in range(self.depth - 1, -1, -1):
            origin = self.history[i * self.most_kept + at]
            at = origin.parent
            if origin.choice != CLOSE:
                keys[origin.choice] = i
        return result

    cdef Layer new_layer(self) except *:
        return Layer(
            <Partial*>self.arena.take(self.most_kept, sizeof(Partial)),
            <int*>self.arena.take(self.most_kept * self.builder.job_count, sizeof(int)),
            <int64_t*>self.arena.take(self.most_kept * self.lane_count, sizeof(int64_t)),
            0,
        )

    cdef void list_lanes(self, int64_t* openings) noexcept nogil:
        cdef int opened = 0, step
        for step in range(self.builder.step_count):
            while opened - self.closing_count < self.builder.capacities[step]:
                openings[opened] = self.builder.step_times[step]
                opened += 1
            while opened - self.closing_count > self.builder.capacities[step]:
                self.closings[self.closing_count] = self.builder.step_times[step]
                self.closing_count += 1

    cdef bint must_hurry(self) noexcept nogil:
        return self.children.count > 0 and self.work + self.costs.work > self.most_work

    cdef void expand(self, int at) noexcept nogil:
        cdef Partial* parent = &self.parents.partials[at]
        cdef const int* waiting = self.parents.waiting + at * self.builder.job_count
        cdef const int64_t* free = self.parents.free + at * self.lane_count
        cdef int left = self.builder.job_count - self.depth + parent.closed, place, job
        cdef int64_t now = free[0], end, latest_end = self.latest_end(free, parent.closed)
        cdef int64_t then = free[1] if self.lane_count - parent.closed > 1 else INT64_MAX
        cdef double outlook_then = INFINITY
        cdef Partial child = parent[0]
        if parent.closed < self.closing_count:
            outlook_then = self.outlook(waiting, left, then)
            end = self.closings[parent.closed]
            child.spent += self.costs.paid_until(end) - self.costs.paid_until(now)
            child.score = child.spent + outlook_then
            child.key -= scrambled(now)
            child.origin = Origin(at, CLOSE)
            child.closed += 1
            self.offer(child)
        child.closed = parent.closed
        self.work += left
        cdef const float* regret = self.costs.regret(now)
        for place in range(left):
            job = waiting[place]
            if parent.score + regret[job] >= self.threshold:
                continue
            end = now + self.builder.durations[job]
            if end > latest_end:
                continue
            if self.must_hurry():
                return
            child.spent = parent.spent + self.costs.at(job, now)
            child.score = child.spent - self.costs.outlook(min(end, then))[job]
            if end < then:
                child.score += self.outlook(waiting, left, end)
            else:
                if outlook_then == INFINITY:
                    outlook_then = self.outlook(waiting, left, then)
                child.score += outlook_then
            child.total = parent.total + tardiness(end, self.builder.dues[job])
            child.key = parent.key - scrambled(now) + scrambled(end) + scrambled(-1 - job)
            child.origin = Origin(at, place)
            self.offer(child)

    cdef int64_t latest_end(self, const int64_t* free, int closed) noexcept nogil:
        """If the first lane were busy for longer, some closing would find no lane free."""
        cdef int i
        for i in range(self.closing_count - closed):
            if free[i + 1] > self.closings[closed + i]:
                return self.closings[closed + i]
        return INT64_MAX

    cdef double outlook(self, const int* waiting, int left, int64_t time) noexcept nogil:
        cdef const float* row = self.costs.outlook(time)
        # Two sums, so that each addition need not wait for the last.
        cdef float even = row[waiting[left - 1]] if left % 2 else 0, odd = 0
        cdef int pair
        for pair in range(left // 2):
            even += row[waiting[2 * pair]]
            odd += row[waiting[2 * pair + 1]]
        self.work += left
        return even + odd

    cdef Seen* seen_like(self, const Partial* partial) noexcept nogil:
        return &self.seen[partial.key % <uint64_t>(self.most_kept * <int>SEEN_PER_PLACE)]

    cdef void offer(self, Partial child) noexcept nogil:
        cdef Layer* heap = &self.children
        self.work += OFFER_WORK
        if child.score >= self.threshold:
            return
        cdef Seen* seen = self.seen_like(&child)
        # The first child is always taken, so that even a clash of keys cannot leave none.
        if heap.count and seen.key == child.key and seen.score <= child.score:
            return
        seen[0] = Seen(child.key, child.score)
        if heap.count < self.kept:
            push(heap.partials, heap.count, child)
            heap.count += 1
        else:
            replace_highest(heap.partials, heap.count, child)
        if heap.count == self.kept:
            self.threshold = heap.partials[0].score

    cdef void keep_children(self) noexcept nogil:
        """Makes them the parents, lowest score first, but for those that a twin has beaten."""
        cdef Partial* partials = self.children.partials
        cdef Partial highest
        cdef Seen* seen
        cdef int offered = self.children.count, i
        for i in range(offered - 1, 0, -1):
            highest = partials[0]
            replace_highest(partials, i, partials[i])
            partials[i] = highest
        self.children.count = 0
        for i in range(offered):
            seen = self.seen_like(&partials[i])
            if i == 0 or seen.key != partials[i].key or seen.score >= partials[i].score:
                partials[self.children.count] = partials[i]
                self.fill_rows(self.children.count)
                self.children.count += 1
        self.parents, self.children = self.children, self.parents
        self.depth += 1

    cdef void fill_rows(self, int at) noexcept nogil:
        cdef Origin origin = self.children.partials[at].origin
        cdef int jobs = self.builder.job_count, closed = self.parents.partials[origin.parent].closed
        cdef int left = jobs - self.depth + closed, lanes = self.lane_count - closed
        cdef int place = origin.choice, lane = 0
        cdef const int* waited = self.parents.waiting + origin.parent * jobs
        cdef const int64_t* was_free = self.parents.free + origin.parent * self.lane_count
        cdef int* waiting = self.children.waiting + at * jobs
        cdef int64_t* free = self.children.free + at * self.lane_count
        cdef int64_t end
        memcpy(free, was_free + 1, (lanes - 1) * sizeof(int64_t))
        if place == CLOSE:
            memcpy(waiting, waited, left * sizeof(int))
        else:
            origin.choice = waited[place]
            memcpy(waiting, waited, place * sizeof(int))
            memcpy(waiting + place, waited + place + 1, (left - place - 1) * sizeof(int))
            end = was_free[0] + self.builder.durations[origin.choice]
            while lane + 1 < lanes and was_free[lane + 1] < end:
                lane += 1
            free[lane] = end
            memcpy(free + lane + 1, was_free + lane + 1, (lanes - lane - 1) * sizeof(int64_t))
        self.history[self.depth * self.most_kept + at] = origin
        self.work += <int>KEEP_WORK + 2 * lanes


cdef inline uint64_t scrambled(int64_t number) noexcept nogil:
    cdef uint64_t state = <uint64_t>number
    return draw(&state)


cdef inline void push(Partial* heap, int at, Partial partial) noexcept nogil:
    while at and heap[(at - 1) // 2].score < partial.score:
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = partial


cdef inline void replace_highest(Partial* heap, int count, Partial partial) noexcept nogil:
    cdef int at = 0, child = 1
    while child < count:
        child += child + 1 < count and heap[child + 1].score > heap[child].score
        if heap[child].score <= partial.score:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = partial
