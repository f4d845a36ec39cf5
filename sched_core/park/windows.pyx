# distutils: extra_compile_args = -fno-math-errno -fno-trapping-math
"""How likely each window of the next day is to hold more work than a line can do in it.

In any window a line can do no more than its capacity allows, nor more than the gap allows on top
of what each other line can draw. Work is in hours, and counts both present and likely jobs.
"""

from libc.math cimport INFINITY, sqrtf
from libc.string cimport memset

from sched_core.park.forecast cimport OPENINGS, TICKS, Forecast, opening_tick, tick_at, tick_hours
from sched_core.park.state cimport LINES, Job, ParkProblem, CapacityStep, work_hours
from sched_core.park.tuning cimport Weights

cdef float LEAST_VARIANCE = 0.01


# A sum of ramps that rise at one hour an hour, as changes at each tick.
cdef struct Ramps:
    float slope[TICKS + 1]
    float offset[TICKS + 1]


# One line's windows from one opening.
cdef struct Totals:
    float demand[TICKS]
    float demand_variance[TICKS]
    float ballast[TICKS]
    float ballast_variance[TICKS]
    float capacity[TICKS]
    # What the line can do with no ballast; infinite if it never needs any.
    float unaided[TICKS]


cdef void weigh_windows(
    ParkProblem park, Forecast forecast, const Weights* weights, Risks* risks
) noexcept nogil:
    cdef Totals totals[LINES]
    cdef int opening, line
    for opening in range(OPENINGS):
        sum_present(park, opening_tick(opening), totals)
        for line in range(LINES):
            add_likely(forecast, line, opening, weights.doubt_h, &totals[line])
            sum_capacity(park, line, opening, weights, &totals[line])
        compare(totals, opening, risks)


cdef void sum_present(ParkProblem park, int first, Totals* totals) noexcept nogil:
    cdef double opens = first * tick_hours(), due, work
    cdef Ramps least[LINES]
    cdef Ramps most[LINES]
    cdef Job* job
    cdef int index, line
    memset(least, 0, sizeof(least))
    memset(most, 0, sizeof(most))
    for index in range(park.size):
        job = &park.jobs[index]
        work = work_hours(job)
        due = work if job.running and job.hold >= job.duration else max(job.due / 3600, work)
        add_ramp(&least[job.line], opens + due - work, due)
        add_ramp(&most[job.line], opens, min(due, opens + work))
    for line in range(LINES):
        sum_ramps(&least[line], first, totals[line].demand)
        sum_ramps(&most[line], first, totals[line].ballast)


cdef inline void add_ramp(Ramps* ramps, double begin, double end) noexcept nogil:
    if begin < end:
        ramps.slope[tick_at(begin)] += 1
        ramps.offset[tick_at(begin)] -= begin
        ramps.slope[tick_at(end)] -= 1
        ramps.offset[tick_at(end)] += end


cdef inline void sum_ramps(const Ramps* ramps, int first, float* total) noexcept nogil:
    cdef float slope = 0, offset = 0
    cdef int tick
    for tick in range(first, TICKS):
        slope += ramps.slope[tick]
        offset += ramps.offset[tick]
        total[tick] = max(<float>0, slope * (tick + 1) * <float>tick_hours() + offset)


cdef void add_likely(
    Forecast forecast, int line, int opening, float doubt_h, Totals* totals
) noexcept nogil:
    cdef float share = forecast.share[line]
    cdef int tick
    for tick in range(opening_tick(opening), TICKS):
        totals.demand[tick] += share * forecast.demand.mean[opening][tick]
        totals.ballast[tick] += share * forecast.ballast.mean[opening][tick]
        totals.ballast_variance[tick] = share * forecast.ballast.variance[opening][tick]
        totals.demand_variance[tick] = (
            LEAST_VARIANCE
            + doubt_h * totals.demand[tick]
            + share * forecast.demand.variance[opening][tick]
        )


cdef void sum_capacity(
    ParkProblem park, int line, int opening, const Weights* weights, Totals* totals
) noexcept nogil:
    cdef CapacityStep* step = park.steps
    cdef float capacity = 0, unaided = 0
    cdef int tick
    for tick in range(opening_tick(opening), TICKS):
        while step.until <= (tick + 0.5) * tick_hours() * 3600:
            step += 1
        capacity += step.capacity[line] * tick_hours()
        unaided += min(step.capacity[line], park.gap) * tick_hours()
        totals.capacity[tick] = capacity
        totals.unaided[tick] = weights.usable_gap * unaided if unaided < capacity else INFINITY


cdef void compare(const Totals* totals, int opening, Risks* risks) noexcept nogil:
    cdef int first = opening_tick(opening), line, turn, tick
    cdef float carried, scale
    cdef float* overload
    cdef float* scarcity
    cdef const Totals* own
    cdef const Totals* other
    for line in range(LINES):
        for tick in range(first, TICKS):
            risks.scarcity_from[line][opening][tick] = -INFINITY
    for line in range(LINES):
        own, overload = &totals[line], risks.overload_from[line][opening]
        for tick in range(first, TICKS):
            scale = 1 / sqrtf(own.demand_variance[tick])
            overload[tick] = (own.demand[tick] - own.capacity[tick]) * scale
        for turn in range(1, LINES):
            other = &totals[(line + turn) % LINES]
            scarcity = risks.scarcity_from[(line + turn) % LINES][opening]
            for tick in range(first, TICKS):
                carried = own.unaided[tick] + other.ballast[tick]
                scale = 1 / sqrtf(own.demand_variance[tick] + other.ballast_variance[tick])
                overload[tick] = max(overload[tick], (own.demand[tick] - carried) * scale)
                # Ballast is of no use for work beyond the busy line's own capacity.
                scarcity[tick] = max(
                    scarcity[tick], (min(own.demand[tick], own.capacity[tick]) - carried) * scale
                )
    for line in range(LINES):
        overload = risks.overload_from[line][opening]
        worst_until(overload, first, risks.overload_until[line][opening])
        worst_from(overload, first)
        worst_from(risks.scarcity_from[line][opening], first)


cdef inline void worst_until(const float* risks, int first, float* worst) noexcept nogil:
    cdef int tick
    worst[first] = risks[first]
    for tick in range(first + 1, TICKS):
        worst[tick] = max(worst[tick - 1], risks[tick])


cdef inline void worst_from(float* risks, int first) noexcept nogil:
    cdef int tick
    for tick in range(TICKS - 2, first - 1, -1):
        risks[tick] = max(risks[tick], risks[tick + 1])
