"""The paper's three experiments, on generated instances."""

import time
from statistics import fmean

import numpy as np

from benchmarks.line.generated import generate
from sched_core import Problem, Stop, solve
from sched_core._builder import Builder
from sched_core._cpath import local_search

SIZES = (15, 30, 45, 60, 90, 120)
_PEAKS = (3, 5, 7, 10)
_SEEDS = range(3)
_SECONDS_PER_JOB = 1 / 200
_RANDOM_SCHEDULES = 200

Figures = dict[str, float]


def measure(jobs: int) -> Figures:
    """Means over the instances of one size."""
    each = [_figures(generate(jobs, peak, seed)) for peak in _PEAKS for seed in _SEEDS]
    return {key: fmean(figures[key] for figures in each) for key in each[0]}


def _figures(problem: Problem) -> Figures:
    stop = Stop(seconds=len(problem.dues) * _SECONDS_PER_JOB)
    totals = {
        algorithm: solve(problem, stop, algorithm=algorithm).total_tardiness
        for algorithm in ("edd", "spt", "atc", "ga", "ma")
    }
    return {
        **totals,
        "ma_wins": totals["ma"] < totals["ga"],
        "ga_wins": totals["ga"] < totals["ma"],
        **_improve_random_schedules(problem),
    }


def _improve_random_schedules(problem: Problem) -> Figures:
    builder, random = Builder(problem), np.random.default_rng(0)
    orders = [random.permutation(builder.job_count) for _ in range(_RANDOM_SCHEDULES)]
    paths = random.integers(builder.job_count, size=_RANDOM_SCHEDULES).tolist()
    began_s = time.thread_time()
    built = [builder.build(order) for order in orders]
    built_s = time.thread_time()
    gains = [
        local_search(builder, starts, path)[0]
        for (_, starts), path in zip(built, paths, strict=True)
    ]
    return {
        "search_s": time.thread_time() - built_s,
        "build_s": built_s - began_s,
        "random": fmean(total for total, _ in built),
        "gain": fmean(gains),
    }
