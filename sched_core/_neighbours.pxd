from libc.stdint cimport int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._lanes cimport Lanes, Node


cdef class Neighbours:
    cdef Arena arena
    cdef Builder builder
    cdef Lanes lanes
    # Jobs and openings: the nodes after which a lane can be cut.
    cdef int node_count
    cdef int* by_end
    cdef int64_t* ends
    cdef int* spare
    cdef int* by_due
    # By job: the place in by_end that is nearest to its due time.
    cdef int* due_rank
    cdef int* by_duration
    cdef int* duration_rank
    # How many places away a move looks for a partner when it looks far.
    cdef int time_reach
    cdef int duration_reach
    # Where moves begin. A node stands here several times if it is near tardy jobs.
    cdef Node** picks
    cdef int pick_count

    cdef void survey(self, double noise) noexcept nogil
    cdef void weigh_picks(self, double noise) noexcept nogil
