import numpy as np
from numpy.typing import NDArray

from sched_core._builder import Builder

class Relaxation:
    def __init__(self, builder: Builder, width: int, bucket_count: int) -> None: ...
    def bound(self, prices: NDArray[np.float64]) -> int: ...
