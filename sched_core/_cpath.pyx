"""The paper's local search: improving swaps along one C-path.

A C-path is a maximal chain of jobs in which each starts just as the one before it ends. It takes
one unit of capacity from end to end in whatever order, so a swap in it moves no other job.
"""

from libc.stdint cimport int64_t

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder, tardiness
from sched_core._sorting cimport sort_by_key

import numpy as np


def local_search(Builder builder, schedule, int through):
    """Improves the C-path through the job that starts `through`-th. Returns gain and starts."""
    result = np.array(schedule, np.int64)
    cdef int64_t[::1] starts = result
    if starts.shape[0] != builder.job_count or not 0 <= through < builder.job_count:
        raise ValueError("expected one start a job, and a position among them")
    cdef Arena arena = Arena()
    cdef int* order = <int*>arena.take(builder.job_count, sizeof(int))
    cdef int job
    for job in range(builder.job_count):
        order[job] = job
    return improve_path(builder, order, &starts[0], through), result


cdef int64_t improve_path(Builder builder, int* order, int64_t* starts, int through) noexcept nogil:
    """Returns the gain, and leaves `order` sorted by the new starts."""
    cdef int* path = builder.order
    cdef int64_t total_gain = 0, gain
    cdef int length, delayed, i
    sort_by_key(order, builder.job_count, starts, builder.spare)
    length = find_path(builder, order, starts, through, path)
    for delayed in range(length - 2, -1, -1):
        for i in range(delayed, length - 1):
            gain = swap_gain(builder, path[i], path[i + 1], starts[path[i]])
            # At no gain the earlier due time goes first, which leaves slack for later swaps.
            if gain < 0 or (gain == 0 and builder.dues[path[i]] <= builder.dues[path[i + 1]]):
                break
            total_gain += gain
            starts[path[i + 1]] = starts[path[i]]
            starts[path[i]] += builder.durations[path[i + 1]]
            path[i], path[i + 1] = path[i + 1], path[i]
    sort_by_key(order, builder.job_count, starts, builder.spare)
    return total_gain


cdef int find_path(
    Builder builder, const int* order, const int64_t* starts, int through, int* path
) noexcept nogil:
    cdef int length = 1, i, job
    path[0] = order[through]
    for i in range(through - 1, -1, -1):
        job = order[i]
        if starts[job] + builder.durations[job] == starts[path[length - 1]]:
            path[length] = job
            length += 1
    for i in range(length // 2):
        path[i], path[length - 1 - i] = path[length - 1 - i], path[i]
    for i in range(through + 1, builder.job_count):
        job = path[length - 1]
        if starts[order[i]] == starts[job] + builder.durations[job]:
            path[length] = order[i]
            length += 1
    return length


cdef inline int64_t swap_gain(Builder builder, int first, int second, int64_t start) noexcept nogil:
    cdef int64_t end = start + builder.durations[first] + builder.durations[second]
    return (
        tardiness(start + builder.durations[first], builder.dues[first])
        + tardiness(end, builder.dues[second])
        - tardiness(start + builder.durations[second], builder.dues[second])
        - tardiness(end, builder.dues[first])
    )
