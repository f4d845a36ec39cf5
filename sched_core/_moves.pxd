# The annealer's changes to lanes. Each is made only if it adds at most `allowed` to the total
# and the prices of overruns. It returns what it added to the total, or REFUSED. A run is the jobs
# after `before` up to and including `last`; it is empty if the two are the same node.

from libc.stdint cimport int64_t

from sched_core._builder cimport tardiness
from sched_core._lanes cimport Closing, Node, link, retime


cdef extern from *:
    const int64_t REFUSED "INT64_MAX"


cdef inline double growth_price(Closing* closing, int64_t growth) noexcept nogil:
    cdef int64_t over = max(0, closing.overrun + growth) - max(0, closing.overrun)
    return over * closing.price_over + (growth - over) * closing.price_under


cdef inline double transfer_price(Closing* to, Closing* away_from, int64_t work) noexcept nogil:
    return growth_price(to, work) + growth_price(away_from, -work)


cdef inline int64_t run_change(Node* before, Node* last, int64_t shift) noexcept nogil:
    cdef int64_t change = 0
    while before != last:
        before = before.next
        change += tardiness(before.end + shift, before.due) - tardiness(before.end, before.due)
    return change


cdef inline int64_t add_crossings(
    Node* node, Node* until, int64_t shift, int64_t change, double allowed
) noexcept nogil:
    """Corrects shift * late_count for the jobs that the shift carries across their due times.

    Each correction is positive, so the walk can end as soon as the change is too large.
    """
    cdef int64_t distance = shift if shift > 0 else -shift, lateness
    while change <= allowed and node.margin < distance and node != until:
        lateness = node.end - node.due
        change += max(0, -lateness - shift if lateness > 0 else lateness + shift)
        node = node.next
    return change


cdef inline int64_t exchange_runs(
    Closing** lanes, Node* before_a, Node* last_a, Node* before_b, Node* last_b, double allowed
) noexcept nogil:
    """Two runs on different lanes change places."""
    cdef int64_t growth = (last_b.end - before_b.end) - (last_a.end - before_a.end)
    allowed -= transfer_price(lanes[before_a.lane], lanes[before_b.lane], growth)
    cdef Node* tail_a = last_a.next
    cdef Node* tail_b = last_b.next
    cdef int64_t change = (
        growth * (tail_a.late_count - tail_b.late_count)
        + run_change(before_a, last_a, before_b.end - before_a.end)
        + run_change(before_b, last_b, before_a.end - before_b.end)
    )
    change = add_crossings(tail_a, NULL, growth, change, allowed)
    change = add_crossings(tail_b, NULL, -growth, change, allowed)
    if change > allowed:
        return REFUSED
    cdef Node* first_a = before_a.next
    splice(before_a, before_b.next if last_b != before_b else NULL, last_b, tail_a)
    splice(before_b, first_a if last_a != before_a else NULL, last_a, tail_b)
    retime(lanes, before_a, tail_a)
    retime(lanes, before_b, tail_b)
    return change


cdef inline int64_t exchange_within(
    Closing** lanes, Node* before_a, Node* last_a, Node* before_b, Node* last_b, double allowed
) noexcept nogil:
    """Two runs on one lane change places. Run a ends no later than run b begins."""
    cdef int64_t growth = (last_b.end - before_b.end) - (last_a.end - before_a.end)
    cdef Node* middle = last_a.next
    cdef Node* first_b = before_b.next
    cdef int64_t change = (
        growth * (middle.late_count - first_b.late_count)
        + run_change(before_a, last_a, last_b.end - last_a.end)
        + run_change(before_b, last_b, before_a.end - before_b.end)
    )
    change = add_crossings(middle, first_b, growth, change, allowed)
    if change > allowed:
        return REFUSED
    cdef Node* first_a = before_a.next
    cdef Node* tail = last_b.next
    cdef Node* tip = append(before_a, first_b if last_b != before_b else NULL, last_b)
    tip = append(tip, middle if before_b != last_a else NULL, before_b)
    splice(tip, first_a if last_a != before_a else NULL, last_a, tail)
    retime(lanes, before_a, tail)
    return change


cdef inline int64_t exchange_tails(
    Closing** lanes, Node* a, Node* b, double allowed
) noexcept nogil:
    """All that follows two nodes on different lanes changes places, the closings included."""
    cdef int64_t shift = b.end - a.end
    allowed -= transfer_price(lanes[a.lane], lanes[b.lane], shift)
    cdef Node* tail_a = a.next
    cdef Node* tail_b = b.next
    cdef int64_t change = shift * (tail_a.late_count - tail_b.late_count)
    change = add_crossings(tail_a, NULL, shift, change, allowed)
    change = add_crossings(tail_b, NULL, -shift, change, allowed)
    if change > allowed:
        return REFUSED
    link(a, tail_b)
    link(b, tail_a)
    retime(lanes, a, tail_b)
    retime(lanes, b, tail_a)
    return change


cdef inline Node* append(Node* tip, Node* first, Node* last) noexcept nogil:
    """Links a run after `tip` and returns the new tip. `first` is NULL for an empty run."""
    if first == NULL:
        return tip
    link(tip, first)
    return last


cdef inline void splice(Node* before, Node* first, Node* last, Node* after) noexcept nogil:
    link(append(before, first, last), after)
