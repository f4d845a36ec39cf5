"""What the compiled code is told about a job."""

from math import inf
from typing import NamedTuple


class Job(NamedTuple):
    line: int
    duration: float
    due: float
    running: bool = False
    # The earliest start; for a running job, the earliest restart if it is stopped now.
    ready: float = 0
    # Once it is on, from now or from its start, it cannot be stopped for this long.
    hold: float = inf
    # It will not leave before this time, and will have left by that one.
    sure_until: float = inf
    gone_by: float = inf
    # While it is refused, no job behind it on its line starts in its place.
    first: bool = False

    @property
    def slack(self) -> float:
        return self.due - self.duration

    @property
    def is_fixed(self) -> bool:
        return self.running and self.hold > 0


# For each line, the times at which its capacity changes and the capacity from then on.
Capacity = list[list[tuple[float, int]]]
