from libc.stdint cimport int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder


cdef struct Closing:
    # How long after the closing its lane's last job ends. Feasible schedules have 0 or less.
    int64_t overrun
    # What each unit of overrun adds to the annealer's cost, above 0 and below.
    double price_over
    double price_under
    # What the annealer has learnt that time on this lane is worth.
    double price
    # For how many sweeps on end it has overrun.
    int streak


# A job, or a lane's opening or closing. Those two have no duration and are never late.
cdef struct Node:
    int64_t end
    int64_t due
    int64_t duration
    Node* next
    Node* previous
    # NULL unless this node is a closing.
    Closing* closing
    # Of this node and all after it: the least distance between an end and its due time, and how
    # many are late. A shift within the margin changes the total by shift * late_count.
    int64_t margin
    int late_count
    int lane
    # Where the annealer last saw it, in order of end.
    int rank
    bint is_job


cdef class Lanes:
    cdef Arena arena
    cdef Builder builder
    cdef int lane_count
    # The jobs, then the openings, then the closings. A closing's due is its time.
    cdef Node* nodes
    cdef Closing* closings
    # By lane: the closing at which it now ends.
    cdef Closing** lanes
    cdef Node** tips

    cdef void load(self, const int64_t* starts) noexcept nogil
    cdef void save(self, int64_t* starts) noexcept nogil


cdef inline void link(Node* first, Node* second) noexcept nogil:
    first.next = second
    second.previous = first


cdef inline void retime(Closing** lanes, Node* after, Node* changed_until) noexcept nogil:
    """Brings a lane up to date. Links changed between `after` and `changed_until` only."""
    cdef Node* node = after.next
    cdef int64_t end = after.end, lateness, margin
    cdef int lane = after.lane, late_count
    while node != changed_until:
        end += node.duration
        node.end = end
        node.lane = lane
        node = node.next
    if node.end != end + node.duration or node.lane != lane:
        while node.is_job:
            end += node.duration
            node.end = end
            node.lane = lane
            node = node.next
        node.end = end
        node.lane = lane
        lanes[lane] = node.closing
        node.closing.overrun = end - node.due
    margin, late_count = node.margin, node.late_count
    node = node.previous
    while node.is_job:
        lateness = node.end - node.due
        late_count += lateness > 0
        margin = min(margin, lateness if lateness > 0 else -lateness)
        if node.end <= after.end and node.margin == margin and node.late_count == late_count:
            break
        node.margin, node.late_count = margin, late_count
        node = node.previous
