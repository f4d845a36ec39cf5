"""Drivers who are wrong about their cars, or say nothing."""

from dataclasses import dataclass, replace
from random import Random

from hil.model.logged_stay import LoggedStay
from hil.model.visit import Visit


@dataclass(frozen=True)
class Errors:
    """Each is a share, from 0 to 1.

    The log stays the truth and only the announcement is off, so every run has the same demand.
    """

    # The announced length of the stay is off by up to this much, either way.
    due: float = 0.0
    energy: float = 0.0
    # This share of the drivers announce nothing.
    silent: float = 0.0

    def visit(self, stay: LoggedStay, seed: int) -> Visit:
        visit = Visit.as_logged(stay)
        if self == Errors() or stay.is_silent:
            return visit
        # Seeded by the stay itself, so that changing one row of a log changes no other's errors.
        draw = Random(f"{seed} {stay.space} {stay.arrival_s}")
        due_error, energy_error = draw.uniform(-1, 1), draw.uniform(-1, 1)
        if draw.random() < self.silent:
            return replace(visit, announced_due_s=None, announced_kwh=None)
        return replace(
            visit,
            announced_due_s=stay.due_s + (stay.due_s - stay.arrival_s) * self.due * due_error,
            announced_kwh=stay.energy_kwh * (1 + self.energy * energy_error),
        )
