"""What has yet to reach the disk, and what a new controller would need if none of it did."""

from collections.abc import Hashable

from edge.model.accounts import RATE, TODAY, HandOver
from edge.model.alarms import Alarm
from edge.model.records import FirmwareEvent, LoadSample, Memory, Moment, Record, StoredValue
from edge.model.stay import Stay
from edge.store.database import Change

# A year of stays at 180 spaces. History is dropped sooner, so that it never crowds them out.
_MOST_PENDING = 100_000
_MOST_WITH_HISTORY = 10_000
_REWRITE = "rewrite"


class Backlog:
    def __init__(self, memory: Memory) -> None:
        self.pending: dict[Hashable, Change] = {}
        self._open_stays = {stay.id: stay for stay in memory.open_stays}
        self._values = dict(memory.values)
        self._last_stay_id = memory.last_stay_id
        # A record must not take the place of one from before a change such as a renaming or a
        # new price, since it would then be written on the wrong side of that.
        self._rewrites = 0

    def add(self, change: Change) -> None:
        self._remember(change)
        key = self._rewrites, _key(change)
        if isinstance(change, StoredValue) and change.key in (TODAY, RATE):
            # Each price makes every open stay wait once more, and must not crowd stays out either.
            self._rewrites += change.key == TODAY or len(self.pending) < _MOST_WITH_HISTORY
        else:
            self._rewrites += key[1] == _REWRITE
        is_history = isinstance(change, LoadSample | Alarm | Moment)
        room = _MOST_WITH_HISTORY if is_history else _MOST_PENDING
        if key in self.pending or len(self.pending) < room:
            self.pending[key] = change

    def remove(self, written: dict[Hashable, Change]) -> None:
        self.pending = {key: c for key, c in self.pending.items() if written.get(key) is not c}

    def memory(self) -> Memory:
        return Memory(
            open_stays=tuple(self._open_stays.values()),
            values=dict(self._values),
            last_stay_id=self._last_stay_id,
        )

    def _remember(self, change: Change) -> None:
        if isinstance(change, Stay):
            self._last_stay_id = max(self._last_stay_id, change.id)
            self._open_stays[change.id] = change
            if change.departure_s is not None:
                del self._open_stays[change.id]
        elif isinstance(change, HandOver):
            self._last_stay_id = max(self._last_stay_id, change.after_id)
        elif isinstance(change, StoredValue):
            self._values[change.key] = change.value
            if change.value is None:
                del self._values[change.key]


def records_of(memory: Memory) -> list[Record]:
    return [*memory.open_stays, *(StoredValue(*item) for item in memory.values.items())]


def _key(change: Change) -> Hashable:
    """A later record with the same key replaces an earlier one."""
    if isinstance(change, Stay):
        return "stay", change.id
    if isinstance(change, StoredValue):
        return "setting", change.key
    if isinstance(change, Alarm):
        return "alarm", change.raised_s, change.kind, change.subject
    if isinstance(change, LoadSample):
        return "load", change.time_s
    return change if isinstance(change, FirmwareEvent | Moment) else _REWRITE
