from sched_core.park.forecast cimport OPENINGS, TICKS, Forecast
from sched_core.park.state cimport LINES, ParkProblem
from sched_core.park.tuning cimport Weights


# All in standard deviations, for the window [line][opening][tick].
cdef struct Risks:
    # By how much the line is overloaded: in the worst window that closes no sooner than the tick,
    float overload_from[LINES][OPENINGS][TICKS]
    # and in the worst that closes no later.
    float overload_until[LINES][OPENINGS][TICKS]
    # By how much the line lacks ballast for the others, in the worst that closes no sooner.
    float scarcity_from[LINES][OPENINGS][TICKS]


cdef void weigh_windows(
    ParkProblem park, Forecast forecast, const Weights* weights, Risks* risks
) noexcept nogil
