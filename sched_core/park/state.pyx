"""The jobs and the capacity of three lines, laid out for the compiled code."""

from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free


cdef void* allocate(size_t count, size_t size) except NULL:
    cdef void* memory = calloc(count + 1, size)
    if memory == NULL:
        raise MemoryError
    return memory


cdef class ParkProblem:
    def __init__(self, jobs, capacity, int gap, double handover):
        self.size = len(jobs)
        self.gap = gap
        # Never zero, so that even a job that may be stopped at once counts at this instant.
        self.handover = max(handover, 0.5)
        self.jobs = <Job*>allocate(self.size, sizeof(Job))
        cdef Job* job = self.jobs
        for fields in jobs:
            (
                job.line, job.duration, job.due, job.running, job.ready,
                job.hold, job.sure_until, job.gone_by, job.first,
            ) = <tuple>tuple(fields)
            if not 0 <= job.line < LINES:
                raise ValueError(f"a job's line must be 0, 1 or 2, not {job.line}")
            job += 1

        changes = {0.0: {}}
        for line in range(LINES):
            for start, room in capacity[line]:
                changes.setdefault(max(start, 0.0), {})[line] = max(room, 0)
        starts = sorted(changes)
        self.step_count = len(starts)
        self.steps = <CapacityStep*>allocate(self.step_count, sizeof(CapacityStep))
        rooms = dict.fromkeys(range(LINES), 0)
        for index, (start, until) in enumerate(zip(starts, [*starts[1:], INFINITY])):
            rooms.update(changes[start])
            self.steps[index].until = until
            # Balance keeps every line within the gap of the narrowest.
            for line in range(LINES):
                self.steps[index].capacity[line] = min(rooms[line], min(rooms.values()) + gap)

    def __dealloc__(self):
        free(self.jobs)
        free(self.steps)

    cdef CapacityStep* step_at(self, double time) noexcept nogil:
        cdef CapacityStep* step = self.steps
        while step.until <= time and step.until < INFINITY:
            step += 1
        return step
