from collections.abc import Sequence

from sched_core.park.model import Capacity, Job

class ParkProblem:
    def __init__(
        self, jobs: Sequence[Job], capacity: Capacity, gap: int, handover: float
    ) -> None: ...
