"""Simulated annealing on lanes."""

cimport cython
from libc.math cimport log, pow
from libc.stdint cimport int64_t, uint32_t, uint64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._lanes cimport Lane, Lanes, Node
from sched_core._moves cimport REFUSED, exchange_runs, exchange_tails, exchange_within
from sched_core._random cimport draw, scaled
from sched_core._sorting cimport rank_by_key

import numpy as np

cdef enum:
    THRESHOLD_COUNT = 256

# Quantiles of the exponential distribution: the rise in total that a move may cause, over T.
cdef double THRESHOLDS[THRESHOLD_COUNT]
THRESHOLDS[:] = [-log((i + 0.5) / <int>THRESHOLD_COUNT) for i in range(THRESHOLD_COUNT)]


@cython.final
cdef class Annealer:
    cdef Arena arena
    cdef Builder builder
    cdef Lanes lanes
    cdef uint64_t random
    cdef int node_count
    cdef Node** by_end
    cdef int* by_due
    cdef int* due_rank
    cdef int* by_duration
    cdef int* duration_rank
    cdef int active_count
    cdef int reach
    cdef int64_t* best_starts
    cdef readonly int64_t total
    cdef readonly int64_t best_total

    def __cinit__(self, Builder builder, uint64_t seed):
        cdef int jobs = builder.job_count, i
        self.arena = Arena()
        self.builder = builder
        self.lanes = Lanes(builder)
        self.random = seed
        self.node_count = jobs + self.lanes.lane_count
        self.by_end = <Node**>self.arena.take(self.node_count, sizeof(Node*))
        self.by_due = <int*>self.arena.take(jobs, sizeof(int))
        self.due_rank = <int*>self.arena.take(jobs, sizeof(int))
        self.by_duration = <int*>self.arena.take(jobs, sizeof(int))
        self.duration_rank = <int*>self.arena.take(jobs, sizeof(int))
        self.best_starts = <int64_t*>self.arena.take(jobs, sizeof(int64_t))
        for i in range(self.node_count):
            self.by_end[i] = &self.lanes.nodes[i]
        rank_by_key(self.by_due, jobs, builder.dues, builder.spare)
        rank_by_key(self.by_duration, jobs, builder.durations, builder.spare)
        for i in range(jobs):
            self.duration_rank[self.by_duration[i]] = i
        self.reach = 8

    def load(self, const int64_t[::1] starts):
        self.lanes.load(&starts[0])
        self.lanes.save(self.best_starts)
        self.total = self.best_total = self.builder.total_of(self.best_starts)

    def best(self):
        return np.array(<int64_t[:self.builder.job_count]>self.best_starts)

    def anneal(self, int64_t moves, double hot, double cold, int64_t good_enough):
        cdef int64_t done = 0, block
        with nogil:
            while done < moves and self.best_total > good_enough:
                block = min(moves - done, 8 * self.node_count)
                self.survey()
                self.sweep(block, hot * pow(cold / hot, (done + 0.5 * block) / moves))
                done += block
                if self.total < self.best_total:
                    self.best_total = self.total
                    self.lanes.save(self.best_starts)
        return done

    cdef void survey(self) noexcept nogil:
        cdef Node** by_end = self.by_end
        cdef Node* node
        cdef int i, j, job
        for i in range(1, self.node_count):
            node = by_end[i]
            j = i
            while j and by_end[j - 1].end > node.end:
                by_end[j] = by_end[j - 1]
                j -= 1
            by_end[j] = node
        self.active_count = 1
        for i in range(self.node_count):
            by_end[i].rank = i
            if by_end[i].is_job and by_end[i].end > by_end[i].due:
                self.active_count = i + 1
        self.active_count = min(self.node_count, self.active_count + self.reach)
        j = 0
        for i in range(self.builder.job_count):
            job = self.by_due[i]
            while j < self.node_count - 1 and by_end[j].end < self.builder.dues[job]:
                j += 1
            self.due_rank[job] = j

    cdef void sweep(self, int64_t moves, double temperature) noexcept nogil:
        cdef Lane* lanes = self.lanes.lanes
        cdef Node* nodes = self.lanes.nodes
        cdef uint64_t bits, more
        cdef int64_t allowed, change
        cdef int kind, rank, offset
        cdef Node *a
        cdef Node *b
        cdef Node *last_a
        cdef Node *last_b
        for _ in range(moves):
            bits = draw(&self.random)
            more = draw(&self.random)
            allowed = <int64_t>(temperature * THRESHOLDS[more & 255])
            kind = (more >> 8) & 15
            last_a = self.by_end[scaled(<uint32_t>bits, self.active_count)]
            offset = scaled(bits >> 32, 2 * self.reach + 1) - self.reach
            if kind < 2:
                b = self.by_end[min(max(last_a.rank + offset, 0), self.node_count - 1)]
                if b.lane == last_a.lane:
                    continue
                change = exchange_tails(lanes, last_a, b, allowed)
            else:
                if not last_a.is_job:
                    continue
                a = last_a.previous
                if kind < 7:
                    rank = self.duration_rank[last_a - nodes] + offset
                    if not 0 <= rank < self.builder.job_count:
                        continue
                    last_b = &nodes[self.by_duration[rank]]
                    b = last_b.previous
                else:
                    rank = (last_a.rank if kind < 13 else self.due_rank[last_a - nodes]) + offset
                    last_b = b = self.by_end[min(max(rank, 0), self.node_count - 1)]
                    if more & 0x10000 and a.is_job:
                        a = a.previous
                    if more & 0xE0000:
                        while b.is_job and (
                            2 * (last_b.end - b.end) + b.duration < 2 * (last_a.end - a.end)
                        ):
                            b = b.previous
                if a.lane != b.lane:
                    change = exchange_runs(lanes, a, last_a, b, last_b, allowed)
                elif last_a.end <= b.end:
                    change = exchange_within(lanes, a, last_a, b, last_b, allowed)
                elif last_b.end <= a.end:
                    change = exchange_within(lanes, b, last_b, a, last_a, allowed)
                else:
                    continue
            if change != REFUSED:
                self.total += change
