"""What the rest of the building draws."""

from typing import NamedTuple


class Demand(NamedTuple):
    """From this site time until the next. A negative current is exported."""

    time_s: float
    currents_a: tuple[float, ...]
