"""What a car really does, beside what its driver says."""

from dataclasses import dataclass, field
from math import inf
from typing import Self

from hil.model.habits import Habits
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
    # It draws on this many of its point's lines, from the first, and at most this much on each.
    phases: int = 3
    max_a: float = inf
    habits: Habits = field(default_factory=Habits)

    @classmethod
    def as_logged(cls, stay: LoggedStay) -> Self:
        """An ideal car, whose driver announces what the log says."""
        return cls(
            space=stay.space,
            arrival_s=stay.arrival_s,
            departure_s=stay.departure_s,
            due_s=stay.due_s,
            energy_kwh=stay.energy_kwh if stay.takes_kwh is None else stay.takes_kwh,
            announced_due_s=None if stay.is_silent else stay.due_s,
            announced_kwh=None if stay.is_silent else stay.energy_kwh,
            phases=stay.car_phases,
            max_a=stay.car_max_a,
        )
