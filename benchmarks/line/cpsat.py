"""The line problem for OR-Tools CP-SAT: one worker, with the best rule's schedule as a hint."""

import numpy as np
from ortools.sat.python import cp_model

from sched_core import Problem, Result, Stop, solve


def solve_with_cp_sat(problem: Problem, limit_s: float) -> Result:
    """Making the hint and the model is not counted against the limit. The hint is the fallback."""
    hint = min(
        (solve(problem, Stop(moves=0), algorithm=rule) for rule in ("atc", "edd", "spt")),
        key=lambda result: result.total_tardiness,
    )
    model = cp_model.CpModel()
    times, capacities = problem.step_times.tolist(), problem.capacities.tolist()
    peak = max(capacities)
    # In a left-shifted schedule nothing idles after the last step while a job still waits.
    horizon = times[-1] + int(problem.durations.sum())
    starts, tardiness, intervals = [], [], []
    jobs = zip(problem.durations.tolist(), problem.dues.tolist(), hint.starts.tolist(), strict=True)
    for duration, due, hinted in jobs:
        start = model.new_int_var(0, min(horizon, due + hint.total_tardiness) - duration, "")
        late = model.new_int_var(0, hint.total_tardiness, "")
        model.add(late >= start + duration - due)
        model.add_hint(start, hinted)
        model.add_hint(late, max(0, hinted + duration - due))
        starts.append(start)
        tardiness.append(late)
        intervals.append(model.new_fixed_size_interval_var(start, duration, ""))
    # Fixed tasks take up what the capacity lacks of its peak.
    for begin, end in zip(times, [*times[1:], horizon], strict=True):
        intervals.append(model.new_fixed_size_interval_var(begin, end - begin, ""))
    model.add_cumulative(intervals, [1] * len(starts) + [peak - each for each in capacities], peak)
    model.minimize(sum(tardiness))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = limit_s
    solver.parameters.num_workers = 1
    # On one worker the default is a single tree search; this adds the neighbourhood searches.
    solver.parameters.interleave_search = True
    found = hint.starts
    if solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        found = np.array([solver.value(start) for start in starts])
    total = int((found + problem.durations - problem.dues).clip(0).sum())
    if total > hint.total_tardiness:
        found, total = hint.starts, hint.total_tardiness
    return Result(found, total, 0, 0, solver.wall_time)
