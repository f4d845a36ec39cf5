from collections.abc import Sequence

from sched_core.park.benefit import BenefitModel
from sched_core.park.state import ParkProblem

class Dispatcher:
    def __init__(
        self,
        park: ParkProblem,
        benefit_model: BenefitModel | None = None,
        counts_on_queue: bool = True,
    ) -> None: ...
    def decide(self, order: Sequence[int], benefits: Sequence[float]) -> list[int]: ...
