"""One row of a charging log."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True)
class LoggedStay:
    """Times are Unix seconds."""

    space: str
    arrival_s: float
    due_s: float
    # Infinite for a car that stays until it is charged.
    departure_s: float
    energy_kwh: float
    # The truth about the car, which the controller never sees.
    car_phases: int = 3
    car_max_a: float = inf
    # None if it takes just what its driver announces.
    takes_kwh: float | None = None
    # Its driver said nothing, and the due time and the energy are the site's defaults.
    is_silent: bool = False
