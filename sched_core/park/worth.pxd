from sched_core.park.load cimport Load
from sched_core.park.outlook cimport Outlook
from sched_core.park.state cimport LINES, Job, Park
from sched_core.park.tuning cimport Weights
from sched_core.park.windows cimport Risks


cdef enum:
    PROBES = 6


cdef class Appraisal:
    cdef Park park
    cdef Outlook outlook
    cdef Weights weights
    cdef Risks risks
    # At each of the next few quarters of an hour: how many arrivals will want to be on, and the
    # most that capacity and ballast will allow.
    cdef double urgent[LINES][PROBES]
    cdef int ceiling[LINES][PROBES]

    cdef void appraise(self) noexcept nogil
    cdef double worth(self, const Job* job) noexcept nogil
    cdef double intrusion(self, const Job* job) noexcept nogil
    cdef void probe(self) noexcept nogil
    cdef double crowding(self, Load load, int line, double end) noexcept nogil
