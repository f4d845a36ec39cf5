"""Which jobs start at one moment: in order of rank, each that gains and can be kept in balance."""

from libc.math cimport INFINITY
from libc.stdlib cimport free

from sched_core.park.balance_check cimport BalanceCheck, Verdict
from sched_core.park.load cimport Load, burden_end, support_end
from sched_core.park.state cimport LINES, Job, ParkProblem, CapacityStep, allocate, is_fixed
from sched_core.park.benefit cimport BenefitModel

cdef double ROUNDING = 1e-3


cdef class Dispatcher:
    def __init__(
        self, ParkProblem park, BenefitModel benefit_model=None, bint counts_on_queue=True
    ):
        self.park = park
        self.benefit_model = benefit_model
        self.load = Load(park)
        self.trial = Load(park)
        self.balance_check = BalanceCheck(park, counts_on_queue)
        self.order = <int*>allocate(park.size, sizeof(int))
        self.starts = <double*>allocate(park.size, sizeof(double))

    def __dealloc__(self):
        free(self.order)
        free(self.starts)

    def decide(self, order, benefits):
        """The jobs that should be on now, in the given order."""
        cdef int index
        self.take_order(order)
        for index in range(self.park.size):
            self.park.jobs[index].benefit = benefits[index]
        with nogil:
            self.begin()
            self.fill(0)
        return [index for index in order if self.balance_check.started[index]]

    cdef void take_order(self, order) except *:
        cdef int place
        if sorted(order) != list(range(self.park.size)):
            raise ValueError(f"an order must name each of the {self.park.size} jobs once")
        for place in range(self.park.size):
            self.order[place] = order[place]

    cdef void begin(self) noexcept nogil:
        cdef int index
        self.load.clear()
        for index in range(self.park.size):
            self.balance_check.started[index] = False
            self.starts[index] = INFINITY
            if is_fixed(&self.park.jobs[index]):
                self.start(index, 0)
        self.balance_check.rank(self.order)

    cdef void start(self, int index, double now) noexcept nogil:
        cdef Job* job = &self.park.jobs[index]
        self.balance_check.started[index] = True
        self.starts[index] = now
        self.load.add(job, now, support_end(job, now, self.park.handover))

    cdef void fill(self, double now) noexcept nogil:
        cdef int place
        self.verdict = self.balance_check.judge(self.load, now, INFINITY)
        while self.sweep(now):
            pass
        if self.verdict.calls[0] or self.verdict.calls[1] or self.verdict.calls[2]:
            self.verdict = self.balance_check.judge(self.load, now, INFINITY)
            for place in range(self.balance_check.called_now_count):
                self.start(self.balance_check.called_now[place], now)

    cdef bint sweep(self, double now) noexcept nogil:
        """Offers every job a start. True if one that was refused deserves another offer."""
        cdef CapacityStep* step = self.park.step_at(now)
        cdef double refused_end[LINES]
        cdef double end, gain, room_until
        cdef int place, index, line, other
        cdef bint again = False, refused = False, called
        cdef Job* job
        cdef Verdict verdict
        for line in range(LINES):
            refused_end[line] = INFINITY
        for place in range(self.park.size):
            index = self.order[place]
            job = &self.park.jobs[index]
            line = job.line
            if self.balance_check.started[index] or self.load.burden[line] >= step.capacity[line]:
                continue
            if job.ready > now and not job.running:
                continue
            end = burden_end(job, now, self.park.handover)
            if end >= refused_end[line]:
                continue
            room_until = self.load.room_until(line, now)
            if end > room_until and not self.must_overrun(job, now, room_until):
                continue
            gain = job.benefit
            called = self.verdict.calls[line] > 0
            if gain > 0 and not called and self.benefit_model is not None:
                gain -= self.benefit_model.blocking(self.load, line, end)
            if gain <= 0 and not called and self.verdict.excess == 0:
                continue

            self.trial.copy(self.load)
            self.trial.add(job, now, support_end(job, now, self.park.handover))
            self.balance_check.started[index] = True
            verdict = self.balance_check.judge(self.trial, now, self.verdict.excess + ROUNDING)
            self.balance_check.started[index] = False
            if called:
                gain = max(gain, ROUNDING)
            for other in range(LINES):
                if other != line:
                    gain -= max(0.0, verdict.cost[other] - self.verdict.cost[other])
            if verdict.excess < self.verdict.excess - 4 * self.park.handover or (
                gain > 0 and verdict.excess <= self.verdict.excess + ROUNDING
            ):
                self.start(index, now)
                self.verdict = verdict
                again = refused
            else:
                refused = True
                refused_end[line] = 2 * self.park.handover if job.first else end
        return again

    cdef bint must_overrun(self, const Job* job, double now, double room_until) noexcept nogil:
        """Whether waiting for the capacity to come back would make the job late."""
        cdef CapacityStep* step = self.park.step_at(room_until)
        cdef int narrow = step.capacity[job.line]
        while step.until < INFINITY and step[1].capacity[job.line] <= narrow:
            step += 1
        return step.until + job.duration > job.due
