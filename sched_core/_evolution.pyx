"""The paper's genetic algorithm and, with the local search switched on, its memetic algorithm."""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t, uint64_t
from libc.string cimport memcpy, memset

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._cpath cimport improve_path
from sched_core._random cimport draw_below, shuffle

import numpy as np

cdef enum:
    POPULATION = 100
    CROSSOVER_PERCENT = 90
    MUTATION_PERCENT = 80


cdef struct Member:
    int* order
    int64_t total


def population_size():
    return POPULATION


@cython.final
cdef class Evolution:
    """Advances one schedule at a time, so that it can be stopped after any of them."""

    cdef Arena arena
    cdef Builder builder
    cdef bint memetic
    cdef uint64_t random
    cdef Member members[POPULATION]
    cdef Member children[2]
    cdef int pairing[POPULATION]
    cdef int64_t births
    cdef char* inherited
    cdef int64_t* starts
    cdef int64_t* best_starts
    cdef readonly int64_t best_total

    def __cinit__(self, Builder builder, uint64_t seed, bint memetic):
        cdef int jobs = builder.job_count, i
        self.arena = Arena()
        self.builder = builder
        self.random = seed
        self.memetic = memetic
        self.best_total = INT64_MAX
        self.inherited = <char*>self.arena.take(jobs, sizeof(char))
        self.starts = <int64_t*>self.arena.take(jobs, sizeof(int64_t))
        self.best_starts = <int64_t*>self.arena.take(jobs, sizeof(int64_t))
        for i in range(POPULATION):
            self.members[i].order = <int*>self.arena.take(jobs, sizeof(int))
            self.pairing[i] = i
        for i in range(2):
            self.children[i].order = <int*>self.arena.take(jobs, sizeof(int))

    def adopt(self, const int64_t[::1] order):
        """Makes this permutation the next founder. Call it before `advance`."""
        if self.births >= POPULATION:
            raise ValueError("the population is full")
        cdef Member* member = &self.members[self.births]
        cdef int i
        for i in range(self.builder.job_count):
            member.order[i] = <int>order[i]
        with nogil:
            self.evaluate(member)
        self.births += 1

    def advance(self, int64_t schedules, int64_t good_enough):
        """Decodes that many more schedules, or fewer if one is good enough. Returns how many."""
        cdef int64_t before = self.births
        with nogil:
            while self.births - before < schedules and self.best_total > good_enough:
                if self.births < POPULATION:
                    self.create(&self.members[self.births])
                else:
                    self.breed(self.births % <int>POPULATION)
                self.births += 1
        return self.births - before

    def best(self):
        return np.array(<int64_t[:self.builder.job_count]>self.best_starts)

    def schedules(self):
        """The members' starts, after those of the best schedule that there has been."""
        cdef int count = <int>min(self.births, POPULATION), i
        result = np.empty((count, self.builder.job_count), np.int64)
        cdef int64_t[:, ::1] starts = result
        with nogil:
            for i in range(count):
                self.builder.decode(self.members[i].order, &starts[i, 0])
        return [self.best(), *result]

    cdef void create(self, Member* member) noexcept nogil:
        cdef int job
        for job in range(self.builder.job_count):
            member.order[job] = job
        shuffle(&self.random, member.order, self.builder.job_count)
        self.evaluate(member)

    cdef void breed(self, int turn) noexcept nogil:
        """Makes one child. After a pair's second, the best two of the family stay."""
        cdef int jobs = self.builder.job_count, i, j
        if turn == 0:
            shuffle(&self.random, self.pairing, POPULATION)
        cdef Member* parent = &self.members[self.pairing[turn]]
        cdef Member* mate = &self.members[self.pairing[turn ^ 1]]
        cdef Member* child = &self.children[turn & 1]
        if draw_below(&self.random, 100) < CROSSOVER_PERCENT:
            self.order_crossover(parent.order, mate.order, child.order)
        else:
            memcpy(child.order, parent.order, jobs * sizeof(int))
        if draw_below(&self.random, 100) < MUTATION_PERCENT:
            i = draw_below(&self.random, jobs)
            j = draw_below(&self.random, jobs)
            child.order[i], child.order[j] = child.order[j], child.order[i]
        self.evaluate(child)
        if turn & 1:
            replace_worse(parent, mate, &self.children[0])
            replace_worse(parent, mate, &self.children[1])

    cdef void order_crossover(self, const int* parent, const int* mate, int* child) noexcept nogil:
        """Keeps a slice of the parent in place, and fills the rest in the mate's order."""
        cdef int jobs = self.builder.job_count, filled = 0, i
        cdef int low = draw_below(&self.random, jobs), high = draw_below(&self.random, jobs)
        if low > high:
            low, high = high, low
        memset(self.inherited, 0, jobs)
        for i in range(low, high + 1):
            child[i] = parent[i]
            self.inherited[parent[i]] = True
        for i in range(jobs):
            if not self.inherited[mate[i]]:
                if filled == low:
                    filled = high + 1
                child[filled] = mate[i]
                filled += 1

    cdef void evaluate(self, Member* member) noexcept nogil:
        cdef int jobs = self.builder.job_count
        member.total = self.builder.decode(member.order, self.starts)
        if self.memetic:
            member.total -= improve_path(
                self.builder, member.order, self.starts, draw_below(&self.random, jobs)
            )
        if member.total < self.best_total:
            self.best_total = member.total
            memcpy(self.best_starts, self.starts, jobs * sizeof(int64_t))


cdef inline void replace_worse(Member* one, Member* other, Member* child) noexcept nogil:
    cdef Member* worse = one if one.total > other.total else other
    if child.total <= worse.total:
        worse[0], child[0] = child[0], worse[0]
