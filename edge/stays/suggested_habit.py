"""Finds the weekly habit that a resident's past stays show, if they show one."""

from collections.abc import Sequence
from datetime import datetime, time, tzinfo
from math import ceil

from edge.model.plan import FinishedStay
from edge.stays.habit import Habit
from edge.typed.weekdays import WEEKDAYS

# A shorter or smaller stay is a cable that was plugged in again, or an errand.
_LEAST_STAY_S, _LEAST_KWH = 3600, 0.5
_LEAST_STAYS, _LEAST_SPAN_S = 6, 7 * 86400
# Departures this close together are the same time of day.
_ALIKE_MIN, _ROUND_MIN = 90, 15
# A weekday has a regular time of its own only if it has been seen this often.
_LEAST_ON_A_DAY = 3
# The shares of the past stays that the habit must have foretold, and may have been too late for.
_LEAST_FORETOLD, _MOST_TOO_LATE = 2 / 3, 0.15


def suggest_habit(history: Sequence[FinishedStay], zone: tzinfo) -> Habit | None:
    stays = [
        stay
        for stay in history
        if stay.departure_s - stay.arrival_s >= _LEAST_STAY_S and stay.delivered_kwh >= _LEAST_KWH
    ]
    if len(stays) < _LEAST_STAYS or stays[-1].departure_s - stays[0].departure_s < _LEAST_SPAN_S:
        return None
    leave, regular_days = _leaving_times([_departure(stay, zone) for stay in stays])
    if not regular_days:
        return None
    habit = Habit(_energy_kwh(stays), leave)
    foretold = too_late = 0
    for stay in stays:
        early_min = (stay.departure_s - habit.due_s(stay.arrival_s, zone)) / 60
        if early_min < -_ROUND_MIN:
            too_late += 1
        elif early_min <= _ALIKE_MIN + _ROUND_MIN:
            foretold += _departure(stay, zone)[0] in regular_days
    is_real = foretold >= _LEAST_FORETOLD * len(stays) and too_late <= _MOST_TOO_LATE * len(stays)
    return habit if is_real else None


def _departure(stay: FinishedStay, zone: tzinfo) -> tuple[str, int]:
    """Its weekday, and its minute of that day."""
    at = datetime.fromtimestamp(stay.departure_s, zone)
    return WEEKDAYS[at.weekday()], at.hour * 60 + at.minute


def _leaving_times(departures: Sequence[tuple[str, int]]) -> tuple[dict[str, time], set[str]]:
    """A time for each day on which the car leaves, and the days on which that is regular."""
    usual = _largest_group([minute for _, minute in departures])
    leave, regular_days = {}, set()
    for day in WEEKDAYS:
        minutes = [minute for weekday, minute in departures if weekday == day]
        if not minutes:
            continue
        own = _largest_group(minutes)
        if 2 * sum(minute in usual for minute in minutes) > len(minutes):
            leave[day] = _early_time(usual)
            regular_days.add(day)
        elif len(own) >= _LEAST_ON_A_DAY:
            leave[day] = _early_time(own)
            regular_days.add(day)
        else:
            # Without a time, the car would be planned for a later day and could leave empty.
            leave[day] = _early_time(sorted(minutes))
    return leave, regular_days


def _largest_group(minutes: Sequence[int]) -> list[int]:
    """The most that are alike, in order."""
    ordered = sorted(minutes)
    groups = ([m for m in ordered if first <= m <= first + _ALIKE_MIN] for first in ordered)
    return max(groups, key=len)


def _early_time(ordered_minutes: Sequence[int]) -> time:
    """A round time before nine in ten of them."""
    minute = ordered_minutes[len(ordered_minutes) // 10]
    return time(*divmod(minute - minute % _ROUND_MIN, 60))


def _energy_kwh(stays: Sequence[FinishedStay]) -> float:
    """Enough for three stays in four. A car that left before it was full wanted its request."""
    wanted_kwh = sorted(
        stay.delivered_kwh if stay.has_filled else max(stay.delivered_kwh, stay.asked_kwh or 0)
        for stay in stays
    )
    return float(ceil(round(wanted_kwh[ceil(0.75 * len(stays)) - 1], 1)))
