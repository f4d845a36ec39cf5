from collections.abc import Sequence

from sched_core.park.state import ParkProblem

def play(
    park: ParkProblem, order: Sequence[int], releases: Sequence[float], counts_on_queue: bool = True
) -> list[float]: ...
