"""What every algorithm works on: one thread's problem, budget and best schedule so far."""

import operator

from sched_core._bound import lower_bound
from sched_core._builder import Builder
from sched_core._problem import Integers, Problem
from sched_core._stop import Budget

_NO_SCHEDULE = 2**63 - 1
_THREAD_STRIDE = 0xD1B54A32D192ED03


class Search:
    def __init__(
        self, problem: Problem, budget: Budget, seed: int, thread: int, warm: Integers | None
    ) -> None:
        self.problem = problem
        self.budget = budget
        self.seed = (operator.index(seed) + thread * _THREAD_STRIDE) % 2**64
        self.builder = Builder(problem)
        self.lower_bound = lower_bound(self.builder)
        self.total = _NO_SCHEDULE if self.builder.job_count else 0
        self.starts = problem.durations[:0]
        if warm is not None:
            self.offer(*self.builder.build(warm))

    def has_schedule(self) -> bool:
        return self.total != _NO_SCHEDULE

    def offer(self, total: int, starts: Integers) -> None:
        """Keeps a left-shifted schedule if it is the best so far."""
        if total < self.total:
            self.total, self.starts = total, starts

    def charge(self, moves: int) -> None:
        """Ends a slice of work that took as long as that many moves."""
        self.budget.end_slice(self.budget.within(moves), self.total, self.lower_bound)

    def is_over(self) -> bool:
        return self.total <= self.lower_bound or self.budget.spent() >= 1
