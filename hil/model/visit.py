"""What a car really does, beside what its driver says."""

from dataclasses import dataclass
from typing import Self

from hil.model.logged_stay import LoggedStay


@dataclass(frozen=True, kw_only=True)
class Visit:
    space: str
    arrival_s: float
    # Infinite for a car that stays until it is charged.
    departure_s: float
    # When the driver really needs the car, and what it takes before it stops by itself.
    due_s: float
    energy_kwh: float
    # None where the driver says nothing.
    announced_due_s: float | None
    announced_kwh: float | None

    @classmethod
    def as_logged(cls, stay: LoggedStay) -> Self:
        """A perfect car with a truthful driver."""
        return cls(
            space=stay.space,
            arrival_s=stay.arrival_s,
            departure_s=stay.departure_s,
            due_s=stay.due_s,
            energy_kwh=stay.energy_kwh,
            announced_due_s=stay.due_s,
            announced_kwh=stay.energy_kwh,
        )
