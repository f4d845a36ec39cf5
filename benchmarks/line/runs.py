"""Runs the methods on the published instances, and keeps each result so that it can resume."""

import json
import sys
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.line.published import Published, judge
from sched_core import Stop, solve

RULES = ("edd", "spt", "atc")
# A run on n jobs is given n / divisor seconds.
DIVISORS = (2000, 600, 200)
SHORT, LONG = 200, 20
# The method `best` with `prove`.
PROVE = "best --prove"
PROOF_JOBS, PROOF_LIMIT_S = 250, 5.0
SMALL_JOBS, SMALL_LIMIT_S = 120, 2.0


@dataclass(frozen=True)
class Run:
    instance: str
    method: str
    limit_s: float
    total: int
    lower_bound: int
    seconds: float
    cpu_seconds: float
    moves: int
    starts: list[int]


class Runs:
    """One line of JSON a run. Every schedule is judged before it is kept."""

    def __init__(self, path: Path) -> None:
        self._path = path
        lines = path.read_text().splitlines() if path.exists() else []
        runs = (Run(**json.loads(line)) for line in lines)
        self._known = {(run.instance, run.method, run.limit_s): run for run in runs}

    def get(self, instance: Published, method: str, limit_s: float) -> Run:
        """The kept result, or else that of a new run."""
        key = instance.name, method, limit_s
        if key not in self._known:
            run = self._known[key] = _run(instance, method, limit_s)
            with self._path.open("a") as file:
                print(json.dumps(asdict(run)), file=file)
            above = instance.percent_above(run.total)
            print(f"{instance.name} {method} {limit_s:.3g} s: {above:+.2f} %", file=sys.stderr)
        return self._known[key]

    def percents(self, instances: list[Published], method: str, divisor: int | None) -> list[float]:
        return [
            each.percent_above(self.get(each, method, each.jobs / divisor if divisor else 0).total)
            for each in instances
        ]

    def __iter__(self) -> Iterator[Run]:
        return iter(self._known.values())


def _run(instance: Published, method: str, limit_s: float) -> Run:
    problem = instance.problem
    if method == "cp-sat":
        # Imported late, so that kept results can be shown again without OR-Tools.
        from benchmarks.line.cpsat import solve_with_cp_sat

        began_s = time.process_time()
        result = solve_with_cp_sat(problem, limit_s)
    else:
        began_s = time.process_time()
        # Other work on the machine must not shorten a run.
        stop = Stop(seconds=limit_s, clock=time.process_time)
        result = solve(problem, stop, algorithm=method.split()[0], prove=method == PROVE)
    cpu_seconds = time.process_time() - began_s
    starts = result.starts.tolist()
    if judge(problem, starts) != result.total_tardiness:
        raise ValueError(f"{method} misreports its total on {instance.name}")
    if result.lower_bound > min(result.total_tardiness, instance.best_known):
        raise ValueError(f"{method} gives a bound above a known total on {instance.name}")
    return Run(
        instance.name,
        method,
        limit_s,
        result.total_tardiness,
        result.lower_bound,
        result.seconds,
        cpu_seconds,
        result.moves,
        starts,
    )
