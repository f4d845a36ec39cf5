"""Simulated annealing on lanes.

A lane filled exactly to its closing accepts almost no move, so closings are soft at first: a lane
may overrun, at a price. The price climbs while the lane overruns and sinks while it ends early,
and so settles at what time on that lane is worth. An overrun costs that price plus a stiffness,
and idle time earns it less the stiffness. The stiffness grows until closings are hard again.
"""

cimport cython
from libc.math cimport log, pow
from libc.stdint cimport INT64_MAX, int64_t, uint64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._lanes cimport Closing, Lanes
from sched_core._moves cimport REFUSED
from sched_core._neighbours cimport Neighbours
from sched_core._proposals cimport try_move
from sched_core._random cimport draw

import numpy as np

cdef enum:
    THRESHOLD_COUNT = 256
    SWEEP_MOVES_PER_NODE = 8
    LEAST_SWEEPS = 24

# Temperatures are shares of the mean duration, and prices are tardiness for each unit of time,
# so neither depends on the unit.
cdef double COLD = 0.006
cdef double FIRST_STIFFNESS = 0.5
cdef double SOFT_STIFFNESS = 2
cdef double LAST_STIFFNESS = 32
cdef double SOFT_UNTIL = 0.8
cdef double FIRST_PRICE_STEP = 0.2
cdef double PRICE_STEP_PER_STREAK = 0.1
cdef double HARD = 1e18
# Prices need about this many sweeps to settle; shorter runs do better with hard closings.
cdef double SOFT_SWEEPS = 100

# Quantiles of the exponential distribution: the rise in cost that a move may cause, over T.
cdef double THRESHOLDS[THRESHOLD_COUNT]
THRESHOLDS[:] = [-log((i + 0.5) / <int>THRESHOLD_COUNT) for i in range(THRESHOLD_COUNT)]


@cython.final
cdef class Annealer:
    """Cools one schedule after another. The prices carry over from each to the next."""

    cdef Arena arena
    cdef Builder builder
    cdef Lanes lanes
    cdef Neighbours neighbours
    cdef uint64_t random
    cdef double hot
    cdef bint soft
    cdef double temperature
    cdef int64_t sweep_moves
    cdef int64_t moves_left_in_sweep
    cdef int64_t* best_starts
    # False keeps the closings hard, however long the cooling.
    cdef public bint may_soften
    cdef readonly int64_t total
    # The best feasible total since `begin`, or INT64_MAX if there has been none.
    cdef readonly int64_t best_total

    def __cinit__(self, Builder builder, uint64_t seed):
        self.arena = Arena()
        self.builder = builder
        self.lanes = Lanes(builder)
        self.neighbours = Neighbours(builder, self.lanes)
        self.random = seed
        self.may_soften = True
        self.best_starts = <int64_t*>self.arena.take(builder.job_count, sizeof(int64_t))

    def adopt_prices(self, const double[::1] prices, int64_t width):
        """Takes each closing's price from those of buckets of time, instead of learning it."""
        cdef int lanes = self.lanes.lane_count, i
        cdef int64_t bucket
        for i in range(lanes):
            bucket = (self.lanes.nodes[self.builder.job_count + lanes + i].due - 1) // width
            self.lanes.closings[i].price = prices[bucket] if bucket < prices.shape[0] else 0

    def begin(self, const int64_t[::1] starts, double hot, double expected_moves):
        """Starts a cooling from this schedule. It may be infeasible: lanes then overrun."""
        cdef int nodes = self.neighbours.node_count
        with nogil:
            self.lanes.load(&starts[0])
            self.lanes.save(self.best_starts)
        self.total = self.builder.total_of(self.best_starts)
        self.best_total = INT64_MAX
        self.hot = hot
        self.sweep_moves = <int64_t>max(
            nodes, min(nodes * <int>SWEEP_MOVES_PER_NODE, expected_moves / <int>LEAST_SWEEPS)
        )
        self.soft = self.may_soften and expected_moves >= SOFT_SWEEPS * self.sweep_moves
        self.moves_left_in_sweep = 0

    def cool(self, int64_t moves, double since, double until, int64_t good_enough):
        """Makes the moves that take the cooling from one share of its way to another.

        Returns how many it made: fewer once the best total is good enough.
        """
        cdef int64_t done = 0, made
        with nogil:
            while done < moves and self.best_total > good_enough:
                if self.moves_left_in_sweep == 0:
                    self.begin_sweep(since + (until - since) * done / moves)
                made = self.walk(min(moves - done, self.moves_left_in_sweep), good_enough)
                self.moves_left_in_sweep -= made
                done += made
                self.keep_if_best()
        return done

    def best(self):
        """The starts of the best feasible schedule since `begin`, or else of the latest one."""
        if self.best_total == INT64_MAX:
            self.lanes.save(self.best_starts)
        return np.array(<int64_t[:self.builder.job_count]>self.best_starts)

    cdef void begin_sweep(self, double way) noexcept nogil:
        cdef double cooled = pow(COLD / self.hot, way), stiffness = HARD
        self.temperature = cooled * self.hot * self.builder.work / self.builder.job_count
        if self.soft and way < SOFT_UNTIL:
            stiffness = between(FIRST_STIFFNESS, SOFT_STIFFNESS, way / SOFT_UNTIL)
        elif self.soft:
            stiffness = between(
                SOFT_STIFFNESS, LAST_STIFFNESS, (way - SOFT_UNTIL) / (1 - SOFT_UNTIL)
            )
        self.reprice(stiffness, FIRST_PRICE_STEP * cooled)
        self.neighbours.survey(3 * self.temperature)
        self.moves_left_in_sweep = self.sweep_moves

    cdef void reprice(self, double stiffness, double step) noexcept nogil:
        cdef Closing* closing
        cdef int i
        for i in range(self.lanes.lane_count):
            closing = &self.lanes.closings[i]
            closing.streak = closing.streak + 1 if closing.overrun > 0 else 0
            if closing.overrun > 0:
                closing.price += step * (1 + closing.streak * PRICE_STEP_PER_STREAK)
            elif closing.overrun < 0:
                closing.price = max(0, closing.price - step)
            closing.price_over = closing.price + stiffness
            closing.price_under = max(0, closing.price - stiffness)

    cdef int64_t walk(self, int64_t moves, int64_t good_enough) noexcept nogil:
        cdef uint64_t place_bits, kind_bits
        cdef int64_t move, change, next_look = 0
        for move in range(moves):
            place_bits = draw(&self.random)
            kind_bits = draw(&self.random)
            # The threshold is drawn first, so that pricing can stop as soon as it is passed.
            change = try_move(
                self.neighbours, place_bits, kind_bits,
                self.temperature * THRESHOLDS[kind_bits >> 56],
            )
            if change == REFUSED:
                continue
            self.total += change
            # A look takes time in proportion to the nodes, so looks are spaced likewise.
            if self.total < self.best_total and move >= next_look:
                next_look = move + self.neighbours.node_count // 8
                self.keep_if_best()
                if self.best_total <= good_enough:
                    return move + 1
        return moves

    cdef void keep_if_best(self) noexcept nogil:
        cdef int i
        if self.total >= self.best_total:
            return
        for i in range(self.lanes.lane_count):
            if self.lanes.closings[i].overrun > 0:
                return
        self.best_total = self.total
        self.lanes.save(self.best_starts)


cdef inline double between(double first, double last, double way) noexcept nogil:
    return first * pow(last / first, way)
