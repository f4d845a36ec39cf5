"""Each space's last finished stays, from which the planner learns."""

from collections.abc import Callable
from math import inf

from edge.model.plan import HISTORY_STAYS, FinishedStay
from edge.model.records import Memory, StoredValue
from edge.model.stay import Source, Stay
from edge.model.stored_keys import MOVED_IN, values_under


class History:
    def __init__(self, memory: Memory, record: Callable[[StoredValue], None]) -> None:
        self._record = record
        # By space, the last stay of the resident before. Ids only grow, whatever the date does.
        self._forgotten_ids: dict[str, int] = values_under(MOVED_IN, memory.values)
        # Replaced and never changed, since a planner on another thread may be reading it.
        self.by_space: dict[str, tuple[FinishedStay, ...]] = {}
        for stay in memory.finished_stays:
            self._add_to(self.by_space, stay)

    def add(self, stay: Stay) -> None:
        by_space = dict(self.by_space)
        self._add_to(by_space, stay)
        self.by_space = by_space

    def _add_to(self, by_space: dict[str, tuple[FinishedStay, ...]], stay: Stay) -> None:
        departure_s = stay.departure_s or stay.arrival_s
        # Energy that was counted at an empty point has a stay of no length.
        if departure_s <= stay.arrival_s or stay.id <= self._forgotten_ids.get(stay.space, 0):
            return
        is_announced = stay.source is not Source.DEFAULT
        finished = FinishedStay(
            stay.arrival_s,
            departure_s,
            stay.delivered_wh / 1000,
            stay.has_filled,
            stay.due_s if stay.has_announced_due else None,
            stay.energy_kwh if is_announced else None,
            stay.car_phases,
            stay.car_limit_a or inf,
        )
        by_space[stay.space] = (*by_space.get(stay.space, ()), finished)[-HISTORY_STAYS:]

    def forget(self, space: str, last_id: int) -> None:
        """Its stays up to this one, which remain on record."""
        self._forgotten_ids[space] = last_id
        self.by_space = {name: stays for name, stays in self.by_space.items() if name != space}
        self._record(StoredValue(MOVED_IN + space, last_id))
