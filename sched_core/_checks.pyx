"""What the compiled code takes for granted about a problem. Compiled, as planners make many."""

from libc.math cimport fabs
from libc.stdint cimport int64_t

# Leaves a factor of 64 below the end of int64 for the sums of totals that price a move.
cdef double MOST_TOTAL = 2.0 ** 57


def check_problem(
    const int64_t[::1] durations,
    const int64_t[::1] dues,
    const int64_t[::1] step_times,
    const int64_t[::1] capacities,
):
    cdef Py_ssize_t job_count = durations.shape[0], step_count = step_times.shape[0], i
    cdef double work = 0, farthest_due = 0
    if dues.shape[0] != job_count:
        raise ValueError(f"expected {job_count} dues, one a job, found {dues.shape[0]}")
    if capacities.shape[0] != step_count:
        raise ValueError(
            f"expected {step_count} capacities, one a step, found {capacities.shape[0]}"
        )
    if step_count == 0 or step_times[0] != 0:
        raise ValueError("expected a first capacity step at time 0")
    for i in range(step_count):
        if i and step_times[i] <= step_times[i - 1]:
            raise ValueError(
                f"expected rising step times, found {step_times[i]} after {step_times[i - 1]}"
            )
        if capacities[i] < 0:
            raise ValueError(f"expected capacities of 0 or more, found {capacities[i]}")
    if capacities[step_count - 1] == 0:
        raise ValueError("expected a last capacity above 0, or some jobs might never run")
    for i in range(job_count):
        if durations[i] < 1:
            raise ValueError(f"expected durations of 1 or more, found {durations[i]}")
        work += durations[i]
        farthest_due = max(farthest_due, fabs(<double>dues[i]))
    if job_count * (step_times[step_count - 1] + work + farthest_due) > MOST_TOTAL:
        raise ValueError("the times are so large that a total could overflow; use a coarser unit")
