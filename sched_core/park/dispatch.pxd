from sched_core.park.balance_check cimport BalanceCheck, Verdict
from sched_core.park.load cimport Load
from sched_core.park.state cimport LINES, Job, ParkProblem
from sched_core.park.benefit cimport BenefitModel


cdef class Dispatcher:
    cdef ParkProblem park
    cdef BenefitModel benefit_model
    cdef Load load
    cdef Load trial
    cdef BalanceCheck balance_check
    cdef Verdict verdict
    cdef int* order
    cdef double* starts

    cdef void take_order(self, order) except *
    cdef void begin(self) noexcept nogil
    cdef void start(self, int index, double now) noexcept nogil
    cdef void fill(self, double now) noexcept nogil
    cdef bint sweep(self, double now) noexcept nogil
    cdef bint must_overrun(self, const Job* job, double now, double room_until) noexcept nogil
