import numpy as np
from numpy.typing import NDArray

from sched_core._builder import Builder

class ReducedCosts:
    def __init__(self, builder: Builder, prices: NDArray[np.float64], width: int) -> None: ...
