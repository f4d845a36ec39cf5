from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

class Forecast:
    def __init__(self, arrivals: NDArray[np.float64], shares: Sequence[float]) -> None: ...
    def mean_load(self, line: int, hours: float = ...) -> float: ...
