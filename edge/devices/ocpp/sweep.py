"""Clears another back end's profiles while cars are charging, and leaves the floor in place.

Ours are all at stack level 0, so each higher level can be cleared by itself.
"""

from math import inf

from edge.devices.ocpp.calls import NO_ANSWER, pause_s
from edge.devices.ocpp.frames import is_accepted, status_of
from edge.model.json_type import Json

# For a charger that does not say how many it has, and for one that claims very many.
_USUAL_LEVELS, _MOST_LEVELS = 20, 100
# The first is the standard's answer when there is nothing to clear.
_NOTHING_THERE = ("unknown", "rejected")


class Sweep:
    """Times are monotonic."""

    def __init__(self, top_level: int | None, *, has_default_profile: bool) -> None:
        top_level = _USUAL_LEVELS if top_level is None else top_level
        levels = (max(1, top_level), *range(1, min(top_level, _MOST_LEVELS)))
        # What is left to clear, as the payloads of calls.
        self.left: list[Json] = [{"stackLevel": level} for level in levels]
        if has_default_profile:
            # Where the offer is a default, any profile of a transaction outranks it.
            self.left.append({"chargingProfilePurpose": "TxProfile"})
        self.due_s, self._failures, self.refusal = -inf, 0, ""

    def note(self, answer: Json | None, now_s: float) -> None:
        if is_accepted(answer) or (answer and status_of(answer).lower() in _NOTHING_THERE):
            self.left.pop(0)
            self._failures, self.refusal = 0, ""
        else:
            self._failures += 1
            self.refusal = NO_ANSWER if answer is None else status_of(answer)
            self.due_s = now_s + pause_s(self._failures)
