from sched_core.park.state cimport LINES


cdef enum:
    # Windows open at a few of the ticks, and close at any.
    OPENINGS = 8
    TICKS = 56


cdef struct Flow:
    float mean[OPENINGS][TICKS]
    float variance[OPENINGS][TICKS]


cdef class Forecast:
    # Hours of work that likely arrivals must do in each window, and can do at most.
    cdef Flow demand
    cdef Flow ballast
    cdef double share[LINES]

    cdef void add(self, double arrival, double due, double duration, double weight) noexcept nogil


cdef inline double tick_hours() noexcept nogil:
    return 0.5


cdef inline int opening_tick(int opening) noexcept nogil:
    # 0, 0.5, 1.5, 3, 5, 7.5, 10.5 and 14 hours from now.
    return opening * (opening + 1) // 2


cdef inline int tick_at(double hours) noexcept nogil:
    """TICKS for any time beyond the last."""
    return <int>min(max(hours, 0.0) / tick_hours(), TICKS)
