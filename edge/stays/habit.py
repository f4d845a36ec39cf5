"""A resident's usual energy and leaving times, which apply whenever they plug in."""

from dataclasses import dataclass
from datetime import time, tzinfo
from typing import Any, Self

from edge.typed.future import next_occurrence_s

# Somebody who plugs in just before their usual time is not leaving then.
_LEAST_STAY_S = 1800


@dataclass(frozen=True)
class Habit:
    energy_kwh: float
    # By weekday, in the site's zone; at least one.
    leave: dict[str, time]

    def due_s(self, arrival_s: float, zone: tzinfo) -> float:
        return next_occurrence_s(self.leave, arrival_s + _LEAST_STAY_S, zone)

    def to_json(self) -> dict[str, Any]:
        leave = {day: at.isoformat("minutes") for day, at in self.leave.items()}
        return {"energy_kwh": self.energy_kwh, "leave": leave}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        leave = {day: time.fromisoformat(at) for day, at in stored["leave"].items()}
        return cls(stored["energy_kwh"], leave)
