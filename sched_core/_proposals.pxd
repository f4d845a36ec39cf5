# One random move: which kind, and on which nodes. Returns what the moves in _moves.pxd return.

from libc.stdint cimport int64_t, uint32_t, uint64_t

from sched_core._lanes cimport Closing, Node
from sched_core._moves cimport REFUSED, exchange_runs, exchange_tails, exchange_within
from sched_core._neighbours cimport Neighbours
from sched_core._random cimport scaled

cdef enum:
    # Of 16 moves: 3 exchange tails, 5 swap jobs of like duration, 5 exchange runs at about the
    # same time, 2 take a run to its due time, and 1 takes a run anywhere.
    TAILS_BELOW = 3
    LIKE_DURATION_BELOW = 8
    SAME_TIME_BELOW = 13
    DUE_TIME_BELOW = 15
    NEAR_IN_TIME = 5
    NEAR_IN_DURATION = 8


cdef inline int64_t try_move(
    Neighbours near, uint64_t place_bits, uint64_t kind_bits, double allowed
) noexcept nogil:
    cdef Node* nodes = near.lanes.nodes
    cdef Closing** lanes = near.lanes.lanes
    cdef Node* last_a = near.picks[scaled(<uint32_t>place_bits, near.pick_count)]
    cdef uint32_t offset_bits = place_bits >> 32
    cdef int kind = kind_bits & 15, rank
    cdef bint far = kind_bits & 16
    cdef Node* before_a = last_a.previous
    cdef Node* before_b
    cdef Node* last_b
    if kind < TAILS_BELOW:
        last_b = near_in_time(near, last_a.rank, offset_bits, far)
        if last_b.lane == last_a.lane:
            return REFUSED
        return exchange_tails(lanes, last_a, last_b, allowed)
    if not last_a.is_job:
        return REFUSED
    if kind < LIKE_DURATION_BELOW:
        rank = near.duration_rank[last_a - nodes]
        rank += offset(offset_bits, near.duration_reach if far else <int>NEAR_IN_DURATION)
        if not 0 <= rank < near.builder.job_count:
            return REFUSED
        last_b = &nodes[near.by_duration[rank]]
        before_b = last_b.previous
    else:
        if kind < SAME_TIME_BELOW:
            rank = last_a.rank
        elif kind < DUE_TIME_BELOW:
            rank = near.due_rank[last_a - nodes]
        else:
            rank = scaled(<uint32_t>(kind_bits >> 16), near.node_count)
        before_b = last_b = near_in_time(near, rank, offset_bits, far)
        # Run a has one job half the time, else two or three. Run b is empty one time in eight.
        if kind_bits & 0x20 and before_a.is_job:
            before_a = before_a.previous
            if (kind_bits >> 6) & 7 < 3 and before_a.is_job:
                before_a = before_a.previous
        if kind_bits & 0xE00:
            before_b = before_run_of(last_b, last_a.end - before_a.end)
    if before_a.lane != before_b.lane:
        return exchange_runs(lanes, before_a, last_a, before_b, last_b, allowed)
    if last_a.end <= before_b.end:
        return exchange_within(lanes, before_a, last_a, before_b, last_b, allowed)
    if last_b.end <= before_a.end:
        return exchange_within(lanes, before_b, last_b, before_a, last_a, allowed)
    return REFUSED


cdef inline int offset(uint32_t bits, int reach) noexcept nogil:
    return scaled(bits, 2 * reach + 1) - reach


cdef inline Node* near_in_time(Neighbours near, int rank, uint32_t bits, bint far) noexcept nogil:
    cdef int reach = near.time_reach if far else <int>NEAR_IN_TIME
    cdef int low = max(0, rank - reach), high = min(near.node_count - 1, rank + reach)
    return &near.lanes.nodes[near.by_end[low + scaled(bits, high - low + 1)]]


cdef inline Node* before_run_of(Node* last, int64_t length) noexcept nogil:
    """The run up to `last` that is nearest to `length`: exchanging it shifts the tails least."""
    cdef Node* before = last
    while before.is_job and 2 * (last.end - before.end) + before.duration < 2 * length:
        before = before.previous
    return before
