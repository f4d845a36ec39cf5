"""Can the started jobs run to their ends, if queued jobs are called wherever balance needs them?"""

cimport cython
from libc.math cimport INFINITY
from libc.stdlib cimport free

from sched_core.park.load cimport Load, burden_end, support_end
from sched_core.park.state cimport LINES, Job, ParkProblem, CapacityStep, allocate

# Jobs that end together lack support for two handovers, only because of the margins at their ends.
cdef double BRIEF_HANDOVERS = 4


@cython.final
cdef class BalanceCheck:
    def __init__(self, ParkProblem park, bint counts_on_queue):
        self.counts_on_queue = counts_on_queue
        self.park = park
        self.load = Load(park)
        self.queue = <int*>allocate(park.size, sizeof(int))
        self.started = <bint*>allocate(park.size, sizeof(bint))
        self.called_in = <long*>allocate(park.size, sizeof(long))
        self.called_now = <int*>allocate(park.size, sizeof(int))

    def __dealloc__(self):
        free(self.queue)
        free(self.started)
        free(self.called_in)
        free(self.called_now)

    cdef void rank(self, const int* order) noexcept nogil:
        """Queues the jobs that are not started."""
        cdef int line, place, size = 0
        for line in range(LINES):
            self.queue_start[line] = size
            for place in range(self.park.size):
                if self.park.jobs[order[place]].line == line and not self.started[order[place]]:
                    self.queue[size] = order[place]
                    size += 1
        self.queue_start[LINES] = size

    cdef void drop_started(self) noexcept nogil:
        """As `rank` with the same order, but it looks only at the jobs that were queued."""
        cdef int line, place, first, size = 0
        for line in range(LINES):
            first = self.queue_start[line]
            self.queue_start[line] = size
            for place in range(first, self.queue_start[line + 1]):
                self.queue[size] = self.queue[place]
                size += not self.started[self.queue[place]]
        self.queue_start[LINES] = size

    cdef Verdict judge(self, Load load, double now, double most_excess) noexcept nogil:
        """Plays the load to its end, or until the excess passes `most_excess`."""
        cdef Verdict verdict
        cdef Job* job
        cdef CapacityStep* step = self.park.step_at(now)
        cdef int* burden = self.load.burden
        cdef int* support = self.load.support
        cdef int gap = self.park.gap, line, index, wanted, lacking
        cdef double time = now, until, brief_until = now, brief_excess = 0
        verdict.excess = 0
        for line in range(LINES):
            verdict.calls[line] = 0
            verdict.cost[line] = 0
            self.empty_until[line] = now if self.counts_on_queue else INFINITY
        self.plays += 1
        self.work += 4 * load.size
        self.called_now_count = 0
        self.load.copy(load)

        while max(burden[0], burden[1], burden[2]) > gap and verdict.excess <= most_excess:
            lacking = lacking_support(burden, support, step, gap)
            for line in range(LINES if lacking else 0):
                wanted = busiest_other(burden, step, line) - gap
                while support[line] < wanted and burden[line] < step.capacity[line]:
                    index = self.choose(line, time, now) if time >= self.empty_until[line] else -1
                    if index < 0:
                        break
                    self.called_in[index] = self.plays
                    job = &self.park.jobs[index]
                    self.load.add(job, time, self.sure_end(job, time, now))
                    lacking = lacking_support(burden, support, step, gap)
                    if time == now:
                        verdict.calls[line] += 1
                        verdict.cost[line] += max(0.0, -job.benefit)
                        self.called_now[self.called_now_count] = index
                        self.called_now_count += 1
            until = min(self.load.next_end(), step.until)
            if not lacking:
                brief_until, brief_excess = until + BRIEF_HANDOVERS * self.park.handover, 0
            elif until <= brief_until:
                brief_excess += lacking * (until - time)
            else:
                verdict.excess += brief_excess + lacking * (until - time)
                brief_excess = 0
            time = until
            self.load.advance(time)
            if step.until <= time:
                step += 1
        return verdict

    cdef double sure_end(self, const Job* job, double time, double now) noexcept nogil:
        """A job that can still be on time is not kept waiting to be a support after its due."""
        cdef double end = support_end(job, time, self.park.handover)
        if job.due >= now + job.duration:
            return min(end, job.due - self.park.handover)
        return end

    cdef int choose(self, int line, double time, double now) noexcept nogil:
        """The first queued job that will need no support in its turn, or else the shortest."""
        cdef double handover = self.park.handover, end, shortest_end = INFINITY
        cdef double safe_until = -1, next_ready = INFINITY
        cdef int place, index, shortest = -1
        cdef Job* job
        for place in range(self.queue_start[line], self.queue_start[line + 1]):
            self.work += 1
            index = self.queue[place]
            if self.started[index] or self.called_in[index] == self.plays:
                continue
            job = &self.park.jobs[index]
            if job.ready > time and not (job.running and time == now):
                next_ready = min(next_ready, job.ready)
                continue
            if self.sure_end(job, time, now) <= time:
                continue
            if safe_until < 0:
                self.work += 2 * self.load.size
                safe_until = min(
                    self.load.balanced_until(line, time, INFINITY),
                    self.load.room_until(line, time),
                )
            end = burden_end(job, time, handover)
            if end <= safe_until:
                return index
            if end < shortest_end:
                shortest, shortest_end = index, end
        if shortest < 0:
            self.empty_until[line] = next_ready
        return shortest


cdef inline int lacking_support(
    const int* burden, const int* support, const CapacityStep* step, int gap
) noexcept nogil:
    cdef int line, lacking = 0
    for line in range(LINES):
        lacking += max(0, busiest_other(burden, step, line) - gap - support[line])
    return lacking


cdef inline int busiest_other(const int* burden, const CapacityStep* step, int line) noexcept nogil:
    # What exceeds the capacity is shed in any case, and needs no support.
    cdef int one = (line + 1) % LINES, two = (line + 2) % LINES
    return max(min(burden[one], step.capacity[one]), min(burden[two], step.capacity[two]))
