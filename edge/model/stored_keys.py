"""The keys of the stored values that name spaces, and must follow when those are renamed."""

from collections.abc import Mapping
from typing import Any

# Followed by the space.
BOOKED, HABIT, CHARGE_NOW, MOVED_IN = "booked/", "habit/", "charge_now/", "moved_in/"
NEXT_REQUEST, CAR_SIZE, PIN = "next_request/", "car_size/", "pin/"
# The `after_id` of the present resident and when they came; and the same, once those before them
# have been erased.
HANDED_OVER, ERASED = "handed_over/", "erased/"
PERSONAL = (HABIT, CHARGE_NOW, NEXT_REQUEST, CAR_SIZE, PIN)
BY_SPACE = (BOOKED, MOVED_IN, HANDED_OVER, ERASED, *PERSONAL)
# Up to format 3, followed by a month: the Wh that each open stay had when it began, by stay.
READINGS = "readings/"
# Their values are lists of spaces.
WELDED, STOPPED = "welded", "stopped"
# Followed by a token. The value is the space.
LINK = "link/"


def values_under(prefix: str, stored: Mapping[str, Any]) -> dict[str, Any]:
    """By the rest of their keys."""
    return {key.removeprefix(prefix): v for key, v in stored.items() if key.startswith(prefix)}
