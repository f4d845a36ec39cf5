"""Which residents would rather have their car charged now than cheaply."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from edge.model.records import StoredValue
from edge.model.stay import Stay
from edge.model.stored_keys import CHARGE_NOW, values_under


class _Choice(NamedTuple):
    always: bool = False
    # The one stay for which the resident has chosen otherwise.
    except_stay: int | None = None


_CHEAP = _Choice()


class NowChoices:
    def __init__(self, record: Callable[[StoredValue], None]) -> None:
        self._record = record
        self._by_space: dict[str, _Choice] = {}

    def restore(self, stored: Mapping[str, Any]) -> None:
        for space, value in values_under(CHARGE_NOW, stored).items():
            self._by_space[space] = _Choice(*value)

    def is_always(self, space: str) -> bool:
        return self._by_space.get(space, _CHEAP).always

    def wants_now(self, stay: Stay) -> bool:
        always, except_stay = self._by_space.get(stay.space, _CHEAP)
        return always != (stay.id == except_stay)

    def set_always(self, space: str, *, on: bool) -> None:
        """It holds for the car that is there too."""
        self._keep(space, _Choice(on))

    def set_for_stay(self, stay: Stay, *, on: bool) -> None:
        always = self.is_always(stay.space)
        self._keep(stay.space, _Choice(always, None if on == always else stay.id))

    def _keep(self, space: str, choice: _Choice) -> None:
        self._by_space[space] = choice
        self._record(StoredValue(CHARGE_NOW + space, None if choice == _CHEAP else list(choice)))
