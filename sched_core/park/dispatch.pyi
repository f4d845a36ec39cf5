from collections.abc import Sequence

from sched_core.park.state import Park
from sched_core.park.worth import Appraisal

class Dispatcher:
    def __init__(
        self, park: Park, appraisal: Appraisal | None = None, counts_on_queue: bool = True
    ) -> None: ...
    def decide(self, order: Sequence[int], worths: Sequence[float]) -> list[int]: ...
