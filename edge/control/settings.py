"""What people have set and welds that were found: it all holds across restarts."""

from collections.abc import Callable, Mapping

from edge.control.lowering import Lowering
from edge.control.now_choices import NowChoices
from edge.model.records import Memory, StoredValue
from edge.model.stay import Stay
from edge.model.stored_keys import CAR_SIZE, HABIT, PIN, STOPPED, WELDED, values_under
from edge.safety.entry import Entry
from edge.safety.guard import Guard
from edge.stays.books import Books
from edge.stays.car_size import CarSize
from edge.stays.habit import Habit
from edge.stays.space import Space
from edge.supply.limits import Limits, LoweredLimit


class Settings:
    def __init__(
        self,
        entries: Mapping[str, Entry],
        guard: Guard,
        books: Books,
        limits: Limits,
        record: Callable[[StoredValue], None],
    ) -> None:
        self._entries, self._guard = entries, guard
        self._books, self._lowering, self._record = books, Lowering(limits, record), record
        self.stopped: set[str] = set()
        self._under_test: set[str] = set()
        self.now_choices = NowChoices(record)
        self.car_sizes: dict[str, CarSize] = {}
        # Of points that have been taken out of the site file, and may return.
        self._unlisted_welds: list[str] = []

    def restore(self, memory: Memory) -> None:
        stored = memory.values
        for name in stored.get(WELDED, ()):
            if entry := self._entries.get(name):
                self._guard.set_welded(entry, welded=True)
            else:
                self._unlisted_welds.append(name)
        self.stopped = set(stored.get(STOPPED, ()))
        self._lowering.restore(stored)
        self.now_choices.restore(stored)
        self.car_sizes = {name: CarSize(*v) for name, v in values_under(CAR_SIZE, stored).items()}
        for name, value in values_under(HABIT, stored).items():
            self._books.habits[name] = Habit.from_json(value)

    def review(self, now_s: float) -> None:
        self._lowering.review(now_s)

    def redate(self, jump_s: float, now_s: float) -> None:
        self._lowering.redate(jump_s, now_s)

    def save_welds(self) -> None:
        welds = [name for name, entry in self._entries.items() if entry.is_welded]
        self._record(StoredValue(WELDED, welds + self._unlisted_welds))

    def clear_weld(self, space: Space) -> None:
        self._guard.set_welded(self._entries[space.name], welded=False)
        self.save_welds()

    def set_stopped(self, space: Space, *, stopped: bool) -> None:
        self.stopped = self.stopped | {space.name} if stopped else self.stopped - {space.name}
        if not stopped:
            self._guard.overdraws.forgive(self._entries[space.name])
        self._save_stops()

    def note_test(self, space: Space | None) -> None:
        """A restart forgets the room that a test keeps, so it must find that space stopped."""
        self._under_test = {space.name} if space else set()
        self._save_stops()

    def _save_stops(self) -> None:
        self._record(StoredValue(STOPPED, sorted(self.stopped | self._under_test)))

    def wants_now(self, stay: Stay) -> bool:
        return self.now_choices.wants_now(stay)

    def forget_resident(self, space: Space) -> None:
        self.set_habit(space, None)
        self.now_choices.set_always(space.name, on=False)
        self.set_car_size(space, None)
        self.clear_pin(space)
        self._books.next_requests.clear(space.name)

    def set_car_size(self, space: Space, size: CarSize | None) -> None:
        if size:
            self.car_sizes[space.name] = size
        else:
            self.car_sizes.pop(space.name, None)
        self._record(StoredValue(CAR_SIZE + space.name, list(size) if size else None))

    def clear_pin(self, space: Space) -> None:
        """The API sets it, and goes by what is stored."""
        self._record(StoredValue(PIN + space.name, None))

    def set_lowered_limit(self, lowered: LoweredLimit | None) -> None:
        self._lowering.order(lowered)

    def set_habit(self, space: Space, habit: Habit | None) -> None:
        if habit:
            self._books.habits[space.name] = habit
        else:
            self._books.habits.pop(space.name, None)
        self._record(StoredValue(HABIT + space.name, habit.to_json() if habit else None))
