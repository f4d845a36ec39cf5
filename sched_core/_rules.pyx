"""Dispatch rules whose choice of the next job depends on the time: ATC and modified due date."""

from libc.math cimport INFINITY, log
from libc.stdint cimport int64_t
from libc.string cimport memmove

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._sorting cimport rank_by_key

import numpy as np

ATC_LOOK_AHEADS = (0.25, 0.5, 0.75, 1.0)

cdef enum:
    JOBS_BETWEEN_LOOKS = 256
    UNPLACED = -1


cdef struct Waiting:
    int64_t latest_start
    int64_t duration
    double log_duration
    int job


def atc(Builder builder, double look_ahead, give_up=None):
    """Apparent tardiness cost. Returns the total tardiness and the starts.

    Returns None if `give_up`, which is called every few hundred jobs, says so.
    """
    return dispatch(builder, look_ahead, give_up)


def modified_due_date(Builder builder, give_up=None):
    """Least max(due, now + duration) first. Returns as `atc` does."""
    return dispatch(builder, 0, give_up)


cdef tuple dispatch(Builder builder, double look_ahead, give_up):
    cdef int count = builder.job_count, left, pick
    cdef Arena arena = Arena()
    cdef Waiting* queue = <Waiting*>arena.take(count, sizeof(Waiting))
    cdef int* by_duration = <int*>arena.take(count, sizeof(int))
    cdef int64_t now, shortest, work_left = builder.work
    result = np.empty(count, np.int64)
    cdef int64_t[::1] starts = result
    with nogil:
        queue_by_latest_start(builder, queue, &starts[0])
        rank_by_key(by_duration, count, builder.durations, builder.spare)
        starts[:] = UNPLACED
        builder.clear()
        for left in range(count, 0, -1):
            if left % <int>JOBS_BETWEEN_LOOKS == 0 and give_up is not None:
                with gil:
                    if give_up():
                        return None
            while starts[by_duration[0]] != UNPLACED:
                by_duration += 1
            shortest = builder.durations[by_duration[0]]
            now = builder.first_free_time()
            if look_ahead:
                pick = pick_atc(queue, left, now, look_ahead * work_left / left, log(shortest))
            else:
                pick = pick_modified_due(queue, left, now, shortest)
            starts[queue[pick].job] = builder.place(queue[pick].duration)
            work_left -= queue[pick].duration
            memmove(queue + 1, queue, pick * sizeof(Waiting))
            queue += 1
    return builder.total_of(&starts[0]), result


cdef void queue_by_latest_start(Builder builder, Waiting* queue, int64_t* keys) noexcept nogil:
    """In this order a rule can stop looking once the jobs have too much slack to win."""
    cdef int i, job
    for job in range(builder.job_count):
        keys[job] = builder.dues[job] - builder.durations[job]
    rank_by_key(builder.order, builder.job_count, keys, builder.spare)
    for i in range(builder.job_count):
        job = builder.order[i]
        queue[i] = Waiting(keys[job], builder.durations[job], log(builder.durations[job]), job)


cdef int pick_atc(
    const Waiting* queue, int count, int64_t now, double slack_scale, double log_shortest
) noexcept nogil:
    # Compares minus the logarithm of the priority, which needs no exp and cannot underflow.
    cdef double least = INFINITY, per_slack = 1 / slack_scale, slack_term
    cdef int i, pick = 0
    for i in range(count):
        slack_term = max(0, queue[i].latest_start - now) * per_slack
        if slack_term + log_shortest >= least:
            break
        if slack_term + queue[i].log_duration < least:
            least, pick = slack_term + queue[i].log_duration, i
    return pick


cdef int pick_modified_due(
    const Waiting* queue, int count, int64_t now, int64_t shortest
) noexcept nogil:
    cdef int64_t least = max(now, queue[0].latest_start) + queue[0].duration, start
    cdef int i, pick = 0
    for i in range(1, count):
        start = max(now, queue[i].latest_start)
        if start + shortest >= least:
            break
        if start + queue[i].duration < least:
            least, pick = start + queue[i].duration, i
    return pick
