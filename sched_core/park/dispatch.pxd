from sched_core.park.backing cimport Backing, Verdict
from sched_core.park.load cimport Load
from sched_core.park.state cimport LINES, Job, Park
from sched_core.park.worth cimport Appraisal


cdef class Dispatcher:
    cdef Park park
    cdef Appraisal appraisal
    cdef Load load
    cdef Load trial
    cdef Backing backing
    cdef Verdict verdict
    cdef int* order
    cdef double* starts

    cdef void take_order(self, order) except *
    cdef void begin(self) noexcept nogil
    cdef void start(self, int index, double now) noexcept nogil
    cdef void fill(self, double now) noexcept nogil
    cdef bint sweep(self, double now) noexcept nogil
    cdef bint must_overrun(self, const Job* job, double now, double room_until) noexcept nogil
