"""What people have set and welds that were found: it all holds across restarts."""

from collections.abc import Callable, Mapping
from typing import Any

from edge.control.books import Books
from edge.control.habit import Habit
from edge.control.limits import Cap, Limits
from edge.control.records import Setting
from edge.control.space import Space

_WELDED, _STOPPED, _CAP, _HABIT = "welded", "stopped", "cap", "habit/"


class Settings:
    def __init__(
        self,
        spaces: Mapping[str, Space],
        books: Books,
        limits: Limits,
        record: Callable[[Setting], None],
    ) -> None:
        self._spaces, self._books, self._limits, self._record = spaces, books, limits, record
        self.stopped: set[str] = set()

    def restore(self, stored: Mapping[str, Any]) -> None:
        for name in stored.get(_WELDED, ()):
            if space := self._spaces.get(name):
                space.point.ledger.welded |= space.point.bit
        self.stopped = set(stored.get(_STOPPED, ()))
        if _CAP in stored:
            self._limits.cap = Cap(*stored[_CAP])
        for key, value in stored.items():
            if key.startswith(_HABIT):
                self._books.habits[key.removeprefix(_HABIT)] = Habit.from_json(value)

    def save_welds(self) -> None:
        self._record(Setting(_WELDED, [name for name, s in self._spaces.items() if s.point.welded]))

    def clear_weld(self, space: Space) -> None:
        space.point.ledger.welded &= ~space.point.bit
        self.save_welds()

    def set_stopped(self, space: Space, *, stopped: bool) -> None:
        self.stopped = self.stopped | {space.name} if stopped else self.stopped - {space.name}
        self._record(Setting(_STOPPED, sorted(self.stopped)))

    def set_cap(self, cap: Cap | None) -> None:
        self._limits.cap = cap
        self._record(Setting(_CAP, list(cap) if cap else None))

    def set_habit(self, space: Space, habit: Habit | None) -> None:
        if habit:
            self._books.habits[space.name] = habit
        else:
            self._books.habits.pop(space.name, None)
        self._record(Setting(_HABIT + space.name, habit.to_json() if habit else None))
