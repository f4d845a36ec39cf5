"""A lower bound on the total tardiness, cheap enough for every call.

The total is the sum, over all times t, of the jobs that are due by t and not yet done. A job is
not done before it would end with the machine to itself. And of the jobs that could be done, at
most as many are as the shortest of them that fit in the work the machine can have done by t.
"""

from libc.stdint cimport INT64_MAX, int64_t
from libc.string cimport memmove

from sched_core._arena cimport Arena
from sched_core._builder cimport Builder
from sched_core._sorting cimport rank_by_key


# The durations of the jobs that are due and could be done, shortest first. The first `done` of
# them, which add up to `done_work`, fit.
cdef struct Backlog:
    int64_t* durations
    int count
    int done
    int64_t done_work


def lower_bound(Builder builder):
    cdef int jobs = builder.job_count, job
    cdef Arena arena = Arena()
    cdef int64_t* counted_from = <int64_t*>arena.take(jobs, sizeof(int64_t))
    cdef Backlog backlog = Backlog(<int64_t*>arena.take(jobs, sizeof(int64_t)), 0, 0, 0)
    cdef int64_t bound = 0, end
    with nogil:
        builder.clear()
        for job in range(jobs):
            end = builder.earliest_start(builder.durations[job]) + builder.durations[job]
            counted_from[job] = max(end, builder.dues[job])
            bound += counted_from[job] - builder.dues[job]
        rank_by_key(builder.order, jobs, counted_from, builder.spare)
        bound += waiting_time(builder, counted_from, &backlog)
    return bound


cdef int64_t waiting_time(
    Builder builder, const int64_t* counted_from, Backlog* backlog
) noexcept nogil:
    """Steps from one time at which the number of undone jobs can change to the next."""
    cdef int64_t now = 0, possible_work = 0, waited = 0, then, lacking
    cdef int jobs = builder.job_count, step = 0, capacity
    while backlog.done < jobs:
        capacity = builder.capacities[step]
        then = builder.step_times[step + 1] if step + 1 < builder.step_count else INT64_MAX
        if backlog.count < jobs:
            then = min(then, counted_from[builder.order[backlog.count]])
        if backlog.done < backlog.count and capacity:
            lacking = backlog.done_work + backlog.durations[backlog.done] - possible_work
            then = min(then, now + (lacking + capacity - 1) // capacity)
        waited += (then - now) * (backlog.count - backlog.done)
        possible_work += (then - now) * capacity
        now = then
        if step + 1 < builder.step_count and builder.step_times[step + 1] == now:
            step += 1
        while backlog.count < jobs and counted_from[builder.order[backlog.count]] == now:
            insert(backlog, builder.durations[builder.order[backlog.count]])
        refit(backlog, possible_work)
    return waited


cdef void insert(Backlog* backlog, int64_t duration) noexcept nogil:
    cdef int low = 0, high = backlog.count, middle
    while low < high:
        middle = (low + high) // 2
        if backlog.durations[middle] <= duration:
            low = middle + 1
        else:
            high = middle
    memmove(
        backlog.durations + low + 1, backlog.durations + low,
        (backlog.count - low) * sizeof(int64_t),
    )
    backlog.durations[low] = duration
    backlog.count += 1
    if low < backlog.done:
        backlog.done += 1
        backlog.done_work += duration


cdef void refit(Backlog* backlog, int64_t possible_work) noexcept nogil:
    while backlog.done_work > possible_work:
        backlog.done -= 1
        backlog.done_work -= backlog.durations[backlog.done]
    while (
        backlog.done < backlog.count
        and backlog.done_work + backlog.durations[backlog.done] <= possible_work
    ):
        backlog.done_work += backlog.durations[backlog.done]
        backlog.done += 1
