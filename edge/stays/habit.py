"""A resident's usual energy and leaving times, which apply whenever they plug in."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from typing import Any, Self

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# Somebody who plugs in just before their usual time is not leaving then.
_LEAST_STAY_S = 1800


def next_occurrence_s(times: dict[str, time], after_s: float, zone: tzinfo) -> float:
    """The first of these times, given by weekday, that comes after `after_s`."""
    first_day = datetime.fromtimestamp(after_s, zone).date()
    days = (first_day + timedelta(days=ahead) for ahead in range(len(WEEKDAYS) + 1))
    moments_s = (
        datetime.combine(day, times[WEEKDAYS[day.weekday()]], zone).timestamp()
        for day in days
        if WEEKDAYS[day.weekday()] in times
    )
    return next(moment_s for moment_s in moments_s if moment_s > after_s)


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
