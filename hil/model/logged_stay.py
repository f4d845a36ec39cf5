"""A charging log: one row for each stay."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LoggedStay:
    """Times are Unix seconds."""

    space: str
    arrival_s: float
    due_s: float
    # Infinite for a car that stays until it is charged.
    departure_s: float
    energy_kwh: float
