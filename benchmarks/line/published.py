"""The published instances, their published totals, and a judge that shares no solver code."""

import csv
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge.solving.instance import read_instance
from sched_core import Problem


@dataclass(frozen=True)
class Published:
    name: str
    problem: Problem
    # By column of published.csv.
    totals: dict[str, float]

    @property
    def jobs(self) -> int:
        return len(self.problem.dues)

    @property
    def best_known(self) -> int:
        return int(self.totals["best_known"])

    @property
    def in_sample(self) -> bool:
        """The slow comparisons take one instance of each size and peak capacity."""
        return self.name.endswith("_1")

    def percent_above(self, total: float) -> float:
        return 100 * (total / self.best_known - 1)


def read_published(folder: Path) -> list[Published]:
    """Every instance in `folder` that has a row in its published.csv."""
    with (folder / "published.csv").open(newline="", encoding="utf-8-sig") as file:
        rows = {row.pop("instance"): row for row in csv.DictReader(file)}
    return [
        Published(
            name, read_instance(path).problem, {key: float(cell) for key, cell in row.items()}
        )
        for name, row in rows.items()
        if (path := folder / f"{name}.txt").exists()
    ]


def judge(problem: Problem, starts: Sequence[int]) -> int:
    """The schedule's total tardiness. Raises ValueError if it is not feasible."""
    jobs = list(zip(starts, problem.durations.tolist(), problem.dues.tolist(), strict=True))
    change: Counter[int] = Counter()
    before = 0
    for time, capacity in zip(
        problem.step_times.tolist(), problem.capacities.tolist(), strict=True
    ):
        change[time] += capacity - before
        before = capacity
    for start, duration, _ in jobs:
        change[start] -= 1
        change[start + duration] += 1
    free = 0
    for time in sorted(change):
        free += change[time]
        if free < 0:
            raise ValueError(f"more jobs than capacity at time {time}")
    return sum(max(0, start + duration - due) for start, duration, due in jobs)
