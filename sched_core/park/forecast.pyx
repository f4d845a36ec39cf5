"""The work that jobs yet to arrive will bring, window by window.

Entry [opening][tick] is for the window from that opening to the end of that tick.
"""

from libc.math cimport INFINITY

from sched_core.park.state cimport LINES


cdef class Forecast:
    def __init__(self, const double[:, :] arrivals, shares):
        """Each row is a likely job: its arrival, due, duration, and how likely it is."""
        cdef Py_ssize_t row
        if arrivals.shape[1] != 4:
            raise ValueError(f"a likely job has 4 numbers, not {arrivals.shape[1]}")
        for line in range(LINES):
            self.share[line] = shares[line]
        with nogil:
            for row in range(arrivals.shape[0]):
                self.add(
                    arrivals[row, 0] / 3600,
                    arrivals[row, 1] / 3600,
                    arrivals[row, 2] / 3600,
                    arrivals[row, 3],
                )

    def mean_load(self, int line, double hours=INFINITY):
        """How many likely jobs the line can run at once, on average, in the coming hours."""
        if not 0 <= line < LINES:
            raise ValueError(f"a line must be 0, 1 or 2, not {line}")
        cdef int ticks = <int>max(1, min(<double>TICKS, hours / tick_hours()))
        return self.share[line] * self.ballast.mean[0][ticks - 1] / (ticks * tick_hours())

    cdef void add(self, double arrival, double due, double duration, double weight) noexcept nogil:
        cdef int opening, tick
        cdef float inside, most, least, opens, likely = weight, leaves = due
        cdef float work = min(duration, due - arrival), slack = due - arrival - work
        for opening in range(OPENINGS):
            opens = max(opening_tick(opening) * tick_hours(), arrival)
            if opens >= due:
                break
            for tick in range(tick_at(opens), TICKS):
                inside = min(<float>((tick + 1) * tick_hours()), leaves) - opens
                most = min(inside, work)
                least = max(inside - slack, <float>0)
                # Arrivals are independent, so the variance of their sum is the sum of squares.
                self.demand.mean[opening][tick] += likely * least
                self.demand.variance[opening][tick] += likely * least * least
                self.ballast.mean[opening][tick] += likely * most
                self.ballast.variance[opening][tick] += likely * most * most
