"""The benefit of running a job now rather than later.

The unit is work saved per unit of time, so a job that has no slack left has a benefit of about 1.
"""

from libc.math cimport INFINITY, exp, sqrt

from sched_core.park.load cimport Load
from sched_core.park.forecast cimport OPENINGS, TICKS, Forecast, opening_tick, tick_at, tick_hours
from sched_core.park.state cimport LINES, Job, ParkProblem, is_fixed, work_hours
from sched_core.park.tuning cimport Weights
from sched_core.park.windows cimport weigh_windows

# With it, the logistic curve is close to the normal distribution.
cdef double NORMAL_SLOPE = 1.7
cdef double PROBE_H = 0.25
cdef double PATIENT_H = 4
# With this little slack, beyond the hand-over, a job counts as having none.
cdef double LAST_CALL = 30


def last_call():
    return LAST_CALL


cdef class BenefitModel:
    def __init__(self, ParkProblem park, Forecast forecast, weights):
        self.park = park
        self.forecast = forecast
        self.weights = weights._asdict()
        with nogil:
            self.weigh()

    def benefits(self):
        return [self.park.jobs[index].benefit for index in range(self.park.size)]

    def intrusions(self):
        return [self.park.jobs[index].intrusion for index in range(self.park.size)]

    cdef void weigh(self) noexcept nogil:
        cdef int index
        cdef Job* job
        weigh_windows(self.park, self.forecast, &self.weights, &self.risks)
        for index in range(self.park.size):
            job = &self.park.jobs[index]
            if not is_fixed(job):
                job.intrusion = self.intrusion(job)
                job.benefit = self.benefit(job) - self.weights.intrusion * job.intrusion
        if self.weights.blocking > 0:
            self.probe()

    cdef double benefit(self, const Job* job) noexcept nogil:
        """The chance that running now relieves an overload, less that of wasting ballast."""
        cdef Weights* weights = &self.weights
        cdef double work = work_hours(job), slack = max(0.0, job.due / 3600 - work)
        cdef double overload = -INFINITY, scarcity = -INFINITY, opens, benefit = 1
        cdef int opening, tick
        if slack * 3600 > LAST_CALL + self.park.handover:
            for opening in range(OPENINGS):
                opens = opening_tick(opening) * tick_hours()
                # Waiting would push work into the windows that its slack cannot span.
                tick = tick_at(opens + slack)
                if opens < work and tick < TICKS:
                    overload = max(overload, self.risks.overload_from[job.line][opening][tick])
                # Running takes ballast from the windows that it would not fill anyway.
                tick = tick_at(opens + work)
                if opens < slack and tick < TICKS:
                    scarcity = max(scarcity, self.risks.scarcity_from[job.line][opening][tick])
            benefit = chance(overload, NORMAL_SLOPE, weights.relief_shift)
            benefit -= weights.ballast * chance(
                scarcity, weights.ballast_slope, weights.ballast_shift
            )
        benefit += weights.urgency * exp(-slack / weights.urgency_h)
        benefit += weights.waiting_cost / (1 + slack / PATIENT_H)
        return benefit + weights.carry_on * job.running

    cdef double intrusion(self, const Job* job) noexcept nogil:
        """The chance that, once started, it sits in an overload which it could have waited out."""
        cdef Weights* weights = &self.weights
        cdef double work = min(work_hours(job), job.hold / 3600), most = 0, inside, opens, risk
        cdef double deviations
        cdef double wait = max(0.0, job.due - job.duration) / 3600 * weights.intrusion_reach
        cdef int opening, tick = tick_at(wait) - 1
        for opening in range(1, OPENINGS):
            opens = opening_tick(opening) * tick_hours()
            if opens >= work or tick < opening_tick(opening):
                break
            inside = min(work, wait) - opens
            deviations = self.risks.overload_until[job.line][opening][tick]
            risk = chance(deviations, NORMAL_SLOPE, weights.intrusion_shift)
            # An hour inside it counts half.
            most = max(most, risk * inside / (inside + 1))
        return most

    cdef void probe(self) noexcept nogil:
        cdef float* demand = self.forecast.demand.mean[0]
        cdef double hours, urgent, time
        cdef int ballast[LINES]
        cdef int probe, line, index, tick
        cdef Job* job
        for probe in range(PROBES):
            hours = (probe + 1) * PROBE_H
            time, tick = hours * 3600, tick_at(hours)
            # The load in the following tick, scaled back: the forecast may be some minutes old.
            urgent = (demand[tick + 1] - demand[tick]) / tick_hours()
            urgent *= hours / ((tick + 1.5) * tick_hours())
            for line in range(LINES):
                self.urgent[line][probe] = urgent * self.forecast.share[line]
                ballast[line] = 0
            for index in range(self.park.size):
                job = &self.park.jobs[index]
                ballast[job.line] += (job.duration if is_fixed(job) else job.sure_until) > time
            for line in range(LINES):
                self.ceiling[line][probe] = min(
                    self.park.step_at(time).capacity[line],
                    self.park.gap + min(ballast[(line + 1) % LINES], ballast[(line + 2) % LINES]),
                )

    cdef double blocking(self, Load load, int line, double end) noexcept nogil:
        """What it costs likely arrivals if one more slot of the line is taken until `end`."""
        cdef int burden = load.burden[line], index = load.size, probe, free
        cdef double time, total = 0, weight = self.weights.blocking
        for probe in range(PROBES):
            time = (probe + 1) * PROBE_H * 3600
            if time > end or weight <= 0:
                break
            while index > 0 and load.ends[index - 1].time <= time:
                index -= 1
                burden -= load.ends[index].of_burden and load.ends[index].line == line
            free = max(1, self.ceiling[line][probe] - burden)
            total += weight * poisson_tail(self.urgent[line][probe], free)
        return total


cdef inline double chance(double deviations, double slope, double shift) noexcept nogil:
    return 1 / (1 + exp(-(slope * deviations + shift)))


cdef double poisson_tail(double mean, int least) noexcept nogil:
    if least > mean + 5 * sqrt(max(mean, 0.0)) + 5 or mean <= 0:
        return 0
    cdef double term = exp(-mean), tail = 1
    cdef int count
    for count in range(least):
        tail -= term
        term *= mean / (count + 1)
    return max(tail, 0.0)
