"""The compiled builder against plain Python, the cost of a call, and very large problems."""

import argparse
import math
import resource
import time
from collections.abc import Callable

import numpy as np

from benchmarks.line.generated import generate
from sched_core import Problem, Stop, solve
from sched_core._builder import Builder


class _PlainBuilder:
    """The algorithm of sched_core/_builder.pyx on two lists."""

    def __init__(self, problem: Problem) -> None:
        self._durations: list[int] = problem.durations.tolist()
        self._dues: list[int] = problem.dues.tolist()
        self._times: list[int] = problem.step_times.tolist()
        self._capacities: list[int] = problem.capacities.tolist()

    def total(self, order: list[int]) -> int:
        begin, free = [*self._times, 2**63], [*self._capacities, -1]

        def first_fit(at: int, duration: int) -> tuple[int, int]:
            while True:
                while free[at] == 0:
                    at += 1
                beyond, end = at + 1, begin[at] + duration
                while begin[beyond] < end and free[beyond] != 0:
                    beyond += 1
                if begin[beyond] >= end:
                    return at, beyond
                at = beyond

        total, first, shortest = 0, 0, min(self._durations)
        for job in order:
            while free[first] == 0:
                first += 1
            head, beyond = first_fit(first, self._durations[job])
            end = begin[head] + self._durations[job]
            if begin[beyond] > end:
                begin.insert(beyond, end)
                free.insert(beyond, free[beyond - 1])
            for at in range(head, beyond):
                free[at] -= 1
            if head != first:
                first, _ = first_fit(first, shortest)
                for at in range(head - 1, first, -1):
                    if free[at] == 0 == free[at - 1]:
                        del begin[at], free[at]
            total += max(0, end - self._dues[job])
        return total


def _least_cpu_s(work: Callable[[], object], repeats: int) -> float:
    least_s = math.inf
    for _ in range(5):
        began_s = time.thread_time()
        for _ in range(repeats):
            work()
        least_s = min(least_s, (time.thread_time() - began_s) / repeats)
    return least_s


def _compare_builders(jobs: int, peak: int) -> None:
    problem, random = generate(jobs, peak, 0), np.random.default_rng(0)
    compiled, plain = Builder(problem), _PlainBuilder(problem)
    # Many orders, or the processor would learn the branches of one by heart.
    orders = np.array([random.permutation(jobs) for _ in range(100)], np.int32)
    lists = orders.tolist()
    if compiled.totals(orders).tolist() != [plain.total(order) for order in lists]:
        raise SystemExit("the two builders disagree")
    compiled_s = _least_cpu_s(lambda: compiled.totals(orders), 10) / len(orders)
    plain_s = _least_cpu_s(lambda: [plain.total(order) for order in lists], 1) / len(orders)
    print(
        f"builder, {jobs} jobs, peak capacity {peak}: {compiled_s * 1e6:.1f} µs, "
        f"plain Python {plain_s * 1e6:.0f} µs, {plain_s / compiled_s:.0f} times as fast"
    )


def _many_jobs(peak: int) -> None:
    problem = generate(10_000, peak, 0)
    atc = solve(problem, Stop(moves=0), algorithm="atc")
    best = solve(problem, Stop(seconds=1))
    print(
        f"10,000 jobs, peak capacity {peak}: atc {atc.total_tardiness}, "
        f"best {best.total_tardiness} in {best.seconds:.3f} s"
    )


def _proof_in_fine_units(jobs: int, peak: int, limit_s: float) -> None:
    """The horizon is about 10^9, and the times have no common divisor."""
    coarse, random = generate(jobs, peak, 0), np.random.default_rng(0)
    unit = 10**9 // int(coarse.step_times[-1])
    durations = coarse.durations * unit + random.integers(0, unit, jobs)
    problem = Problem(durations, coarse.dues * unit, coarse.step_times * unit, coarse.capacities)
    counted = solve(problem, Stop(moves=0)).lower_bound
    result = solve(problem, Stop(seconds=limit_s, clock=time.process_time), prove=True)
    total = result.total_tardiness
    print(
        f"prove, {jobs} jobs, horizon 10^9, {limit_s:g} s: took {result.seconds:.3f} s, "
        f"gap {1 - result.lower_bound / total:.2%}, by counting alone {1 - counted / total:.2%}"
    )


def _print_memory() -> None:
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for jobs, peak in (120, 10), (1000, 30), (1000, 100):
        _compare_builders(jobs, peak)
    small, stop = generate(30, 7, 0), Stop(moves=1)
    print(f"solve, 30 jobs, one move: {_least_cpu_s(lambda: solve(small, stop), 200) * 1e6:.0f} µs")
    for peak in 10, 100, 1000:
        _many_jobs(peak)
    _print_memory()
    for jobs, peak in (250, 10), (1000, 30), (10_000, 100):
        _proof_in_fine_units(jobs, peak, 5)
    _print_memory()


if __name__ == "__main__":
    main()
