"""Schedules that beat the best published total.

A record is one line: the instance's name, the total, and the order in which the builder must take
the jobs. The order is the jobs' places in the file, from 0, as two digits of base 36 each.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.line.published import Published, judge
from benchmarks.line.runs import Run
from sched_core._builder import Builder

RECORDS = Path(__file__).with_name("records.txt")
_BASE, _DIGITS = 36, 2


class Record(NamedTuple):
    total: int
    order: str

    def starts(self, instance: Published) -> list[int]:
        places = range(0, len(self.order), _DIGITS)
        order = [int(self.order[at : at + _DIGITS], _BASE) for at in places]
        if sorted(order) != list(range(instance.jobs)):
            raise ValueError(f"expected each of {instance.jobs} jobs once")
        starts: list[int] = Builder(instance.problem).build(np.argsort(order))[1].tolist()
        return starts

    def check(self, instance: Published) -> None:
        """Raises ValueError unless it is feasible, totals what it says, and is a record."""
        total = judge(instance.problem, self.starts(instance))
        if total != self.total:
            raise ValueError(f"claims {self.total} but totals {total}")
        if total >= instance.best_known:
            raise ValueError(f"{total} is no better than the published {instance.best_known}")


def read_records(path: Path) -> dict[str, Record]:
    rows = (line.split() for line in path.read_text().splitlines()) if path.exists() else ()
    return {name: Record(int(total), order) for name, total, order in rows}


def keep_records(path: Path, instances: list[Published], runs: Iterable[Run]) -> None:
    records = read_records(path)
    to_beat = {each.name: each.best_known for each in instances}
    for run in runs:
        held = records.get(run.instance)
        if run.total < (held.total if held else to_beat.get(run.instance, 0)):
            order = np.argsort(run.starts, kind="stable").tolist()
            digits = (np.base_repr(job, _BASE).zfill(_DIGITS) for job in order)
            records[run.instance] = Record(run.total, "".join(digits))
    rows = sorted(records.items(), key=lambda row: (len(row[1].order), row[0]))
    path.write_text("".join(f"{name} {total} {order}\n" for name, (total, order) in rows))
