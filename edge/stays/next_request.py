"""What a driver has asked for ahead of the next plug-in."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from edge.model.records import StoredValue
from edge.model.stay import Source, Stay
from edge.model.stored_keys import NEXT_REQUEST, values_under

# A cable that is plugged in again this soon, with next to nothing charged, is the same plug-in.
_AGAIN_WITHIN_S, _NEXT_TO_NOTHING_WH = 300.0, 500


class NextRequest(NamedTuple):
    energy_kwh: float
    due_s: float

    def has_lapsed(self, now_s: float) -> bool:
        """A lapsed one is kept until a car comes, since the date may turn out to be wrong."""
        return now_s >= self.due_s


class NextRequests:
    def __init__(self, stored: Mapping[str, Any], record: Callable[[StoredValue], None]) -> None:
        self._record = record
        self.by_space = {
            space: NextRequest(*value)
            for space, value in values_under(NEXT_REQUEST, stored).items()
        }
        # By space, the stay that has used one up.
        self._used_by: dict[str, Stay] = {}

    def set(self, space: str, request: NextRequest) -> None:
        self.by_space[space] = request
        self._record(StoredValue(NEXT_REQUEST + space, list(request)))

    def clear(self, space: str) -> None:
        self._used_by.pop(space, None)
        if self.by_space.pop(space, None):
            self._record(StoredValue(NEXT_REQUEST + space, None))

    def use_for(self, stay: Stay, now_s: float) -> None:
        """For a stay that has just begun, and is about to be saved."""
        request = self.by_space.get(stay.space) or self._left_over(stay)
        self.clear(stay.space)
        if request and not request.has_lapsed(now_s):
            stay.note_request(Source.ORDER, has_due=True)
            stay.energy_kwh, stay.due_s = request
            self._used_by[stay.space] = stay

    def _left_over(self, stay: Stay) -> NextRequest | None:
        last = self._used_by.get(stay.space)
        if last is None or last.departure_s is None or last.delivered_wh > _NEXT_TO_NOTHING_WH:
            return None
        is_again = stay.arrival_s - last.departure_s <= _AGAIN_WITHIN_S
        return NextRequest(last.energy_kwh, last.due_s) if is_again else None
