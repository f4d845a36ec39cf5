"""The compiled builder against plain Python, the cost of a call, and 10,000 jobs in a second."""

import math
import resource
import time
from collections.abc import Callable

import numpy as np

from benchmarks.line.generated import generate
from sched_core import Problem, Stop, solve
from sched_core._builder import Builder


class _PlainBuilder:
    """sched_core/_builder.pyx step for step, on lists."""

    def __init__(self, problem: Problem) -> None:
        self._durations: list[int] = problem.durations.tolist()
        self._dues: list[int] = problem.dues.tolist()
        self._times: list[int] = problem.step_times.tolist()
        self._capacities: list[int] = problem.capacities.tolist()

    def build(self, keys: list[int]) -> tuple[int, list[int]]:
        begin, free = [*self._times, 2**63], [*self._capacities, -1]
        following = list(range(1, len(begin) + 1))

        def first_fit(at: int, duration: int) -> int:
            while True:
                while free[at] == 0:
                    while free[following[at]] == 0:
                        following[at] = following[following[at]]
                    at = following[at]
                candidate, end = at, begin[at] + duration
                while free[at] != 0:
                    at = following[at]
                    if begin[at] >= end:
                        return candidate

        starts, total, first, shortest = [0] * len(keys), 0, 0, min(self._durations)
        for job in sorted(range(len(keys)), key=keys.__getitem__):
            first = first_fit(first, shortest)
            at = first_fit(first, self._durations[job])
            starts[job] = begin[at]
            end = begin[at] + self._durations[job]
            while begin[following[at]] < end:
                free[at] -= 1
                at = following[at]
            if begin[following[at]] > end:
                begin.append(end)
                free.append(free[at])
                following.append(following[at])
                following[at] = len(begin) - 1
            free[at] -= 1
            total += max(0, end - self._dues[job])
        return total, starts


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
    orders = [random.permutation(jobs) for _ in range(50)]
    lists = [order.tolist() for order in orders]
    for order, keys in zip(orders, lists, strict=True):
        total, starts = compiled.build(order)
        if (total, starts.tolist()) != plain.build(keys):
            raise SystemExit("the two builders disagree")
    compiled_s = _least_cpu_s(lambda: [compiled.build(each) for each in orders], 10) / len(orders)
    plain_s = _least_cpu_s(lambda: [plain.build(each) for each in lists], 1) / len(orders)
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


def main() -> None:
    for jobs, peak in (120, 10), (1000, 30), (1000, 100):
        _compare_builders(jobs, peak)
    small, stop = generate(30, 7, 0), Stop(moves=1)
    print(f"solve, 30 jobs, one move: {_least_cpu_s(lambda: solve(small, stop), 200) * 1e6:.0f} µs")
    for peak in 10, 100, 1000:
        _many_jobs(peak)
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
