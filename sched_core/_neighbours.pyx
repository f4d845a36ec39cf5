"""Which nodes are worth moving, and which lie near each other in time or in duration.

The tables are renewed every few moves a node. In between they are slightly stale, which only
changes what is proposed: every move is priced on the lanes as they are.
"""

cimport cython
from libc.stdint cimport INT64_MAX, int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._lanes cimport Lanes, Node
from sched_core._sorting cimport rank_by_key, sort_by_key

cdef enum:
    CROWDED_WEIGHT = 8
    # The crowd that makes a job late begins about this many mean durations before its due time.
    CROWD_LEAD = 3


@cython.final
cdef class Neighbours:
    def __cinit__(self, Builder builder, Lanes lanes):
        cdef int jobs = builder.job_count, nodes = jobs + lanes.lane_count, i
        self.arena = Arena()
        self.builder = builder
        self.lanes = lanes
        self.node_count = nodes
        self.by_end = <int*>self.arena.take(nodes, sizeof(int))
        self.ends = <int64_t*>self.arena.take(nodes, sizeof(int64_t))
        self.spare = <int*>self.arena.take(nodes, sizeof(int))
        self.picks = <Node**>self.arena.take(nodes * <int>CROWDED_WEIGHT, sizeof(Node*))
        self.by_due = <int*>self.arena.take(jobs, sizeof(int))
        self.due_rank = <int*>self.arena.take(jobs, sizeof(int))
        self.by_duration = <int*>self.arena.take(jobs, sizeof(int))
        self.duration_rank = <int*>self.arena.take(jobs, sizeof(int))
        for i in range(nodes):
            self.by_end[i] = i
        rank_by_key(self.by_due, jobs, builder.dues, self.spare)
        rank_by_key(self.by_duration, jobs, builder.dues, self.spare)
        sort_by_key(self.by_duration, jobs, builder.durations, self.spare)
        for i in range(jobs):
            self.duration_rank[self.by_duration[i]] = i
        self.duration_reach = max(16, jobs // 25)
        self.time_reach = 10
        for i in range(builder.step_count):
            self.time_reach = max(self.time_reach, builder.capacities[i] // 2)

    cdef void survey(self, double noise) noexcept nogil:
        """Renews the tables. Tardiness up to `noise` is put down to the temperature."""
        cdef Node* nodes = self.lanes.nodes
        cdef int i, job, rank = 0
        for i in range(self.node_count):
            self.ends[i] = nodes[i].end
        sort_by_key(self.by_end, self.node_count, self.ends, self.spare)
        for i in range(self.node_count):
            nodes[self.by_end[i]].rank = i
        for i in range(self.builder.job_count):
            job = self.by_due[i]
            while rank < self.node_count - 1 and self.ends[self.by_end[rank]] < nodes[job].due:
                rank += 1
            self.due_rank[job] = rank
        self.weigh_picks(noise)

    cdef void weigh_picks(self, double noise) noexcept nogil:
        """Leaves out what follows the last tardy job: no change there can lower the total."""
        cdef int64_t lead = self.builder.work // self.builder.job_count * <int>CROWD_LEAD
        cdef int64_t crowded_since = INT64_MAX
        cdef bint matters = False
        cdef Node* node
        cdef Node* ahead
        cdef int i, _
        self.pick_count = 0
        for i in range(self.node_count - 1 + self.time_reach, -1, -1):
            ahead = &self.lanes.nodes[self.by_end[max(0, i - self.time_reach)]]
            if ahead.is_job and ahead.end - ahead.due > noise:
                crowded_since = min(crowded_since, ahead.due - lead)
            matters |= i <= self.time_reach or (ahead.is_job and ahead.end > ahead.due)
            if i >= self.node_count:
                continue
            node = &self.lanes.nodes[self.by_end[i]]
            # An overrun counts too, or a schedule with no tardiness could never be made feasible.
            matters |= self.lanes.lanes[node.lane].overrun > 0
            if matters:
                for _ in range(<int>CROWDED_WEIGHT if node.end >= crowded_since else 1):
                    self.picks[self.pick_count] = node
                    self.pick_count += 1
