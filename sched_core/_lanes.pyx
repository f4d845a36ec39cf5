"""A schedule as chains of jobs on lanes.

Each unit by which the capacity rises opens a lane, and each unit by which it falls closes one.
Any opening may be joined to any later closing, and every left-shifted schedule is such a joining
with jobs end to end from each opening. So a search on lanes never needs the builder.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._sorting cimport rank_by_key

# Later than any job can end, and small enough to add to.
cdef int64_t NEVER = INT64_MAX // 4


def count_lanes(Builder builder):
    cdef int64_t count = builder.capacities[0]
    cdef int step
    for step in range(1, builder.step_count):
        count += max(0, builder.capacities[step] - builder.capacities[step - 1])
    return count


@cython.final
cdef class Lanes:
    def __cinit__(self, Builder builder):
        cdef int jobs = builder.job_count, count = count_lanes(builder)
        cdef int i, step, capacity = 0, opened = 0, closed = 0
        self.arena = Arena()
        self.builder = builder
        self.lane_count = count
        self.nodes = <Node*>self.arena.take(jobs + 2 * count, sizeof(Node))
        self.lanes = <Closing**>self.arena.take(count, sizeof(Closing*))
        self.closings = <Closing*>self.arena.take(count, sizeof(Closing))
        self.tips = <Node**>self.arena.take(count, sizeof(Node*))
        for i in range(jobs):
            self.nodes[i].duration = builder.durations[i]
            self.nodes[i].due = builder.dues[i]
            self.nodes[i].is_job = True
        cdef Node* openings = self.nodes + jobs
        cdef Node* closings = openings + count
        for i in range(count):
            openings[i].lane = i
            closings[i].due = NEVER
            closings[i].closing = &self.closings[i]
            closings[i].margin = INT64_MAX
        for step in range(builder.step_count):
            while capacity < builder.capacities[step]:
                openings[opened].end = builder.step_times[step]
                opened += 1
                capacity += 1
            while capacity > builder.capacities[step]:
                closings[closed].due = builder.step_times[step]
                closed += 1
                capacity -= 1

    cdef void load(self, const int64_t* starts) noexcept nogil:
        """Lays a schedule on the lanes. If it is feasible, no job starts later than it did.

        Jobs and closings, in order of time, each take the lane that falls free first.
        """
        cdef int* order = self.builder.order
        cdef int jobs = self.builder.job_count, open_count = self.lane_count, placed = 0, i
        cdef Node* openings = self.nodes + jobs
        cdef Node* closings = openings + self.lane_count
        cdef Node* closing = closings
        cdef Node* node
        rank_by_key(order, jobs, starts, self.builder.spare)
        for i in range(self.lane_count):
            self.tips[i] = &openings[i]
        while open_count:
            if placed < jobs and starts[order[placed]] < closing.due:
                node = &self.nodes[order[placed]]
                placed += 1
                link(self.tips[0], node)
                node.end = self.tips[0].end + node.duration
            else:
                link(self.tips[0], closing)
                closing.lane = -1
                closing += 1
                open_count -= 1
                node = self.tips[open_count]
            replace_earliest(self.tips, open_count, node)
        for i in range(self.lane_count):
            node = &openings[i]
            while node.next.is_job:
                node = node.next
            retime(self.lanes, &openings[i], node.next)

    cdef void save(self, int64_t* starts) noexcept nogil:
        cdef int job
        for job in range(self.builder.job_count):
            starts[job] = self.nodes[job].end - self.nodes[job].duration


cdef inline void replace_earliest(Node** heap, int count, Node* node) noexcept nogil:
    cdef int at = 0, child = 1
    while child < count:
        if child + 1 < count and heap[child + 1].end < heap[child].end:
            child += 1
        if heap[child].end >= node.end:
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = node
