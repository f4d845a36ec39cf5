"""Which alarms the operator has seen. That outlasts a restart, and an alarm that comes and goes."""

import json
from collections.abc import Callable, Container, Mapping
from typing import Any

from edge.model.alarms import OVER_AFTER_S, AlarmKey
from edge.model.records import StoredValue
from edge.model.stored_keys import values_under

_PREFIX = "acknowledged/"


class Acknowledgements:
    def __init__(self, stored: Mapping[str, Any], record: Callable[[StoredValue], None]) -> None:
        self._record = record
        # When each was given, and how many spaces its alarm concerned then.
        self._given: dict[AlarmKey, tuple[float, int]] = {
            tuple(json.loads(key)): (time_s, spaces)
            for key, (time_s, spaces) in values_under(_PREFIX, stored).items()
        }
        # Monotonic.
        self._off_since_s: dict[AlarmKey, float] = {}

    def time_s(self, key: AlarmKey, spaces: int) -> float | None:
        """An alarm that has spread to more spaces is not the one that was acknowledged."""
        time_s, seen_spaces = self._given.get(key, (None, 0))
        return time_s if spaces <= seen_spaces else None

    def give(self, key: AlarmKey, spaces: int, now_s: float) -> None:
        if self.time_s(key, spaces) is None:
            self._given[key] = now_s, spaces
            self._record(StoredValue(_PREFIX + json.dumps(key), [now_s, spaces]))

    def withdraw(self, key: AlarmKey) -> None:
        self._off_since_s.pop(key, None)
        if self._given.pop(key, None):
            self._record(StoredValue(_PREFIX + json.dumps(key), None))

    def review(self, active: Container[AlarmKey], mono_s: float) -> None:
        for key in list(self._given):
            if key in active:
                self._off_since_s.pop(key, None)
            elif mono_s - self._off_since_s.setdefault(key, mono_s) >= OVER_AFTER_S:
                self.withdraw(key)
