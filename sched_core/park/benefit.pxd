from sched_core.park.load cimport Load
from sched_core.park.forecast cimport Forecast
from sched_core.park.state cimport LINES, Job, ParkProblem
from sched_core.park.tuning cimport Weights
from sched_core.park.windows cimport Risks


cdef enum:
    PROBES = 6


cdef class BenefitModel:
    cdef ParkProblem park
    cdef Forecast forecast
    cdef Weights weights
    cdef Risks risks
    # At each of the next few quarters of an hour: how many arrivals will want to be on, and the
    # most that capacity and ballast will allow.
    cdef double urgent[LINES][PROBES]
    cdef int ceiling[LINES][PROBES]

    cdef void weigh(self) noexcept nogil
    cdef double benefit(self, const Job* job) noexcept nogil
    cdef double intrusion(self, const Job* job) noexcept nogil
    cdef void probe(self) noexcept nogil
    cdef double blocking(self, Load load, int line, double end) noexcept nogil
