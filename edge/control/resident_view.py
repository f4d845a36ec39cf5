"""What a resident's page shows beyond the space's view. It needs only what is stored, so it never
holds up the controller.
"""

from collections.abc import Mapping, Sequence
from datetime import tzinfo
from typing import Any

from edge.model.clock import iso
from edge.model.json_type import Json
from edge.model.plan import HISTORY_S
from edge.model.records import Memory
from edge.model.stay import Stay
from edge.model.stored_keys import CAR_SIZE, NEXT_REQUEST, PIN
from edge.stays.car_size import CarSize
from edge.stays.history import History
from edge.stays.next_request import NextRequest
from edge.stays.suggested_habit import suggest_habit


def describe_choices(space: str, stored: Mapping[str, Any], now_s: float, zone: tzinfo) -> Json:
    size, next_request = stored.get(CAR_SIZE + space), None
    if value := stored.get(NEXT_REQUEST + space):
        request = NextRequest(*value)
        if not request.has_lapsed(now_s):
            next_request = {"energy_kwh": request.energy_kwh, "due": iso(request.due_s, zone)}
    return {
        "next_request": next_request,
        "car_size": size and CarSize(*size)._asdict(),
        "has_pin": PIN + space in stored,
    }


def describe_suggested_habit(
    space: str, newest_stays: Sequence[Stay], stored: Mapping[str, Any], now_s: float, zone: tzinfo
) -> Json | None:
    """From the same stays as the planner learns from, so from none of an earlier resident."""
    recent = tuple(stay for stay in reversed(newest_stays) if stay.arrival_s >= now_s - HISTORY_S)
    history = History(Memory(values=stored, finished_stays=recent), record=lambda _: None)
    habit = suggest_habit(history.by_space.get(space, ()), zone)
    return habit.to_json() if habit else None
